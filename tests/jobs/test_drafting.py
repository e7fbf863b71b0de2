"""`cpmodels import timetable`."""

import pytest

from cpmodels import check_timetable, read_scenario


@pytest.fixture
def drafted(run, tmp_path):
    def draft(text, *options):
        (tmp_path / "sheet.csv").write_text(text)
        code, out, errors = run("import", "timetable", tmp_path / "sheet.csv", "-o", tmp_path / "day", *options)
        assert code == 0, errors
        return read_scenario(tmp_path / "day"), out

    return draft


def sections(scenario, column="tracks"):
    return {"".join(sorted((row.from_, row.to))): getattr(row, column) for row in scenario.sections}


def test_distances_types_and_platforms_are_taken_over(drafted):
    text = "km,Station,,1,2\n,Type,,IC,RE\n0,P,d,08:00,09:00\n7.5,Q,d,|,09:10\n,,plat,,1b\n20,R,a,08:15,09:20\n"
    scenario, _ = drafted(text)
    assert sections(scenario, "length_km") == {"PQ": 7.5, "QR": 12.5}
    assert [(row.train, row.train_type) for row in scenario.trains] == [("1", "IC"), ("2", "RE")]
    assert [(row.station, row.track) for row in scenario.tracks] == [("Q", "1"), ("Q", "1b")]


def test_skipped_stops_lie_on_the_line_but_a_branch_does_not(drafted):
    # 1 and 2 stop at Q and R by turns. No train goes on from X, so 1 and 2 do not pass it.
    text = "Station,1,2,3\nP,08:00,09:00,10:00\nQ,08:10,,\nR,,09:20,\nS,08:30,09:30,10:30\nX,,,10:40\nT,08:40,09:40,\n"
    scenario, out = drafted(text)
    assert sections(scenario) == dict.fromkeys(["PQ", "QR", "RS", "SX", "ST"], 2)
    assert "branches at S" in out


def test_where_passes_are_marked_a_blank_is_another_way(drafted):
    scenario, _ = drafted("Station,1,2,3\nP,08:00,09:00,10:00\nQ,08:10,,|\nR,,09:10,\nS,08:20,09:20,10:15\n")
    assert set(sections(scenario)) == {"PQ", "QS", "PR", "RS"}
    assert [call.station for call in check_timetable(scenario).timetable.trains["3"]] == ["P", "Q", "S"]


def test_a_page_of_expresses_adds_no_section(drafted):
    scenario, _ = drafted("Station,1\nP,08:00\nQ,08:10\nR,08:20\n\nStation,2\nR,09:00\nP,09:15\n")
    assert set(sections(scenario)) == {"PQ", "QR"}


def test_single_track_is_widened_only_where_trains_meet(drafted):
    # 1 and 2 cross at Q. 3 and 4 are both between S and T at 09:35.
    text = "Station,1,2,3,4\nP,08:00,08:20,09:00,10:10\nQ,08:10,08:10,09:10,10:00\nR,08:20,08:00,09:20,09:50\n"
    scenario, out = drafted(text + "S,08:30,07:50,09:30,09:40\nT,08:40,07:40,09:40,09:30\n", "--single-track")
    assert sections(scenario) == {"PQ": 1, "QR": 1, "RS": 1, "ST": 2}
    assert [row.tracks for row in scenario.stations] == [2, 2, 1, 2, 2]
    assert "S\N{EN DASH}T has 2 tracks, for" in out
    assert check_timetable(scenario).conflicts == ()


def test_two_trains_on_one_named_platform_stay_a_conflict(drafted):
    text = "Station,,1,2\nP,d,08:00,08:05\nQ,a,08:10,08:15\n,d,08:20,08:25\n,plat,1,1\nR,a,08:30,08:35\n"
    scenario, out = drafted(text)
    assert "under these guesses: 1" in out
    assert len(scenario.tracks) == 2


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("station,tracks\nP,2\n", "has no printed timetable"),
        (",Red,Blue\nGreen,08:00,08:10\nPink,08:20,08:30\n", "not clear which names are stations"),
    ],
)
def test_refusals(run, tmp_path, text, fault):
    (tmp_path / "sheet.csv").write_text(text)
    code, _, errors = run("import", "timetable", tmp_path / "sheet.csv", "-o", tmp_path / "day")
    assert (code, fault in errors, (tmp_path / "day").exists()) == (2, True, False)
