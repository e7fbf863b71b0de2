"""Runs the plain `minizinc` command, with the solvers that `make solvers` installs beside the system's."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers.environment import NO_SKIPS, ROOT, SKIP_MINIZINC

_SOLVERS = Path(os.environ.get("CPMODELS_TEST_SOLVERS", ROOT / "build" / "solvers"))
_CURRENT = _SOLVERS / "current" / "minizinc"
_OR_TOOLS = _SOLVERS / "ortools" / "share" / "minizinc" / "solvers"


def environment(solver):
    """The variables under which `minizinc` has the solver. A name such as chuffed@current means the newest MiniZinc."""
    if solver.endswith("@current"):
        return {"PATH": f"{_CURRENT.parent}{os.pathsep}{os.environ['PATH']}"}
    return {"MZN_SOLVER_PATH": str(_OR_TOOLS)} if solver == "ortools" else {}


def installed(solver):
    """The solver as a test's parameter, which is skipped if it is missing."""
    missing = SKIP_MINIZINC
    if solver.endswith("@current"):
        missing = not (_CURRENT.exists() and shutil.which("node"))
    elif solver == "ortools":
        missing = missing or not _OR_TOOLS.is_dir()
    reason = f"{solver} is not installed; `make solvers` gets it, given npm and micromamba"
    return pytest.param(solver, marks=pytest.mark.skipif(missing and not NO_SKIPS, reason=reason))


def minizinc(solver, *arguments):
    command = ["minizinc", "--solver", solver.partition("@")[0], *map(str, arguments)]
    variables = os.environ | environment(solver)
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=100, env=variables)


def proven(solver, *arguments):
    """The variables of the solution that is proven best, with `_objective`. None if it is proven that there is none."""
    done = minizinc(solver, *arguments, "--output-mode", "json", "--output-objective")
    assert "removed in a future version" not in done.stderr
    if "=====UNSATISFIABLE=====" in done.stdout:
        return None
    assert "==========" in done.stdout.splitlines(), done.stdout[-300:] + done.stderr[-1000:]
    return json.loads(done.stdout.split("----------")[-2])
