"""The Netzgrafik-Editor's files, in and out."""

import gzip
import json
import random
import threading

import pytest
from cpmodels.adapters import netzgrafik
from cpmodels.adapters.netzgrafik.drawing import Drawing

from cpmodels import InputError, check_timetable, timetable
from tests.helpers.drawings import STAMPS, drawing, faults, moved_locks, saved, without_times
from tests.helpers.environment import SHARED

LIBRARY = SHARED / "data" / "netzgrafik"
REAL = "Demo_OL_LZ", "DEMO_Netz-Angebot", "netzgrafik_demo_standalone_github"
# The local leaves one minute behind the express, and three are needed.
CLOSE = "IC 1/60 A 10! 20 B| 20 30 C", "S 2/30 A 11 23 B 24 36 C"


def read(tmp_path, content):
    return netzgrafik.read(saved(tmp_path, content))


def repaired(tmp_path, content, **options):
    network = read(tmp_path, content)
    plan = timetable(network.scenario, 20, workers=1, engine="cpsat", **options)
    if plan.timetable is None:
        return plan, None
    network.write(tmp_path / "new.json", plan.timetable)
    return plan, json.loads((tmp_path / "new.json").read_text())


def minutes(content, *keys):
    return [section[key]["time"] for section in content["trainrunSections"] for key in keys or STAMPS[:2]]


def test_a_drawing_is_checked_repaired_and_written_back(run, tmp_path):
    drawn = saved(tmp_path, before := drawing(*CLOSE))
    code, output, notes = run("check", drawn)
    assert code == 1
    assert "00:11 A\N{EN DASH}B: IC 1.1 and S 2.1 follow each other too closely" in output.replace("00:10", "00:11")
    assert "double track" in notes
    code, output, _ = run("timetable", drawn, "--workers", "1", "-o", tmp_path / "new.json")
    after = json.loads((tmp_path / "new.json").read_text())
    assert (code, minutes(after)) == (0, [10, 20, 20, 30, 13, 25, 26, 38])
    assert "New times for 1 line of 2: S 2." in output
    assert minutes(after, "targetDeparture", "sourceArrival")[4:] == [35, 47, 22, 34]
    assert without_times(after) == without_times(before)
    assert faults(before) and not faults(after)
    assert run("check", tmp_path / "new.json")[0] == 0


def test_the_way_through_a_folder_keeps_edits(run, tmp_path):
    drawn, folder, plan = saved(tmp_path, drawing(*CLOSE)), tmp_path / "network", tmp_path / "plan.csv"
    assert run("import", "netzgrafik", drawn, "-o", folder)[::2] == (0, "")
    drawn.unlink()
    (folder / "line_headways.csv").write_text("headway_min\n5\n")
    assert run("timetable", folder, "--workers", "1", "-o", plan)[::2] == (0, "")
    assert run("export", "netzgrafik", folder, "--plan", plan, "-o", drawn)[0] == 0
    assert minutes(json.loads(drawn.read_text()))[4:] == [15, 27, 28, 40]
    (folder / "lines.csv").write_text((folder / "lines.csv").read_text().replace("1800", "3600"))
    code, _, error = run("export", "netzgrafik", folder, "-o", drawn)
    assert code == 2
    assert "S 2 has another frequency than in the drawing" in error


def test_a_workbook_needs_the_drawing_to_be_named(run, tmp_path):
    drawn, book, out = saved(tmp_path, drawing(*CLOSE)), tmp_path / "network.xlsx", tmp_path / "out.json"
    run("import", "netzgrafik", drawn, "-o", book)
    assert "--drawing" in run("export", "netzgrafik", book, "-o", out)[2]
    assert "is the input" in run("export", "netzgrafik", book, "--drawing", drawn, "-o", drawn)[2]
    assert run("export", "netzgrafik", book, "--drawing", drawn, "-o", out)[0] == 0
    assert json.loads(out.read_text()) == drawing(*CLOSE)
    assert "--single-track is not for" in run("import", "netzgrafik", drawn, "--single-track", "-o", tmp_path / "x")[2]


