import gzip

import pytest
from cpmodels.adapters.gtfs import added_trains, apply_message, read_feed
from cpmodels.adapters.gtfs.parameters import Limits
from google.transit import gtfs_realtime_pb2 as rt

from cpmodels import InputError, Session, read_scenario, write_scenario
from tests.helpers.feeds import DATE, FIVE_STOPS, call, journey, note, planned, realtime, siri, stop, trip, write_feed

SKIPPED = {"schedule_relationship": "SKIPPED"}


@pytest.fixture
def live(tmp_path):
    def imported(trips, message, block=(), tables=None, **options):
        (tmp_path / "live.pb").write_bytes(message)
        feed = write_feed(tmp_path / "feed", trips, block=block, **(tables or {}))
        return read_feed(feed, DATE, realtime=tmp_path / "live.pb", **options)

    return imported


@pytest.fixture
def day(tmp_path):
    return read_feed(write_feed(tmp_path / "feed", {"t": FIVE_STOPS, "u": "A 9:00, C 9:15, E 9:30"}), DATE).scenario


def test_a_delay_that_shrinks_is_believed(live):
    trips = {"t": "A 8:00, B 8:10 8:20, C 8:30", "u": "B 8:26, C 8:36"}
    found = live(trips, realtime("8:07", trip("t", stop(1, None, 360), stop(2, 360, 0), stop(3, 0))))
    assert planned(found.scenario) == (0, {"t": "A 08:06, B 08:16 08:20, C 08:30", "u": "B 08:26, C 08:36"})


def test_a_delay_is_carried_on_until_the_next_or_until_there_is_no_data(day):
    message = realtime("7:50", trip("t", stop(1, None, 300), stop(3, 60), stop(4, schedule_relationship="NO_DATA")))
    scenario = apply_message(day, message).scenario
    assert [row.station for row in scenario.estimates] == ["A", "B", "C"]
    assert planned(scenario)[1]["t"].startswith("A 08:05, B 08:15 08:16, C 08:21 08:22, D")


def test_the_delay_of_a_trip_holds_up_to_its_first_stop_update(day):
    found = apply_message(day, realtime("7:58", trip("t", stop(4, 420), delay=600)))
    assert planned(found.scenario)[1]["t"] == "A 08:10, B 08:20 08:21, C 08:30 08:31, D 08:37 08:38, E 08:47"


def test_a_train_cannot_arrive_as_it_leaves_the_stop_before(day):
    found = apply_message(day, realtime("7:58", trip("t", stop(5, 0), delay=600)))
    assert (planned(found.scenario)[0], note(found, "stale")[-2:]) == (600, "t.")


def test_no_estimate_makes_a_train_more_than_twice_as_fast(day):
    found = apply_message(day, realtime("7:58", trip("t", stop(1, None, "8:09"), stop(2, "8:10"))))
    assert (planned(found.scenario)[1]["t"][:16], note(found, "twice")[-2:]) == ("A 08:09, B 08:14", "t.")


def test_times_that_have_passed_are_reports(day):
    scenario = apply_message(day, realtime("8:14", trip("t", stop(1, None, "8:02"), stop(2, "8:13", "8:15")))).scenario
    assert [(row.station, row.arrival, row.departure) for row in scenario.actuals] == [
        ("A", None, 28920),
        ("B", 29580, None),
    ]
    assert planned(scenario)[0] == 240


def test_a_trip_may_be_named_by_route_direction_and_start(day):
    update = trip("", stop(2, None, 300), route_id="R", direction_id=0, start_time="08:00:00", start_date="20250603")
    assert planned(apply_message(day, realtime("8:05", update)).scenario)[0] == 300
    update["trip"]["direction_id"] = 1
    assert "a trip of route R" in note(apply_message(day, realtime("8:05", update)), "not among")


def test_a_stop_id_is_trusted_before_its_sequence(day):
    found = apply_message(day, realtime("8:15", trip("t", stop(2, None, "8:23", stop_id="C"))))
    assert (planned(found.scenario)[0], note(found, "contradicts")[-2:]) == (120, "t.")


