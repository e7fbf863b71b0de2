import json
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from cpmodels.adapters import space_time
from cpmodels.adapters.space_time import Arc, Hold, Network, Node, Train
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cpmodels import InputError, UnsupportedError, solve
from cpmodels.jobs.export import export_case
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line, opposing, stopping

EXAMPLE = EXAMPLES / "space-time/single-track.json"


def round_trip(scenario, job="dispatch", time_step=None, **options):
    network = space_time.from_scenario(scenario, job, time_step=time_step, **options)
    answer = space_time.solve(network, workers=1)
    assert answer.status in ("optimal", "infeasible")
    if answer.paths:
        timetable = space_time.to_timetable(network, answer, scenario, job, **options)
        findings = export_case(scenario, job, **options).judge(timetable)
        assert (findings.conflicts, findings.objective) == ((), pytest.approx(answer.objective, abs=1e-5))
    return answer.objective


@pytest.mark.parametrize(("tracks", "delay"), [(2, 600), (1, 1320)])
def test_two_trains(tracks, delay, tmp_path):
    scenario = stopping({"tracks": tracks}).delay("T1", "A", delay_min=5).build()
    assert round_trip(scenario) == delay
    network = space_time.from_scenario(scenario)
    space_time.write(tmp_path / "n.json", network)
    assert (space_time.read(tmp_path / "n.json"), network.time_step) == (network, 60)


def test_a_coarse_step_gives_a_valid_timetable_and_says_what_it_risks():
    # The clearance grows from 1 to 5 min, so T2 leaves at 08:15, 10 min late.
    assert round_trip(opposing().build(), time_step=300) == 600
    assert "optimum may be lost" in space_time.from_scenario(opposing().build(), time_step=300).notes[0]


def test_swaps_are_refused_or_kept_apart():
    scenario = line(clearance_min=0, stations="ABC", b={"tracks": 1})
    for name, way in (("T1", "ABC"), ("T2", "CBA")):
        scenario.train(name, *zip(way, ("08:00", "08:10", "08:20"), strict=True))
    with pytest.raises(UnsupportedError, match="swap places"):
        space_time.from_scenario(scenario.build())
    assert round_trip(scenario.build(), time_step=60) == 21 * 60  # one waits for the other's whole run, and a step


def test_a_large_network_is_refused_with_a_step_that_fits():
    scenario = stopping({"tracks": 1}).train("T3", ("A", "08:03"), ("B", "08:13"), ("C", "08:23")).build()
    with pytest.raises(InputError, match=r"the limit is .*; a time step of \d+ s would fit") as refusal:
        space_time.from_scenario(scenario, time_step=1)
    assert space_time.from_scenario(scenario, time_step=int(str(refusal.value).split()[-4])).trains


@pytest.mark.parametrize(
    ("old", "new", "cost"),
    [
        ("", "", 2),
        ('"A-B": 1', '"A-B": 2', 0),
        ('{"from": ["B", 1], "to": ["B", 2], "cost": 1},', "", 4.5),
        ("4.5", '"-1/3"', -1 / 3),
        ('"cancel_cost": 10', '"cancel_cost": 0.25', 0.25),
    ],
)
def test_an_edited_network_is_solved_as_given(tmp_path, old, new, cost):
    opened = space_time.FORMAT.open(json.loads(EXAMPLE.read_text().replace(old, new)))
    answer = opened.solve(None, workers=1)
    answer.write(tmp_path / "paths.json")
    assert (answer.status, answer.objective, opened.check(tmp_path / "paths.json")) == ("optimal", cost, (cost, []))


def test_the_checker_names_what_is_wrong():
    network = space_time.read(EXAMPLE)
    for paths, text in [
        ({"express": (0, 2, 4), "freight": (0, 3, 5)}, "A-B has room for 1 at step 0"),
        ({"express": (0, 3, 5)}, "express does not go on from A at step 0"),
        ({}, "express does not run"),
    ]:
        assert text in str(space_time.check(network, paths)[1][0])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"to": ["B", 4]', '"to": ["Q", 4]', "train express, arc 3: unknown node Q at step 4"),
        ('"horizon": 4', '"horizon": 3', "train express, arc 3: unknown node B at step 4"),
        ('"to": ["B", 4]', '"to": ["B", 1]', "train express, arc 3: goes back in time"),
        ('"to": ["B", 1]', '"to": ["B", 0]', "train freight: arcs form a cycle"),
        ('"A-B": 1', '"AB": 1', "train express, arc 2: unknown resource 'A-B'"),
        ("4.5", "NaN", "train express, arc 1: cost is NaN"),
        ('"cost": 4.5', '"cots": 4.5', "train express, arc 1: unknown key 'cots'"),
    ],
)
def test_bad_input_is_placed(tmp_path, old, new, cause):
    (tmp_path / "n.json").write_text(EXAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"n.json: {cause}"):
        space_time.read(tmp_path / "n.json")


