"""Finds MiniZinc, and chooses among its solvers."""

import os
import shlex
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cpmodels.core.validation import MAX_COST
from cpmodels.errors import InputError

SOLVER_VARIABLE = "CPMODELS_MINIZINC_SOLVER"
MOST_IN_32_BITS = 2**31 - 2
MOST_IN_CHUFFED = 500_000_000

_CP_SAT = ("cp-sat", "sat", "or-tools", "ortools")  # its name has changed over the years
_PREFERRED = (*_CP_SAT, "chuffed", "gecode", "cp")  # as benchmarks/minizinc_solvers.py ranks them

Installed = Mapping[str, list[Any]]
"""Solvers, under each of their names and tags."""


def find_driver() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the package warns at import if it finds no MiniZinc
        import minizinc
    try:
        driver = minizinc.Driver.find()
    except minizinc.error.ConfigurationError as error:
        raise InputError(f"the minizinc engine needs MiniZinc 2.6 or later: {error}") from None
    if driver is None:
        raise InputError(
            "the minizinc engine needs MiniZinc 2.6 or later on the PATH. Get it with `apt install minizinc`, "
            "`brew install minizinc` or from https://www.minizinc.org, or use another engine"
        )
    return driver


def preferred(installed: Installed, wish: str | None) -> Any:
    for name in (wish,) if wish else _PREFERRED:
        if installed.get(name):
            return installed[name][0]
    known = ", ".join(sorted({solver.id for solvers in installed.values() for solver in solvers})) or "none"
    missing = (
        f"solver {wish!r} ({SOLVER_VARIABLE})" if wish else f"constraint solver; name another in {SOLVER_VARIABLE}"
    )
    raise InputError(f"MiniZinc has no {missing}. It lists: {known}")


def largest_integer(name: str) -> int:
    """For a solver's name, or its identifier such as org.chuffed.chuffed."""
    name = name.rpartition(".")[2]
    return MAX_COST if name in _CP_SAT else MOST_IN_CHUFFED if name == "chuffed" else MOST_IN_32_BITS


def how_to_solve(files: Sequence[Path], largest: float) -> str:
    """The command for the best solver that is installed, among those that can count to `largest`."""
    try:
        installed = find_driver().available_solvers()
    except InputError:
        installed = {}
    ranked = (os.environ.get(SOLVER_VARIABLE, ""), *_PREFERRED)
    able = [name for name in ranked if name and name != "cp" and largest <= largest_integer(name)] or ["cp-sat"]
    solver = next((name for name in able if installed.get(name)), "gecode" if "gecode" in able else "cp-sat")
    return f"Solve it with: minizinc --solver {solver} {shlex.join(map(str, files))}"
