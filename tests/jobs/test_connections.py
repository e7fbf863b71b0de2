"""The front of knock-on delay against kept connections."""

import json
import math
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cpmodels import (
    Conflict,
    InputError,
    Rule,
    Scenario,
    ScenarioBuilder,
    UnsupportedError,
    check_timetable,
    connections,
    read_scenario,
    solve,
)
from cpmodels.cpsat.pareto import sweep
from cpmodels.lowering.costs import precedence_link
from cpmodels.rules.case import Case
from cpmodels.solver import pareto
from tests.helpers.engines import stop_when
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, railways

EXAMPLE = EXAMPLES / "connections"
UNSHRUNK = [Phase.generate]


def junction(*values, **columns):
    """F reaches H at 08:20, 10 min late. W1, W2, ... leave H at 08:19, 08:18, ..., each on a line of its own.

    With 1 min to change, keeping the connection to Wn delays it by n + 1 minutes.
    """
    builder = ScenarioBuilder().station("A").station("H").section("A", "H")
    builder.train("F", ("A", "08:00"), ("H", "08:10")).delay("F", "A", delay_min=10)
    for n, value in enumerate(values, 1):
        builder.station(f"Z{n}").section("H", f"Z{n}")
        builder.train(f"W{n}", ("H", f"08:{20 - n}"), (f"Z{n}", f"08:{30 - n}"), **columns)
        builder.connection("F", f"W{n}", "H", min_transfer_min=1, value=value)
    return builder


def places(front):
    return [(point.delay, point.kept) for point in front.points]


def brute_force(scenario):
    """The least delay for each subset of connections made hard, by the dispatching engine; then the best of those."""
    case = Case(scenario, "max-knock-on", (), None)
    precedences, found = (
        [precedence for precedence in case.situation.railway.precedences if precedence.value is not None],
        [],
    )
    for subset in (subset for size in range(len(precedences) + 1) for subset in combinations(precedences, size)):
        links = (*case.problem.links, *(precedence_link(case.lowered.trains, precedence) for precedence in subset))
        result = solve(replace(case.problem, levels=case.problem.levels[:1], links=links), engine="cpsat", workers=1)
        assert result.status in ("optimal", "infeasible")
        if result.objective is not None:
            found.append((case.in_units(result.objective), round(sum(precedence.value for precedence in subset), 6)))
    return sorted({a for a in found if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in found)})


def assert_exact(scenario, **options):
    front = connections(scenario, **options)
    assert places(front) == brute_force(scenario)
    assert front.status == ("optimal" if front.points else "infeasible")
    for point in front.points:
        findings = check_timetable(scenario, point.plan.timetable, objective="max-knock-on")
        assert (findings.valid, findings.objective) == (True, point.delay)
        assert point.proven and point.plan.status == "optimal"
        assert math.isclose(point.kept + sum(dropped.value for dropped in point.dropped), front.total)
    return front


def hub(choose, count):
    """Four trains call at H and share single tracks, so that holding one is felt by the others."""
    builder = ScenarioBuilder().station("H", choose.choice([3, 4]))
    for end in "ABCD":
        builder.station(end).section(end, "H", choose.choice([1, 2]), headway_s=90, clearance_s=30)
    for number in range(4):
        origin, target = choose.sample("ABCD", 2)
        start = EIGHT + choose.randrange(0, 400, 10)
        stops = (origin, start), ("H", start + 240, start + 300), (target, start + 540)
        builder.train(f"T{number}", *stops, weight=choose.choice([1, 1, 2, 0.5]))
        builder.delay(f"T{number}", origin, delay_s=choose.randrange(0, 900, 10))
    for feeder, waiting in choose.sample(list(permutations(range(4), 2)), count):
        value, transfer = choose.choice([0, 0.1, 0.2, 1, 2, 3, 7.125]), choose.randrange(60, 400, 10)
        builder.connection(f"T{feeder}", f"T{waiting}", "H", min_transfer_s=transfer, value=value)
    return builder.build()


def test_the_front_equals_brute_force_over_all_subsets():
    sizes = []

    @settings(max_examples=settings.default.max_examples // 5, phases=UNSHRUNK)
    @given(st.randoms(use_true_random=True), st.sampled_from([6, 5, 4, 3]), st.sampled_from([16, 0]), st.integers(1, 2))
    def agree(choose, count, lean_rounds, workers):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                sweep, "SWEEP", replace(sweep.SWEEP, lean_rounds=lean_rounds)
            )  # with none, the full model does the work
            sizes.append(len(assert_exact(hub(choose, count), workers=workers).points))

    agree()
    assert sum(size >= 3 for size in sizes) >= len(sizes) / 3


