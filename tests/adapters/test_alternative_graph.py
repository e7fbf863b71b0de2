"""The alternative-graph adapter, against brute force, published optima and the core engine."""

import json
import math
import runpy
from dataclasses import replace
from itertools import pairwise, permutations, product

import pytest
from cpmodels.adapters import alternative_graph as ag
from cpmodels.adapters.alternative_graph import AlternativeGraph, Arc, Connection, DueDate, Solution
from cpmodels.adapters.alternative_graph.files import graph_document, parse_graph
from cpmodels.adapters.alternative_graph.model import machines
from hypothesis import given, settings
from hypothesis import strategies as st

import cpmodels
from cpmodels import InputError, Scenario, UnsupportedError
from cpmodels.jobs.export import export_case
from tests.helpers.environment import EXAMPLES, SHARED
from tests.helpers.railways import line, railways, stopping
from tests.helpers.requests import days
from tests.helpers.tiny_lines import as_scenario, most_profit, tiny_lines

TWO_JOBS = EXAMPLES / "alternative-graph" / "two-jobs.json"
SHOP = runpy.run_path(str(EXAMPLES / "alternative-graph" / "job_shop.py"))
PLAIN = {"source", "sink", "fixed", "alternatives"}
A_FIRST, B_FIRST = ["a", "b", 3], ["b", "a", 2]


@pytest.fixture
def changed(tmp_path):
    def changed(**members):
        (tmp_path / "g.json").write_text(json.dumps(json.loads(TWO_JOBS.read_text()) | members))
        return tmp_path / "g.json"

    return changed


def test_the_commands_solve_and_check_a_graph(run, tmp_path):
    # Either order takes 3 + 2.
    code, out, _ = run("solve", TWO_JOBS, "--json", "-o", saved := tmp_path / "s.json")
    facts = json.loads(out)
    assert (code, facts["status"], facts["objective"], facts["bound"]) == (0, "optimal", 5, 5)
    assert (facts["selection"], facts["times"], facts["critical_path"]) in (
        ([0], {"start": 0, "a": 0, "b": 3, "end": 5}, ["start", "a", "b", "end"]),
        ([1], {"start": 0, "a": 2, "b": 0, "end": 5}, ["start", "b", "a", "end"]),
    )
    assert run("check", TWO_JOBS, saved)[:2] == (0, "valid: objective 5\n")
    code, out, _ = run("solve", TWO_JOBS, "--initial", saved, "--time-limit", 0, "--json")
    assert (code, json.loads(out)["objective"]) == (0, 5)
    saved.write_text(json.dumps({"objective": 4, "selection": [0], "times": {"start": 0, "a": 0, "b": 1, "end": 3}}))
    code, out, _ = run("check", TWO_JOBS, saved)
    assert code == 1 and "alternatives[0], a -> b (3), is missed by 2" in out and "states 4" in out


@st.composite
def graphs(draw):
    nodes = st.sampled_from("sabct")
    arcs = st.builds(lambda *parts: Arc(*parts), nodes, nodes, st.integers(-4, 4))
    fixed = [Arc("s", "a", draw(st.integers(-2, 2))), Arc(draw(st.sampled_from("aaab")), "t", draw(st.integers(-2, 3)))]
    pairs = draw(st.lists(st.tuples(arcs, arcs), min_size=1, max_size=4))
    marked = draw(st.dictionaries(st.sampled_from([arc for pair in pairs for arc in pair]), st.booleans(), max_size=2))
    return AlternativeGraph(
        "s",
        "t",
        (*fixed, *draw(st.lists(arcs, max_size=2))),
        tuple(pairs),
        tuple(draw(st.lists(st.builds(Connection, arcs, st.none() | st.integers(0, 3)), max_size=2))),
        preselected=tuple(arc for arc, wanted in marked.items() if wanted),
        forbidden=tuple(arc for arc, wanted in marked.items() if not wanted),
        nodes=("b", "c"),
    )