@given(st.randoms(use_true_random=False))
def test_the_optimum_is_that_of_brute_force(random):
    trains = []
    for name in "xyz":
        arcs = []
        for _ in range(3):
            start, end = sorted(random.randint(0, 4) for _ in range(2))
            tail, head, cost = Node("A", start), Node("B", end), Fraction(random.randint(-9, 9), 7)
            holds = tuple(Hold(resource, start, end) for resource in "rs" if random.random() < 0.6)
            arcs += [Arc(None, tail), Arc(tail, head, cost, holds, random.choice([None, "up"])), Arc(head, None)]
        trains.append(Train(name, tuple(arcs), random.random() < 0.5))
    network = Network(("A", "B"), 4, tuple(trains), {"r": 1, "s": 2})
    ways = product([None, (0, 1, 2), (3, 4, 5), (6, 7, 8)], repeat=3)
    verdicts = [space_time.check(network, dict(zip("xyz", way, strict=True))) for way in ways]
    best = min((cost for cost, violations in verdicts if not violations), default=None)
    assert space_time.solve(network, workers=1).objective == best


@pytest.mark.parametrize("job", ["dispatch", "insert", "timetable"])
@settings(max_examples=settings().max_examples // 3, phases=[Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_the_round_trip_keeps_the_optimum(job, random):
    def minutes(low, high):
        return 60 * random.randint(low, high)

    spacing = random.choice([{}, {"headway_min": None, "blocks": 2}, {"tracks": 2, "cross_headway_s": 60}])
    builder = line("ABC", {"tracks": random.randint(1, 2)}, **spacing)
    builder.add("train_types", train_type="any")
    for one, other in ("AB", "BA", "BC", "CB"):
        builder.add("running_times", train_type="any", from_=one, to=other, min_run_s=120)
    for number in range(3 if job == "dispatch" else 1):
        way, start, run = random.choice(["ABC", "CBA"]), EIGHT + minutes(0, 4), 2 * minutes(1, 2)
        leaves = start + run + minutes(0, 1)
        builder.train(f"T{number}", (way[0], start), (way[1], start + run, leaves), (way[2], leaves + run))
    options = {}
    if job == "dispatch":
        options["objective"] = random.choice(["final-delay", "deviation", "max-knock-on"])
        if random.random() < 0.3:
            builder.add("closures", from_="A", to="B", start=EIGHT + 120, end=EIGHT + 240)
    else:
        options = {"strategy": random.choice(["fix", "reorder"])} if job == "insert" else {}
        value = random.choice([None, 7]) if job == "insert" else 7
        for number in range(2):
            (origin, target), start = random.choice(["AC", "CA"]), EIGHT + minutes(0, 6)
            row = {"train": f"N{number}", "train_type": "any", "from_": origin, "to": target, "value": value}
            row |= {"cost_per_minute": 0.5} if job == "timetable" else {}
            window = {"earliest": start, "best": start + 60, "latest": start + minutes(2, 4)}
            builder.add("requests", **row, **window, max_wait_s=minutes(0, 3))
    scenario = builder.build()
    case = export_case(scenario, job, **options)
    result = solve(replace(case.problem, levels=case.problem.levels[:1]), engine="cpsat", workers=1)
    expected = case.in_units(result.objective)
    assert round_trip(scenario, job, **options) == (None if expected is None else pytest.approx(expected, abs=1e-5))


def test_a_train_without_a_path_is_named(run, tmp_path):
    stranded = space_time.Train("T", (space_time.Arc(None, space_time.Node("A", 0)),))
    space_time.write(tmp_path / "n.json", space_time.Network(("A",), 1, (stranded,)))
    code, output, _ = run("solve", tmp_path / "n.json")
    assert (code, output.splitlines()[0]) == (1, "T has no path from its source to its sink")


def test_an_empty_file_is_called_empty(run, tmp_path):
    (tmp_path / "n.json").write_text("\n")
    assert run("solve", tmp_path / "n.json") == (2, "", f"error: {tmp_path / 'n.json'}: is empty\n")
