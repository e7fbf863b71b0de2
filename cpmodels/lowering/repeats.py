"""Services and periods as echoes between events."""

from collections.abc import Iterator
from dataclasses import replace

from cpmodels.core.problem import Echo, Event, Problem, Train
from cpmodels.core.windows import own_windows
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import FAR
from cpmodels.schema.cells import KINDS


def service_echoes(trains: dict[str, LoweredTrain]) -> Iterator[Echo]:
    """The runs of a service share their times, but not their tracks."""
    for train in trains.values():
        if train.trip.repeats and (first := trains.get(train.trip.repeats[0])):
            for original, visit in zip(first.trip.visits, train.trip.visits, strict=True):
                for kind in KINDS:
                    events = first.event(original, kind), train.event(visit, kind)
                    if any(event.operations for event in events):
                        yield Echo(*events, train.trip.repeats[1])


def with_later_periods(problem: Problem, period: int) -> Problem:
    """Adds the repeats of each train that can meet any train of the first period. They pay nothing."""
    windows = [list(own_windows(train, FAR).items())[1:] for train in problem.trains]  # an entry has no time of its own
    spans = [
        [window for op, window in own if op < len(train.operations) - 1 or window[1] < FAR]
        for train, own in zip(problem.trains, windows, strict=True)
    ]
    last = max((high for own in spans for _, high in own if high < FAR), default=0)
    trains, echoes = list(problem.trains), list(problem.echoes)
    for number, (train, own) in enumerate(zip(problem.trains, spans, strict=True)):
        for count in range(1, (last - min(own)[0]) // period + 2) if own else ():
            ops = range(1, len(train.operations))
            echoes += [Echo(Event(number, (op,)), Event(len(trains), (op,)), count * period) for op in ops]
            trains.append(_later(train, count * period))
    return replace(problem, trains=tuple(trains), echoes=tuple(echoes))


def _later(train: Train, seconds: int) -> Train:
    operations = [
        replace(op, earliest=op.earliest + seconds, latest=None if op.latest is None else op.latest + seconds)
        for op in train.operations
    ]
    return replace(train, operations=tuple(operations))
