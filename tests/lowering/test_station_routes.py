"""Routes through a station, under every engine. Each value is worked out in its comment, or found by brute force."""

import math
from itertools import product
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import InputError, ScenarioBuilder, check_timetable, dispatch
from tests.helpers.engines import stop_when
from tests.helpers.environment import needs_minizinc
from tests.helpers.hubs import crossing, hub, route
from tests.helpers.railways import EIGHT


def due_together(builder, **second):
    builder.train("T1", ("West", "08:00"), {"station": "Hub", "arrival": "08:10"})
    return builder.train("T2", ("North", "08:00"), {"station": "Hub", "arrival": "08:10", **second})


def one_platform():
    """Both neighbours reach only track 1, where T1 stands until 08:15."""
    builder = route(route(hub(), "West", 1), "North", 1).train("T2", ("North", "08:02"), ("Hub", "08:12", "08:17"))
    return builder.train("T1", ("West", "08:00"), ("Hub", "08:10", "08:15"))


def planned_on_a_crossing_route(price):
    """T2 is planned on track 2, by the crossing. Track 3 is in nobody's way."""
    return due_together(route(crossing(tracks=3, track_change_s=price), "North", 3, "n"), track=2, stop=True)


def leaving_across(elements):
    """T1 leaves track 1 for West at 08:09, when T2 has had its route from North for 30 s."""
    builder = route(route(hub(), "West", 1, "w x"), "North", 2, elements)
    return builder.train("T1", ("Hub", "08:09"), ("West", "08:19")).train("T2", ("North", "08:00"), ("Hub", "08:10"))


def over_a_platform():
    """T2's route leads over track 1, where T1 stands from 08:05 to 08:12."""
    builder = route(route(hub(), "West", 1), "North", 2, "track:1").train("T2", ("North", "08:00"), ("Hub", "08:10"))
    return builder.train("T1", ("West", "07:55"), ("Hub", "08:05", "08:12"))


CASES = {
    "crossing": (due_together(crossing()), 90, "12"),  # one of them waits until x is free
    "parallel": (due_together(route(route(hub(), "West", 1, "w"), "North", 2, "n")), 0, "12"),
    "unreachable": (one_platform(), 180, "11"),  # T2 arrives at 08:15, though track 2 is empty
    "released early": (due_together(route(route(hub(), "West", 1, "w x@20"), "North", 2, "n x")), 20, "12"),
    "departure": (leaving_across("n x"), 60, "12"),  # T1 leaves as T2 arrives; the other order costs 120
    "departure behind a release": (leaving_across("n x@45"), 15, "12"),  # x is free at 08:09:15
    "over a platform": (over_a_platform(), 210, "12"),  # T2 locks at 08:12; to let it go first costs T1 300
    "cheap change": (planned_on_a_crossing_route(30), 30, "13"),
    "dear change": (planned_on_a_crossing_route(120), 90, "12"),
}


@pytest.mark.parametrize("engine", ["auto", "cpsat", "search", pytest.param("minizinc", marks=needs_minizinc)])
@pytest.mark.parametrize("name", CASES)
def test_the_worked_optimum(name, engine):
    builder, value, tracks = CASES[name]
    stop = stop_when(lambda now: now.objective is not None and now.objective <= value) if engine == "search" else {}
    plan = dispatch(builder.build(), engine=engine, workers=1, **stop)
    assert plan.objective == value
    assert plan.status == "optimal" or engine == "search"
    assert "".join(plan.timetable.call(train, "Hub").track for train in ("T1", "T2")) == tracks


def test_the_checker_sees_routes_that_cross_and_a_track_out_of_reach():
    assert [conflict.rule for conflict in check_timetable(due_together(crossing()).build()).conflicts] == [
        "station-route"
    ]
    astray = due_together(route(route(hub(tracks=3), "West", 1), "North", 2), track=3)
    assert [conflict.rule for conflict in check_timetable(astray.build()).conflicts] == ["no-route"]


def test_a_train_with_no_way_into_the_station_is_named():
    with pytest.raises(InputError, match="no way for T2"):
        dispatch(due_together(route(hub(), "West", 1)).build())


def test_a_wait_for_a_route_names_the_train_that_has_it():
    (decision,) = dispatch(leaving_across("n x").build()).decisions
    assert "T1 waits 1 min at Hub for T2" in str(decision)


# Brute force. Times are in minutes after eight. Trains run to Hub, stop, and run on; each run takes exactly RUN.

RUN, NEIGHBOURS, TRACKS = 3, "WNE", "12"


class Journey(NamedTuple):
    origin: str
    target: str
    departure: int
    delay: int
    track: str


