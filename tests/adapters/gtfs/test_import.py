import datetime
import json
import shutil
import zipfile

import pytest
from cpmodels.adapters.gtfs import read_feed
from google.transit import gtfs_realtime_pb2 as rt

from cpmodels import InputError, check_timetable, dispatch, read_scenario
from tests.helpers.environment import EXAMPLES

EXAMPLE = EXAMPLES / "gtfs"
MONDAY, HOUR = "2025-03-03", 3600


@pytest.fixture
def feed(tmp_path):
    def changed(**tables):
        """A table given as (old, new) is edited, as text is replaced, and as None is removed."""
        folder = shutil.copytree(EXAMPLE, tmp_path / "feed", dirs_exist_ok=True)
        for table, text in tables.items():
            file = folder / f"{table}.txt"
            text = file.read_text().replace(*text) if isinstance(text, tuple) else text
            file.unlink() if text is None else file.write_text(text, "utf-8")
        return folder

    return changed


def calls(scenario, train):
    return [(row.station[0], row.arrival, row.departure) for row in scenario.timetable if row.train == train]


def test_an_express_passes_the_stations_that_it_skips():
    found = read_feed(EXAMPLE, MONDAY)
    assert (found.trips, found.stop_times, found.conflicts) == (3, 10, ())
    assert [(row.from_[0], row.to[0], row.tracks) for row in found.scenario.sections] == [
        (*ends, 2) for ends in ("NM", "ML", "LS")
    ]
    assert calls(found.scenario, "501") == [
        ("N", None, 29700),
        ("M", None, None),
        ("L", None, None),
        ("S", 30780, None),
    ]
    assert [(row.from_train, row.to_train, row.min_turn_s) for row in found.scenario.turnarounds] == [
        ("101", "102", 300)
    ]


def test_a_unit_keeps_its_track_where_it_fits():
    found = read_feed(EXAMPLE, MONDAY)
    assert [row.stabled for row in found.scenario.turnarounds] == [False]
    assert any(note.endswith("In 1 turnaround the unit keeps its track.") for note in found.notes)


def test_units_that_do_not_fit_are_stabled(feed):
    # Three units come to one terminus before any leaves, and it is guessed to have two tracks.
    trips, times = (
        ["route_id,service_id,trip_id,block_id"],
        ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
    )
    route, service = (EXAMPLE / "trips.txt").read_text().splitlines()[1].split(",")[:2]
    stops = [line.split(",")[3] for line in (EXAMPLE / "stop_times.txt").read_text().splitlines()[1:3]]
    for unit in range(3):
        for hour, way in ((8, stops), (9, stops[::-1])):
            trips.append(f"{route},{service},{unit}-{hour},{unit}")
            times += [f"{unit}-{hour},{hour}:{unit}{5 * n}:00,,{stop},{n}" for n, stop in enumerate(way)]
    found = read_feed(feed(trips="\n".join(trips), stop_times="\n".join(times)), MONDAY)
    assert [row.stabled for row in found.scenario.turnarounds] == [True] * 3
    assert ({row.tracks for row in found.scenario.stations}, check_timetable(found.scenario).conflicts) == ({2}, ())


def test_filters():
    assert (
        read_feed(EXAMPLE, MONDAY, routes=["Express"]).scenario.stations == read_feed(EXAMPLE, MONDAY).scenario.stations
    )
    assert {row.train for row in read_feed(EXAMPLE, MONDAY, start="8:30", end="8:35").scenario.timetable} == {"501"}


def test_overtaking_on_the_line_gets_more_tracks(feed):
    found = read_feed(feed(stop_times=("08:33:00", "08:25:00")), MONDAY)
    assert (found.conflicts, found.scenario.sections[-1].tracks) == ((), 4)


@pytest.mark.parametrize(
    "tables",
    [
        {"stop_times": (",08:", ",8:")},
        {"stop_times": ("trip_id", "\ufefftrip_id")},
        {"calendar": None, "calendar_dates": "service_id,date,exception_type\nweek,20250303,1\n"},
    ],
)
def test_other_spellings_give_the_same(feed, tables):
    assert read_feed(feed(**tables), MONDAY).scenario == read_feed(EXAMPLE, MONDAY).scenario


