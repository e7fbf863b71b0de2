"""The time that jobs keep back for finishing, on clocks that the tests move."""

from types import SimpleNamespace

import pytest

from cpmodels import insert
from cpmodels.core import clock
from cpmodels.core.problem import Event, Level, Operation, Problem, TimeCost, Train
from cpmodels.core.schedule import Schedule, Start
from cpmodels.jobs.insertion.inserter import Inserter
from cpmodels.rules.case import Case
from cpmodels.solver.budget import Budget
from cpmodels.solver.finishing import finishing_seconds
from cpmodels.solver.pareto import FrontSearch
from tests.helpers.railways import line, opposing
from tests.helpers.requests import typed

ONE_TRAIN = Problem((Train((Operation(),)),), (Level((TimeCost(Event(0, (0,)), slope=1),)),))


def starting_at(time):
    return Schedule((Start(time, 0, 0),))


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def test_time_is_kept_back_once_and_only_when_there_is_a_schedule(now):
    incumbent = Budget(10).incumbent(ONE_TRAIN, finishing_s=3)
    now.seconds = 6
    assert incumbent.remaining == 4
    incumbent.offer(starting_at(9))
    incumbent.offer(starting_at(8))
    assert (incumbent.remaining, incumbent.finished) == (1, False)
    now.seconds = 7
    assert incumbent.finished


def test_the_engines_keep_a_quarter_of_the_time_however_long_finishing_takes(now):
    budget = Budget(10)
    now.seconds = 2
    incumbent = budget.incumbent(ONE_TRAIN, finishing_s=30)
    incumbent.offer(starting_at(9))
    budget.keep_time_to_finish(30)
    assert incumbent.remaining == budget.remaining == 2


def test_finishing_takes_nothing_from_a_work_limit(now):
    incumbent = Budget(10).incumbent(ONE_TRAIN, work_limit=5, finishing_s=3)
    incumbent.offer(starting_at(9))
    assert (incumbent.time_limit, incumbent.seconds_left) == (5, 7)


def test_the_estimate_follows_the_pace_of_lowering_and_the_share_to_retime():
    lowered = Case(opposing().build(), "final-delay", (), None).plain
    lowered.seconds = 1
    on_time, late = finishing_seconds(lowered, 0), finishing_seconds(lowered, 1)
    lowered.seconds = 3
    assert 0 < on_time < late == pytest.approx(finishing_seconds(lowered, 1) / 3)


def test_a_front_stops_sooner_for_each_point_that_is_open(now):
    search = FrontSearch(Problem(ONE_TRAIN.trains, ONE_TRAIN.levels * 4), Budget(10), lambda _: None, settling_s=2)
    now.seconds = 7
    search.archive.points = tuple(SimpleNamespace(values=(0, delay, 9 - delay)) for delay in (1, 2))
    assert search._is_time_to_settle()  # 3 s are left, and two points need 4
    search._settled.add((0, 1, 8))
    assert not search._is_time_to_settle()


@pytest.mark.parametrize(("limit", "questions", "cut_short"), [(25, 2, [True, True]), (100, 5, [False, False])])
def test_insertion_seeks_other_times_only_while_it_can_state_the_question(
    now, monkeypatch, limit, questions, cut_short
):
    """Stating a question takes 10 s. The first is the plan, and each request that is left out has two more."""
    state = Inserter.case

    def slowly(inserter, scenario):
        now.seconds += 10
        return state(inserter, scenario)

    monkeypatch.setattr(Inserter, "case", slowly)
    builder = typed(line()).train("Y", ("B", "08:00"), ("A", "08:10"))
    for name in "MN":
        builder.request(name, "goods", "A", "B", earliest="08:00", latest="08:00", value=1)
    plan = insert(builder.build(), limit, workers=1)
    assert now.seconds == 10 * questions
    assert [outcome.out_of_time for outcome in plan.outcomes] == cut_short
    assert plan.outcomes[0].later is not None
    assert ("the time limit cut short" in str(plan)) == cut_short[0]