def test_an_edited_draft_is_exported(tmp_path):
    network = read(tmp_path, drawing("IC 1/60 A 10 80 B"))
    rows = [
        row.model_copy(update={"time_s": 22 * 60}) if row.time_s == 20 * 60 else row
        for row in network.scenario.line_times
    ]
    network.write(tmp_path / "new.json", scenario=network.scenario.model_copy(update={"line_times": tuple(rows)}))
    after = json.loads((tmp_path / "new.json").read_text())
    assert minutes(after, *STAMPS, "travelTime", "backwardTravelTime") == [10, 22, 40, 50, 72, 70]


def test_clashing_locks_are_named_or_moved_by_the_least(run, tmp_path):
    before = drawing("IC 1/60 A 10! 20! B", "S 2/60 A 11! 23 B")
    code, output, _ = run("timetable", saved(tmp_path, before), "--workers", "1")
    assert code == 1
    assert output.count("locked at minute") == 2
    assert "--move-locks" in output
    # The local has one lock each way and the express two, so the local gives way.
    plan, after = repaired(tmp_path, before, move_locks=True)
    assert minutes(after) == [10, 20, 13, 25]
    assert plan.status == "feasible"
    assert plan.moved_locks == (
        "the departure of S 2 at A, locked at minute 11, is 2 min later",
        "the arrival of S 2 back at A, locked at minute 49, is 2 min earlier",
    )


def test_locks_that_can_be_kept_never_move(tmp_path):
    plan, after = repaired(tmp_path, drawing(*CLOSE), move_locks=True)
    assert (plan.status, plan.moved_locks, minutes(after)[0]) == ("optimal", (), 10)


def test_a_travel_time_grows_only_if_it_is_not_locked(tmp_path):
    content = drawing("IC 1/60 A 10! 20 B| 20 32! C")
    content["trainrunSections"][1]["travelTime"]["time"] = 10
    assert repaired(tmp_path, content)[0].status == "infeasible"
    content["trainrunSections"][0]["travelTime"]["lock"] = False
    assert minutes(repaired(tmp_path, content)[1], *STAMPS[:2], "travelTime") == [10, 22, 12, 22, 32, 10]


def test_a_short_stop_is_a_conflict_unless_locks_demand_it(tmp_path):
    loose = read(tmp_path, drawing("S 1/60 A 10! 20 B 20 30 C"))
    assert ["1 min too short" in own.message for own in check_timetable(loose.scenario).conflicts] == [True, True]
    locked = read(tmp_path, drawing("S 1/60 A 10! 20 B 20 30! C"))
    assert check_timetable(locked.scenario).valid
    assert any(note.endswith("no room for it: S 1 at B.") for note in locked.notes)


@pytest.mark.parametrize(("category", "least", "noted"), [(" HALTEZEITA", 60, False), ("HaltezeitZ", 180, True)])
def test_a_stop_with_no_least_time_gets_no_shorter(tmp_path, category, least, noted):
    content = drawing("S 1/60 A 10 20 B 23 30 C")
    content["metadata"]["trainrunCategories"][0]["fachCategory"] = category
    network = read(tmp_path, content)
    assert network.scenario.line_calls[1].min_dwell_s == least
    assert any("no dwell time" in note for note in network.notes) == noted


def test_two_hourly_lines_take_turns_and_stay_in_their_hours(tmp_path):
    assert check_timetable(read(tmp_path, drawing("IC 1/120 A 0 20 B", "IC 2/120+ A 0 20 B")).scenario).valid
    # IC 2 would move least by leaving at 59, but no file could say that this is in the hour before.
    _, after = repaired(tmp_path, drawing("IC 1/120 A 2! 22 B", "IC 2/120 A 0 20 B"))
    assert minutes(after) == [2, 22, 5, 25]
    assert [after["trainrunSections"][1][key]["consecutiveTime"] for key in STAMPS] == [5, 25, 95, 115]


