"""Constraint programming for railway scheduling."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cpmodels.core.checker import Verdict
from cpmodels.core.problem import (
    CancelCost,
    Choice,
    Echo,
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
from cpmodels.solver.solve import check, solve

if TYPE_CHECKING:
    from cpmodels.files.saving import write_scenario
    from cpmodels.files.scenarios import read_scenario, read_timetable
    from cpmodels.jobs.checking import check_timetable
    from cpmodels.jobs.connections import connections
    from cpmodels.jobs.dispatch import dispatch
    from cpmodels.jobs.insertion.capacity import capacity
    from cpmodels.jobs.insertion.job import compare_strategies, insert
    from cpmodels.jobs.timetabling import timetable
    from cpmodels.railway.builder import ScenarioBuilder
    from cpmodels.railway.timetable import Call, Conflict, Timetable
    from cpmodels.report.page import write_report
    from cpmodels.report.picture import Diagram, diagram
    from cpmodels.results.allocation import Allocation, Price
    from cpmodels.results.decisions import Decision
    from cpmodels.results.findings import Findings
    from cpmodels.results.front import DroppedConnection, Front, Point
    from cpmodels.results.insertion import Capacity, Insertion
    from cpmodels.results.outcomes import Outcome
    from cpmodels.results.plan import Plan
    from cpmodels.rules.model import RailModel
    from cpmodels.rules.rule import Rule
    from cpmodels.rules.whole_model import DispatchModel
    from cpmodels.schema.scenario import Scenario
    from cpmodels.studies.results import Study
    from cpmodels.studies.study import study
    from cpmodels.studies.variants import read_variants

__all__ = [
    "Allocation",
    "Call",
    "CancelCost",
    "Capacity",
    "Choice",
    "Conflict",
    "Decision",
    "Diagram",
    "DispatchModel",
    "DroppedConnection",
    "Echo",
    "Event",
    "Findings",
    "Front",
    "InputError",
    "Insertion",
    "Level",
    "Link",
    "LinkCost",
    "Operation",
    "Outcome",
    "Plan",
    "Point",
    "Price",
    "Problem",
    "Progress",
    "RailModel",
    "Result",
    "Rule",
    "Scenario",
    "ScenarioBuilder",
    "Schedule",
    "Start",
    "Study",
    "TimeCost",
    "Timetable",
    "Train",
    "UnsupportedError",
    "Use",
    "Verdict",
    "Violation",
    "capacity",
    "check",
    "check_timetable",
    "compare_strategies",
    "connections",
    "diagram",
    "dispatch",
    "insert",
    "read_scenario",
    "read_timetable",
    "read_variants",
    "solve",
    "study",
    "timetable",
    "write_report",
    "write_scenario",
]

# These need pydantic or ortools, and are imported on first use.
_LAZY = {
    "Call": "railway.timetable",
    "Conflict": "railway.timetable",
    "Timetable": "railway.timetable",
    "Decision": "results.decisions",
    "DispatchModel": "rules.whole_model",
    "Findings": "results.findings",
    "check_timetable": "jobs.checking",
    "Plan": "results.plan",
    "dispatch": "jobs.dispatch",
    "RailModel": "rules.model",
    "Rule": "rules.rule",
    "Scenario": "schema.scenario",
    "ScenarioBuilder": "railway.builder",
    "read_scenario": "files.scenarios",
    "read_timetable": "files.scenarios",
    "write_scenario": "files.saving",
    "compare_strategies": "jobs.insertion.job",
    "insert": "jobs.insertion.job",
    "Capacity": "results.insertion",
    "capacity": "jobs.insertion.capacity",
    "Insertion": "results.insertion",
    "Outcome": "results.outcomes",
    "connections": "jobs.connections",
    "DroppedConnection": "results.front",
    "Front": "results.front",
    "Point": "results.front",
    "timetable": "jobs.timetabling",
    "Allocation": "results.allocation",
    "Price": "results.allocation",
    "write_report": "report.page",
    "Diagram": "report.picture",
    "diagram": "report.picture",
    "study": "studies.study",
    "Study": "studies.results",
    "read_variants": "studies.variants",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'cpmodels' has no attribute {name!r}")
        return getattr(import_module(f"cpmodels.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)


# In a checkout, adapters/ lies beside this package rather than inside it.
if not (Path(__file__).parent / "adapters").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
