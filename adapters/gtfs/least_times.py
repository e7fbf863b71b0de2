"""Least running and dwell times, from the fastest trip of the same route. They let a late train recover."""

from collections.abc import Hashable, Iterator
from itertools import pairwise

from .journeys import Journey, Stop
from .parameters import GUESSES


class LeastTimes:
    def __init__(self, journeys: list[Journey]) -> None:
        self._fastest: dict[Hashable, int] = {}
        for journey in journeys:
            for key, seconds in _durations(journey):
                self._fastest[key] = min(seconds, self._fastest.get(key, seconds))

    def run(self, journey: Journey, origin: Stop, target: Stop) -> int:
        """From one of the feed's stops to the next."""
        planned = target.arrival - origin.departure
        fastest = min(planned, self._fastest.get(_run_key(journey, origin, target), planned))
        is_rounding = planned - fastest <= GUESSES.rounding_s and planned <= GUESSES.short_run_s
        return planned if is_rounding else fastest

    def dwell(self, journey: Journey, stop: Stop) -> int:
        planned = stop.departure - stop.arrival
        shortest = self._fastest.get((journey.row["route_id"], stop.station), planned)
        return planned if planned - shortest <= GUESSES.rounding_s else shortest


def _run_key(journey: Journey, origin: Stop, target: Stop) -> Hashable:
    """A train that need not stop at an end is faster than one that must."""
    return journey.row["route_id"], origin.station, origin.passes, target.station, target.passes


def _durations(journey: Journey) -> Iterator[tuple[Hashable, int]]:
    for origin, target in pairwise(journey.stops):
        if target.arrival > origin.departure:  # no run takes no time
            yield _run_key(journey, origin, target), target.arrival - origin.departure
    for stop in (stop for stop in journey.stops[1:-1] if not stop.passes):
        yield (journey.row["route_id"], stop.station), stop.departure - stop.arrival
