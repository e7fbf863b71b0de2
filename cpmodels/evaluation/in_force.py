"""Squares a scenario with the plan in force."""

from cpmodels.errors import InputError, warn
from cpmodels.railway.requests import runs_of, with_requests
from cpmodels.railway.timetable import Timetable
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, TrainRow
from cpmodels.schema.wording import abridged, listed

_MOST_NAMED = 5  # A message names this many unknown trains, and counts the rest.


def with_granted_requests(scenario: Scenario, previous: Timetable | None, strict: bool = False) -> Scenario:
    """A request that the plan in force runs is a train of the timetable from now on.

    A train that the scenario does not know at all gets a warning, or is a fault if new trains could be given its track.
    """
    if previous is None:
        return scenario
    runs = (run for row in scenario.requests for run in runs_of(row))
    types = {run.train: run.train_type for run in runs if run.train in previous.trains}
    known = {call.train for call in scenario.timetable}.union(types)
    if unknown := [name for name in previous.trains if name not in known]:
        names = listed(abridged(unknown, _MOST_NAMED, "{} more"))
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
    trains |= {name: trains[name].model_copy(update={"train_type": kind}) for name, kind in types.items()}
    waiting = [row for row in scenario.requests if not any(run.train in types for run in runs_of(row))]
    tables = {"timetable": (*scenario.timetable, *calls), "trains": tuple(trains.values())}
    return with_requests(scenario, waiting).model_copy(update=tables)
