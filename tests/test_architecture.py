import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
TOP_FOLDERS = ("cpmodels", "adapters", "mzn", "examples")
# Each folder may import those listed, and whatever they may.
BUILDS_ON = {
    "schema": ["errors"],
    "railway": ["schema"],
    "evaluation": ["railway"],
    "core": ["errors"],
    "periodic": ["core"],
    "lowering": ["evaluation", "periodic"],
    "results": ["evaluation", "core"],
    "files": ["railway", "core"],
    "cpsat": ["core"],
    "search": ["core"],
    "lagrangian": ["lowering", "results"],
    "rules": ["lowering", "results", "files", "cpsat"],
    "minizinc": ["rules"],
    "solver": ["search", "lagrangian", "minizinc"],
    "jobs": ["solver"],
    "report": ["jobs"],
    "live": ["jobs"],
    "studies": ["live"],
    "desk": ["report", "adapters"],
    "cli": ["desk", "studies"],
    "adapters": ["live"],
}
LAYERS = nx.DiGraph(BUILDS_ON)
SOURCES = [*(ROOT / "cpmodels").glob("*/**/*.py"), *(ROOT / "adapters").glob("*/**/*.py")]


def module_of(path):
    return "cpmodels." + ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("cpmodels.")


def imports(path, anywhere):
    """The project's modules that a file imports: at its top, or within functions too."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree) if anywhere else tree.body:
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module_of(path).rpartition(".")[0])
            names = [source, *(f"{source}.{alias.name}" for alias in node.names)]
        else:
            continue
        yield from (name for name in names if name.split(".")[0] == "cpmodels")


def test_every_folder_has_its_place_among_the_layers():
    assert {module_of(path).split(".")[1] for path in SOURCES} == set(BUILDS_ON)
    assert nx.is_directed_acyclic_graph(LAYERS)


def test_imports_point_one_way():
    for path in SOURCES:
        layer = module_of(path).split(".")[1]
        imported = {name.removeprefix("cpmodels.").split(".")[0] for name in imports(path, anywhere=True)}
        assert imported <= {layer, *nx.descendants(LAYERS, layer)}, path


def test_no_adapter_imports_another():
    for path in (ROOT / "adapters").glob("*/*.py"):
        views = {name.split(".")[2] for name in imports(path, anywhere=True) if name.startswith("cpmodels.adapters.")}
        assert views <= {path.parent.name}, path


def test_modules_import_each_other_in_no_circle():
    graph = nx.DiGraph(
        (module_of(path).removesuffix(".__init__"), name) for path in SOURCES for name in imports(path, anywhere=False)
    )
    assert graph.has_edge("cpmodels.adapters.mip", "cpmodels.adapters.mip.files")
    assert list(nx.simple_cycles(graph)) == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(ROOT) for top in TOP_FOLDERS for path in (ROOT / top).rglob("__init__.py")]
    assert set(listed) == {"cpmodels." * (f.parts[0] != "cpmodels") + ".".join(f.parts) for f in folders}


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, cpmodels.cli.main; print(sorted({'numba', 'ortools', 'numpy', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
