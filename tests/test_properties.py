"""The engines against brute force, on small random problems."""

import pytest
from brute_force import optimum
from hypothesis import given
from hypothesis import strategies as st
from problems import small_problems

from cpmodels import check, solve
from cpmodels.core.incumbent import Incumbent
from cpmodels.cpsat.proof import Prover
from cpmodels.cpsat.rounds import Runner
from cpmodels.cpsat.scope import Tables
from cpmodels.search import kernel
from cpmodels.search.compiling import load_entries
from cpmodels.search.flatten import flatten
from cpmodels.search.searcher import Searcher

KINDS = {"displib": small_problems(), "extended": small_problems(True), "all": small_problems(True, True)}


def constructed(problem):
    load_entries()
    searcher = Searcher(flatten(problem)[0], seed=1)
    return searcher if any(searcher.construct() for _ in range(30)) else None


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_cpsat_proves_the_brute_force_optimum(kind, data):
    problem = data.draw(KINDS[kind])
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
def test_every_state_of_the_search_is_a_valid_schedule(kind, data):
    problem = data.draw(KINDS[kind])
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
def test_clusters_lead_from_any_schedule_to_the_optimum(kind, data):
    problem = data.draw(KINDS[kind])
    if searcher := constructed(problem):
        incumbent = Incumbent(problem, 60)
        assert incumbent.offer(searcher.to_schedule(searcher.ticks)).valid
        Prover(Tables(problem), Runner(incumbent, 0)).step(60)
        assert incumbent.best.values == tuple(incumbent.bounds) == optimum(problem)
