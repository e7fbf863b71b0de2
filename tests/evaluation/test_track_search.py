"""The checker calls a conflict only if no choice of the unnamed tracks avoids it."""

import math
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cpmodels import ScenarioBuilder, check_timetable, dispatch, insert
from cpmodels.evaluation import nogoods
from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.conflicts import set_track
from cpmodels.evaluation.occupation import occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.track_search import UNDECIDED, choose_tracks
from cpmodels.railway.railway import Railway
from tests.helpers.railways import line


def crossing(tracks=2):
    """12 arrives at B in the minute in which 11 leaves it."""
    builder = line("ABC", {"tracks": tracks}, clearance_min=0, length_km=10)
    builder.train("11", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    return builder.train("12", ("C", "08:01"), ("B", "08:11", "08:12"), ("A", "08:22"))


@pytest.mark.parametrize(("tracks", "rules"), [(1, ["swap"]), (2, []), (6, [])])
def test_trains_cross_in_the_same_minute_if_there_is_a_second_track(tracks, rules):
    assert [conflict.rule for conflict in check_timetable(crossing(tracks).build()).conflicts] == rules


def test_such_a_crossing_holds_nobody_up_once_it_is_past():
    scenario = crossing().add("settings", now="08:15").build()
    assert check_timetable(scenario).valid
    assert dispatch(scenario).objective == 0


def test_a_train_can_be_inserted_hours_after_such_a_crossing():
    builder = crossing().add("train_types", train_type="goods", speed_kmh=60)
    builder.add("requests", train="G", train_type="goods", from_="A", to="C", earliest="14:00", latest="15:00")
    assert insert(builder.build()).timetable.arrival("G", "C") == 14 * 3600 + 20 * 60  # 20 km at 60 km/h


def crowd(trains, tracks):
    builder = line("ABC", {"tracks": tracks}, headway_min=1)
    for n in range(trains):
        builder.train(f"T{n}", ("A", 60 * n), ("B", 600 + 60 * n, 6000 + 60 * n), ("C", 6600 + 60 * n))
    return builder


@pytest.mark.parametrize("trains", [15, 16, 17])
def test_more_trains_than_tracks_are_a_proven_conflict_even_at_a_large_station(trains):
    conflicts = check_timetable(crowd(trains, 14).build()).conflicts
    assert conflicts
    assert all("more than the 14 tracks" in c.message and UNDECIDED not in c.message for c in conflicts)


def test_a_conflict_says_so_if_the_search_gave_up(monkeypatch):
    monkeypatch.setattr(nogoods, "MOST_STEPS", 1)
    monkeypatch.setattr(nogoods, "_FEW_STEPS", 1)
    (conflict,) = check_timetable(crowd(3, 2).build()).conflicts
    assert conflict.message.endswith(UNDECIDED)


def test_an_avoidable_conflict_is_not_listed_beside_a_real_one():
    builder = crossing().train("13", ("A", "10:00"), ("B", "10:10")).train("14", ("B", "10:05"), ("A", "10:15"))
    assert [conflict.trains for conflict in check_timetable(builder.build()).conflicts] == [("13", "14")]


def test_the_search_learns_kinds_of_conflict_that_it_does_not_know():
    def off_their_tracks(_, occupations):
        wanted = {"11": "5", "12": "3"}
        stays = (o for queue in occupations.values() for o in queue if o.place.name == "B")
        return [[stay] for stay in stays if stay.track != wanted[stay.train]]

    runs = Situation(Railway(crossing(6).build())).expected()
    assert choose_tracks(runs, occupations_by_place(runs), None, None, off_their_tracks) == []
    assert (runs["11"][1].track, runs["12"][1].track) == ("5", "3")


@st.composite
def tight_lines(draw):
    """A few trains on A-B-C in whole minutes, so that their times often touch. Some of their tracks are named."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    builder, periodic = ScenarioBuilder().station("A").station("C"), one_of(False, False, True)
    builder.station("B", tracks=one_of(2, 2, 3), clearance_s=one_of(0, 0, 60))
    for ends in ("AB", "BC"):
        spacing = one_of({}, {"headway_s": 60}, {"blocks": 1}, {"blocks": 3})
        builder.section(*ends, tracks=one_of(2, 2, 1), directions="both", **spacing)
    routed = not periodic and one_of(False, True)
    for number in range(draw(st.integers(2, 4))):
        name, time, way = f"T{number}", 60 * draw(st.integers(0, 8)), one_of("ABC", "CBA", "ABC", "AB", "BC")
        builder.add("trains", train=name, two_clear_blocks=not routed and one_of(False, False, True))
        for station in way:
            dwell = 60 * one_of(0, 0, 1, 3) if station in way[1:-1] else 0
            named = {"track": one_of(None, None, None, "1")} if station in way[1:-1] else {}
            named |= {"section_track": one_of(None, None, None, "1")} if station != way[-1] else {}
            builder.add("timetable", train=name, station=station, arrival=time, departure=time + dwell, **named)
            time += dwell + 60 * one_of(1, 2, 3)
    for neighbour, track in product("AC", "12") if routed else ():
        route = {
            "elements": one_of("x", "y", neighbour),
            "section_track": one_of(None, None, "1") if track == "2" else None,
        }
        builder.add("station_routes", station="B", neighbour=neighbour, track=track, hold_s=one_of(10, 60), **route)
    if periodic:
        builder.add("settings", period_s=60 * one_of(5, 8))
    elif place := one_of(None, "B", ("A", "B"), ("B", "C")):
        start = 60 * draw(st.integers(1, 10))
        builder.close(place, start, start + 120, track="1")
    return builder.build()


@given(tight_lines())
def test_the_verdict_is_that_of_trying_every_choice_of_tracks(scenario):
    situation = Situation(Railway(scenario, purpose="timetable"))
    conflicts, runs = judge_runs(situation, situation.expected()), situation.expected()
    blank = [o for queue in occupations_by_place(runs).values() for o in queue if o.track is None]
    assume(math.prod(len(occupation.usable_tracks) for occupation in blank) <= 600)

    def is_valid(tracks):
        for occupation, track in zip(blank, tracks, strict=True):
            set_track(occupation, track)
        return not judge_runs(situation, runs)

    assert any(map(is_valid, product(*(occupation.usable_tracks for occupation in blank)))) == (not conflicts)
    assert not any(UNDECIDED in conflict.message for conflict in conflicts)
    assert bool(judge_runs(situation, situation.expected(), all_or_none=True)) == bool(conflicts)


def test_a_yes_or_no_verdict_gives_up_at_the_first_fault_that_stays():
    # Variables 0 and 1 have one value between them. 2 and 3 could be parted.
    for all_or_none, left in ((False, 1), (True, 2)):
        search = nogoods.Nogoods(["a", "a", "ab", "ab"])
        faults = [search.add([(first, "a"), (first + 1, "a")]) for first in (0, 2)]
        assert len(search.mend("aaaa", faults, all_or_none)[1]) == left
