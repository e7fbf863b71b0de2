"""Every Python example and every `cpmodels` command in the docs runs."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from conftest import SKIP_MINIZINC

import cpmodels
from cpmodels.schema.tables import TABLES, columns

ROOT = Path(__file__).parents[1]
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "\ncpmodels " in path.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    if SKIP_MINIZINC and page.name == "minizinc.md":
        pytest.skip("MiniZinc is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for command in re.findall(r"^cpmodels (.*)", text, re.MULTILINE):
        assert run(*shlex.split(command, comments=True))[0] == ("exits 1" in command), command
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})


def test_every_public_name_exists():
    assert [name for name in cpmodels.__all__ if not hasattr(cpmodels, name)] == []


def test_every_column_is_documented():
    text = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    names = {name for table, kind in TABLES.items() for name in (table, *columns(kind)) if not name.endswith("_min")}
    assert {name for name in names if f"`{name}`" not in text} == set()


def test_the_examples_can_be_written_out(run, tmp_path):
    assert [run("examples", "-o", tmp_path / "new")[0] for _ in range(2)] == [0, 2]
    assert "objective 600" in run("dispatch", tmp_path / "new" / "two-trains")[1]
