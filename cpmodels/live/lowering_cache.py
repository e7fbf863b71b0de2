"""Lowers only the trains that have changed since the last re-plan, or that the past can touch."""

from collections import defaultdict
from collections.abc import Callable

from cpmodels.evaluation.occupation import occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.live.updates import trains_of
from cpmodels.lowering.past import Past
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import FAR
from cpmodels.railway.trips import Trip
from cpmodels.schema.tables import TABLES, Row


class LoweringCache:
    """A train that sets out after all that the past demands has operations which depend on its own rows alone."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, LoweredTrain]] = {}

    def lowering(self, situation: Situation) -> Callable[[int, Trip, Past], LoweredTrain]:
        railway, now = situation.railway, situation.now or 0
        rows: dict[str | None, list[Row]] = defaultdict(list)
        for table in (table for table in TABLES if table != "settings"):
            for row in getattr(railway.scenario, table):
                for name in trains_of(table, row) or (None,):
                    rows[name].append(row)
        closed = [
            (place.name, track, own, own.start <= now)
            for place in railway.network.places
            for track, closures in place.closed.items()
            for own in closures
        ]
        shared = rows[None], closed, [station.holds_units for station in railway.network.stations.values()]
        over = (own for queue in occupations_by_place(situation.so_far).values() for own in queue if own.leaves < FAR)
        quiet = max([now, *(own.leaves + own.reach for own in over)])
        stays_for_good = any((stand := t.planned[-1].stand) and not stand.start for t in railway.trips.values())
        old, kept = self._kept, dict[str, tuple[object, LoweredTrain]]()
        self._kept = kept

        def lower(number: int, trip: Trip, past: Past) -> LoweredTrain:
            first, last = trip.planned[0], trip.planned[-1]
            sets_out = trip.limits(first, "departure" if first.arrival is None else "arrival")[0]
            has_unit_there = first.stand is not None and first.stand.end.visit in situation.happened
            if stays_for_good or trip.name in situation.past or sets_out <= quiet or has_unit_there:
                return LoweredTrain(number, trip, past)
            stands = [
                (own.turn, end.trip.name, end.visit.number, rows[end.trip.train])
                for own in filter(None, (first.stand, last.stand))
                for end in filter(None, (own.end, own.start))
            ]
            key = shared, rows[trip.train], first.number, last.number, first.stand is None, stands
            known, lowered = old.get(trip.name, (None, None))
            lowered = lowered.for_twin(number, trip) if lowered and known == key else LoweredTrain(number, trip, past)
            kept[trip.name] = key, lowered
            return lowered

        return lower
