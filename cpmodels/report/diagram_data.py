"""What a time-distance diagram shows, as the plain data that `drawDiagram` draws.

Times are seconds after the first midnight, and a station is given by its number in the list `stations`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from cpmodels.railway.network import Section
from cpmodels.railway.runs import Passage
from cpmodels.report.corridors import Corridor, corridors
from cpmodels.report.report_data import ReportData, Shown, report_data_of
from cpmodels.schema.cells import KINDS, clock, span
from cpmodels.schema.scenario import Scenario

Plain = dict[str, Any]
_VERSION = 1
_QUARTER_HOUR = 900
_SHORTEST_CONFLICT_S = 30


def diagram_data(scenario: Scenario, plan: Shown = None) -> Plain:
    """The argument of `drawDiagram`, ready for JSON. With no plan, it has the scenario and its conflicts."""
    return diagram_data_of(report_data_of(scenario, plan))


def diagram_data_of(shown: ReportData, through: str | None = None) -> Plain:
    """With `through`, only the corridors that lead through that station."""
    railway, tables = shown.railway, _Tables(shown)
    runs = list(tables.runs())
    return {
        "version": _VERSION,
        "now": railway.now,
        "period": railway.period,
        "stations": [{"name": name, "tracks": own.tracks} for name, own in railway.network.stations.items()],
        "corridors": [tables.corridor(own, runs) for own in corridors(railway) if through in (None, *own.positions)],
        "runs": runs,
        "links": [*tables.links(), *tables.periodic_links()],
        "areas": [*tables.closures(), *tables.restrictions(), *tables.conflicts()],
        "prices": tables.prices(),
    }


def _times(runs: list[Plain], stations: set[int], period: int | None) -> tuple[int, int]:
    """All the trains at these stations, and at least two periods, with a margin."""
    within = ([call for call in run["calls"] if call[0] in stations] for run in runs)
    ends = (call[1:3] for calls in within if len(calls) > 1 for call in (calls[0], calls[-1]))
    times = [time for end in ends for time in end if time is not None] or [0, 3600]
    first, last = min(times), max(*times, min(times) + 2 * (period or 0))
    margin = max(60, (last - first) // 50)
    return first - margin, last + margin


class _Tables:
    def __init__(self, shown: ReportData) -> None:
        self._shown, self._railway, network = shown, shown.railway, shown.railway.network
        self._numbers = {name: number for number, name in enumerate(network.stations)}
        self._places = {name: [number] for name, number in self._numbers.items()}
        for section in network.sections:
            self._places[section.name] = self._ends(section)
        directions = self._railway.lines.directions.values() if self._railway.lines else ()
        self._lines = {train: own.row.line for own in directions for train in own.trains}

    def _ends(self, section: Section) -> list[int]:
        return [self._numbers[section.row.from_], self._numbers[section.row.to]]

    def corridor(self, corridor: Corridor, runs: list[Plain]) -> Plain:
        stations = [self._numbers[name] for name in corridor.positions]
        sections = (self._railway.network.section(*pair) for pair in pairwise(corridor.positions))
        return {
            "name": corridor.name,
            "stations": stations,
            "times": _times(runs, set(stations), self._railway.period),
            "positions": [round(position, 3) for position in corridor.positions.values()],
            "kilometres": corridor.in_kilometres,
            "tracks": [len(section.tracks) for section in sections if section],
        }

    def runs(self) -> Iterator[Plain]:
        shown = self._shown
        for name, run in shown.planned.items():
            if name not in shown.runs or _events(run) != _events(shown.runs[name]):
                yield self._run(run, "planned")
        yield from (self._run(run, "cancelled") for run in shown.not_run)
        yield from (self._run(run, "requested" if run[0].trip.request else "run") for run in shown.runs.values())

    def _run(self, run: list[Passage], kind: str) -> Plain:
        trip = run[0].trip
        line = self._lines.get(trip.train)
        calls = [self._call(passage, can_be_late=kind == "run" and not line) for passage in run]
        groups = {"type": trip.train_type, "line": line, "unit": trip.unit}
        return {"train": trip.train, "kind": kind, **groups, "calls": calls}

    def _call(self, passage: Passage, can_be_late: bool) -> list[Any]:
        """The station, arrival and departure, how late these two are, the track, and whether a stop is planned."""
        visit = passage.visit
        pairs = ((passage.time(kind), visit.planned(kind)) for kind in KINDS)
        late = [time - due if can_be_late and time is not None and due is not None else None for time, due in pairs]
        return [self._numbers[visit.station], passage.arrival, passage.departure, *late, passage.track, int(visit.stop)]

    def links(self) -> Iterator[Plain]:
        """Each unit from one train to its next, or for good. One that is stabled takes no track meanwhile."""
        standing = {unit.passage: unit for unit in self._shown.standing_units()}
        workings = defaultdict(list)
        for run in sorted(self._shown.runs.values(), key=lambda run: run[0].departure or 0):
            workings[run[0].trip.unit or run[0].trip].append(run)
        for runs in workings.values():
            for run, after in zip(runs, [*runs[1:], None], strict=True):
                last, first = run[-1], after[0] if after and after[0].visit.place is run[-1].visit.place else None
                if unit := standing.get(last):
                    start = last.visit.stand and last.visit.stand.start
                    yield self._link(last, start and start.trip.train, unit.end if start else None, unit.note, True)
                elif first:
                    note = f"the unit of {last.trip.train} is stabled at {last.visit.station}"
                    note += f", and leaves as {first.trip.train} at {clock(first.departure or 0)}"
                    yield self._link(last, first.trip.train, first.departure, note, False)

    def periodic_links(self) -> Iterator[Plain]:
        runs, period = self._shown.runs, self._railway.period or 1
        for turn in self._railway.lines.turns if self._railway.lines else ():
            leaving = [(runs[name][0].departure or 0, name) for name in turn.after.trains if name in runs]
            for last in (runs[name][-1] for name in turn.before.trains if name in runs and leaving):
                ready = (last.arrival or 0) + turn.least
                end, after = min((ready + (departure - ready) % period, name) for departure, name in leaving)
                note = f"the unit of {last.trip.train} turns at {last.visit.station} in "
                note += f"{span(end - (last.arrival or 0))}, and leaves as {after}"
                yield self._link(last, after, end, note, not turn.stabled)

    def _link(self, last: Passage, after: str | None, end: int | None, note: str, on_track: bool) -> Plain:
        return {
            "station": self._numbers[last.visit.station],
            "from": last.trip.train,
            "to": after,
            "note": note,
            "start": last.arrival,
            "end": end,
            "track": last.track if on_track else None,
            "stabled": not on_track,
        }

    def closures(self) -> Iterator[Plain]:
        network = self._railway.network
        for row in self._railway.scenario.closures:
            if (
                place := network.stations[row.station]
                if row.station
                else network.section(row.from_ or "", row.to or "")
            ):
                track = row.track if len(place.tracks) > 1 else None
                what = f"track {track} of {place.name}" if track else place.name
                note = f"{what} is closed, {_from_to(row.start, row.end)}"
                label = f"track {track} closed" if track else "closed"
                yield self._area("closure", place.name, row.start, row.end, note) | {"track": track, "label": label}

    def restrictions(self) -> Iterator[Plain]:
        for section in self._railway.network.sections:
            for row in section.restrictions:
                limits = (row.speed_kmh and f"{row.speed_kmh:g} km/h", row.extra_s and f"+{span(row.extra_s)}")
                label = ", ".join(limit for limit in limits if limit)
                note = f"{section.name} is restricted ({label}), {_from_to(row.start, row.end)}"
                yield self._area("restriction", section.name, row.start, row.end, note) | {"label": label}

    def conflicts(self) -> Iterator[Plain]:
        for conflict in self._shown.conflicts:
            if conflict.place in self._places and conflict.time is not None:
                end = conflict.time + max(_SHORTEST_CONFLICT_S, conflict.seconds or 0)
                yield self._area("conflict", conflict.place, conflict.time, end, str(conflict))

    def _area(self, kind: str, place: str, start: int, end: int | None, note: str) -> Plain:
        return {"kind": kind, "stations": self._places[place], "start": start, "end": end, "note": note}

    def prices(self) -> list[Plain]:
        """By place and quarter-hour."""
        sums = defaultdict[tuple[str, int], float](float)
        for place, start, _, price in (price for price in self._shown.prices if price.place in self._places):
            sums[place, start // _QUARTER_HOUR * _QUARTER_HOUR] += price
        return [
            {"stations": self._places[place], "start": start, "end": start + _QUARTER_HOUR, "price": round(price, 1)}
            for (place, start), price in sums.items()
        ]


def _events(run: list[Passage]) -> list[tuple[str, int | None, int | None]]:
    return [(passage.visit.station, passage.arrival, passage.departure) for passage in run]


def _from_to(start: int, end: int | None) -> str:
    return f"{clock(start)} until further notice" if end is None else f"{clock(start)} to {clock(end)}"