def brute_force(graph):
    """Floyd and Warshall on every selection: inf if none is valid, and -inf if one has no path to the sink."""
    best = math.inf
    connections = [[(arc, 0)] if value is None else [(arc, 0), (None, value)] for arc, value in graph.connections]
    for selected, kept in product(product(*graph.alternatives), product(*connections)):
        length = dict.fromkeys(product("sabct", repeat=2), -math.inf)
        for arc in (*graph.fixed, *graph.preselected, *selected, *(arc for arc, _ in kept if arc)):
            length[arc[:2]] = max(length[arc[:2]], arc.weight)
        for k, i, j in product("sabct", repeat=3):
            length[i, j] = max(length[i, j], length[i, k] + length[k, j])
        if all(length[i, i] <= 0 for i in "sabct") and not set(selected) & set(graph.forbidden):
            best = min(best, length["s", "t"] + sum(price for _, price in kept))
    return best


@settings(max_examples=settings().max_examples * 3)
@given(graphs())
def test_small_graphs_agree_with_brute_force(graph):
    assert parse_graph(json.loads(json.dumps(graph_document(graph)))) == graph
    if (best := brute_force(graph)) == -math.inf:
        with pytest.raises(InputError, match="no least value"):
            ag.solve(graph, workers=1)
        return
    answer = ag.solve(graph, workers=1)
    assert (answer.status, answer.objective) == (("infeasible", None) if best == math.inf else ("optimal", best))
    if cycle := answer.positive_cycle:
        assert sum(arc.weight for arc in cycle) > 0
        assert [arc.head for arc in cycle] == [arc.tail for arc in (*cycle[1:], cycle[0])]
    elif best == math.inf:

        def only(places):
            keys = ("fixed", "alternatives", "connections", "preselected", "forbidden")
            return replace(graph, **{key: [getattr(graph, key)[n] for k, n in places if k == key] for key in keys})

        assert brute_force(only(answer.clash)) == math.inf
        assert all(brute_force(only(set(answer.clash) - {place})) < math.inf for place in answer.clash)
    else:
        path, arcs = answer.critical_path, ag.to_networkx(graph, answer.solution)
        assert (path[0], path[-1]) == ("s", "t")
        assert sum(arcs.edges[edge]["weight"] for edge in pairwise(path)) == answer.solution.times["t"]


@settings(max_examples=settings().max_examples // 2)
@given(graphs())
def test_the_core_problem_has_the_same_optimum(graph):
    graph = replace(graph, fixed=(*graph.fixed, Arc("s", "t", 0)))
    result = cpmodels.solve(ag.to_problem(graph), workers=1, engine="cpsat")
    assert (math.inf if result.status == "infeasible" else result.objective) == brute_force(graph)


def test_a_node_that_the_source_does_not_lead_to_may_come_before_it():
    graph = AlternativeGraph("s", "t", (Arc("s", "t", 2), Arc("x", "t", 9), Arc("y", "t", 1)))
    assert ag.solve(graph).solution.times == {"s": 0, "t": 2, "x": -7, "y": 0}


def test_an_infeasible_graph_shows_why(run, changed):
    code, out, _ = run("solve", changed(preselected=[A_FIRST, B_FIRST]))
    assert code == 1 and "a cycle of length 5" in out and "a -> b (3)" in out
    # Both start within 1 of the source, but either order puts them 2 or more apart.
    fixed = [["start", "a", 0], ["start", "b", 0], ["a", "end", 3], ["a", "start", -1], ["b", "start", -1]]
    code, out, _ = run("solve", changed(fixed=fixed))
    assert code == 1 and "alternatives[0]: a -> b (3) or b -> a (2)" in out and "fixed[4]" in out
    assert "fixed[2]" not in out


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"alternatives": [[A_FIRST, ["bb", "a", 2]]]}, "alternatives[0][1]: unknown node 'bb' (did you mean 'b'?)"),
        ({"alternatives": [[A_FIRST]]}, 'alternatives[0]: [["a", "b", 3]] is not a pair'),
        ({"fixed": [["start", "end", 1.5]]}, "fixed[0]: 1.5 is not a whole number"),
        ({"fixed": [["start", "end", True]]}, "fixed[0]: true is not a whole number"),
        ({"fixed": [["start", "end"]]}, "is not an arc"),
        ({"fixed": [["start", "end", 10**30]]}, "fixed[0]: the weight"),
        ({"sink": "End"}, "sink: no arc names the node 'End' (did you mean 'end'?)"),
        ({"source": None}, "the key 'source' is missing"),
        ({"forbiden": []}, "unknown key 'forbiden' (did you mean 'forbidden'?)"),
        ({"forbidden": [["a", "b", 4]]}, "forbidden[0]: a -> b (4) is in no alternative pair"),
        ({"forbidden": [A_FIRST], "preselected": [A_FIRST]}, "is preselected too"),
        ({"connections": [{"arc": A_FIRST, "value": -1}]}, "connections[0]: the value -1 is negative"),
        ({"due_dates": [{"node": "a", "when": ["x"]}]}, "due_dates[0]: unknown step 'x'"),
        ({"routes": [{"x": ["y"], "y": ["x"]}]}, "routes[0]: 'y' leads back to 'x'"),
        ({"format_version": 2}, "format_version: 2 is not 1"),
    ],
)
def test_bad_input_gets_its_place(run, changed, members, message):
    code, _, errors = run("solve", changed(**members))
    assert code == 2 and "g.json: " in errors and message in errors


