"""The parts of the periodic search that problems of four events do not reach."""

from itertools import pairwise, product
from random import Random

import pytest
from cpmodels.adapters import pesp

from cpmodels.periodic.annealer import FROZEN, Annealer
from cpmodels.periodic.arrays import Arrays
from cpmodels.periodic.checker import judge
from cpmodels.periodic.contraction import Contraction
from cpmodels.periodic.kernels.annealing import anneal, tighten
from cpmodels.periodic.kernels.compiling import load_entries
from cpmodels.periodic.network import new_network
from cpmodels.periodic.parameters import SEARCH
from cpmodels.periodic.problem import Activity, Mirror, Occupation, PeriodicProblem, Solution, Target
from tests.helpers.periodic import brute_force, until


def lines_with_transfers(random, period, lines=3, length=5):
    activities = [
        Activity(*ends, lower := random.randrange(period), lower + random.randint(0, 2), random.randint(0, 9))
        for line in range(lines)
        for ends in pairwise(range(line * length, (line + 1) * length))
    ]
    for _ in range(2 * lines):
        ends, lower = random.sample(range(lines * length), 2), random.randrange(period)
        activities.append(Activity(*ends, lower, lower + period - 1, random.randint(1, 9)))
    targets = [Target(random.randrange(lines * length), 3, period, 2)][: random.randint(0, 1)]
    return PeriodicProblem(period, lines * length, tuple(activities), tuple(targets))


def annealer_for(problem):
    load_entries()
    annealer = Annealer(arrays := Arrays(problem), 0, SEARCH)
    annealer.set_penalty(1000)
    return arrays, annealer


@pytest.mark.parametrize("period", [12, 70])
def test_the_search_reaches_proven_optima_of_contracted_problems(period):
    problems = [lines_with_transfers(Random(seed), period) for seed in range(6)]
    assert any(Contraction(problem).bends for problem in problems)
    for problem in problems:
        proven = pesp.solve(problem, engine="cpsat", workers=1)
        found = pesp.solve(problem, 20, **until(proven.objective, engine="search", workers=1))
        assert (proven.status, found.objective) == ("optimal", proven.objective)


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_gains_as_much_as_any_set_can(seed):
    random, period = Random(seed), 40
    times, activities = [random.randrange(period) for _ in range(7)], []
    for source, target in [*pairwise([*range(7), 0]), *pairwise([0, 2, 4, 6, 1, 3, 5, 0])]:
        lower = (times[target] - times[source]) % period - (slack := random.randint(0, 2))
        activities.append(Activity(source, target, lower, lower + max(1, slack), random.randint(1, 9)))
    problem = PeriodicProblem(period, 7, tuple(activities), (Target(0, random.randrange(period), period, 3),))
    shifted = (
        tuple(map(sum, zip(times, steps, strict=True))) for way in (1, -1) for steps in product((0, way), repeat=7)
    )
    best = min(value for value, violations in (judge(problem, Solution(own)) for own in shifted) if not violations)
    arrays, annealer = annealer_for(problem)
    arrays.load(annealer.state, Solution(tuple(times)))
    tighten(annealer.graph, annealer.state, new_network(annealer.graph), 1)
    assert annealer.individual().cost == best


@pytest.mark.parametrize("seed", range(12))
def test_one_move_gives_a_mirrored_line_its_best_times_on_a_single_track(seed):
    random, period = Random(seed), 9
    lower, total = random.randint(1, 2), random.randrange(period)
    problem = PeriodicProblem(
        period,
        4,
        (Activity(0, 1, lower, lower + 2, 1), Activity(2, 3, lower, lower + 2, 1)),
        tuple(Target(event, random.randrange(period), period, 3) for event in (0, 1)),
        (Mirror(0, 3, total), Mirror(1, 2, total)),
        tuple(Occupation(way, 0, 0, (0,), 1, way, 1) for way in (0, 1)),
    )
    _, annealer = annealer_for(problem)
    anneal(annealer.graph, annealer.state, annealer.everything, 1, FROZEN, FROZEN, 0, 0, 0)
    assert annealer.individual().cost == brute_force(problem)


def test_the_search_goes_on_from_a_timetable_that_it_is_given():
    problem = lines_with_transfers(Random(1), 12)
    proven = pesp.solve(problem, engine="cpsat", workers=1)
    arrays, annealer = annealer_for(problem)
    arrays.load(annealer.state, Solution(proven.times))
    assert annealer.individual().cost == proven.objective