@pytest.mark.parametrize("kind", ["CANCELED", "DELETED"])
def test_cancelled_trips(day, kind):
    found = apply_message(day, realtime("7:58", trip("u", kind=kind)))
    assert (list(planned(found.scenario)[1]), found.notes[0][-13:]) == (["t"], "cancelled: 1.")


def test_a_relationship_of_the_future_is_not_taken_for_scheduled(day):
    message = rt.FeedMessage.FromString(realtime("7:58", trip("t", stop(1, None, 60))))
    message.entity[0].trip_update.trip.MergeFromString(bytes([4 << 3, 99]))
    found = apply_message(day, message.SerializeToString())
    assert (found.scenario.estimates, note(found, "not known")[-2:]) == ((), "t.")


def test_a_unit_whose_round_trip_is_cancelled_still_works_its_next_train(live):
    trips = {"t": "A 8:00, B 8:10", "u": "B 8:20, C 8:30", "u2": "C 8:35, B 8:45", "v": "B 8:50, A 9:00"}
    updates = trip("u", kind="CANCELED"), trip("u2", kind="CANCELED"), trip("t", stop(1, None, 3000))
    found = live(trips, realtime("7:55", *updates), block=trips)
    assert planned(found.scenario) == (3000 + 900, {"t": "A 08:50, B 09:00", "v": "B 09:05, A 09:15"})


@pytest.mark.parametrize(
    ("skipped", "stations"), [((3, 4, 5), "AB"), ((1, 2), "CDE"), ((1, 5), "BCD"), ((1, 2, 3, 4, 5), "")]
)
def test_skipped_stops_at_an_end_cut_the_train_short(day, skipped, stations):
    found = apply_message(day, realtime("7:50", trip("t", *(stop(number, **SKIPPED) for number in skipped))))
    assert "".join(filter(str.isalpha, planned(found.scenario)[1].get("t", ""))) == stations


def test_a_train_that_turns_short_holds_up_nobody_beyond(live):
    update = trip("t", stop(2, 300, 300), *(stop(number, **SKIPPED) for number in (3, 4, 5)))
    found = live({"t": FIVE_STOPS, "u": "C 8:26, D 8:35 8:36, E 8:45"}, realtime("8:05", update))
    assert planned(found.scenario)[0] == 300


def test_a_skipped_stop_in_the_middle_is_passed(day):
    found = apply_message(day, realtime("7:50", trip("t", stop(1, None, 120), stop(2, **SKIPPED), stop(3, 60))))
    assert planned(found.scenario)[1]["t"].startswith("A 08:02, B 08:12, C 08:21")


def test_an_update_for_tomorrows_train_is_not_a_days_delay(live):
    found = live({"n": "A 0:10, B 0:30"}, realtime("23:55", trip("n", stop(1, None, "24:10"))))
    assert (planned(found.scenario)[0], note(found, "another day")[-2:]) == (0, "n.")


def test_a_trip_after_midnight_may_be_dated_by_the_calendar(live):
    message = realtime("24:15", trip("t", stop(2, None, "24:26"), start_date="20250604"))
    found = live({"t": "A 24:10, B 24:20 24:21, C 24:30"}, message)
    assert (planned(found.scenario)[0], note(found, "calendar")[-2:]) == (300, "t.")


@pytest.mark.parametrize("date", ["20250602", ""])
def test_yesterdays_night_train_is_in_the_way(live, date):
    trips = {"night": "A 23:30, B 29:50 29:51, C 30:10", "early": "B 5:56, C 6:15"}
    found = live(trips, realtime("5:40", trip("night", stop(2, 300, 300), start_date=date)), start="5:00", end="7:00")
    assert (found.trips, planned(found.scenario)[0]) == (2, 300 + 120)


