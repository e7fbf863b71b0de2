"""Trips that are one train: copies of each other, or portions that run coupled for a part of their way."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from .journeys import Journey, timing
from .parameters import GUESSES
from .precedences import LONGEST_TURN_S, Rows, link
from .updates import some


@dataclass(frozen=True)
class Carried:
    """A trip, or a part of one, that another trip's train stands for between two of its steps."""

    trip: Journey
    train: Journey
    steps: tuple[int, int] | None  # None for a copy of the whole


class Trains:
    """The journeys that remain. Of two that are one train, the one that is given first carries the other."""

    def __init__(self, journeys: list[Journey]) -> None:
        self.journeys: list[Journey] = []
        self.carried: list[Carried] = []
        self.connections: Rows = []
        """A portion waits for the train that it leaves, and a train for the portion that joins it."""
        self._runs: dict[Hashable, tuple[Journey, int]] = {}
        self._names: set[str] = set()
        self._copies: list[Carried] = []
        originals: dict[Hashable, tuple[Journey, list[Carried]]] = {}
        for journey in journeys:
            if known := originals.get(key := timing(journey)):
                self._copy(journey, *known)
            else:
                originals[key] = journey, self._add(journey)
        self.journeys.sort(key=lambda journey: (journey.stops[0].departure, journey.name))

    def _copy(self, journey: Journey, original: Journey, parts: list[Carried]) -> None:
        """One that numbers its stops otherwise counts as a portion, whose updates are placed by their stops' ids."""
        is_alike = [stop.sequences for stop in journey.stops] == [stop.sequences for stop in original.stops]
        for part in parts:
            steps = part.steps or (None if is_alike else (0, len(part.train.stops) - 1))
            self.carried.append(Carried(journey, part.train, steps))
        self._copies.append(self.carried[-1])

    def _add(self, journey: Journey) -> list[Carried]:
        """Returns the trains that the journey's parts have become."""
        parts, reached, left = list[Carried](), 0, None
        for begin, end, carrier, step in [*self._shared(journey), (len(journey.stops) - 1, 0, None, 0)]:
            if reached < begin:
                parts.append(Carried(journey, own := self._own(journey, reached, begin), None))
                if left:
                    self._wait(*left, own, 0)
                if carrier:
                    self._wait(own, begin - reached, carrier, step)
            if carrier:
                parts.append(Carried(journey, carrier, (step, step + end - begin)))
                self.carried.append(parts[-1])
                reached, left = end, (carrier, step + end - begin)
        return parts

    def _shared(self, journey: Journey) -> Iterator[tuple[int, int, Journey | None, int]]:
        """The steps between which it has another train's times, with that train and its first step there."""

        def alongside(item: tuple[int, Hashable]) -> tuple[Journey, int] | None:
            found = self._runs.get(item[1])
            return found and (found[0], found[1] - item[0])

        for other, group in groupby(enumerate(timing(journey)), alongside):
            steps = [step for step, _ in group]
            begin, end = steps[0], steps[-1] + 1
            takes = journey.stops[end].arrival - journey.stops[begin].departure
            if other and (len(steps) >= GUESSES.coupled_runs or takes >= GUESSES.coupled_s):
                yield begin, end, other[0], begin + other[1]

    def _own(self, journey: Journey, begin: int, end: int) -> Journey:
        name = journey.name
        if name in self._names:
            name = f"{name} from {journey.stops[begin].station.name}"
        while name in self._names:
            name += "'"
        own = replace(journey, stops=journey.stops[begin : end + 1], name=name)
        self._names.add(name)
        self.journeys.append(own)
        for step, run in enumerate(timing(own)):
            self._runs.setdefault(run, (own, step))
        return own

    def _wait(self, feeder: Journey, arrives: int, waiting: Journey, leaves: int) -> None:
        gap = waiting.stops[leaves].departure - feeder.stops[arrives].arrival
        if cells := link(feeder, arrives, waiting, leaves):
            self.connections.append(cells | {"min_transfer_s": min(gap, LONGEST_TURN_S)})

    def notes(self, trains: set[str]) -> Iterator[str]:
        if copies := Counter(copy.train.name for copy in self._copies if copy.train.name in trains):
            each = some([f"{count} of {name}" for name, count in copies.items()])
            yield f"Copies of a trip, with the same stops and times, are dropped: {copies.total()} in all ({each})."
        copied = {copy.trip for copy in self._copies}
        pairs = [
            f"{part.trip.name} with {part.train.name} from "
            + " to ".join(part.train.stops[step].station.name for step in part.steps)
            for part in self.carried
            if part.steps and part.train.name in trains and part.trip not in copied
        ]
        if pairs:
            yield f"Trips with the same stops and times are taken as coupled, and are one train there: {some(pairs)}."
