"""Constraint programming for railway scheduling."""

from pathlib import Path

from cpmodels.core.checker import Verdict
from cpmodels.core.problem import (
    CancelCost,
    Choice,
    Event,
    Level,
    Link,
    LinkCost,
    Operation,
    Problem,
    TimeCost,
    Train,
    Use,
)
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule, Start, Violation
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.jobs.solve import check, solve

__all__ = [
    "CancelCost",
    "Choice",
    "Event",
    "InputError",
    "Level",
    "Link",
    "LinkCost",
    "Operation",
    "Problem",
    "Progress",
    "Result",
    "Schedule",
    "Start",
    "TimeCost",
    "Train",
    "UnsupportedError",
    "Use",
    "Verdict",
    "Violation",
    "check",
    "solve",
]

# In a checkout, adapters/ lies beside this package rather than inside it.
if not (Path(__file__).parent / "adapters").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
