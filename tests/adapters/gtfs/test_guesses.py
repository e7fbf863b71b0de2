import zipfile

import pytest
from cpmodels.adapters.gtfs import read_feed

from cpmodels import InputError, check_timetable, read_scenario, write_scenario
from tests.helpers.feeds import DATE, FIVE_STOPS, note, planned, write_feed


@pytest.fixture
def imported(tmp_path):
    def read(trips, tables=None, **options):
        found = read_feed(write_feed(tmp_path / "feed", trips, **(tables or {})), DATE, **options)
        assert found.conflicts == check_timetable(found.scenario).conflicts == ()
        return found

    return read


def tracks(found):
    return {"".join(sorted((row.from_, row.to))): row.tracks for row in found.scenario.sections}


def late(found, train, station, minutes):
    return found.scenario.with_rows(delays=[{"train": train, "station": station, "delay_min": minutes}])


def test_copies_of_a_trip_are_one_train(imported):
    found = imported({f"copy{number}": "A 8:00, B 8:10 8:11, C 8:20" for number in range(150)})
    assert (found.trips, tracks(found), "149 in all" in note(found, "Copies")) == (1, {"AB": 2, "BC": 2}, True)


def test_portions_that_split_are_one_train_up_to_there(imported):
    found = imported({"front": "A 8:00, B 8:10, C 8:20 8:24, D 8:34", "rear": "A 8:00, B 8:10, C 8:20 8:27, F 8:40"})
    assert (set(tracks(found).values()), "rear with front from A to C" in note(found, "coupled")) == ({2}, True)
    # The train reaches C at 08:30, and the rear needs 5 of its 7 minutes there.
    assert planned(late(found, "front", "A", 10))[1]["rear"] == "C 08:35, F 08:48"


def test_a_train_waits_for_the_portion_that_joins_it(imported):
    found = imported({"main": "D 8:00, C 8:10 8:15, B 8:25, A 8:35", "wing": "F 8:00, C 8:12 8:15, B 8:25, A 8:35"})
    assert planned(late(found, "wing", "F", 10))[1]["main"].endswith("08:25, B 08:35, A 08:45")


def test_one_short_run_side_by_side_is_no_coupling_and_the_track_for_it_is_named(imported):
    found = imported({"one": "A 8:00, B 8:04 8:05, C 8:15", "two": "A 8:00, B 8:04 8:09, C 8:19"})
    assert (found.trips, tracks(found)) == (2, {"AB": 4, "BC": 2})
    assert note(found, "needs") == "A\N{EN DASH}B needs 4 tracks and a headway of 120 s, for one with two."


def test_a_timing_point_is_a_pass_unless_the_train_stands_there(imported):
    found = imported({"t": "A 8:00, B 8:12 pass, C 8:20 8:23 pass, D 8:30"})
    assert [(row.stop, row.arrival) for row in found.scenario.timetable[1:3]] == [(False, 29520), (True, 30000)]


TRIANGLE = {"places": {"W": (60, 11), "N": (60.008, 11.036), "E": (60, 11.05)}}
ARMS = {"direct": "W 8:00, E 8:05", "ne": "N 8:03, E 8:05", "wn": "W 8:10, N 8:14"}


def test_nearness_is_no_evidence_of_passing(imported):
    assert tracks(imported(ARMS, TRIANGLE)) == {"NW": 2, "EN": 2, "EW": 2}


def test_a_train_that_stops_there_on_its_way_is(imported):
    found = imported({"direct": "W 8:00, E 8:05", "local": "W 9:00, N 9:04, E 9:06"}, TRIANGLE)
    assert (set(tracks(found)), note(found, "taken to pass")[-6:]) == ({"NW", "EN"}, "N (1).")


