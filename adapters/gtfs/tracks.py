"""GTFS has no tracks. These are the fewest, and the widest headways, under which the published timetable works."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count

from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.timetable import Conflict
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.wording import listed, plural

from .journeys import Journey
from .updates import some

# Ever more generous layouts. A section's is its tracks and its headway.
_SINGLE = ((1, 120), (1, 60), (1, 30))
_SECTIONS = (*_SINGLE, (2, 120), (2, 90), (2, 60), (2, 30), (4, 120), (4, 60), (4, 30), (6, 30), (8, 0))
_STATIONS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48)
_DOUBLE, _LOOP = len(_SINGLE), 1  # where the usual layouts stand among those
_MEETINGS_NAMED = 4


def platforms_used(journeys: Iterable[Journey]) -> Counter[str]:
    """How many numbered platforms the trains use at each station."""
    used = {(stop.station.name, stop.track) for journey in journeys for stop in journey.stops if stop.track}
    return Counter(station for station, _ in used)


class Layout:
    """Each place with a conflict gets the next more generous layout, until none is left or none helps."""

    def __init__(
        self, scenario: Scenario, platforms: Mapping[str, int], single_track: bool, on_progress: Callable[[str], None]
    ) -> None:
        self._platforms, self._is_single = platforms, single_track
        self._sections = {row.name: 0 if single_track else _DOUBLE for row in scenario.sections}
        self._stations = {row.station: 0 if single_track else _LOOP for row in scenario.stations}
        self._causes: dict[str, dict[str, None]] = defaultdict(dict)
        self._hopeless: set[str | None] = set()
        for round_ in count(1):
            on_progress(f"Fitting the tracks to the timetable, round {round_}")
            self._give_ends_two_tracks(scenario)
            self.conflicts = check_timetable(self.laid(scenario)).conflicts
            mendable = [conflict for conflict in self.conflicts if self._can_mend(conflict)]
            # Trains often wait for each other's track only because a section beside them is too narrow.
            if not (mendable := [conflict for conflict in mendable if conflict.rule != "swap"] or mendable):
                break
            self._widen(mendable)

    def laid(self, scenario: Scenario) -> Scenario:
        stations = [r.model_copy(update={"tracks": self._tracks(r.station)}) for r in scenario.stations]
        sections = [
            row.model_copy(update=dict(zip(("tracks", "headway_s"), _SECTIONS[self._sections[row.name]], strict=True)))
            for row in scenario.sections
        ]
        return scenario.model_copy(update={"stations": tuple(stations), "sections": tuple(sections)})

    def _tracks(self, station: str) -> int:
        return max(_STATIONS[self._stations[station]], self._platforms.get(station, 0))

    def _give_ends_two_tracks(self, scenario: Scenario) -> None:
        """Only a station in the course of a single track can have one."""
        singles, all_ = Counter[str](), Counter[str]()
        for row in scenario.sections:
            all_.update((row.from_, row.to))
            singles.update((row.from_, row.to) if self._sections[row.name] < _DOUBLE else ())
        for station in (station for station in self._stations if not singles[station] == all_[station] == 2):
            self._stations[station] = max(self._stations[station], _LOOP)

    def _can_mend(self, conflict: Conflict) -> bool:
        is_known = conflict.place in self._sections or conflict.place in self._stations
        return is_known and len(conflict.trains) > 1 and conflict.place not in self._hopeless

    def _widen(self, conflicts: list[Conflict]) -> None:
        by_place = defaultdict(list)
        for conflict in conflicts:
            by_place[conflict.place or ""].append(conflict)
        for place, own in by_place.items():
            is_section = place in self._sections
            steps, ladder, usual = (
                (self._sections, _SECTIONS, _DOUBLE) if is_section else (self._stations, _STATIONS, _LOOP)
            )
            wider = steps[place] + 1 if is_section else bisect_right(_STATIONS, self._tracks(place))
            if wider == len(ladder):  # track that does not help would only hide the fault
                steps[place] = usual
                self._hopeless.add(place)
                self._causes.pop(place, None)
                continue
            head_on = [conflict for conflict in own if conflict.rule == "opposing"]
            steps[place] = max(wider, _DOUBLE if head_on else 0)
            self._causes[place] = dict.fromkeys(" with ".join(conflict.trains) for conflict in head_on or own)

    def notes(self, scenario: Scenario) -> Iterator[str]:
        """Of the places that the scenario has."""
        yield "GTFS has no track data, so the tables stations and sections hold guesses for you to correct."
        if self._is_single:
            single = sum(row.tracks == 1 for row in scenario.sections)
            yield (
                f"Trains never meet on {single} of the {len(scenario.sections)} sections, which are taken for single"
                " track. A station between two of them has one track, unless trains meet there. The headway is 120 s."
            )
        else:
            yield "By default a station has 2 tracks, and a section one each way with a headway of 120 s."
        if shown := [
            f"{row.station} ({row.tracks})"
            for row in scenario.stations
            if self._tracks(row.station) > _STATIONS[self._stations[row.station]]
        ]:
            yield f"Stations that get a track for each numbered platform that the day's trains use: {listed(shown)}."
        layouts = {row.station: f"{row.tracks} tracks" for row in scenario.stations}
        for row in scenario.sections:
            layouts[row.name] = f"{row.tracks} {plural('track', row.tracks)} and a headway of {row.headway_s} s"
        for place in (place for place in layouts if place in self._causes):
            yield f"{place} needs {layouts[place]}, for {some(list(self._causes[place]), _MEETINGS_NAMED)}."


def with_standing_units(scenario: Scenario, conflicts: tuple[Conflict, ...]) -> Scenario:
    """Units keep their track at each station where they all fit without a new conflict. No track is added for them."""
    ends = {row.train: row.station for row in scenario.timetable}
    stations, known = {ends[row.from_train] for row in scenario.turnarounds}, set(conflicts)
    while stations:
        turns = (
            row.model_copy(update={"stabled": ends[row.from_train] not in stations}) for row in scenario.turnarounds
        )
        standing = scenario.model_copy(update={"turnarounds": tuple(turns)})
        if not (crowded := {conflict.place for conflict in set(check_timetable(standing).conflicts) - known}):
            return standing
        stations = stations - crowded if stations & crowded else set()
    return scenario


def unit_notes(scenario: Scenario) -> Iterator[str]:
    if scenario.turnarounds:
        stabled = sum(row.stabled for row in scenario.turnarounds)
        kept = len(scenario.turnarounds) - stabled
        note = f"GTFS does not say where units stand. In {kept} {plural('turnaround', kept)} the unit keeps its track."
        yield note + (f" In {stabled} it is marked stabled, where the units would not all fit." if stabled else "")
