"""CP-SAT's proofs against brute force, on small random problems."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import check, solve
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