def test_a_time_in_an_hour_that_no_file_could_show_is_refused(tmp_path):
    network = read(tmp_path, drawing("IC 1/120 A 0 20 B"))
    rows = tuple(row.model_copy(update={"time_s": row.time_s + 3600}) for row in network.scenario.line_times)
    with pytest.raises(InputError, match="IC 1 would be shown in another hour"):
        network.write(tmp_path / "new.json", scenario=network.scenario.model_copy(update={"line_times": rows}))


def test_a_frequency_of_40_minutes_is_repaired(tmp_path):
    content = drawing("S 1/15 A 5 15 B", "IC 2/60 A 24! 34 B")
    content["metadata"]["trainrunFrequencies"][0]["frequency"] = 40
    # S 1 leaves at 5, 45 and 85, which is one minute behind the second IC 2.
    _, after = repaired(tmp_path, content)
    assert minutes(after) == [7, 17, 24, 34]
    assert check_timetable(read(tmp_path, after).scenario).valid


def test_without_switches_a_slip_is_told_from_an_asymmetric_line(tmp_path):
    content = drawing("S 1/60 A 0 10 B 12 20 C 22 30 D", "S 2/60 A 30 40 B")
    for section in content["trainrunSections"][2:]:
        for key in STAMPS[2:]:
            section[key]["time"] += 1
    conflicts = check_timetable(read(tmp_path, content).scenario).conflicts
    assert [(own.rule, own.trains) for own in conflicts] == [("symmetry", ("S 1.1",))]


def test_locks_on_two_trains_of_a_line_keep_their_minutes(tmp_path):
    before = drawing("S 1/30 A 10! 20 B 51 61! C", "IC 2/60 A 11 21 B")
    _, after = repaired(tmp_path, before)
    assert minutes(after) == [10, 20, 51, 1, 13, 23]
    # Without the second lock, the drawing shows one train throughout.
    assert minutes(repaired(tmp_path, drawing("S 1/30 A 10! 20 B 51 61 C"))[1]) == [10, 20, 21, 31]


def test_one_way_and_asymmetric_trainruns(tmp_path):
    content = drawing("IC 1/60 B 48! 58 A", "G 2/60 A 3 13 B", "G 3/60 A 20 30 B 31 41 C", "IC 4/60 B 32! 42 C")
    content["trainruns"][1]["direction"] = content["trainruns"][3]["direction"] = "one_way"
    first, second = content["trainrunSections"][2:4]
    first |= {"sourceSymmetry": True, "targetSymmetry": True}
    second |= {"sourceSymmetry": False, "targetSymmetry": False}
    plan, after = repaired(tmp_path, content)
    # G 2 falls in 3 minutes behind IC 1 back, which leaves at 2. G 3 lets IC 4 go first, but only on its way out.
    assert minutes(after, *STAMPS)[4:16] == [5, 15, 45, 55, 20, 30, 30, 40, 35, 45, 19, 29]
    assert "G 2 back.1" not in plan.timetable.trains


def test_a_connection_holds_both_ways(tmp_path):
    content = drawing("IC 1/60 A 10! 20 B", "S 2/60 B 21 31 C")
    content["nodes"][1]["connections"] = [{"id": 0, "port1Id": 1, "port2Id": 2}]
    conflicts = check_timetable(read(tmp_path, content).scenario).conflicts
    assert [own.rule for own in conflicts] == ["connection", "connection"]
    assert minutes(repaired(tmp_path, content)[1]) == [10, 20, 23, 33]