class Day(NamedTuple):
    routes: dict  # by neighbour and track: the hold, and each element's release
    journeys: list
    headway: int
    price: int
    closed: tuple  # a track or a neighbour's section, from when, and until when


@st.composite
def days(draw):
    elements = st.dictionaries(st.sampled_from(["x", "y", "track:1", "track:2"]), st.integers(1, 3), max_size=2)
    routes = {
        (neighbour, track): (draw(st.integers(1, 2)), draw(elements))
        for neighbour, track in product(NEIGHBOURS, TRACKS)
        if track == "1" or draw(st.integers(0, 3)) < 3
    }
    journeys = []
    for _ in range(3):
        origin, target, _ = draw(st.permutations(NEIGHBOURS))
        track = draw(st.sampled_from([t for t in TRACKS if {(origin, t), (target, t)} <= routes.keys()]))
        journeys.append(Journey(origin, target, draw(st.integers(0, 5)), draw(st.integers(0, 2)), track))
    start = draw(st.integers(0, 8))
    closed = draw(st.sampled_from(TRACKS + NEIGHBOURS)), start, start + draw(st.integers(1, 4))
    return Day(routes, journeys, draw(st.integers(1, 3)), draw(st.integers(0, 2)), closed)


def as_scenario(day):
    def at(minutes):
        return EIGHT + 60 * minutes

    builder = ScenarioBuilder().station("Hub", tracks=2, clearance_min=1, track_change_s=60 * day.price)
    for neighbour in NEIGHBOURS:
        builder.station(neighbour).section(neighbour, "Hub", tracks=2, headway_min=day.headway, clearance_min=0)
    for (neighbour, track), (hold, elements) in day.routes.items():
        words = " ".join(f"{name}@{60 * release}" for name, release in elements.items())
        route(builder, neighbour, track, words or None, 60 * hold)
    for number, (origin, target, departure, delay, track) in enumerate(day.journeys):
        stop = {"station": "Hub", "arrival": at(departure + RUN), "departure": at(departure + RUN + 1), "track": track}
        end = {"station": target, "arrival": at(departure + 2 * RUN + 1)}
        exact = {"max_run_min": RUN}
        builder.train(f"T{number}", (origin, at(departure)), stop | exact | {"min_dwell_min": 1}, end | exact)
        builder.delay(f"T{number}", origin, delay_min=delay)
    place, start, end = day.closed
    where = {"station": "Hub", "track": place} if place in TRACKS else {"from_": place, "to": "Hub"}
    return builder.add("closures", **where, start=at(start), end=at(end)).build()


def ways(day, journey, most=30):
    """Each way for one train to run, cheapest first: its cost, and the minutes for which it needs each thing."""
    found, soonest = [], journey.departure + journey.delay
    place, start, end = day.closed
    closed = {(f"track:{place}" if place in TRACKS else place, minute) for minute in range(start, end)}
    for track, lost in product(TRACKS, range(most)):
        inward, outward = day.routes.get((journey.origin, track)), day.routes.get((journey.target, track))
        for sets_out in range(soonest, soonest + lost + 1) if inward and outward else ():
            arrives, leaves = sets_out + RUN, soonest + RUN + 1 + lost
            spans = [(f"track:{track}", arrives, leaves + 1 - arrives)]
            spans += [(f"from {journey.origin}", sets_out, day.headway), (f"to {journey.target}", leaves, day.headway)]
            spans += [(name, arrives - inward[0], release) for name, release in inward[1].items()]
            spans += [(name, leaves, release) for name, release in outward[1].items()]
            needs = {(name, begins + minute) for name, begins, length in spans for minute in range(length)}
            runs = (journey.origin, sets_out), (journey.target, leaves)
            if closed.isdisjoint(needs | {(name, begins + minute) for name, begins in runs for minute in range(RUN)}):
                found.append((journey.delay + lost + (0 if track == journey.track else day.price), needs))
    return sorted(found, key=lambda way: way[0])


def least_cost(options, taken=frozenset(), below=math.inf):
    if not options:
        return 0
    for cost, needs in options[0]:
        if cost < below and taken.isdisjoint(needs):
            below = min(below, cost + least_cost(options[1:], taken | needs, below - cost))
    return below


@settings(max_examples=settings.default.max_examples // 3)
@given(days())
def test_the_optimum_among_closures_delays_and_headways_is_that_of_brute_force(day):
    plan = dispatch(as_scenario(day), workers=1)
    assert (plan.status, plan.objective) == ("optimal", 60 * least_cost([ways(day, own) for own in day.journeys]))