def test_a_misspelt_node_in_a_fixed_arc_gets_a_warning(changed, caplog):
    ag.read(changed(fixed=[["Start", "a", 0], ["start", "b", 0], ["a", "end", 3], ["b", "end", 2]]))
    assert caplog.messages == ["fixed[0]: no other arc names the node 'Start' (did you mean 'start'?)"]


def test_the_checker_finds_each_kind_of_fault():
    there, back = Arc("s", "t", 0, ordered=True), Arc("t", "s", 0, ("x",), ordered=True)
    graph = AlternativeGraph("s", "t", (there,), ((back, there),), forbidden=(back,), routes=({"x": ("y",), "y": ()},))

    def broken(selection, steps, times=(("s", 0), ("t", 0))):
        return [fault.rule for fault in ag.check(graph, Solution(dict(times), selection, frozenset(steps)))[1]]

    assert broken((1,), "xy") == []
    assert broken((0,), "xy") == ["forbidden", "order"]
    assert broken((1,), "x") == broken((1,), "y") == broken((1,), "") == broken((1,), "xyz") == ["route"]
    assert broken((2,), "xy", [("s", 0)]) == ["times", "selection"]


@pytest.mark.parametrize(("largest", "objective"), [(False, 5 + 4), (True, 5 + 3)])
def test_due_dates_add_up_or_the_largest_counts(largest, objective):
    # With a first, b starts at 3, which costs 3, and a costs its price of 1. With b first, a costs 1 + 2 * 5.
    dues = DueDate("a", weight=5, price=1), DueDate("b")
    assert ag.solve(replace(ag.read(TWO_JOBS), due_dates=dues, largest=largest)).objective == objective


def test_a_flow_shop_agrees_with_trying_every_order():
    durations = [(3, 6, 2), (5, 1, 4), (2, 4, 6), (4, 3, 1)]

    def makespan(order):
        free = [0, 0, 0]
        for first, second, third in order:
            free[0] = max(free[0] + first, free[1])
            free[1] = max(free[0] + second, free[2])
            free[2] = free[1] + third
        return free[2]

    graph = SHOP["blocking_job_shop"]([list(enumerate(job)) for job in durations])
    assert [len(tasks) for tasks in machines(graph)] == [4, 4, 4]
    assert ag.solve(graph, workers=1).objective == min(map(makespan, permutations(durations)))


def test_ft06_has_its_published_optimum():
    if not (path := SHARED / "data" / "jobshop" / "ft06.txt").is_file():
        pytest.skip("the job shops are not part of the project, and ../shared/data/jobshop is absent")
    answer = ag.solve(SHOP["blocking_job_shop"](SHOP["read_jobs"](path)), workers=1)
    assert (answer.status, answer.objective) == ("optimal", 63)