def test_a_late_train_runs_and_stops_like_the_fastest(imported):
    trips = {
        "slow": "A 8:00, B 8:14 8:19, D 8:43",
        "fast": "A 9:00, B 9:10 9:11, D 9:31",
        "c": "B 7:00, C 7:09, D 7:18",
    }
    # It makes up 4 minutes on each run, and 4 at B.
    assert planned(late(imported(trips), "slow", "A", 15))[0] == 180
    assert planned(late(imported(trips, recovery=False), "slow", "A", 15))[0] == 900
    assert planned(imported(trips).scenario)[1]["slow"] == "A 08:00, B 08:14 08:19, C 08:31, D 08:43"


def test_rounding_is_no_time_to_spare(imported):
    found = imported({"one": "A 8:00, B 8:03 8:04, C 8:06", "two": "A 9:00, B 9:02, C 9:05"})
    assert planned(late(found, "one", "A", 5))[0] == 300


CROSSING = {"up": FIVE_STOPS, "down": "E 8:00, D 8:10 8:11, C 8:19 8:22, B 8:31 8:32, A 8:41"}


def test_single_track_has_loops_where_trains_meet(imported):
    assert set(tracks(imported(CROSSING)).values()) == {2}
    found = imported(
        CROSSING | {"up2": "A 9:00, B 9:10 9:12, C 9:21", "down2": "C 9:01, B 9:11, A 9:21"}, single_track=True
    )
    assert set(tracks(found).values()) == {1}
    assert {row.station: row.tracks for row in found.scenario.stations} == {"A": 2, "B": 2, "C": 2, "D": 1, "E": 2}
    # Waiting at C would cost `down` 18 minutes. It goes on to B instead, where `up` has just arrived.
    cost, times = planned(late(found, "up", "A", 20))
    assert (cost, "B 08:30 08:31" in times["up"], "B 08:31 08:32" in times["down"]) == (1200, True, True)


def test_a_station_has_a_track_for_each_numbered_platform_in_use(imported):
    codes = {"B1": "1", "B2": "2a", "B3": "2b", "B4": "7", "B5": "bus", "B6": "8"}
    stops = ["stop_id,stop_name,platform_code", "A,A,", "C,C,", *(f"{stop},B,{code}" for stop, code in codes.items())]
    trips = {f"t{hour}": f"A {hour}:00, B{hour} {hour}:10, C {hour}:20" for hour in range(1, 6)}
    found = imported(trips, {"stops": stops}, single_track=True)
    assert [row.tracks for row in found.scenario.stations] == [2, 3, 2]  # at B: 1, 2 and 7
    assert note(found, "numbered platform").endswith("B (3).")


def test_a_passing_time_is_moved_to_the_crossing(imported):
    # At an even speed the express would pass C at 08:17, and meet the other beyond it.
    found = imported({"express": "A 8:00, E 8:34", "down": CROSSING["down"]}, single_track=True)
    assert set(tracks(found).values()) == {1}
    assert "C 08:19," in planned(found.scenario)[1]["express"]


def test_two_trains_that_stop_nowhere_cross_at_a_station(imported):
    found = imported(
        {"up": "A 8:00, E 8:40", "down": "E 8:04, A 8:44", "local": FIVE_STOPS.replace("8:", "6:")}, single_track=True
    )
    assert set(tracks(found).values()) == {1}


def test_the_whole_day_shows_where_the_line_is_double(imported):
    trips = CROSSING | {"up2": "A 12:00, B 12:10", "down2": "B 12:05, A 12:15"}
    found = imported(trips, single_track=True, start="8:00", end="9:00")
    assert (found.trips, tracks(found)) == (2, {"AB": 2, "BC": 1, "CD": 1, "DE": 1})
    assert note(found, "headway of").endswith("for up2 with down2.")


def test_the_days_before_and_after(imported):
    trips = {"night": "A 23:30, B 24:50, C 25:10", "early": "A 0:20, B 0:30"}
    assert "night (2025-06-02)" in note(imported(trips), "left out")
    assert set(planned(imported(trips, end="1:00").scenario)[1]) == {"early", "night (2025-06-02)"}
    assert planned(imported(trips, start="24:00", end="25:00").scenario)[1]["early (2025-06-04)"] == "A 24:20, B 24:30"


