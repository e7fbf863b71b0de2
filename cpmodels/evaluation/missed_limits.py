"""The hard limits that a plan misses, where they have a price instead."""

from collections.abc import Iterator

from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Runs
from cpmodels.railway.soft_limits import SoftLimit
from cpmodels.schema.cells import clock, span


def missed_limits(railway: Railway, runs: Runs) -> Iterator[Presumption]:
    for passage in runs.passages() if railway.soft_limits else ():
        train, station = passage.trip.train, passage.visit.station
        for limit in (window for window in passage.visit.windows if isinstance(window, SoftLimit)):
            time, latest = passage.time(limit.event) or 0, limit.latest or 0
            if time > latest:
                verb = "reaches" if limit.event == "arrival" else "leaves"
                message = f"{train} {verb} {station} {span(time - latest)} after its latest, {clock(latest)}"
                yield Presumption("limit", time, (train,), station, message)
    for precedence in (own for own in railway.precedences if own.is_soft_limit):
        before, after = runs.time(precedence.before), runs.time(precedence.after)
        if before is not None and after is not None and (short := before + precedence.lag - after) > 0:
            trains = precedence.before.trip.train, precedence.after.trip.train
            message = f"{precedence} is missed by {span(short)}"
            yield Presumption("limit", after, trains, precedence.after.visit.station, message)
