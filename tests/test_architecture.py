import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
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
    "jobs": {"core", "errors", "schema", "lowering", "prices", "rules", "search", "cpsat", "minizinc"},
    "cli": {"core", "errors", "schema", "files", "rules", "jobs", "minizinc"},
}


def test_imports_point_one_way():
    for path in (ROOT / "cpmodels").glob("*/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        layers = {module.split(".")[1] for module in modules if module.startswith("cpmodels.")}
        assert layers - {path.parent.name} <= MAY_IMPORT[path.parent.name], path


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, cpmodels.cli.main; print(sorted({'numba', 'ortools', 'numpy', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
