import inspect

import pytest

from cpmodels import InputError, Scenario, ScenarioBuilder
from cpmodels.schema.tables import TABLES, columns
from tests.helpers.railways import EIGHT, line, single

ENDS = {"origin": "from", "target": "to"}
# For each table its method, and the parameters whose names are not their columns'.
METHODS = {
    "stations": ("station", {"name": "station"}),
    "tracks": ("track", {}),
    "sections": ("section", {"one": "from", "other": "to"}),
    "station_routes": ("station_route", {}),
    "train_types": ("train_type", {"name": "train_type"}),
    "running_times": ("running_time", ENDS),
    "trains": ("train", {"name": "train", "stops": ""}),
    "timetable": ("call", {}),
    "windows": ("window", {}),
    "no_stops": ("no_stop", {}),
    "routes": ("route", ENDS),
    "turnarounds": ("turnaround", {}),
    "connections": ("connection", {}),
    "orders": ("order", {}),
    "requests": ("request", ENDS),
    "vias": ("via", {}),
    "values": ("value", {}),
    "lines": ("line", {}),
    "line_calls": ("line_call", {}),
    "line_times": ("line_time", {}),
    "line_headways": ("line_headway", {}),
    "spacings": ("spacing", {}),
    "delays": ("delay", {}),
    "closures": ("close", {"place": "station from to"}),
    "restrictions": ("restriction", {"one": "from", "other": "to"}),
    "cancellations": ("cancel", ENDS),
    "actuals": ("actual", {}),
    "estimates": ("estimate", {}),
    "feed_day": ("feed_day", {}),
    "feed_trips": ("feed_trip", ENDS),
    "feed_stops": ("feed_stop", {}),
    "settings": ("settings", {}),
}


def keywords(table):
    """Each parameter of a table's method, with the columns that it fills."""
    assert table in METHODS, f"give the table {table} a method in cpmodels/railway/builder, and list it here"
    method, renamed = METHODS[table]
    _, *parameters = inspect.signature(getattr(ScenarioBuilder, method)).parameters
    return {name: renamed.get(name, name).split() for name in parameters}


@pytest.mark.parametrize("table", TABLES)
def test_every_column_has_its_keyword(table):
    filled = [column for own in keywords(table).values() for column in own]
    assert sorted(filled) == sorted(columns(TABLES[table]))


@pytest.mark.parametrize("table", TABLES)
def test_every_keyword_reaches_its_column(table, monkeypatch):
    given, added = {name: f"the {name}" for name in keywords(table) if name != "stops"}, {}
    monkeypatch.setattr(ScenarioBuilder, "add_rows", lambda builder, **tables: added.update(tables))
    getattr(ScenarioBuilder(), METHODS[table][0])(**given)
    (row,) = added[table]
    expected = {keywords(table)[name][0]: value for name, value in given.items()}
    assert {column.removesuffix("_"): value for column, value in row.items()} == expected


def test_methods_give_the_rows_of_their_tables():
    builder = line("ABC").train("T", weight=2).call("T", "A", departure="08:00").call("T", "B", EIGHT + 600, track=2)
    scenario = builder.close(("A", "B"), "09:00").settings(now="07:00").delay("T", "A", delay_min=1.5).build()
    assert scenario.without("stations", "sections") == Scenario().with_rows(
        trains=[{"train": "T", "weight": 2}],
        timetable=[
            {"train": "T", "station": "A", "departure": EIGHT},
            {"train": "T", "station": "B", "arrival": "08:10", "track": "2"},
        ],
        closures=[{"from": "A", "to": "B", "start": "09:00"}],
        settings=[{"now": "07:00"}],
        delays=[{"train": "T", "station": "A", "delay_s": 90}],
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.station("C", tracks=0), "stations, row 3, column tracks: 0 should be greater than or equal to 1"),
        (lambda b: b.delay("T1", "A"), "delays, row 1, column delay_s: a value is needed"),
        (lambda b: b.delay("T1", "A", delay_s=1, delay_min=1), "both delay_s and delay_min are given"),
        (lambda b: b.train("T2", ("A", "09:00"), ("B", "9.10")), "timetable, row 4, column arrival: '9.10' is not"),
        (lambda b: b.train("T2", ("A", "09:00"), ("B", "09:10"), weight=-1), "trains, row 1, column weight"),
        (lambda b: b.train("T2", ("A", 1, 2, 3)), "is not (station, arrival, departure)"),
        (lambda b: b.train("T2"), "train 'T2' has no stops"),
        (lambda b: b.train("T1", "A", "B"), "train 'T1' is added twice"),
        (lambda b: b.close(("A", "B", "C"), "09:00"), "is neither a station nor the pair"),
        (lambda b: b.add("delay", train="T1"), "there is no table 'delay' (did you mean 'delays'?)"),
        (lambda b: b.add("stations", station="C", trakcs=2), "no such column (did you mean 'tracks'?)"),
        (lambda b: b.add_rows(stations={"station": "C"}), "stations should be a data frame, or a list of rows"),
    ],
)
def test_a_fault_is_raised_at_the_call_and_changes_nothing(call, message):
    builder = single()
    with pytest.raises(InputError) as error:
        call(builder)
    assert message in str(error.value)
    assert builder.build() == single().build()
    builder.train("T2", ("A", "09:00"), ("B", "09:10"))


def test_names_are_checked_in_the_end():
    builder = ScenarioBuilder().delay("T1", "A", delay_s=1).train("T1", ("A", "08:00"), ("B", "08:10")).station("A")
    with pytest.raises(InputError, match="unknown station 'B'"):
        builder.build()
    assert len(builder.section("A", "B").station("B").build().delays) == 1
