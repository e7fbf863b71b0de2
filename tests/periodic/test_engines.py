"""All three engines and the checker, against brute force on small periods."""

from itertools import product
from random import Random

import pytest
from cpmodels.adapters import pesp

from cpmodels.periodic.arrays import Arrays
from cpmodels.periodic.checker import judge
from cpmodels.periodic.problem import Activity, PeriodicProblem, Solution, labelled, relaxed
from tests.helpers.environment import SKIP_MINIZINC
from tests.helpers.periodic import brute_force, random_problem, until

CASES = [(problem := random_problem(Random(seed)), brute_force(problem)) for seed in range(60)]


def test_the_cases_are_of_every_kind():
    assert {(best is None, bool(problem.occupations)) for problem, best in CASES} == set(
        product([True, False], repeat=2)
    )


def test_the_checker_agrees_with_brute_force():
    for problem, best in CASES[:30]:
        times, tracks = product(range(problem.period), repeat=problem.events), [o.tracks for o in problem.occupations]
        verdicts = (judge(problem, Solution(*own)) for own in product(times, product(*tracks)))
        assert min((value for value, violations in verdicts if not violations), default=None) == best, vars(problem)


def test_cpsat_proves_what_brute_force_finds():
    for problem, best in CASES[:40]:
        result = pesp.solve(problem, engine="cpsat", workers=1)
        assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best), vars(problem)


def test_a_clash_cannot_hold_and_has_nothing_to_spare():
    for problem in [labelled(problem) for problem, best in CASES if best is None][:10]:
        clash = set(pesp.solve(problem, engine="cpsat", workers=1).clash)
        assert brute_force(relaxed(problem, clash)) is None
        assert all(brute_force(relaxed(problem, clash - {label})) is not None for label in clash)


def test_the_search_reaches_what_brute_force_finds():
    for problem, best in (case for case in CASES if case[1] is not None):
        assert pesp.solve(problem, 20, **until(best, engine="search", workers=1)).objective == best, vars(problem)


def test_the_search_alone_claims_no_infeasibility():
    problem = next(problem for problem, best in CASES if best is None)
    assert pesp.solve(problem, 0.1, engine="search", workers=1).status == "unknown"


@pytest.mark.skipif(SKIP_MINIZINC, reason="MiniZinc is not installed")
@pytest.mark.parametrize("kind", list(product([True, False], repeat=2)))
def test_minizinc_proves_what_brute_force_finds(kind):
    fitting = [case for case in CASES if (case[1] is None, len(case[0].occupations) > 1) == kind]
    problem, best = max(fitting, key=lambda case: len(case[0].targets) + len(case[0].mirrors))
    result = pesp.solve(problem, engine="minizinc", workers=1)
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


def test_the_search_takes_a_period_longer_than_its_rows():
    # Round the triangle, 40 + 50 + 45 must be stretched to 150. The cheapest activity takes 10 of it, and the next 5.
    activities = Activity(0, 1, 40, 50, 1), Activity(1, 2, 50, 70, 2), Activity(2, 0, 45, 60, 3)
    problem = PeriodicProblem(150, 3, activities)
    assert Arrays(problem).graph.width > 150
    assert pesp.solve(problem, 20, **until(20, engine="search", workers=1)).objective == 20
