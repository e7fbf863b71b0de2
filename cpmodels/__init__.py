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
from cpmodels.jobs.solve import check, solve

if TYPE_CHECKING:
    from cpmodels.files.saving import write_scenario
    from cpmodels.files.scenarios import read_scenario, read_timetable
    from cpmodels.jobs.case import Findings
    from cpmodels.jobs.checking import check_timetable
    from cpmodels.jobs.connections.front import DroppedConnection, Front, Point
    from cpmodels.jobs.connections.job import connections
    from cpmodels.jobs.decisions import Decision
    from cpmodels.jobs.dispatch import dispatch
    from cpmodels.jobs.insertion.answer import Insertion
    from cpmodels.jobs.insertion.capacity import Capacity, capacity
    from cpmodels.jobs.insertion.job import compare_strategies, insert
    from cpmodels.jobs.outcomes import Outcome
    from cpmodels.jobs.plan import Plan
    from cpmodels.jobs.timetabling.allocation import Allocation, Price
    from cpmodels.jobs.timetabling.job import timetable
    from cpmodels.jobs.whole_model import DispatchModel
    from cpmodels.report.page import write_report
    from cpmodels.report.still import Diagram, diagram
    from cpmodels.rules.model import RailModel
    from cpmodels.rules.rule import Rule
    from cpmodels.schema.builder import ScenarioBuilder
    from cpmodels.schema.scenario import Scenario
    from cpmodels.schema.timetable import Call, Conflict, Timetable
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
    "Call": "schema.timetable",
    "Conflict": "schema.timetable",
    "Timetable": "schema.timetable",
    "Decision": "jobs.decisions",
    "DispatchModel": "jobs.whole_model",
    "Findings": "jobs.case",
    "check_timetable": "jobs.checking",
    "Plan": "jobs.plan",
    "dispatch": "jobs.dispatch",
    "RailModel": "rules.model",
    "Rule": "rules.rule",
    "Scenario": "schema.scenario",
    "ScenarioBuilder": "schema.builder",
    "read_scenario": "files.scenarios",
    "read_timetable": "files.scenarios",
    "write_scenario": "files.saving",
    "compare_strategies": "jobs.insertion.job",
    "insert": "jobs.insertion.job",
    "Capacity": "jobs.insertion.capacity",
    "capacity": "jobs.insertion.capacity",
    "Insertion": "jobs.insertion.answer",
    "Outcome": "jobs.outcomes",
    "connections": "jobs.connections.job",
    "DroppedConnection": "jobs.connections.front",
    "Front": "jobs.connections.front",
    "Point": "jobs.connections.front",
    "timetable": "jobs.timetabling.job",
    "Allocation": "jobs.timetabling.allocation",
    "Price": "jobs.timetabling.allocation",
    "write_report": "report.page",
    "Diagram": "report.still",
    "diagram": "report.still",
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