@pytest.mark.parametrize(("tracks", "delay"), [(2, 600), (1, 1320)])
def test_two_trains(tracks, delay, tmp_path):
    scenario = stopping({"tracks": tracks}).delay("T1", "A", delay_min=5).build()
    ag.write(tmp_path / "g.json", ag.from_scenario(scenario))
    answer = ag.solve(graph := ag.read(tmp_path / "g.json"))
    assert (answer.status, answer.objective) == ("optimal", delay)
    assert cpmodels.check_timetable(scenario, ag.to_timetable(graph, answer, scenario)).objective == delay
    with pytest.raises(InputError, match="not made from this scenario"):
        ag.to_timetable(ag.read(TWO_JOBS), answer, scenario)


def test_the_largest_delay_on_fixed_tracks_is_a_plain_graph():
    # T2 runs through, and T1 leaves A at 08:22 instead of 08:05: 17 min. The other way round, T2 loses 27 min.
    graph = ag.from_scenario(stopping({"tracks": 1}).delay("T1", "A", delay_min=5).build(), objective="max-knock-on")
    assert set(graph_document(graph)) == PLAIN and all(arc == Arc(*arc[:3]) for arc in graph.all_arcs())
    assert ag.solve(graph).objective == 17 * 60


def test_trains_do_not_swap_places_within_an_instant():
    # Without clearance they could pass through each other at B's one track. Instead one waits 20 min.
    builder = line("ABC", {"tracks": 1}, clearance_min=0).train("T1", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"))
    graph = ag.from_scenario(builder.train("T2", ("C", "08:00"), ("B", "08:10"), ("A", "08:20")).build())
    assert ag.solve(graph).objective == 1200
    with pytest.raises(UnsupportedError, match="ordered arcs"):
        ag.to_problem(graph)


def test_the_export_names_its_extensions(run, tmp_path):
    command = "export", "alternative-graph", EXAMPLES / "two-trains", "-o", tmp_path / "g.json"
    code, out, _ = run(*command)
    assert code == 0 and "routes, due_dates" in out
    assert json.loads(run("solve", tmp_path / "g.json", "--json")[1])["objective"] == 600


def agrees(scenario, job, **options):
    case = export_case(scenario, job, **options)
    direct = cpmodels.solve(replace(case.problem, levels=case.problem.levels[:1]), workers=1, engine="cpsat")
    graph = parse_graph(json.loads(json.dumps(graph_document(ag.from_scenario(scenario, job, **options)))))
    # Shrinking an infeasible subset would use up the whole limit, so that is short where there is one.
    answer = ag.solve(graph, 0.5 if direct.status == "infeasible" else 60, workers=1)
    assert answer.status == direct.status or (answer.status, direct.status) == ("unknown", "infeasible")
    assert answer.objective == pytest.approx(case.in_units(direct.objective))
    if answer.solution:
        findings = case.judge(ag.to_timetable(graph, answer, scenario, job, **options))
        assert findings.valid and findings.objective == pytest.approx(answer.objective, abs=1e-3)
    return answer


@settings(max_examples=settings().max_examples // 2)
@given(railways(), st.sampled_from(["final-delay", "stop-delay", "max-knock-on", "deviation"]))
def test_dispatching_has_the_same_optimum(tables, objective):
    agrees(Scenario().with_rows(**tables), "dispatch", objective=objective)


@settings(max_examples=settings().max_examples // 5)
@given(days(), st.sampled_from(["fix", "retime", "reorder", "reroute"]))
def test_insertion_has_the_same_optimum(case, strategy):
    day, requests, previous = case
    if previous:
        agrees(day.with_rows(requests=requests), "insert", strategy=strategy, previous=previous)


@settings(max_examples=settings().max_examples // 4)
@given(tiny_lines(), st.sampled_from([None, 12]))
def test_timetabling_has_the_same_optimum(case, period):
    answer = agrees(as_scenario(*case).with_rows(settings=[{"period_s": period}] if period else []), "timetable")
    assert period or answer.objective == pytest.approx(float(most_profit(*case)))