@pytest.mark.parametrize(
    ("update", "meant"),
    [
        (trip("long", stop(4, 600, 600), start_date="20250601"), "long (2025-06-01)"),
        (trip("long", stop(4, "10:10")), "long (2025-06-01)"),
        (trip("long", stop(3, "10:10")), "long (2025-06-02)"),
        (trip("long", stop(4, "34:10")), "long (2025-06-02)"),
        (trip("long", stop(2, "10:10")), "long"),
        (trip("long", stop(3, 600, 600)), "long (2025-06-02)"),
    ],
)
def test_a_run_of_two_days_has_three_trains_under_way(live, update, meant):
    # At 10:00 today's is due at B, yesterday's at C, and that of the day before at D.
    found = live({"long": "A 8:00, B 10:00, C 34:00, D 58:00, E 60:00"}, realtime("9:50", update))
    assert (found.trips, {row.train for row in found.scenario.estimates}) == (3, {meant})
    assert planned(found.scenario)[0] == 600


def test_a_late_train_falls_into_the_hours(live):
    trips = {"t": "A 8:00, B 8:10, C 8:20", "u": "A 8:30, B 8:40, C 8:50", "v": "A 9:30, B 9:40"}
    message = realtime("8:25", trip("t", stop(1, None, 1800)), trip("v", delay=60))
    found = live(trips, message, start="8:25", end="9:00")
    assert (planned(found.scenario)[0], note(found, "outside")[-2:]) == (1800 + 120, "v.")


@pytest.mark.parametrize(("start", "departure"), [("10:00:00", "10:10"), ("10:04:00", 360), ("", "10:10")])
def test_a_headway_service(live, start, departure):
    tables = {"frequencies": ["trip_id,start_time,end_time,headway_secs", "t,10:00:00,11:00:00,1800"]}
    leaves = stop(1, None, departure, schedule_relationship="UNSCHEDULED")
    found = live(
        {"t": "A 8:00, B 8:10"}, realtime("9:58", trip("t", leaves, kind="UNSCHEDULED", start_time=start)), (), tables
    )
    assert planned(found.scenario)[1] == {"t 10:00": "A 10:10, B 10:20", "t 10:30": "A 10:30, B 10:40"}


@pytest.mark.parametrize("kind", ["ADDED", "NEW"])
def test_an_added_trip_passes_the_stations_between_its_stops(day, kind):
    added = trip("x", stop(1, None, "10:00", stop_id="E"), stop(2, "10:20", stop_id="C"), kind=kind)
    first = apply_message(day, realtime("7:00", added)).scenario
    assert planned(first)[1]["x"] == "E 10:00, D 10:10, C 10:20"
    added["stop_time_update"] = [stop(1, None, "10:05", stop_id="E")]
    assert planned(apply_message(first, realtime("7:01", added)).scenario)[0] == 300
    assert apply_message(first, realtime("7:01")).scenario.timetable == day.timetable


def test_a_duplicated_trip_runs_beside_its_original(day):
    copy = {"trip_id": "t2", "start_date": "20250603", "start_time": "10:00:00"}
    _, times = planned(
        apply_message(day, realtime("7:00", trip("t", kind="DUPLICATED", properties=copy, delay=60))).scenario
    )
    assert (times["t"][:7], times["t2"][:22]) == ("A 08:00", "A 10:01, B 10:11 10:12")


def test_a_replacement_with_other_stops_takes_the_trips_place(day):
    stops = stop(1, None, "9:05", stop_id="A"), stop(2, "9:15", stop_id="B")
    _, times = planned(apply_message(day, realtime("7:00", trip("u", *stops, kind="REPLACEMENT"))).scenario)
    assert (list(times), times["u (added)"]) == (["t", "u (added)"], "A 09:05, B 09:15")


def test_a_portion_keeps_its_shared_way_if_the_other_is_cancelled(live):
    trips = {"front": "A 8:00, B 8:10, C 8:20 8:24, D 8:34", "rear": "A 8:00, B 8:10, C 8:20 8:27, F 8:40"}
    found = live(trips, realtime("7:00", trip("front", kind="CANCELED")))
    assert planned(found.scenario)[1] == {"front": "A 08:00, B 08:10, C 08:20", "rear": "C 08:27, F 08:40"}