def test_tracks_are_taken_from_the_file_or_assumed(tmp_path):
    def stations(platforms):
        runs = [f"S {n}/60 A {3 * n} {3 * n + 10} B {3 * n + 30} {3 * n + 40} C" for n in range(6)]
        network = read(tmp_path, drawing(*runs, platforms=platforms))
        return network.scenario.stations[1].tracks, any(
            own.place == "B" for own in check_timetable(network.scenario).conflicts
        )

    assert (stations(4), stations(5), stations(12)) == ((4, True), (None, False), (12, False))
    # In 30 minutes, the fast train gains 25 and the two headways take 6.
    network = read(tmp_path, drawing("IC 1/30 A 0 10 B 11 21 C", "G 2/30 A 5 40 B 41 75 C"))
    assert [row.tracks for row in network.scenario.sections] == [4, 2]
    assert any("A\N{EN DASH}B has 4" in note for note in network.notes)


def test_units_crowd_a_terminus_only_if_it_shows_no_siding(tmp_path):
    def crowded(*more):
        # At B, the two units stand from 50 to 10 and from 55 to 5.
        content = drawing("S 1/60 A 40 50 B", "S 2/60 C 45 55 B", *more)
        content["nodes"][1]["perronkanten"] = 1
        return any(own.place == "B" for own in check_timetable(read(tmp_path, content).scenario).conflicts)

    assert crowded()
    assert not crowded("S 3/60 D 30 40 B")


def ways(content):
    return [[node.betriebspunkt_name for node in line.out.nodes] for line in Drawing(content).lines]