def test_a_zip_with_stray_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for file in EXAMPLE.glob("*.txt"):
            archive.write(file, f"export/{file.name}")
            archive.writestr(f"__MACOSX/{file.name}", "\0")
        archive.writestr("export/old/stop_times.txt", "junk")
    assert read_feed(tmp_path / "feed.zip", MONDAY).scenario == read_feed(EXAMPLE, MONDAY).scenario


def one_trip(feed, *rows, **tables):
    lines = [f"r1,{arrival},{departure},{stop},{10 * n}" for n, (stop, arrival, departure) in enumerate(rows)]
    times = "\n".join(["trip_id,arrival_time,departure_time,stop_id,stop_sequence", lines[-1], *lines[:-1]])
    scenario = read_feed(feed(stop_times=times, **tables), MONDAY).scenario
    assert dispatch(scenario).objective == 0
    return scenario


def test_awkward_times(feed):
    late = one_trip(feed, ("N1", "23:59:00", "23:59:00"), ("M", "25:10:00", ""), ("L", "100:00:00", "100:00:00"))
    assert calls(late, "101") == [("N", None, 24 * HOUR - 60), ("M", 90600, 90600), ("L", 100 * HOUR, None)]
    # Millfield is 11.17 km from Northport, and Lakeside 8.96 km further: 55.5% of the way.
    blank = one_trip(feed, ("N1", "0:00:00", "0:00:00"), ("M", "", ""), ("L", "0:16:40", "0:16:40"))
    assert calls(blank, "101")[1] == ("M", 555, 555)
    rows = ("N1", "0:01:00", "0:01:00"), ("M", "0:01:00", "0:02:00"), ("M", "0:03:00", "0:04:00"), ("L", "0:04:00", "")
    assert calls(one_trip(feed, *rows), "101") == [("N", None, 60), ("M", 60, 240), ("L", 240, None)]


def test_a_loop_keeps_its_closing_section(feed):
    loop = one_trip(
        feed,
        *((stop, f"8:{n}0:00", "") for n, stop in enumerate(["N1", "M", "L", "N2"])),
        stops=("60.20,16.02", "60.20,16.12"),
    )
    assert ("".join(station for station, *_ in calls(loop, "101")), len(loop.sections)) == ("NMLN", 3)


def test_frequencies_and_transfers(feed):
    often = feed(frequencies="trip_id,start_time,end_time,headway_secs\ne1,10:00:00,11:00:00,1800\n")
    assert calls(read_feed(often, MONDAY).scenario, "501 10:30")[-1] == ("S", 10 * HOUR + 48 * 60, None)
    assert read_feed(often, MONDAY).trips == 4
    header = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\n"
    (row,) = read_feed(
        feed(transfers=header + "S,S,e1,r2,2,180\nS,S,,,2,60\n", frequencies=""), MONDAY
    ).scenario.connections
    assert (row.from_train, row.to_train, row.station, row.min_transfer_s) == ("501", "102", "Southgate", 180)


