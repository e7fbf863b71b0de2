"""Every Python example and every `cpmodels` command in the docs runs, and the docs keep up with the code."""

import re
import shlex
import shutil

import pytest

import cpmodels
from cpmodels.cli.arguments import build_parser
from cpmodels.schema.tables import TABLES, columns
from tests.helpers.environment import ROOT, SKIP_MINIZINC


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(text):
    return [line for block in blocks(text, "sh") for line in re.findall(r"^cpmodels (.*)", block, re.MULTILINE)]


PAGES = [
    path
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if commands(text := path.read_text("utf-8")) or blocks(text, "python")
]


def test_prose_that_starts_with_the_name_is_no_command():
    assert commands("cpmodels is quick.\n```sh\ncpmodels check line\n```\ncpmodels says so.\n") == ["check line"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    if SKIP_MINIZINC and page.name == "minizinc.md":
        pytest.skip("MiniZinc is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for command in commands(text):
        assert run(*shlex.split(command, comments=True))[0] == ("exits 1" in command), command
    for code in blocks(text, "python"):
        exec(code, {})


def test_every_public_name_exists():
    assert [name for name in cpmodels.__all__ if not hasattr(cpmodels, name)] == []


def test_every_public_name_is_in_the_api_reference():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: cpmodels\.(\w+)$", text, re.MULTILINE)) == sorted(cpmodels.__all__)


def test_quoted_source_is_in_its_file():
    text = (ROOT / "docs" / "adding-a-feature.md").read_text("utf-8")
    quotes = re.findall(r'^```python title="(.*?)"\n(.*?)^```', text, re.DOTALL | re.MULTILINE)
    assert quotes
    for path, quote in quotes:
        source = map(str.strip, (ROOT / path).read_text("utf-8").splitlines())  # an iterator, so the order counts
        assert [line for line in map(str.strip, quote.splitlines()) if line != "..." and line not in source] == [], path


def test_every_column_is_documented():
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("scenarios.md", "periodic.md"))
    names = {name for table, kind in TABLES.items() for name in (table, *columns(kind)) if not name.endswith("_min")}
    assert {name for name in names if f"`{name}`" not in text} == set()


def test_the_examples_can_be_written_out(run, tmp_path):
    assert [run("examples", "-o", tmp_path / "new")[0] for _ in range(2)] == [0, 2]
    assert "objective 600" in run("dispatch", tmp_path / "new" / "two-trains")[1]


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    site_only = {"index.md", "api.md", "api-adapters.md"}  # these are read on the built site
    assert {path.name for path in (ROOT / "docs").glob("*.md")} - linked == site_only


def test_every_command_is_in_the_table_of_commands():
    names = re.findall(r"^    (\w+)", build_parser().format_help(), re.MULTILINE)
    table = (ROOT / "docs" / "install.md").read_text("utf-8").split("## The commands")[1]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE)))
    assert "dispatch" in names and sorted(listed) == sorted(names)
