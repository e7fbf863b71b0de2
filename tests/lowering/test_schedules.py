"""A valid timetable can be turned back into a core schedule."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Level, Scenario, Timetable, check, solve
from cpmodels.evaluation.checker import judge_timetable
from cpmodels.lowering.schedules import schedule_of
from cpmodels.rules.case import Case
from tests.helpers.railways import line, railways


def assert_comes_back(case, timetable):
    runs, conflicts = judge_timetable(case.situation, timetable)
    assert conflicts == []
    schedule = schedule_of(case.lowered, runs)
    assert check(case.problem, schedule).violations == ()
    times = [
        [(c.train, c.station, c.arrival, c.departure) for c in t] for t in (case.lowered.lift(schedule), timetable)
    ]
    assert times[0] == times[1]


@given(railways(), st.data())
def test_every_valid_timetable_is_a_valid_schedule_with_the_same_times(tables, data):
    case = Case(Scenario().with_rows(**tables), "final-delay", (), None)
    if (schedule := solve(replace(case.problem, levels=(Level(),)), engine="cpsat").schedule) is None:
        return
    calls = list(case.lowered.lift(schedule))
    assert_comes_back(case, Timetable(calls))
    for _ in range(20):
        index, kind = data.draw(st.tuples(st.integers(0, len(calls) - 1), st.sampled_from(["arrival", "departure"])))
        if (time := calls[index].time(kind)) is not None:
            moved = list(calls)
            moved[index] = replace(calls[index], **{kind: time + data.draw(st.sampled_from([-1, -60, 1, 60]))})
            calls = moved if case.judge(Timetable(moved)).valid else calls
    assert_comes_back(case, Timetable(calls))


def test_events_of_one_second_are_put_in_a_possible_order():
    """At 08:10 each train takes the place of the one ahead, whichever way round their names are."""
    for names in ("XYZ", "ZYX"):
        builder = line("ABC", {"tracks": 1}, headway_min=0, clearance_min=0, blocks=1)
        builder.train(names[0], ("A", "07:50"), ("B", "08:00", "08:10"), ("C", "08:20"))
        builder.train(names[1], ("A", "08:00"), ("B", "08:10", "08:20"), ("C", "08:30"))
        builder.train(names[2], ("A", "08:10"), ("B", "08:20", "08:30"), ("C", "08:40"))
        case = Case(builder.build(), "final-delay", (), None)
        assert_comes_back(case, case.situation.expected().timetable())


def test_a_run_over_blocks_takes_a_speed_whose_greatest_time_allows_it():
    """No one block rules out the faster speed, which may take 300 s in all."""
    builder = line(headway_min=0, blocks=3).train("T", ("A", "08:00"), ("B", "08:07"), train_type="goods")
    builder.add("running_times", train_type="goods", from_="A", to="B", min_run_s=200, max_run_s=300)
    builder.add("running_times", train_type="goods", from_="A", to="B", min_run_s=400)
    case = Case(builder.build(), "final-delay", (), None)
    assert_comes_back(case, case.situation.expected().timetable())