@settings(max_examples=settings.default.max_examples // 2, phases=UNSHRUNK)
@given(railways(), st.data())
def test_the_front_is_exact_with_every_feature(tables, data):
    def stops(kind):
        ends = {row["train"]: row for row in tables["timetable"][:: 1 if kind == "arrival" else -1]}
        return [(train, row["station"]) for train, row in ends.items()]

    pairs = [
        (a, b, here) for a, here in stops("arrival") for b, there in stops("departure") if a != b and here == there
    ]
    tables["connections"] = tables.get("connections", [])[:2] + [
        {"from_train": a, "to_train": b, "station": here, "value": data.draw(st.sampled_from([1, 2.5]))}
        for a, b, here in pairs[:2]
    ]
    assert_exact(Scenario().with_rows(**tables))


def test_each_point_waits_only_for_what_it_keeps():
    front = connections(junction(5, 1, 3).build())
    assert places(front) == [(0, 0), (120, 5), (180, 6), (240, 9)]
    assert (front.complete, front.objective, front.bound, front.total) == (True, 0, 0, 9)
    for held, point in enumerate(front.points):
        leaves = [point.plan.timetable.departure(f"W{n}", "H") - EIGHT for n in (1, 2, 3)]
        assert leaves == [60 * (21 if n <= held else 20 - n) for n in (1, 2, 3)]
        assert [(c.to_train, c.seconds) for c in point.dropped] == [(f"W{n}", 60 * n + 60) for n in range(held + 1, 4)]


def test_nobody_waits_for_a_connection_worth_nothing():
    front = connections(junction(0, 0.1, 0.2).build())
    assert places(front) == [(0, 0), (180, 0.1), (240, 0.3)]
    assert [dropped.to_train for dropped in front.points[-1].dropped] == ["W1"]


def test_hard_connections_hold_everywhere_and_have_no_value():
    assert places(connections(junction(4, None, 1).build())) == [(180, 4), (240, 5)]
    assert places(connections(junction(None).build())) == places(connections(junction(None, 0).build())) == [(120, 0)]
    assert places(connections(junction().build())) == [(0, 0)]


def test_one_that_holds_by_itself_counts_as_kept():
    assert places(connections(junction(2, 3).build().without("delays"))) == [(0, 5)]


def test_a_cancelled_train_takes_its_connections_with_it():
    front = connections(junction(2, 3).add("cancellations", train="W1").build())
    assert (places(front), front.total) == ([(0, 0), (180, 3)], 3)
    assert places(connections(junction().add("cancellations", train="F").build())) == [(0, 0)]


def test_the_past_is_kept_or_missed_in_every_point():
    front = connections(junction(1, 2, 4).build().at("08:17:30"))  # W3 left at 08:17
    assert places(front) == [(0, 0), (120, 1), (180, 3)]
    assert [[c.to_train for c in point.dropped if c.past] for point in front.points] == [["W3"]] * 3
    assert places(connections(junction(1, 2).build().without("delays").at("08:25"))) == [(0, 3)]


def test_preferred_windows_are_a_penalty_apart():
    builder = junction(1, 1).add("windows", train="W1", station="H", event="departure", latest="08:20", weight=100)
    builder.add("windows", train="W2", station="H", event="departure", earliest="08:19", weight=2)
    front = connections(builder.build())
    # Holding W1 is 60 s too late, at 100 each. W2 is 60 s early at 2 each, unless the point has room for it to wait.
    assert [(p.delay, p.kept, p.penalty) for p in front.points] == [(0, 0, 120), (120, 1, 6000), (180, 2, 6000)]


@dataclass
class Leaves(Rule):
    """W2 leaves by 08:20, and each second of W1's after 08:19 costs 10."""

    claimed: int = 10

    def post(self, model):
        model.cp.add(model.departure("W2", "H") <= EIGHT + 1200)
        model.add_cost(self.claimed * (model.departure("W1", "H") - EIGHT - 1140))

    def check(self, timetable, scenario):
        if timetable.departure("W2", "H") > EIGHT + 1200:
            yield Conflict("W2 is too late")

    def cost(self, timetable, scenario):
        return 10 * (timetable.departure("W1", "H") - EIGHT - 1140)


def test_rules_hold_and_their_costs_are_a_penalty_apart():
    scenario = junction(1, 2, 4).build()
    front = connections(scenario, rules=[Leaves()])
    assert [(p.delay, p.kept, p.penalty) for p in front.points] == [(0, 0, 0), (120, 1, 1200), (240, 5, 1200)]
    plan = front.points[1].plan
    assert (
        plan.objective
        == check_timetable(scenario, plan.timetable, objective="max-knock-on", rules=[Leaves()]).objective
    )
    with pytest.raises(InputError, match="`post` and `cost` disagree"):
        connections(scenario, rules=[Leaves(claimed=1)])


def test_the_plan_in_force_replaces_only_its_own_point():
    scenario = junction(5, 1).build()
    previous = connections(scenario).points[1].plan.timetable
    front = connections(scenario, previous=previous)
    assert places(front) == [(0, 0), (120, 5), (180, 6)]
    assert front.points[1].plan.timetable == previous


def test_no_plan_is_explained():
    front = connections(junction(None, 1, max_delay_s=60).build())
    assert (front.status, front.points, front.objective, front.bound) == ("infeasible", (), None, None)
    assert "W1 waits for F at H" in str(front) and "1 min late at most" in str(front)


def test_the_search_is_refused():
    with pytest.raises(UnsupportedError, match="search engine"):
        connections(junction(1).build(), engine="search")


def test_with_no_time_nothing_is_proven():
    front = connections(junction(5, 1, 3).build(), 0)
    assert (front.status, front.complete, places(front)) == ("feasible", False, [(0, 0), (240, 9)])
    assert [(point.proven, point.plan.status) for point in front.points] == [(False, "feasible")] * 2


def test_a_stop_keeps_what_is_proven(monkeypatch):
    step, halted = sweep.Sweep.step, []

    def stop_after_two(self, seconds):
        halted.append(self) if len(self.proven) >= 2 else step(self, seconds)

    monkeypatch.setattr(sweep.Sweep, "step", stop_after_two)
    front = connections(junction(5, 1, 3).build(), workers=2, **stop_when(lambda _: halted))
    assert (front.status, front.interrupted) == ("feasible", True)
    assert [(p.delay, p.kept) for p in front.points if p.proven] == [(0, 0), (120, 5)]
    assert (front.points[-1].kept, front.points[-1].proven) == (9, False)


def test_the_engines_find_points_when_the_sweep_stalls(monkeypatch):
    seen = []

    def stall(self, seconds):
        seen[:] = self._archive.points

    monkeypatch.setattr(sweep.Sweep, "step", stall)
    monkeypatch.setattr(pareto, "FRONT", replace(pareto.FRONT, stalled_s=0))
    front = connections(junction(5, 1, 3).build(), 20, workers=2, **stop_when(lambda _: len(seen) == 4))
    assert len(front.points) == 4 and not any(point.proven for point in front.points)


def test_the_example_has_a_real_choice():
    assert len(assert_exact(read_scenario(EXAMPLE)).points) >= 4


@pytest.mark.parametrize("name", ["plan.csv", "front.json"])
def test_the_command_saves_a_plan_that_check_reads(run, tmp_path, name):
    code, out, _ = run("connections", EXAMPLE, "--json", "--point", 2, "-o", tmp_path / name)
    facts = json.loads(out)
    assert (code, facts["status"], facts["complete"]) == (0, "optimal", True)
    assert facts["objective"] == facts["bound"] == facts["points"][0]["delay"]
    checked = run("check", EXAMPLE, tmp_path / name, "--objective", "max-knock-on")
    assert checked[:2] == (0, f"valid: objective {facts['points'][1]['delay']}\n")
    if name.endswith(".json"):
        saved = json.loads((tmp_path / name).read_text("utf-8"))["points"]
        assert len({json.dumps(point["timetable"]) for point in saved}) == len(facts["points"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--point", 0], "numbered from 1"),
        (["--point", 99], "the front has only"),
        (["--objective", "stop-delay"], "max-knock-on only"),
        (["--engine", "search"], "search engine"),
    ],
)
def test_bad_options_are_named_and_nothing_is_saved(run, tmp_path, options, message):
    code, _, errors = run("connections", EXAMPLE, "-o", tmp_path / "plan.csv", *options)
    assert code == 2 and message in errors
    assert not (tmp_path / "plan.csv").exists()
