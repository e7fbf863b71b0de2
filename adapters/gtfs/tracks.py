"""GTFS has no tracks. These are the fewest, and the widest headways, under which the published timetable works."""

from collections import Counter
from collections.abc import Iterator

from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.timetable import Conflict
from cpmodels.schema.scenario import Scenario

_SECTIONS = ((2, 120), (2, 90), (2, 60), (2, 30), (4, 120), (4, 60), (4, 30), (6, 30), (8, 0))  # tracks, headway
_STATIONS = (2, 3, 4, 6, 8, 12, 16, 24, 48)


def with_enough_track(scenario: Scenario) -> tuple[Scenario, tuple[Conflict, ...]]:
    """Each place with a conflict gets the next more generous layout, until none is left or none helps."""
    steps: Counter[str | None] = Counter()
    while True:
        stations = [row.model_copy(update={"tracks": _STATIONS[steps[row.station]]}) for row in scenario.stations]
        sections = [
            row.model_copy(update=dict(zip(("tracks", "headway_s"), _SECTIONS[steps[row.name]], strict=True)))
            for row in scenario.sections
        ]
        scenario = scenario.model_copy(update={"stations": tuple(stations), "sections": tuple(sections)})
        conflicts = check_timetable(scenario).conflicts
        if not (crowded := {conflict.place for conflict in conflicts if steps[conflict.place] < len(_SECTIONS) - 1}):
            return scenario, conflicts
        steps.update(crowded)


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


def assumptions(scenario: Scenario) -> Iterator[str]:
    yield "GTFS has no track data, so the tables stations and sections hold guesses for you to correct."
    yield "By default a station has 2 tracks, and a section one each way with a headway of 120 s."
    more = [f"{row.station} {row.tracks}" for row in scenario.stations if row.tracks != _STATIONS[0]]
    closer = [
        f"{row.name} {row.tracks} tracks, {row.headway_s} s"
        for row in scenario.sections
        if (row.tracks, row.headway_s) != _SECTIONS[0]
    ]
    for what, places in (("more tracks at", more), ("more tracks or shorter headways on", closer)):
        if places:
            rest = f"; and {len(places) - 8} more" if len(places) > 8 else ""
            yield f"The timetable needs {what}: {'; '.join(places[:8])}{rest}."
    yield "Trains run no faster than published, and pass the stations that they skip at an even speed."
    if scenario.turnarounds:
        stabled = sum(row.stabled for row in scenario.turnarounds)
        yield (
            f"GTFS does not say where units stand. In {len(scenario.turnarounds) - stabled} turnarounds the unit keeps"
            f" its track, and {stabled} are marked stabled, at stations where the units would not all fit."
        )
