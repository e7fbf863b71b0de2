"""Properties of dispatching on small random railways."""

import copy
import math
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st
from railways import railways
from test_properties import constructed

from cpmodels import Findings, Level, Scenario, Timetable, check, check_timetable, dispatch, solve
from cpmodels.evaluation.checker import judge_timetable
from cpmodels.rules.case import Case
from cpmodels.schema.cells import KINDS
from cpmodels.search.kernels import dispatching as kernel

OBJECTIVES = st.sampled_from(["final-delay", "stop-delay", "deviation", "max-knock-on"])


def optimum(tables, objective="final-delay"):
    case = Case(Scenario().with_rows(**tables), objective, (), None)
    result = solve(replace(case.problem, levels=case.problem.levels[:1]), engine="cpsat")
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.objective is None else case.in_units(result.objective)


@given(railways(), OBJECTIVES)
def test_every_plan_passes_the_timetable_checker(tables, objective):
    scenario = Scenario().with_rows(**tables)
    plan = dispatch(scenario, objective=objective)
    if plan.status == "infeasible":
        assert plan.clash
        assert not check_timetable(scenario).valid
        return
    assert plan.status == "optimal"
    assert check_timetable(scenario, plan.timetable, objective=objective) == Findings((), plan.objective)
    assert all(plan.objective <= value for value in plan.baselines.values() if value is not None)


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


# A `now` makes the past depend on delays and tracks, and another past is no relaxation.
@given(railways(with_now=False), st.data())
def test_removing_a_delay_or_adding_a_track_never_hurts(tables, data):
    before, eased = optimum(tables), copy.deepcopy(tables)
    if tables.get("delays"):
        eased["delays"].pop(data.draw(st.integers(0, len(tables["delays"]) - 1)))
        assert optimum(eased) <= before
    eased = copy.deepcopy(tables)
    place = data.draw(st.sampled_from([row for row in eased["stations"] if row["tracks"]] + eased["sections"]))
    if "from" in place:
        place["directions"], place["tracks"] = "both", (place["tracks"] or 1) + 1
    else:
        place["tracks"] += 1
    assert optimum(eased) <= before


@given(railways(), OBJECTIVES, st.randoms())
def test_renaming_and_reordering_change_nothing(tables, objective, shuffler):
    names = dict(zip("ABCDX", ["Örebro", "1", "NO", "a b", "=C"], strict=True))
    names |= {f"T{number}": f"Z{9 - number}" for number in range(4)}
    changed = {
        table: [{column: names.get(value, value) for column, value in row.items()} for row in rows]
        for table, rows in tables.items()
    }
    order = shuffler.sample(sorted(names.values()), len(names))
    for table, rows in changed.items():
        if table == "timetable":  # a train's own rows are its way, and keep their order
            rows.sort(key=lambda row: order.index(row["train"]))
        else:
            shuffler.shuffle(rows)
    assert optimum(changed, objective) == optimum(tables, objective)
