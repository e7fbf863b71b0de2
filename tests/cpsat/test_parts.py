from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Level, Operation, Problem, TimeCost, Train, Use, solve
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.subproblem import Subproblem
from cpmodels.cpsat.driver import Driver
from cpmodels.cpsat.parts import PartBounds, packed
from cpmodels.cpsat.proof import Prover
from cpmodels.cpsat.regrouping import Regrouping
from cpmodels.cpsat.rivalry import partition, ties
from cpmodels.cpsat.scope import ProblemIndex, Reference
from cpmodels.search.parts import PartSearch
from cpmodels.search.shared_best import SharedBest
from tests.helpers.brute_force import optimum
from tests.helpers.engines import constructed
from tests.helpers.problems import VOCABULARIES, chain, finish


def test_overlapping_parts_count_in_shares():
    # a + b, b + c and a + c are each at least 10, so twice the sum is at least 30.
    assert packed({frozenset(pair): 10 for pair in ((0, 1), (1, 2), (0, 2))}) == 15
    assert packed({frozenset((0, 1)): 10, frozenset((2, 3)): 7, frozenset((1, 2)): 12}) == 17


def bound_by_parts(problem, schedule, searching=False):
    incumbent, index = Incumbent(problem, 60, work_limit=60), ProblemIndex(problem)
    assert incumbent.offer(schedule).valid
    prover = Prover(index, Driver(incumbent, 0))
    prover._study(incumbent.best)
    parts = PartBounds(index, Driver(incumbent, 0))
    parts.improve = PartSearch(SharedBest(incumbent), 0).improve if searching else None
    parts.step(Reference(problem, schedule), {n: prover._share([n], 0) for n in range(len(problem.trains))}, 60)
    return incumbent.bounds[0]


@given(problem=VOCABULARIES["all"], data=st.data())
def test_no_part_costs_more_alone_and_no_bound_exceeds_the_optimum(problem, data):
    problem = Problem(problem.trains, (Level(problem.levels[0].costs),), problem.links, problem.choices)
    if (best := optimum(problem)) is None:
        return
    part = data.draw(st.sets(st.integers(0, len(problem.trains) - 1), min_size=1))
    assert optimum(Subproblem(problem, part).problem) <= best
    searcher = constructed(problem)
    if searcher and Incumbent(problem, 1).offer(schedule := searcher.to_schedule(searcher.ticks)).valid:
        assert bound_by_parts(problem, schedule, data.draw(st.booleans())) <= best[0]


@pytest.fixture
def parked():
    """Train 0 holds the track for 1,000 s. Four others pass it, in 10 s each, at 100, 200, 300 and 400."""
    stands = Train((Operation((1,)), Operation((2,), min_duration=1000, uses=(Use("a"),)), Operation()))
    trains = (
        stands,
        *(
            Train((Operation((1,)), Operation((2,), 100 * n, None, 10, None, (Use("a"),)), Operation()))
            for n in range(1, 5)
        ),
    )
    due = [1000, 110, 210, 310, 410]
    return Problem(trains, (Level(tuple(TimeCost(finish(trains, n), due[n], 1) for n in range(5))),))


def test_a_part_has_the_trains_that_the_dearest_would_hurt(parked):
    # It lets all four pass, and is 410 s late. It waits directly behind the last only.
    schedule = solve(parked, engine="cpsat").schedule
    [part] = partition(ties(Reference(parked, schedule), {0: 410}), 12, Random(0))
    assert part == {0, 1, 2, 3, 4}
    assert bound_by_parts(parked, schedule) == bound_by_parts(parked, schedule, searching=True) == 410


def test_the_search_on_a_part_leaves_the_other_trains_out(parked):
    # With trains 1 and 2 alone to let pass, train 0 starts at 210. Alone, it starts at once.
    schedule, search = solve(parked, engine="cpsat").schedule, PartSearch(SharedBest(Incumbent(parked, 60)), 0)
    excess, own = search.improve({0, 1, 2}, schedule, 3)
    assert (excess, set(own.routes)) == ([210, 0, 0, 0, 0], {0, 1, 2})
    assert search.improve({0}, schedule, 3)[0] == [0] * 5


def test_regrouping_finds_the_trains_that_cost_each_other_most():
    # Five trains all meet. Only 0 with 2 costs anything, and 1 with 3. A part may have one pair that meets.
    def estimate(part, effort):
        return {train: price for train, price in ((0, 50), (1, 30)) if {train, train + 2} <= part}

    regrouping = Regrouping(estimate, Random(0))
    regrouping.ties = {one: {other: (1, 1) for other in range(5) if other != one} for one in range(5)}
    regrouping.offer([frozenset((0, 2, 4))])
    list(regrouping.trim())
    assert regrouping.parts == [{0, 2}]
    assert not all(regrouping.move({0: 50, 1: 30}, 1) for _ in range(200))
    assert set(regrouping.parts) == {frozenset((0, 2)), frozenset((1, 3))}


def test_what_each_train_costs_alone_is_the_bound_with_no_time_at_all():
    trains = (chain(("a", 30)), chain(("a", 50)))
    problem = Problem(trains, (Level(tuple(TimeCost(finish(trains, n), 20, 1) for n in range(2))),))
    assert solve(problem, 0).bound == 10 + 30
