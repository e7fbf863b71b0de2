"""CP-SAT's proofs against brute force, on small random problems."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Event, Level, Operation, Problem, TimeCost, Train, Use, check, solve
from cpmodels.core.incumbent import Incumbent
from cpmodels.cpsat.driver import Driver
from cpmodels.cpsat.proof import Prover
from cpmodels.cpsat.scope import ProblemIndex
from tests.helpers.brute_force import optimum
from tests.helpers.engines import constructed
from tests.helpers.problems import VOCABULARIES


@pytest.mark.parametrize("kind", VOCABULARIES)
@given(data=st.data())
def test_cpsat_proves_the_brute_force_optimum(kind, data):
    problem = data.draw(VOCABULARIES[kind])
    expected = optimum(problem)
    result = solve(problem, engine="cpsat", workers=2)
    if expected is None:
        assert (result.status, result.schedule) == ("infeasible", None)
        return
    assert (result.status, result.values, result.bound) == ("optimal", expected, expected[0])
    assert check(problem, result.schedule).valid
    assert all(point.bound <= expected[0] for point in result.history)


@pytest.mark.parametrize("kind", ["displib", "extended"])
@given(data=st.data())
def test_clusters_lead_from_any_schedule_to_the_optimum(kind, data):
    problem = data.draw(VOCABULARIES[kind])
    if searcher := constructed(problem):
        incumbent = Incumbent(problem, 60)
        assert incumbent.offer(searcher.to_schedule(searcher.ticks)).valid
        Prover(ProblemIndex(problem), Driver(incumbent, 0)).step(60)
        assert incumbent.best.values == tuple(incumbent.bounds) == optimum(problem)


def test_a_swap_is_forbidden_only_where_no_operation_lies_between():
    """Train 0 goes from b to a, and train 2 from a to b. They pass if train 0 takes its way through c."""
    # Each operation: successors, earliest start, least duration, and resources with their release times.
    trains = [
        [((1, 2), 0, 5, "b0 c0"), ((2,), 0, 3, "c0"), ((3, 4), 0, 0, "a1"), ((4,), 0, 0, "c0")],
        [((1, 2), 0, 0, "c0"), ((2, 3), 0, 0, "b0"), ((3, 4), 2, 2, "b4"), ((4,), 0, 0, "")],
        [((1, 2), 4, 0, "a0"), ((2,), 0, 0, "b1"), ((3,), 0, 0, "a0"), ((4,), 0, 2, "b0")],
    ]

    def operation(successors, earliest, least, uses):
        return Operation(successors, earliest, None, least, uses=tuple(Use(u[0], int(u[1])) for u in uses.split()))

    costs = tuple(TimeCost(Event(train, (4,)), *term) for train, term in enumerate([(9, 2), (1, 1), (5, 1)]))
    problem = Problem(tuple(Train((*(operation(*op) for op in own), Operation())) for own in trains), (Level(costs),))
    assert solve(problem, engine="cpsat", workers=1).values == optimum(problem) == (2,)
