"""What a report says first, in a railway's words, and last, in the solver's."""

from cpmodels.results.allocation import Allocation
from cpmodels.results.findings import Findings
from cpmodels.results.front import Front
from cpmodels.results.insertion import Capacity
from cpmodels.results.periodic_plan import PeriodicPlan
from cpmodels.results.plan import Plan
from cpmodels.results.summary import Summary
from cpmodels.schema.cells import span
from cpmodels.schema.wording import plural

_AIMS = {"journey-time": "weighted seconds of journey time", "units": "units", "change": "seconds off the draft"}
_STATUSES = {"optimal": "optimal: proven best", "feasible": "feasible: a better plan may exist"}


def number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def _counted(count: int, thing: str) -> str:
    return f"{count} {plural(thing, count)}"


def plan_outcome(plan: Plan, summary: Summary) -> list[str]:
    if plan.timetable is None:
        verdict = "No plan exists." if plan.status == "infeasible" else "None was found in time, but one may exist."
        return [verdict, "The diagram shows the timetable as it stands."]
    if isinstance(plan, PeriodicPlan):
        trains, units = _counted(len(plan.timetable.trains), "train"), _counted(sum(plan.line_units.values()), "unit")
        return [f"The timetable has {trains} in each period, and needs {units}."]
    is_quiet = not (summary.instructions or isinstance(plan, Allocation))
    return [*summary.outcome, *(["No train needs to be held or to change its way."] if is_quiet else [])]


def front_outcome(front: Front | None, point: int) -> list[str]:
    if not (front and front.points):
        return []
    return [f"This is point {point} of {len(front.points)} in the trade-off between delay and connections."]


def check_outcome(findings: Findings) -> list[str]:
    if findings.valid:
        return ["The timetable has no conflict."]
    trains = {train for conflict in findings.conflicts for train in conflict.trains}
    involved = f", with {_counted(len(trains), 'train')} involved" if trains else ""
    return [f"The timetable has {_counted(len(findings.conflicts), 'conflict')}{involved}."]


def solver_facts(result: Plan | Front) -> dict[str, str]:
    if isinstance(result, Front):
        name, unit = "least delay", "s"
    elif isinstance(result, PeriodicPlan):
        name, unit = "objective", _AIMS[result.aim]
    elif isinstance(result, Allocation):
        name, unit = "profit", ""
    else:
        name, unit = "added" if isinstance(result, Capacity) else "objective", result.objective_unit
    values = {name: result.objective, "bound": result.bound, **(result.baselines if isinstance(result, Plan) else {})}
    delays = {name.replace("_", " "): getattr(result, name, None) for name in ("largest_delay", "total_delay")}
    return (
        {name: f"{number(value)} {unit}".strip() for name, value in values.items() if value is not None}
        | {f"{name}, weighted": span(value) for name, value in delays.items() if value is not None}
        | {"status": _STATUSES.get(result.status, str(result.status)), "took": f"{result.seconds:.1f} s"}
    )
