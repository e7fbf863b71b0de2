from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from random import Random

from hypothesis import given, settings

from cpmodels import Train, check
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Incumbent
from cpmodels.search import rolling
from cpmodels.search.annealer import Annealer
from cpmodels.search.beam import Beam, Horizon
from cpmodels.search.excerpt import Day
from cpmodels.search.excursion import excursion
from cpmodels.search.rolling import can_roll, traffic
from cpmodels.search.shared_best import SharedBest
from tests.helpers.engines import constructed
from tests.helpers.problems import VOCABULARIES, single_track_line


def rolled(problem, moments, step_s, clock, threads=1):
    beam = Beam(Horizon(Day(problem, 0.1), step_s, 3 * step_s), moments, clock, clock.time_limit / 2, threads)

    def work(seed):
        random, ends = Random(seed), 0
        while not beam.is_over:
            ends += beam.work(random, lambda: True)
        return ends

    with ThreadPoolExecutor(threads) as pool:
        assert sum(pool.map(work, range(threads))) == 1
    return beam.schedule


def test_a_pass_through_a_long_day_is_valid_and_beats_the_first_schedule():
    problem = single_track_line(16, stations=14, interval=350)
    searcher = constructed(problem)
    verdict = check(problem, rolled(problem, traffic(searcher).moments, 600, Clock(60, work_limit=1)))
    assert verdict.valid
    assert verdict.values < check(problem, searcher.to_schedule(searcher.ticks)).values


def test_many_threads_make_one_valid_pass():
    problem = single_track_line(16, stations=14, interval=350)
    assert check(problem, rolled(problem, traffic(constructed(problem)).moments, 600, Clock(0.6), threads=5)).valid


@settings(max_examples=settings.default.max_examples // 3)
@given(VOCABULARIES["displib"])
def test_a_pass_gives_a_valid_schedule_or_none(problem):
    if can_roll(problem) and constructed(problem):
        schedule = rolled(problem, [0, 5, 10], 2, Clock(60, work_limit=0.02))
        assert schedule is None or check(problem, schedule).valid


def test_an_excursion_gives_valid_schedules_that_get_better():
    problem = single_track_line(12, stations=8, interval=350)
    searcher, lengths = constructed(problem), []
    for _ in range(3):
        verdicts = [check(problem, searcher.to_schedule(ticks)) for ticks in excursion(searcher, 60, lambda: True)]
        assert all(verdict.valid for verdict in verdicts)
        assert all(one.values > other.values for one, other in pairwise(verdicts))
        lengths.append(len(verdicts))
    assert max(lengths) > 1


def test_a_pass_begins_when_the_trains_do():
    problem = single_track_line(16, stations=14, interval=350)
    late = [[replace(op, earliest=op.earliest + 10**8) for op in train.operations] for train in problem.trains]
    problem = replace(problem, trains=tuple(Train(tuple(operations)) for operations in late))
    clock = Clock(60, work_limit=0.4)
    assert check(problem, rolled(problem, traffic(constructed(problem)).moments, 600, clock)).valid
    assert clock.elapsed < 1  # 160,000 empty steps would be charged 5


def test_tie_breaks_are_searched_though_a_pass_is_under_way(monkeypatch):
    monkeypatch.setattr(rolling, "ROLLING", replace(rolling.ROLLING, fewest_waits=0))
    problem = single_track_line(16, stations=14, interval=350)
    problem = replace(problem, levels=(*problem.levels, replace(problem.levels[0], tie_break=True)))
    incumbent = Incumbent(problem, 60, work_limit=100)
    annealer = Annealer(shared := SharedBest(incumbent), 0)
    for _ in range(3):  # a first schedule, a first episode, and the first excerpts
        annealer.step(0.01)
    assert shared.passes.under_way
    annealer.flush()
    incumbent.raise_bound(0, incumbent.best.values[0])
    annealer.step(0.01)
    assert annealer._is_polishing
    assert annealer._searcher.memory.moves[0] > 0
