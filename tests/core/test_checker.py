import pytest

from cpmodels import Event, Link, Operation, Problem, Schedule, Start, Train, Use, check
from tests.helpers.problems import chain, finish, sum_of_finishes


def schedule(*starts):
    return Schedule(tuple(Start(*start) for start in starts))


def in_time_order(*times):
    """Each train's start times, with the earlier train first within a second."""
    return schedule(*sorted((time, train, op) for train, row in enumerate(times) for op, time in enumerate(row)))


def found(problem, answer):
    return [(v.rule, v.trains, v.resource, v.time) for v in check(problem, answer).violations]


def test_a_valid_schedule_has_its_objective():
    verdict = check(sum_of_finishes(chain(("r", 5)), chain(("r", 5))), in_time_order((0, 0, 5), (0, 5, 10)))
    assert (verdict.valid, verdict.objective) == (True, 5 + 10)


def test_every_pair_on_one_resource_is_named():
    problem = sum_of_finishes(*[chain(("r", 5))] * 3)
    assert found(problem, in_time_order((0, 0, 5), (0, 1, 6), (0, 2, 7))) == [
        ("resource", (0, 1), "r", 1),
        ("resource", (0, 2), "r", 2),
        ("resource", (1, 2), "r", 2),
    ]


def test_order_within_a_second_counts():
    problem = sum_of_finishes(chain(("r", 5)), chain(("r", 5)))
    assert found(problem, in_time_order((0, 5, 10), (0, 0, 5))) == [("resource", (1, 0), "r", 5)]


@pytest.mark.parametrize(
    ("use", "second", "expected"),
    [
        (Use("r", 3), (0, 13, 23), []),
        (Use("r", 3), (0, 12, 22), [("release", (0, 1), "r", 12)]),
        (Use("r", 3, momentary=True), (0, 3, 8), []),
        (Use("r", 3, momentary=True), (0, 2, 8), [("release", (0, 1), "r", 2)]),
        (Use("r", 9, "up", 2), (0, 2, 12), []),
        (Use("r", 9, "up", 2), (0, 1, 12), [("headway", (0, 1), "r", 1)]),
        (Use("r", 9, "up", 2), (0, 2, 11), [("headway", (0, 1), "r", 11)]),
        (Use("r", 9, "up", 2), (0, 2, 8), [("overtaking", (0, 1), "r", 8)]),
    ],
)
def test_spacing_behind_a_train_that_holds_from_0_to_10(use, second, expected):
    assert found(sum_of_finishes(chain((use, 5)), chain((use, 5))), in_time_order((0, 0, 10), second)) == expected


def test_an_exit_never_releases():
    parked = Train((Operation(uses=(Use("r"),)),))
    assert found(Problem((parked, chain(("r", 1)))), in_time_order((0,), (0, 99, 100))) == [
        ("resource", (0, 1), "r", 99)
    ]


@pytest.mark.parametrize(
    ("starts", "rules"),
    [
        ([(2, 0, 0), (5, 0, 1), (5, 0, 2)], []),
        ([(1, 0, 0), (5, 0, 1), (5, 0, 2)], ["window"]),
        ([(5, 0, 0), (8, 0, 1), (8, 0, 2)], ["window"]),
        ([(2, 0, 0), (4, 0, 1), (5, 0, 2)], ["duration"]),
        ([(2, 0, 0), (9, 0, 1), (9, 0, 2)], ["duration"]),
        ([(2, 0, 0), (5, 0, 2)], ["route"]),
        ([(2, 0, 0), (5, 0, 1)], ["route"]),
        ([(5, 0, 1), (5, 0, 2)], ["route"]),
        ([], ["route"]),
        ([(2, 0, 0), (5, 0, 1), (5, 0, 2), (6, -1, 0)], ["unknown-operation"]),
        ([(2, 0, 0), (5, 0, 1), (4, 0, 2)], ["event-order", "duration"]),
    ],
)
def test_one_trains_own_rules(starts, rules):
    problem = Problem((Train((Operation((1,), 2, 4, 3, 6), Operation((2,)), Operation())),))
    assert [rule for rule, *_ in found(problem, schedule(*starts))] == rules


def test_a_link_binds_only_trains_that_run():
    trains = chain(("a", 5), optional=True), chain(("b", 5))
    problem = Problem(trains, links=(Link(finish(trains, 0), Event(1, (1,)), 2),))
    assert found(problem, in_time_order((0, 0, 5), (0, 6, 11))) == [("link", (0, 1), None, 6)]
    assert found(problem, in_time_order((0, 0, 5), (0, 7, 12))) == []
    assert found(problem, in_time_order((), (0, 0, 5))) == []
