"""The search's states, its crossover and its weighing of trains, on small problems."""

from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Schedule, Start, Use, check
from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels import dispatching as kernel
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.searcher import Searcher
from tests.helpers.brute_force import optimum
from tests.helpers.engines import constructed
from tests.helpers.problems import VOCABULARIES, chain, sum_of_finishes


@pytest.mark.parametrize("kind", ["displib", "extended"])
@given(data=st.data())
def test_every_state_of_the_search_is_a_valid_schedule(kind, data):
    problem = data.draw(VOCABULARIES[kind])
    searcher, expected = constructed(problem), optimum(problem)
    if searcher is None:
        return
    memory = searcher.memory
    memory.focus[: searcher.trains], memory.focus_size[0] = range(searcher.trains), searcher.trains
    for _ in range(25):
        verdict = check(problem, searcher.to_schedule(searcher.ticks))
        assert verdict.violations == ()
        assert verdict.values >= expected
        if kind == "displib":
            assert verdict.objective == memory.total[0]
        kernel.anneal(memory, 3, 30.0)


@pytest.mark.parametrize("kind", ["displib", "extended"])
@given(data=st.data())
def test_a_crossover_of_two_schedules_is_valid_and_leaves_the_searcher_alone(kind, data):
    problem = data.draw(VOCABULARIES[kind])
    if searcher := constructed(problem):
        memory, states = searcher.memory, []
        memory.focus[: searcher.trains], memory.focus_size[0] = range(searcher.trains), searcher.trains
        for _ in range(4):
            kernel.anneal(memory, 3, 300.0)
            states.append(searcher.ticks)
        cells = memory.cells.copy()
        for base, other in permutations(states, 2):
            if (mixed := searcher.mix(base, other)) is not None:
                before, after = (check(problem, searcher.to_schedule(ticks)) for ticks in (base, mixed))
                assert after.valid and (kind != "displib" or after.objective < before.objective)
        assert (memory.cells == cells).all()


def test_a_crossover_takes_the_better_order_at_each_place():
    # On each of two tracks, trains of 10 s and of 1 s finish at 10 + 11 with the slow one first, else at 1 + 11.
    problem = sum_of_finishes(*(chain((Use(track, 0), seconds)) for track in "ab" for seconds in (10, 1)))
    searcher = constructed(problem)

    def ticks(*order):
        starts, free = [], [0, 0]
        for train in order:
            enters, free[train // 2] = free[train // 2], free[train // 2] + (10, 1)[train % 2]
            starts += [Start(0, train, 0), Start(enters, train, 1), Start(free[train // 2], train, 2)]
        schedule = Schedule(tuple(sorted(starts, key=lambda start: start.time)))
        assert check(problem, schedule).objective == 21 + 12
        return searcher.to_ticks(schedule)

    mixed = searcher.mix(ticks(0, 1, 3, 2), ticks(1, 0, 2, 3))
    assert check(problem, searcher.to_schedule(mixed)).objective == 12 + 12


def test_one_searchers_bias_does_not_reach_another():
    load_entries()
    arrays = to_arrays(sum_of_finishes(chain((Use("a", 0), 10))))[0]
    biased, other = Searcher(arrays, seed=1), Searcher(arrays, seed=2)
    assert biased.construct()
    with biased.weighing({0: 6}):
        assert other.construct()
        assert (biased.memory.total[0], other.memory.total[0]) == (60, 10)


def test_several_trains_are_weighed_at_once_and_then_priced_as_before():
    """Three trains on tracks of their own finish at 10, 20 and 30."""
    load_entries()
    problem = sum_of_finishes(*(chain((Use(track, 0), 10 * number)) for number, track in enumerate("abc", 1)))
    searcher = Searcher(to_arrays(problem)[0], seed=1)
    assert searcher.construct()
    with searcher.weighing({0: 3, 2: 0}):
        assert searcher.memory.total[0] == 3 * 10 + 20
    assert searcher.memory.total[0] == searcher.floor == 60
