"""Small GTFS feeds, and live messages about them. The day is Tuesday 3 June 2025, in Oslo."""

import datetime

from google.transit import gtfs_realtime_pb2 as rt

from cpmodels import dispatch
from cpmodels.schema.cells import parse_clock

DATE = "2025-06-03"
MIDNIGHT = int(datetime.datetime.fromisoformat(f"{DATE}T00:00+02:00").timestamp())
# A to E lie in a row, 10 km apart. F branches off at C.
PLACES = {name: (60 + 0.09 * step, 11) for step, name in enumerate("ABCDE")} | {"F": (60.27, 11.19)}
FIVE_STOPS = "A 8:00, B 8:10 8:11, C 8:20 8:21, D 8:30 8:31, E 8:40"


def write_feed(folder, trips, /, places=PLACES, block=(), **tables):
    """Each trip is given as "A 8:00, B 8:10 8:11, C 8:20 pass", and runs daily on route R. `block` share a unit."""
    times = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type"]
    for trip, stops in trips.items():
        for number, (stop, *words) in enumerate(map(str.split, stops.split(",")), 1):
            clocks, closed = [word for word in words if word != "pass"], int("pass" in words)
            times.append(f"{trip},{clocks[0]}:00,{clocks[-1]}:00,{stop},{number},{closed},{closed}")
    days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    files = {
        "agency": ["agency_name,agency_timezone", "Rail,Europe/Oslo"],
        "calendar": [f"service_id,{days},start_date,end_date", "all,1,1,1,1,1,1,1,20250101,20251231"],
        "routes": ["route_id,route_type", "R,2"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *(f"{s},{s},{y},{x}" for s, (y, x) in places.items())],
        "trips": ["route_id,service_id,trip_id,direction_id,block_id"]
        + [f"R,all,{trip},0,{'unit' if trip in block else ''}" for trip in trips],
        "stop_times": times,
    }
    folder.mkdir(exist_ok=True)
    for table, lines in (files | tables).items():
        (folder / f"{table}.txt").write_text("\n".join(lines) + "\n", "utf-8")
    return folder


def instant(time):
    return MIDNIGHT + parse_clock(time)


def stop(sequence=None, arrival=None, departure=None, **fields):
    """A stop's update. A number is a delay, and a text a time."""
    for kind, value in (("arrival", arrival), ("departure", departure)):
        if value is not None:
            fields[kind] = {"time": instant(value)} if isinstance(value, str) else {"delay": value}
    return fields | ({} if sequence is None else {"stop_sequence": sequence})


def trip(trip_id, *stops, kind="SCHEDULED", delay=None, properties=None, **descriptor):
    descriptor |= {"trip_id": trip_id, "schedule_relationship": kind}
    return {"trip": descriptor, "stop_time_update": stops, "delay": delay, "trip_properties": properties}


def realtime(now, *trips, **header):
    header |= {"gtfs_realtime_version": "2.0", "timestamp": instant(now)}
    entities = [{"id": str(number), "trip_update": own} for number, own in enumerate(trips)]
    return rt.FeedMessage(header=header, entity=entities).SerializeToString()


def _elements(values):
    def text(name, value):
        return f"{DATE}T{value}:00+02:00" if name.endswith("Time") and len(value) == 5 else value

    return "".join(f"<{name}>{text(name, value)}</{name}>" for name, value in values.items())


def call(stop_id, recorded=False, **values):
    kind = "RecordedCall" if recorded else "EstimatedCall"
    return f"<{kind}>{_elements({'StopPointRef': stop_id} | values)}</{kind}>"


def journey(reference, *calls, **values):
    lists = {f"{kind}s": "".join(c for c in calls if kind in c) for kind in ("RecordedCall", "EstimatedCall")}
    return _elements({"EstimatedVehicleJourney": _elements({"DatedVehicleJourneyRef": reference} | values | lists)})


def siri(now, *journeys):
    frame = _elements({"EstimatedJourneyVersionFrame": "".join(journeys)})
    delivery = _elements({"ResponseTimestamp": f"{DATE}T{now}:00+02:00", "EstimatedTimetableDelivery": frame})
    return f'<Siri xmlns="http://www.siri.org.uk/siri"><ServiceDelivery>{delivery}</ServiceDelivery></Siri>'.encode()


def planned(scenario):
    """The optimal plan's cost, and each train's times as "A 08:00, B 08:10 08:11"."""
    plan, trains = dispatch(scenario, workers=1), {}
    assert plan.status == "optimal"
    for row in plan.rows():
        times = dict.fromkeys(filter(None, (row["arrival"], row["departure"])))
        trains.setdefault(row["train"], []).append(" ".join([row["station"], *times]))
    return plan.objective, {train: ", ".join(calls) for train, calls in trains.items()}


def note(found, words):
    """The one note that has these words."""
    (only,) = [note for note in found.notes if words in note]
    return only