def test_a_feeds_early_train_is_not_taken_for_a_slip(imported, caplog, tmp_path):
    trips = {"early": "A 0:05, B 0:15", "day": "A 8:00, B 8:10", "noon": "A 13:00, B 13:10", "late": "A 23:40, B 24:23"}
    scenario = imported(trips | {"evening": "A 18:00, B 18:10"}).scenario
    for name, own in (("feed", scenario), ("typed", scenario.model_copy(update={"feed_trips": ()}))):
        write_scenario(tmp_path / f"{name}.json", own)
        read_scenario(tmp_path / f"{name}.json")
        assert ("write 24:05" in caplog.text) == (name == "typed")


def test_routes_that_may_be_rail_are_named_if_left_out(imported):
    tables = {
        "routes": ["route_id,route_type", "R,2", "metro,1", "blank,", "bus,3"],
        "trips": ["route_id,service_id,trip_id", "R,all,t", "metro,all,m", "blank,all,x", "bus,all,b"],
    }
    found = imported({"t": FIVE_STOPS}, tables)
    assert [own.split()[-1] for own in found.notes if "left out" in own] == ["'metro'.", "'blank'."]


def test_numbers_from_a_data_frame_and_loose_accents(imported):
    tables = {
        "stops": ["stop_id,stop_name,parent_station", "7,Ash,", "A,Ash east,7.0", "B\u00e9,Birch,", "C,Cedar,"],
        "trips": ["route_id,service_id,trip_id,direction_id,trip_short_name", "R,all,t,1.0,101.0"],
        "stop_times": [
            "trip_id,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            *("t,8:00:00,A,1,,", "t,8:10:00,Be\u0301,2,1.0,1.0", "t,8:20:00,C,3,,"),
        ],
    }
    scenario = imported({}, tables).scenario
    assert [(row.station, row.stop) for row in scenario.timetable] == [("Ash", True), ("Birch", False), ("Cedar", True)]
    assert [(row.train, row.direction_id) for row in scenario.feed_trips] == [("101", "1")]


def test_progress_is_reported(imported):
    said = []
    imported({"t": FIVE_STOPS}, on_progress=said.append)
    assert "Fitting the tracks to the timetable, round 1" in said


def zipped(tmp_path, name, content, declared=None):
    feed = write_feed(tmp_path / "feed", {"t": FIVE_STOPS})
    with zipfile.ZipFile(tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (file for file in feed.iterdir() if file.name != name):
            archive.write(file, file.name)
        archive.writestr(name, content)
        archive.getinfo(name).file_size = declared or len(content)
    return tmp_path / "feed.zip"


def test_only_the_members_that_are_read_have_a_limit(tmp_path):
    assert read_feed(zipped(tmp_path, "shapes.txt", "0", declared=3 << 29), DATE).trips == 1
    with pytest.raises(InputError, match=r"transfers.txt: holds more than 1024 MiB"):
        read_feed(zipped(tmp_path, "transfers.txt", "0", declared=3 << 29), DATE)
    with pytest.raises(InputError, match=r"transfers.txt: unpacks to over 200 times"):
        read_feed(zipped(tmp_path, "transfers.txt", "\n" * (9 << 20)), DATE)


def test_a_large_table_is_read_line_by_line(imported):
    rows = ["\ufeffroute_id,route_type,route_desc", *(f"bus{number},3,{'x' * 90_000}" for number in range(100)), "R,2,"]
    assert imported({"t": FIVE_STOPS}, {"routes": rows}).trips == 1
    with pytest.raises(InputError, match="a line of over 100,000 characters"):
        imported({"t": FIVE_STOPS}, {"routes": [*rows, "x" * 100_001]})


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(["t,8:00:00,9:00:00,1"], "more than 100 trains between A and B"), (["t,0:00:00,80:00:00,60"] * 9, "200,000")],
)
def test_a_few_rows_cannot_make_a_crowd(imported, rows, cause):
    with pytest.raises(InputError, match=cause):
        imported({"t": FIVE_STOPS}, {"frequencies": ["trip_id,start_time,end_time,headway_secs", *rows]})
