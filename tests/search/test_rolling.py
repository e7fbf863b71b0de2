from random import Random

from hypothesis import given, settings

from cpmodels import check
from cpmodels.core.clock import Clock
from cpmodels.search.excerpt import Day
from cpmodels.search.rolling import RollingHorizon, Traffic, can_roll, traffic
from tests.helpers.engines import constructed
from tests.helpers.problems import VOCABULARIES, single_track_line


def rolled(problem, seen, work):
    steps = RollingHorizon(Day(problem), seen, Clock(60, work_limit=work), Random(0)).run(work, lambda: True)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def test_a_pass_through_a_long_day_is_valid_and_beats_the_first_schedule():
    problem = single_track_line(16, stations=14, interval=350)
    searcher = constructed(problem)
    verdict = check(problem, rolled(problem, traffic(searcher), 0.5))
    assert verdict.valid
    assert verdict.values < check(problem, searcher.to_schedule(searcher.ticks)).values


@settings(max_examples=settings.default.max_examples // 3)
@given(VOCABULARIES["displib"])
def test_a_pass_gives_a_valid_schedule_or_none(problem):
    if can_roll(problem) and constructed(problem):
        schedule = rolled(problem, Traffic(6, 3, [0, 5, 10]), 0.01)
        assert schedule is None or check(problem, schedule).valid
