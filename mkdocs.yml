site_name: cpmodels
site_description: Constraint programming for railway scheduling
site_dir: build/site
use_directory_urls: false  # so that the pages can be opened from the disk

theme:
  name: material
  font: false
  features: [navigation.footer, navigation.sections]
extra_css: [style.css]

nav:
  - Start:
      - Overview: index.md
      - install.md
      - Tutorial: tutorial.md
      - modelling.md
      - glossary.md
  - Dispatching:
      - dispatching.md
      - objectives.md
      - units.md
      - connections.md
      - desk.md
      - live.md
      - live-feeds.md
      - train-reports.md
  - Planning:
      - insertion.md
      - timetabling.md
      - periodic.md
      - netzgrafik.md
      - unrolling.md
      - studies.md
  - Input and output:
      - scenarios.md
      - files.md
      - printed.md
      - station-routes.md
      - gtfs.md
      - options.md
      - reports.md
  - Programming:
      - python.md
      - rules.md
      - recipes.md
      - api.md
      - api-adapters.md
  - Other forms:
      - readable-models.md
      - minizinc.md
      - problems.md
      - mip.md
      - alternative-graph.md
      - space-time.md
  - Inside:
      - architecture.md
      - adding-a-feature.md
      - benchmarks.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/api]  # made by `make docs`
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [unpack_typeddict]
            filters: public
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
