from dataclasses import replace

import pytest

from cpmodels import (
    Choice,
    Event,
    InputError,
    Level,
    Link,
    Operation,
    Problem,
    Schedule,
    TimeCost,
    Train,
    UnsupportedError,
    Use,
    check,
    solve,
)
from tests.helpers.engines import stop_when, until_first
from tests.helpers.problems import chain, finish, single_track_line, sum_of_finishes


def starting_on(*resources):
    """A train that is on its first resource at time 0."""
    operations = [Operation((op + 1,), 0, None if op else 0, 5, uses=(Use(name),)) for op, name in enumerate(resources)]
    return Train((*operations, Operation()))


ODDITIES = {
    "no trains": (Problem(()), 0),
    "zero durations": (sum_of_finishes(chain(("a", 0), ("b", 0)), chain(("b", 0), ("a", 0))), 0),
    # The train ends at 5: 2 * (5 - 1), then 7, then nothing.
    "several terms": (
        Problem(
            (chain(("a", 5)),),
            (Level(tuple(TimeCost(Event(0, (2,)), *term) for term in [(1, 2, 0), (5, 0, 7), (6, 9, 9)])),),
        ),
        15,
    ),
    # The second train uses a from 5 to 8, while the first is on b.
    "a resource used twice": (
        sum_of_finishes(chain(("a", 5), ("b", 5), ("a", 5)), chain(("a", 3), earliest=4)),
        15 + 8,
    ),
    "starts on the track": (sum_of_finishes(chain(("a", 1)), starting_on("a")), 6 + 5),
    # The train that parks on a must let the other through first.
    "ends on the track": (
        sum_of_finishes(Train((Operation((1,)), Operation(uses=(Use("a"),)))), chain(("a", 4))),
        4 + 4,
    ),
    "calendar times": (sum_of_finishes(*[chain(("a", 5), earliest=2 * 10**9)] * 2), 4 * 10**9 + 15),
}


@pytest.mark.parametrize("engine", ["auto", "cpsat", "search"])
@pytest.mark.parametrize("name", ODDITIES)
def test_valid_oddities(name, engine):
    problem, expected = ODDITIES[name]
    result = solve_until(problem, expected, engine=engine)
    assert result.objective == check(problem, result.schedule).objective == expected


def solve_until(problem, value, **options):
    """The search proves little, so it is stopped once it has the value."""

    def done(now):
        return options["engine"] == "search" and now.objective is not None and now.objective <= value

    return solve(problem, 20, **stop_when(done), **options)


@pytest.mark.parametrize("bystanders", [0, 30])
@pytest.mark.parametrize("ring", ["ab", "abc", "abcd"])
def test_a_deadlock_at_the_start_is_infeasible(ring, bystanders):
    trains = [starting_on(here, ring[(place + 1) % len(ring)]) for place, here in enumerate(ring)]
    result = solve(sum_of_finishes(*single_track_line(bystanders).trains, *trains))
    assert (result.status, result.objective, result.schedule) == ("infeasible", None, None)


def test_the_search_alone_never_claims_infeasibility():
    assert (
        solve(sum_of_finishes(starting_on("a", "b"), starting_on("b", "a")), 0.3, engine="search").status == "unknown"
    )


def test_costs_on_earliness_and_lags():
    # Both want to end at 20 and need the track for 5 s. Ending 5 s early costs 5; 5 s late would cost 15.
    trains = (chain(("a", 5)),) * 2
    costs = [TimeCost(finish(trains, t), 20, slope=3, early_slope=1) for t in range(2)]
    costs += [TimeCost(finish(trains, t), 3, slope=10, since=Event(t, (1,))) for t in range(2)]  # 2 s too long each
    result = solve(Problem(trains, (Level(tuple(costs)),)))
    assert (result.status, result.objective) == ("optimal", 5 + 2 * 20)


@pytest.mark.parametrize("workers", [1, 2])
def test_engines_agree_on_a_line(workers):
    problem = single_track_line(8, interval=400)
    exact, mixed = solve(problem, engine="cpsat", workers=workers), solve(problem, workers=workers)
    assert exact.status == mixed.status == "optimal"
    assert exact.objective == mixed.objective == solve_until(problem, exact.objective, engine="search").objective


@pytest.mark.parametrize("engine", ["auto", "cpsat", "search"])
@pytest.mark.parametrize("seconds", [0, 0.2])
def test_a_warm_start_never_comes_back_worse(engine, seconds):
    problem = single_track_line(20)
    start = until_first(problem)
    assert solve(problem, seconds, engine=engine, initial=start.schedule).objective <= start.objective


def test_one_resource_cannot_be_held_in_two_ways():
    train = Train((Operation((1,), uses=(Use("a"), Use("a", direction="up"))), Operation()))
    with pytest.raises(InputError, match="train 0, operation 0: holds one resource in two different ways"):
        solve(Problem((train,)))


def test_an_invalid_warm_start_is_refused():
    with pytest.raises(InputError, match=r"initial schedule is not valid.*train 0 does not run"):
        solve(single_track_line(2), initial=Schedule(()))


def test_ctrl_c_returns_checked_and_improving_schedules():
    problem, seen = single_track_line(60), []
    result = until_first(problem, on_improve=seen.append)
    values = [check(problem, better.schedule).objective for better in seen if check(problem, better.schedule).valid]
    assert values == sorted({better.objective for better in seen}, reverse=True)
    assert (result.status, result.interrupted, result.objective) == ("feasible", True, values[-1])


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(single_track_line(2), on_improve=lambda _: 1 / 0)


def test_what_an_engine_cannot_express_is_refused_or_repaired():
    problem = single_track_line(8, interval=400)
    first, second = finish(problem.trains, 0), finish(problem.trains, 1)
    problem = replace(problem, choices=(Choice(Link(first, second, 3000), Link(second, first, 3000)),))
    with pytest.raises(UnsupportedError, match="choices between links"):
        solve(problem, engine="search")
    assert check(problem, until_first(problem).schedule).valid