def test_sections_are_chained_whatever_their_order_and_orientation():
    content = drawing("S 1/60 A 0 10 B| 10 20 C 21 31 D")
    middle = content["trainrunSections"][1]
    swapped = {"source": "target", "target": "source"}
    content["trainrunSections"][1] = {swapped.get(key[:6], key[:6]) + key[6:]: own for key, own in middle.items()}
    content["trainrunSections"].reverse()
    (line,) = Drawing(content).lines
    assert (ways(content), line.out.stops) == ([list("ABCD")], [True, False, True, True])
    assert [time // 60 for time in line.out.times] == [0, 10, 10, 20, 21, 31]


def test_files_of_other_programs_have_no_ports(tmp_path):
    content = drawing("S 1/60 A 0 10 B| 10 20 C 21 31 A 32 42 B", "S 2/60 A 5 15 B 16 26 A")
    expected = read(tmp_path, content).scenario
    for node in content["nodes"]:
        node |= {"ports": None, "transitions": []}
    assert ways(content) == [list("ABCAB"), list("ABA")]
    assert read(tmp_path, content).scenario == expected


def test_gaps_rings_and_equal_names(tmp_path):
    content = drawing("S 1/60 A 0 10 B", "S 1/60 C 0 10 D", "S 1/60 C 20 30 D", "S back/60 A 20 30 B 31 41 C 42 52 A")
    content["trainrunSections"][1]["trainrunId"] = 0
    content["nodes"][0]["transitions"].append({"id": 9, "port1Id": 11, "port2Id": 6})
    content["nodes"][3]["betriebspunktName"] = " C "
    network = read(tmp_path, content)
    names = [row.line.replace("\N{EN DASH}", "-") for row in network.scenario.lines]
    assert names == ["S 1 A-B", "S 1 C #2-C #3 #0", "S 1 C #2-C #3 #2", "S back."]
    assert network.notes[-1].startswith("A ring")


@pytest.mark.parametrize("seed", range(6))
def test_random_drawings_are_repaired_by_an_outside_judge(tmp_path, seed):
    draw, runs = random.Random(seed), []
    for name in range(3):
        stations, time = draw.choice(["ABC", "CBA", "AB", "DCB"]), draw.randrange(60)
        words = [f"S {name}/{draw.choice(['30', '60', '120', '120+'])} {stations[0]} {time}{'!' * (not name)}"]
        for station in stations[1:]:
            time += draw.choice([4, 6, 7.5])
            words.append(f"{time}{draw.choice(['', '~'])} {station}{draw.choice(['', '|'])}")
            time += draw.choice([0, 1, 2])
            words.append(str(time))
        runs.append(" ".join(words[:-1]))
    before = drawing(*runs)
    read(tmp_path, before).write(tmp_path / "same.json")
    assert json.loads((tmp_path / "same.json").read_text()) == before
    for line in Drawing(before).lines:  # as the editor would have saved it
        for way in line.ways:
            for event, time in enumerate(way.times):
                leg = way.legs[event // 2]
                key = leg.ends[event % 2] + ("Arrival" if event % 2 else "Departure")
                before["trainrunSections"][leg.number][key]["consecutiveTime"] = time / 60
    stop = threading.Event()  # any timetable will do, and the first is the furthest from the drawing
    _, after = repaired(tmp_path, before, stop=stop, on_progress=lambda now: now.objective is None or stop.set())
    assert (faults(after), moved_locks(before, after), without_times(after)) == ([], [], without_times(before))
    assert check_timetable(read(tmp_path, after).scenario).valid


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("trainrunSections", 1, "travelTime", "time"), "soon", r"trainrunSections\[1\].travelTime.time: 'soon'"),
        (("trainrunSections", 1, "travelTime", "time"), -1, "travelTime.time: -1 minutes is negative"),
        (("trainrunSections", 1, "travelTime", "time"), 1e6, "more than a day"),
        (("trainrunSections", 1, "targetArrival", "time"), float("nan"), "targetArrival.time"),
        (("trainrunSections", 0, "sourceDeparture"), None, "sourceDeparture: a value is needed"),
        (("trainrunSections", 0, "sourceDeparture"), 3, "sourceDeparture: should be an object"),
        (("trainrunSections", 0, "targetNodeId"), 9, "targetNodeId: none of the nodes has the id 9"),
        (("trainrunSections", 0, "targetNodeId"), 0, "ends at the node where it begins"),
        (("trainrunSections", 1, "id"), 0, "the id 0 stands more than once"),
        (("trainrunSections", 1, "trainrunId"), 1, "joins two trainruns"),
        (("trainrunSections",), [], "no trainrun section of this node has the port"),
        (("trainruns", 0, "frequencyId"), 9, "none of the trainrunFrequencies"),
        (("metadata", "trainrunFrequencies", 1, "frequency"), 0, "frequency of S 2 is 0"),
        (("metadata", "trainrunFrequencies", 1, "frequency"), 59, "a day is the limit"),
        (("nodes",), None, "nodes: a value is needed"),
    ],
)
def test_faults_are_named_with_their_place(tmp_path, place, value, message):
    content = parent = drawing(*CLOSE)
    for step in place[:-1]:
        parent = parent[step]
    parent[place[-1]] = value
    with pytest.raises(InputError, match=f"drawn.json: .*{message}"):
        read(tmp_path, content)


@pytest.fixture(params=REAL)
def real(request):
    if not LIBRARY.is_dir():
        pytest.skip("the editor's networks are not part of the project, and ../shared/data/netzgrafik is absent")
    return LIBRARY / f"{request.param}.json.gz"


def test_the_editors_networks_come_back_as_they_were(run, tmp_path, real):
    assert run("import", "netzgrafik", real, "-o", tmp_path / "network")[0] == 0
    assert run("export", "netzgrafik", tmp_path / "network", "-o", tmp_path / "same.json")[0] == 0
    assert json.loads((tmp_path / "same.json").read_bytes()) == json.loads(gzip.decompress(real.read_bytes()))


def test_consecutive_times_are_those_that_the_editor_saved(real):
    content = json.loads(gzip.decompress(real.read_bytes()))
    for way in (way for line in Drawing(content).lines for way in line.ways):
        sections = [(content["trainrunSections"][leg.number], *leg.ends) for leg in way.legs]
        stamps = [own[key] for own, one, other in sections for key in (f"{one}Departure", f"{other}Arrival")]
        assert [60 * own["consecutiveTime"] for own in stamps] == way.times, way.name
