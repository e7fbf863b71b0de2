import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
TOP_FOLDERS = ("cpmodels", "adapters", "mzn", "examples")
MAY_IMPORT = {
    "errors": set(),
    "core": {"errors"},
    "search": {"core", "errors"},
    "cpsat": {"core", "errors"},
    "schema": {"errors"},
    "files": {"core", "errors", "schema"},
    "lowering": {"core", "schema"},
    "prices": {"core", "errors", "schema", "lowering"},
    "rules": {"core", "errors", "schema", "lowering", "cpsat", "files"},
    "minizinc": {"core", "errors", "schema", "lowering", "rules", "cpsat", "files"},
    "jobs": {"minizinc", "core", "errors", "schema", "lowering", "prices", "rules", "search", "cpsat"},
    "report": {"core", "errors", "schema", "files", "jobs"},
    "studies": {"core", "errors", "schema", "files", "rules", "jobs"},
    "cli": {"minizinc", "report", "studies", "core", "errors", "schema", "files", "rules", "jobs"},
}


def test_imports_point_one_way():
    for path in (ROOT / "cpmodels").glob("*/**/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        layers = {module.split(".")[1] for module in modules if module.startswith("cpmodels.")}
        layer = path.relative_to(ROOT / "cpmodels").parts[0]
        assert layers - {layer} <= MAY_IMPORT[layer], path


def test_modules_import_each_other_in_no_circle():
    graph = nx.DiGraph()
    for path in (ROOT / "cpmodels").glob("*/**/*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        at_top = ast.parse(path.read_text(encoding="utf-8")).body
        graph.add_edges_from((name, node.module) for node in at_top if isinstance(node, ast.ImportFrom))
    assert len(graph) > 100 and list(nx.simple_cycles(graph)) == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(ROOT) for top in TOP_FOLDERS for path in (ROOT / top).rglob("__init__.py")]
    assert set(listed) == {"cpmodels." * (f.parts[0] != "cpmodels") + ".".join(f.parts) for f in folders}


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, cpmodels.cli.main; print(sorted({'numba', 'ortools', 'numpy', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
