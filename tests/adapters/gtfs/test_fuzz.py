"""Damaged and senseless input is read or refused, in little memory. Whatever is read is a valid scenario."""

import io
import re
import tracemalloc
import zipfile
from contextlib import contextmanager, suppress

import pytest
from cpmodels.adapters.gtfs import apply_message, read_feed
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import InputError, check_timetable
from cpmodels.schema.cells import clock
from tests.helpers.feeds import DATE, FIVE_STOPS, call, journey, realtime, siri, stop, trip, write_feed

TRIPS = {
    "t": FIVE_STOPS,
    "wing": "A 8:00, B 8:10 8:11, C 8:20 8:25, F 8:40",
    "back": "E 8:50, C 9:05 pass, A 9:20",
    "ring": "B 7:50, C 8:00, F 8:15, B 8:35, A 8:45",
    "night": "A 23:50, B 24:10, C 32:20",
    "often": "D 6:00, E 6:09",
}
TABLES = {
    "frequencies": ["trip_id,start_time,end_time,headway_secs", "often,7:00:00,8:00:00,1800"],
    "transfers": ["from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time", "C,C,ring,t,2,60"],
    "calendar_dates": ["service_id,date,exception_type", "all,20250604,2"],
}
CELLS = [
    "",
    " ",
    "0",
    "1",
    "4",
    "-1",
    "1e99",
    "nan",
    "9" * 30,
    "0:00:00",
    "8:10:00",
    "9999:00:00",
    "00010101",
    '"',
    "\0",
    "=A",
]


@contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return write_feed(tmp_path_factory.mktemp("feed"), TRIPS, block=("t", "back"), **TABLES)


@pytest.fixture(scope="module")
def day(feed):
    scenario = read_feed(feed, DATE, start=0).scenario
    return scenario.with_rows(tracks=[{"station": "D", "track": track} for track in "12"])


def damaged(data, content):
    content = bytearray(content)
    for _ in range(data.draw(st.integers(1, 3))):
        begin = data.draw(st.integers(0, len(content)))
        content[begin : begin + data.draw(st.sampled_from([0, 1, 1, 1, 4, 40]))] = data.draw(st.binary(max_size=4))
    return bytes(content)


@given(data=st.data())
def test_feeds(feed, data):
    files = {file.name: re.split("([,\n])", file.read_text()) for file in sorted(feed.glob("*.txt"))}
    for name in data.draw(st.lists(st.sampled_from([*files, *["stop_times.txt"] * 4]), max_size=4)):
        cells = files[name]
        cells[2 * data.draw(st.integers(0, len(cells) // 2))] = data.draw(st.sampled_from(CELLS + cells[::2]))
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, cells in files.items():
            archive.writestr(zipfile.ZipInfo(name), "".join(cells), zipfile.ZIP_DEFLATED)
    is_damaged = data.draw(st.integers(0, 3)) == 3
    (feed / "feed.zip").write_bytes(damaged(data, packed.getvalue()) if is_damaged else packed.getvalue())
    options = {"single_track": data.draw(st.booleans()), "end": data.draw(st.sampled_from([None, "8:30", "30:00"]))}
    found = None
    with little_memory(), suppress(InputError):
        found = read_feed(feed / "feed.zip", DATE, **options)
    if found:
        check_timetable(found.scenario)


TIMES = st.integers(7 * 60 + 30, 9 * 60 + 30).map(lambda minutes: clock(60 * minutes))
EVENTS = st.none() | TIMES | st.integers(-600, 1800) | st.sampled_from([-(2**31), 2**31 - 1, -86400, 86400])
IDS, STOPS = st.sampled_from([*TRIPS, "x", "", " "]), st.sampled_from([*"ABCDEF", "", "?"])
STOP_UPDATES = st.builds(
    stop,
    st.none() | st.integers(0, 6),
    EVENTS,
    EVENTS,
    stop_id=STOPS,
    schedule_relationship=st.sampled_from([0, 0, 0, 1, 1, 2, 3]),
)
STARTS = st.sampled_from(["", "", "08:00:00", "07:10:00", "00:00:00", "9999:00:00", "soon"])
DATES = st.sampled_from(["", "", "20250603", "20250602", "00010101", "99991231", "3 June"])
TRIP_UPDATES = st.builds(
    lambda trip_id, stops, **fields: trip(trip_id, *stops, **fields),
    IDS,
    st.lists(STOP_UPDATES, max_size=5),
    kind=st.sampled_from([0, 0, 0, 0, 1, 2, 3, 5, 6, 7, 8]),
    delay=st.none() | st.integers(-600, 1800) | st.just(2**31 - 1),
    properties=st.fixed_dictionaries({"trip_id": IDS, "start_time": STARTS, "start_date": DATES}),
    route_id=st.sampled_from(["", "R"]),
    start_time=STARTS,
    start_date=DATES,
)
STAMPS = TIMES | TIMES | st.sampled_from(["0001-01-01T00:00:00", "9999-12-31T23:59:59-23:00", "", "soonest"])
STATUSES, FLAGS = st.sampled_from(["cancelled", "onTime"]), st.sampled_from(["true", "false"])
CALL_VALUES = {
    f"{kind}{event}Time": STAMPS for kind in ("Aimed", "Expected", "Actual") for event in ("Arrival", "Departure")
}
CALL_VALUES |= {"ArrivalStatus": STATUSES, "DepartureStatus": STATUSES, "Cancellation": FLAGS, "ExtraCall": FLAGS}
CALL_VALUES |= {"ArrivalPlatformName": st.sampled_from("127")}
CALLS = st.builds(
    lambda stop_id, recorded, values: call(stop_id, recorded, **values),
    STOPS,
    st.booleans(),
    st.fixed_dictionaries({}, optional=CALL_VALUES),
)
JOURNEYS = st.builds(
    lambda reference, calls, values: journey(reference, *calls, **values),
    IDS,
    st.lists(CALLS, max_size=5),
    st.fixed_dictionaries({}, optional={"Cancellation": FLAGS, "ExtraJourney": FLAGS}),
)
FORMATS = pytest.mark.parametrize(
    ("make", "updates"), [(realtime, TRIP_UPDATES), (siri, JOURNEYS)], ids=["realtime", "siri"]
)


@FORMATS
@given(data=st.data())
def test_messages_that_make_no_sense_are_never_refused(day, make, updates, data):
    for now in sorted(data.draw(st.lists(TIMES, min_size=1, max_size=3))):
        day = apply_message(day, make(now, *data.draw(st.lists(updates, max_size=3)))).scenario
    check_timetable(day)


@FORMATS
@given(data=st.data())
def test_damaged_messages(day, make, updates, data):
    message = damaged(data, make("08:15", data.draw(updates)))
    with little_memory(), suppress(InputError):
        day = apply_message(day, message).scenario
    check_timetable(day)