@pytest.mark.parametrize(("day", "utc_hour"), [(MONDAY, 7), ("2025-03-30", 6)])  # on the second the clocks go forward
def test_realtime(feed, tmp_path, day, utc_hour):
    eight = int(datetime.datetime.fromisoformat(f"{day}T0{utc_hour}:00Z").timestamp())
    message = rt.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": eight + 600})
    stops = [{"stop_sequence": 2, "departure": {"time": eight + 840}}, {"stop_id": "L", "departure": {"delay": 420}}]
    message.entity.add(id="1", trip_update={"trip": {"trip_id": "r1"}, "stop_time_update": stops})
    message.entity.add(id="2", trip_update={"trip": {"trip_id": "r2", "schedule_relationship": "CANCELED"}})
    message.entity.add(id="3", trip_update={"trip": {"trip_id": "ghost"}})
    message.entity.add(id="4", trip_update={"trip": {"trip_id": "extra", "schedule_relationship": "ADDED"}})
    (tmp_path / "live.pb").write_bytes(message.SerializeToString())
    found = read_feed(feed(calendar=("0,0,2025", "1,1,2025")), day, realtime=tmp_path / "live.pb")
    # 101 is 4 minutes late from Northport, and 7 from its departure at Lakeside.
    expected = [(row.arrival or row.departure, row.departure or row.arrival) for row in found.scenario.estimates]
    minutes = [tuple((time - 8 * HOUR) // 60 for time in times) for times in expected]
    assert minutes == [(4, 4), (13, 14), (21, 25), (35, 35)]
    assert (found.scenario.settings[0].now, found.scenario.cancellations[0].train) == (8 * HOUR + 600, "102")
    assert found.scenario.cancellations[0].stabled
    assert "ghost" in found.notes[-2] and "extra" in found.notes[-1]
    with pytest.raises(InputError, match="not on the service day"):
        read_feed(EXAMPLE, "2025-03-05", realtime=tmp_path / "live.pb")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stop_times": ("08:17:00", "8.17")}, r"stop_times.txt, row 4, column arrival_time"),
        ({"stop_times": (",L,3", ",Q,3")}, r"stop_times.txt, row 4, column stop_id: .* 'Q'"),
        ({"stop_times": (",L,3", ",L,")}, r"stop_times.txt, row 4, column stop_sequence: is blank"),
        ({"stops": ("60.20", "n/a")}, r"column stop_lat: 'n/a' is no latitude"),
        ({"trips": None}, r"trips.txt: is missing"),
        ({"calendar": ("2025", "2024")}, r"no rail trips on 2025-03-03; its calendar runs from 2024-01-01"),
    ],
)
def test_bad_feeds(feed, tables, message):
    with pytest.raises(InputError, match=message):
        read_feed(feed(**tables), MONDAY)


def test_trips_of_an_unknown_route_or_service_are_named(feed):
    found = read_feed(feed(trips=("R,week,r2,102,unit\nE,week", "r,week,r2,102,unit\nE,Week")), MONDAY)
    assert (found.trips, found.notes[0][-16:], found.notes[1][-17:]) == (1, "routes.txt: 'r'.", "calendar: 'Week'.")


def test_importing_again_never_loses_edits(run, tmp_path):
    command = ("import", "gtfs", EXAMPLE, "--date", MONDAY, "-o", tmp_path / "day")
    assert (run(*command)[0], run(*command, "--routes", "E", "--hours", "8-9")[0]) == (0, 0)
    assert read_scenario(tmp_path / "day") == read_feed(EXAMPLE, MONDAY, routes=["E"]).scenario
    assert [run(*command[:-1], tmp_path / "day.xlsx")[0] for _ in range(2)] == [0, 2]
    (tmp_path / "day" / "stations.csv").write_text("mine")
    code, _, errors = run(*command)
    assert (code, "stations.csv" in errors, (tmp_path / "day" / "stations.csv").read_text()) == (2, True, "mine")


@pytest.mark.parametrize(
    ("name", "day", "trips", "stop_times"),
    [
        ("caltrain-2023", "2023-11-07", 104, 1788),
        ("caltrain-2017", "2017-07-25", 92, 1481),
        ("wkd-2023", "2023-05-10", 170, 3468),
    ],
)
def test_real_feeds(gtfs_data, name, day, trips, stop_times):
    found = read_feed(gtfs_data / f"{name}.zip", day)
    assert (found.trips, found.stop_times, found.conflicts) == (trips, stop_times, ())
    assert len(found.scenario.sections) == len(found.scenario.stations) - 1  # none of them has a loop
    assert dispatch(found.scenario).objective == 0


def test_caltrain_with_its_live_delays(gtfs_data, run, tmp_path):
    live = gtfs_data / "caltrain-2023-trip-updates.pb"
    run(
        "import",
        "gtfs",
        gtfs_data / "caltrain-2023.zip",
        "--date",
        "2023-11-07",
        "--realtime",
        live,
        "-o",
        tmp_path / "day",
    )
    code, output, _ = run("dispatch", tmp_path / "day", "--json", "--report", tmp_path / "plan.html")
    scenario = read_scenario(tmp_path / "day")
    assert scenario.settings[0].now == 17 * HOUR + 334  # 01:05:34 UTC
    # The last arrivals in the message are 1,378 s late in all, and its trains hardly get in each other's way.
    assert code == 0
    assert 0.9 * 1378 <= json.loads(output)["objective"] <= 1.5 * 1378
