"""The lowering and the timetable checker allow the same timetables, on small random railways."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Findings, Level, Scenario, Timetable, check, solve
from cpmodels.evaluation.checker import judge_timetable
from cpmodels.rules.case import Case
from cpmodels.schema.cells import KINDS
from cpmodels.search.kernels import dispatching as kernel
from tests.helpers.engines import constructed
from tests.helpers.railways import railways


@given(railways())
def test_every_state_of_the_search_passes_both_checkers(tables):
    case = Case(Scenario().with_rows(**tables), "final-delay", (), None)
    if searcher := constructed(case.problem):
        memory = searcher.memory
        memory.focus[: searcher.trains], memory.focus_size[0] = range(searcher.trains), searcher.trains
        for _ in range(8):
            schedule = searcher.to_schedule(searcher.ticks)
            verdict = check(case.problem, schedule)
            assert verdict.violations == ()
            assert case.judge(case.lowered.lift(schedule)) == Findings((), case.in_units(verdict.objective))
            kernel.anneal(memory, 5, 1e9)


@given(railways(), st.data())
def test_what_the_timetable_checker_accepts_the_lowering_allows(tables, data):
    """Shift one event of a plan. If the checker accepts that, the model must be able to keep those very times."""
    scenario = Scenario().with_rows(**tables)
    case = Case(scenario, "final-delay", (), None)
    if (schedule := solve(replace(case.problem, levels=(Level(),)), engine="cpsat").schedule) is None:
        return
    calls = list(case.lowered.lift(schedule))
    for _ in range(30):
        index, kind = data.draw(st.tuples(st.integers(0, len(calls) - 1), st.sampled_from(["arrival", "departure"])))
        if (time := calls[index].time(kind)) is not None:
            moved = list(calls)
            moved[index] = replace(calls[index], **{kind: time + data.draw(st.sampled_from([-1, -60, 1, 60]))})
            calls = moved if case.judge(Timetable(moved)).valid else calls
    runs = judge_timetable(case.situation, Timetable(calls))[0]
    trains = list(case.problem.trains)
    for name, lowered in case.lowered.trains.items():
        times = {(passage.visit, kind): passage.time(kind) for passage in runs[name] for kind in KINDS}
        operations = list(lowered.train.operations)
        for op, meaning in enumerate(lowered.meanings):
            if meaning and (time := times.get((meaning.visit, meaning.kind))) is not None:
                latest = time if operations[op].latest is None else min(time, operations[op].latest)
                operations[op] = replace(operations[op], earliest=max(time, operations[op].earliest), latest=latest)
        trains[lowered.number] = replace(lowered.train, operations=tuple(operations))
    assert solve(replace(case.problem, trains=tuple(trains), levels=(Level(),)), engine="cpsat").status == "optimal"
