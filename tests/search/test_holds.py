"""Costs on earliness in the search."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import CancelCost, Event, Level, Problem, TimeCost, Timetable, UnsupportedError, check, solve
from cpmodels.rules.insertion_case import InsertionCase
from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels import dispatching as kernel
from tests.helpers.engines import constructed
from tests.helpers.problems import chain, finish, single_track_line, small_problems
from tests.helpers.railways import line
from tests.helpers.requests import ask, typed


def searched(problem, work=0.1):
    return solve(problem, 60, engine="search", work_limit=work)


@st.composite
def problems_with_earliness(draw):
    problem = draw(small_problems(extended=True))
    events = [Event(t, (op,)) for t, train in enumerate(problem.trains) for op in range(len(train.operations))]
    prices = st.integers(0, 3), st.sampled_from([0, 0, 5]), st.integers(1, 4)
    early = draw(
        st.lists(st.builds(TimeCost, st.sampled_from(events), st.integers(3, 25), *prices), min_size=1, max_size=4)
    )
    return replace(problem, levels=(Level((*problem.levels[0].costs, *early)),))


@pytest.mark.parametrize(("early_slope", "ends", "cost"), [(1, [93, 103], 7), (5, [100, 110], 7 * 3)])
def test_a_train_runs_early_only_if_that_saves_another_more(early_slope, ends, cost):
    # Both need the track for 10 s, and are due at 100 and 103. One must be 7 s early, or the other 7 s late at 3 each.
    # The second cannot enter before 93, so it cannot go first for less.
    trains = (chain(("a", 10)), chain(("a", 10), earliest=93))
    ending = replace(trains[0].operations[1], max_duration=10)
    trains = (replace(trains[0], operations=(trains[0].operations[0], ending, trains[0].operations[2])), trains[1])
    costs = TimeCost(finish(trains, 0), 100, 9, early_slope=early_slope), TimeCost(finish(trains, 1), 103, 3)
    result = searched(Problem(trains, (Level(costs),)))
    assert [start.time for start in result.schedule.starts if start.operation == 2] == ends
    assert result.objective == cost


def test_a_deadline_behind_them_makes_trains_early():
    # Three runs of 10 s must all end by 100, when each would like to: at 80, 90 and 100, the dearest last.
    train = chain(("a", 10))
    trains = (replace(train, operations=(*train.operations[:2], replace(train.operations[2], latest=100))),) * 3
    costs = tuple(TimeCost(finish(trains, t), 100, early_slope=t + 1) for t in range(3))
    assert searched(Problem(trains, (Level(costs),))).objective == 20 * 1 + 10 * 2


def test_a_train_is_cancelled_if_the_earliness_that_is_forced_on_it_costs_more():
    train = chain(("a", 10), optional=True)
    trains = (replace(train, operations=(*train.operations[:2], replace(train.operations[2], latest=30))),)
    costs = TimeCost(Event(0, (1,)), 50, early_slope=1), CancelCost(0, 29)  # it enters by 20, so 30 s early
    assert searched(Problem(trains, (Level(costs),))).objective == 29


def test_optional_requests_spread_to_both_sides_of_their_best_time():
    # Distance is the fourth level here. With a headway of 120 s, two of three trains leave and arrive 120 s off.
    builder = typed(line())
    for name in "XYZ":
        ask(builder, name)
    case = InsertionCase(builder.build(), Timetable(()), "reorder")
    assert check(case.problem, searched(case.problem).schedule).values[:4] == (0, 0, 0, 2 * 2 * 120)


def test_earliness_in_a_largest_value_is_refused():
    trains = (chain(("a", 10)),)
    with pytest.raises(UnsupportedError, match="earliness in a largest value"):
        searched(Problem(trains, (Level((TimeCost(finish(trains, 0), 50, early_slope=1),), largest=True),)))


@given(problems_with_earliness())
def test_the_search_counts_what_the_checker_does(problem):
    """After moves, in crossover, under a bias and after it."""
    if (searcher := constructed(problem)) is None:
        return
    memory, objective, states = searcher.memory, to_arrays(problem)[1], []
    memory.focus[: searcher.trains], memory.focus_size[0] = range(searcher.trains), searcher.trains

    def value(ticks):
        verdict = check(problem, searcher.to_schedule(ticks))
        assert verdict.valid and verdict.values == objective.values(ticks)
        return verdict.objective

    for _ in range(10):
        assert searcher.floor <= memory.total[0] == value(searcher.ticks)
        states.append(searcher.ticks)
        kernel.anneal(memory, 3, 30.0)
    for base, other in pairwise(states):
        assert searcher.adopt(base) and memory.total[0] == value(base)
        if (mixed := searcher.mix(base, other)) is not None:
            assert value(mixed) < value(base)
    with searcher.weighing({0: 0, 1: 3}):
        kernel.anneal(memory, 5, 3.0)
    assert memory.total[0] == value(searcher.ticks)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_reaches_the_proven_optimum_on_a_line(seed):
    choose, trains = random.Random(seed), single_track_line(4, stations=3, interval=60).trains
    costs = tuple(
        TimeCost(Event(t, ops), due + choose.randrange(400), choose.randint(1, 4), early_slope=choose.randint(1, 3))
        for t in range(4)
        for ops, due in (((2, 3), 200), ((10,), 600))
    )
    problem = Problem(trains, (Level(costs),))
    exact = solve(problem, engine="cpsat", workers=1)
    assert (exact.status, searched(problem, 0.3).objective) == ("optimal", exact.objective)