def test_nothing_is_dropped_in_silence(day):
    updates = trip("ghost"), trip("t", delay=1), trip("t", stop(9, 60), stop(2, 10**8)), trip("x", kind="ADDED")
    message = rt.FeedMessage.FromString(realtime("7:00", *updates))
    message.entity.add(id="v", vehicle={})
    found = apply_message(day, message.SerializeToString())
    causes = "not among", "several updates", "does not have", "days away", "Added trips", "no trip updates"
    assert [note(found, cause).rpartition(": ")[2] for cause in causes] == ["ghost.", "t.", "t.", "t.", "x.", "1."]


@pytest.mark.parametrize("name", ["day", "day.json", "day.xlsx"])
def test_a_saved_scenario_needs_no_feed(day, tmp_path, name):
    first = apply_message(day, realtime("7:50", trip("t", delay=600), trip("u", kind="CANCELED"))).scenario
    write_scenario(tmp_path / name, first)
    later = gzip.compress(realtime("8:03", trip("t", stop(1, None, "8:02"))))
    assert planned(apply_message(read_scenario(tmp_path / name), later).scenario)[0] == 120


def test_what_a_later_message_replaces(day):
    day = day.with_rows(cancellations=[{"train": "t", "from": "D"}])
    first = apply_message(day, realtime("8:03", trip("t", stop(1, None, "8:02")), trip("u", kind="CANCELED"))).scenario
    whole = apply_message(first, realtime("8:04")).scenario
    assert (whole.cancellations, whole.actuals, whole.estimates) == (day.cancellations, first.actuals, ())
    partial = apply_message(first, realtime("8:04", incrementality="DIFFERENTIAL")).scenario
    assert (partial.cancellations, partial.estimates) == (first.cancellations, first.estimates)
    assert apply_message(first, realtime("8:04", trip("t", stop(1, None, "8:06")))).scenario.actuals == ()
    older = apply_message(first, realtime("8:02"))
    assert (older.scenario, "not used" in older.notes[0]) == (first, True)


def test_a_session_follows_the_messages(day):
    session, costs = Session(day), []
    added = trip("x", stop(1, None, "10:00", stop_id="E"), stop(2, "10:20", stop_id="C"), kind="NEW")
    for message in (
        realtime("7:50", trip("t", delay=600), trip("u", kind="CANCELED"), added),
        realtime("8:03", trip("t", stop(1, None, "8:02")), trip("u", delay=60)),
        realtime("8:20", trip("t", stop(3, 0))),
    ):
        live = apply_message(session.scenario, message)
        session.update(live.now, withdraw=live.withdraw, **live.rows)
        plan = session.plan(0)
        costs.append((plan.objective, "".join(sorted(plan.timetable.trains))))
    assert costs == [(600, "tx"), (180, "tu"), (0, "tu")]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "is empty"),
        (b"header { timestamp: 1 }", "neither a GTFS-Realtime message in binary form nor SIRI"),
        (realtime("8:00", trip("t"))[:-1], "neither"),
        (b"\n\x03\n\x012", "no timestamp"),
        (realtime("72:00"), "not on the service day 2025-06-03"),
        (gzip.compress(b"\n\0")[:-3], "gzip data is damaged"),
        (gzip.compress(bytes(1 << 20)) * 65, "more than 64 MiB"),
        (realtime("8:00") + b"\x12\0" * 500_001, "more than 500,000"),
        (realtime("8:00", trip("t" * (1 << 20))), "entity of more than 1 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_messages(day, message, cause):
    with pytest.raises(InputError, match=f"^the live message: .*{cause}"):
        apply_message(day, message)


def test_long_journeys_and_floods_of_added_trains_are_refused(day, monkeypatch):
    for message in (realtime("8:05", trip("t", *[stop(2, 60)] * 2001)), siri("08:05", journey("t", call("B") * 2001))):
        with pytest.raises(InputError, match="a journey of more than 2,000 calls"):
            apply_message(day, message)
    monkeypatch.setattr(added_trains, "LIMITS", Limits(added_calls=9))
    way = stop(None, None, "11:00", stop_id="A"), stop(None, "11:30", stop_id="E")  # five stations
    with pytest.raises(InputError, match="adds trains with over 9 calls"):
        apply_message(day, realtime("8:05", *(trip(name, *way, kind="ADDED") for name in "xy")))
