"""The tests mirror the source's folders, and share code only through tests/helpers."""

import ast
from importlib.util import resolve_name

from tests.helpers.environment import ROOT

TESTS = ROOT / "tests"
FILES = sorted(TESTS.rglob("*.py"))


def imported_tests(source, package):
    """The names that a source imports from the tests, helpers aside."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return [name for name in names if name.startswith(("tests.", "test_", "conftest")) and not is_helper(name)]


def is_helper(name):
    return name.split(".")[:2] == ["tests", "helpers"]


def test_an_import_of_a_test_is_found_however_it_is_written():
    source = "import conftest, json; from . import test_a; from tests.cli.test_b import c; from ..helpers import d"
    assert imported_tests(source, "tests.jobs") == ["conftest", "tests.jobs.test_a", "tests.cli.test_b.c"]


def test_tests_share_code_only_through_the_helpers():
    for path in FILES:
        assert imported_tests(path.read_text("utf-8"), ".".join(path.parent.relative_to(ROOT).parts)) == [], path


def test_every_folder_is_a_package_named_after_a_folder_of_the_source():
    for folder in {path.parent for path in FILES} - {TESTS, TESTS / "helpers"}:
        name = folder.relative_to(TESTS)
        assert (ROOT / "cpmodels" / name).is_dir() or (ROOT / name).is_dir(), folder
        assert (folder / "__init__.py").is_file(), f"{folder} needs an __init__.py"
