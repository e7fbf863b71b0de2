"""The timetable checker, on conflicts that are worked out by hand."""

import pytest

from cpmodels import Call, Timetable, check_timetable, dispatch
from tests.helpers.railways import following, line, opposing, single


def conflicts(builder, timetable=None):
    found = check_timetable(builder.build(), timetable).conflicts
    return [(c.rule, c.place, c.time - 8 * 3600, c.seconds, c.trains) for c in found]


def test_conflicts_name_place_time_length_and_all_trains():
    builder = line("ABC", {"tracks": 2})
    for number in range(3):
        builder.train(
            f"T{number}",
            ("A", f"08:0{2 * number}"),
            ("B", f"08:1{2 * number}", f"08:2{2 * number}"),
            ("C", f"08:3{2 * number}"),
        )
    # T2 arrives at 08:14, and the first track is free at 08:20.
    assert conflicts(builder) == [("track", "B", 14 * 60, 6 * 60, ("T0", "T1", "T2"))]
    assert conflicts(following()) == [("headway", "A\N{EN DASH}B", 120, 660, ("T1", "T2"))]
    assert conflicts(single().close(("A", "B"), "08:04", "08:06")) == [("closure", "A\N{EN DASH}B", 240, 120, ("T1",))]


def test_trains_cannot_swap_places_in_an_instant():
    builder = line("ABC", {"tracks": 1}, clearance_min=0)
    builder.train("T1", ("A", "08:00"), "B", ("C", "08:20")).train("T2", ("C", "08:00"), "B", ("A", "08:20"))
    assert [(rule, trains) for rule, *_, trains in conflicts(builder)] == [("swap", ("T1", "T2"))]
    assert dispatch(builder.build()).objective == 20 * 60


def test_more_trains_in_one_instant_than_orders_are_tried_need_not_swap(monkeypatch):
    monkeypatch.setattr("cpmodels.evaluation.swaps._MOST_ORDERS", 3)
    builder = line("ABC", {"tracks": None}, clearance_min=0, headway_min=0)
    for train in "1234":  # with no headway, they may follow each other in any order
        builder.train(train, ("A", "08:00"), "B", ("C", "08:20"))
    assert conflicts(builder) == []


@pytest.mark.parametrize(
    ("times", "rules"),
    [
        ((0, 10, 11, 21), []),
        ((-1, 10, 11, 21), ["window"]),
        ((0, 9, 11, 21), ["running-time"]),
        ((0, 11, 11, 21), ["dwell"]),
        ((0, 10, 14, 24), ["wait"]),
        ((0, 10, 11, 30), ["window"]),
    ],
)
def test_the_checker_knows_a_trains_own_limits(times, rules):
    builder = line("ABC").train(
        "T", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), max_wait_min=2, max_delay_min=5
    )
    at = [8 * 3600 + 60 * minute for minute in times]
    timetable = Timetable([Call("T", "A", None, at[0]), Call("T", "B", at[1], at[2]), Call("T", "C", at[3], None)])
    assert [rule for rule, *_ in conflicts(builder, timetable)] == rules


def test_the_checker_misses_no_train():
    found = check_timetable(opposing().build(), Timetable([Call("T1", "A", None, 8 * 3600), Call("X", "A", None, 0)]))
    assert sorted(map(str, found.conflicts)) == ["T1 ends early, at A", "T2 is missing", "X is not in the scenario"]
