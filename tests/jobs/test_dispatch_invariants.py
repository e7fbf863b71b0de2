"""Properties of dispatching on small random railways."""

import copy
import math
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Findings, Scenario, check_timetable, dispatch, solve
from cpmodels.rules.case import Case
from tests.helpers.railways import EIGHT, railways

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


@given(railways(with_cancelling=True), OBJECTIVES, st.integers(0, 30))
def test_every_plan_with_cancelling_passes_the_checker_and_can_be_planned_on_from(tables, objective, minutes):
    scenario = Scenario().with_rows(**tables)
    plan = dispatch(scenario, objective=objective, workers=1)
    if plan.status == "infeasible":
        assert plan.clash
        return
    assert plan.status == "optimal"
    assert check_timetable(scenario, plan.timetable, objective=objective) == Findings((), plan.objective)
    if not scenario.settings and objective != "max-knock-on":
        later = dispatch(scenario.at(EIGHT + 60 * minutes), objective=objective, previous=plan.timetable, workers=1)
        assert (later.status, later.objective) == ("optimal", plan.objective)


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
    # Of two trains that were planned to have left at the same moment, the name decides which is presumed to have gone.
    names |= {f"T{number}": f"Z{number if tables.get('settings') else 9 - number}" for number in range(4)}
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
