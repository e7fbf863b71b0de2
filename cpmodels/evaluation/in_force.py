"""Squares a scenario with the plan in force."""

from cpmodels.errors import InputError, warn
from cpmodels.evaluation.checker import listed
from cpmodels.railway.requests import runs_of, with_requests
from cpmodels.railway.timetable import Timetable
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, TrainRow


def with_granted_requests(scenario: Scenario, previous: Timetable | None, strict: bool = False) -> Scenario:
    """A request that the plan in force runs is a train of the timetable from now on.

    A train that the scenario does not know at all gets a warning, or is a fault if new trains could be given its track.
    """
    if previous is None:
        return scenario
    types = {
        run.train: row.train_type for row in scenario.requests for run in runs_of(row) if run.train in previous.trains
    }
    known = {call.train for call in scenario.timetable}.union(types)
    if unknown := [name for name in previous.trains if name not in known]:
        names = listed(unknown[:5] + [f"{len(unknown) - 5} more"] * (len(unknown) > 5))
        cause = (
            f"the previous plan runs {names}, which the scenario has neither in its timetable nor among its requests"
        )
        if strict:
            raise InputError(f"{cause}; add the rows, or take the trains out of that plan")
        warn(f"{cause}; the new plan leaves them out")
    if not types:
        return scenario
    calls = [
        PlannedCall(
            **{column: getattr(call, column) for column in ("train", "station", "arrival", "departure")},
            stop=call.planned_stop,
            source=f"the previous plan, {call.train} at {call.station}",
        )
        for name in types
        for call in previous.trains[name]
    ]
    trains = {name: TrainRow(train=name) for name in types} | {row.train: row for row in scenario.trains}
    typed = [
        row.model_copy(update={"train_type": types[name]}) if name in types else row for name, row in trains.items()
    ]
    waiting = [row for row in scenario.requests if not any(run.train in types for run in runs_of(row))]
    return with_requests(scenario, waiting).model_copy(
        update={"timetable": (*scenario.timetable, *calls), "trains": tuple(typed)}
    )
