"""The Lagrangian relaxation: its bound against proven optima, and its prices against arithmetic."""

import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cpmodels import InputError, ScenarioBuilder, solve
from cpmodels.lagrangian.relaxation import Relaxation
from cpmodels.rules.timetabling_case import TimetablingCase

WAYS = ["AC", "CA", "AC", "CA", "AB", "BA", "BC", "CB", "ABA"]
SPACINGS = [{"blocks": 1}, {"headway_s": 4}, {}, {"blocks": 2}, {"blocks": 3, "setup_s": 2}, {"headway_km": 2}]


@st.composite
def contests(draw):
    """Two or three requests on a line with a way round by X. Times are a few seconds, so that proofs are quick."""

    def sometimes(one_in=4):
        return draw(st.integers(1, one_in)) == one_in

    def maybe(*values):
        return draw(st.sampled_from(values)) if sometimes() else None

    def interval():
        start = draw(st.integers(100, 130))
        return {"start": start, "end": start + draw(st.integers(1, 15))}

    builder, period = ScenarioBuilder(), maybe(23, 40, 60)
    builder.add("settings", period_s=period, buffer_s=draw(st.sampled_from([0, 1])))
    for name in "ABCX":
        builder.station(name, draw(st.sampled_from([2, 1, None])), clearance_s=maybe(2))
    for one, other in ["AB", "BC", *(["AX", "XB"] if sometimes() else [])]:
        gaps = {"clearance_s": maybe(3), "cross_headway_s": maybe(2), **draw(st.sampled_from(SPACINGS))}
        builder.section(one, other, maybe(2) or 1, directions=maybe("both"), length_km=5, **gaps)
        for kind, least in (("fast", 6), ("slow", 11)):
            for ends in ({"from_": one, "to": other}, {"from_": other, "to": one}):
                builder.add("running_times", train_type=kind, **ends, min_run_s=least, max_run_s=maybe(least, 14))
                if sometimes(12):
                    builder.add("running_times", train_type=kind, **ends, min_run_s=16)
        if not period and sometimes(6):
            builder.add("closures", from_=one, to=other, track=maybe(1), **interval())
        if not period and sometimes(6):
            builder.add("restrictions", from_=one, to=other, extra_s=3, **interval())
    for kind in ("fast", "slow"):
        traits = {"start_extra_s": maybe(3), "stop_extra_s": draw(st.sampled_from([2, 0])), "max_wait_s": maybe(0, 4)}
        builder.add("train_types", train_type=kind, two_clear_blocks=sometimes(), **traits)
    if sometimes():
        builder.train("old", *((name, 105 + 12 * n) for n, name in enumerate(draw(st.sampled_from(["ABC", "BA"])))))
    for number in range(draw(st.integers(2, 3))):
        name, way, earliest = f"R{number}", draw(st.sampled_from(WAYS)), draw(st.integers(100, 110))
        latest, via = earliest + draw(st.integers(0, 14)), list(way[1:-1]) or maybe(["B"] if "B" not in way else [])
        wish = {"earliest": earliest, "latest": latest, "best": draw(st.integers(earliest, latest))}
        wish |= {"value": draw(st.sampled_from([60, 100])), "mandatory": sometimes(8), "event": maybe("arrival")}
        wish |= {"max_wait_s": draw(st.sampled_from([10, 0, 20])), "cost_per_minute": maybe(0, 60)}
        wish |= {"via": via, "min_dwell_s": maybe(3)} if via else {}
        wish |= {"every_s": 18, "until": wish["best"] + 18} if sometimes(10) else {}
        builder.request(name, draw(st.sampled_from(["fast", "slow"])), way[0], way[-1], **wish)
        if not wish["event"] and sometimes():
            for time in range(earliest, latest + 1, 4):
                builder.add("values", train=name, time=time, value=draw(st.sampled_from([80, 0, 40])))
    return builder


def relax(case, known=None, **options):
    relaxation = Relaxation(case.lowered, **options)
    while not relaxation.converged and relaxation.iterations < 400:
        relaxation.step(0, known)
    return relaxation


@settings(max_examples=settings.default.max_examples * 2)
@given(contests(), st.integers(2, 9), st.integers(1, 5))
def test_the_bound_is_never_below_the_optimum(builder, grid, spacing):
    try:
        case = TimetablingCase(builder.build())
    except InputError:
        assume(False)
    result = solve(case.problem, 5, engine="cpsat", workers=1)
    assume(result.schedule is not None)
    for options in ({}, {"grid": 1, "spacing": 1}, {"grid": grid, "spacing": spacing}):
        # With the optimum as the target, it would stop before a fault could show.
        relaxation = relax(case, **options)
        assert relaxation.bound >= case.in_units(result.objective)
        assert all(price.price > 0 for price in relaxation.prices())
        assert (relaxation._best >= 0).all()


def line(stations="AB", **section):
    """Each section takes 10 min."""
    builder = ScenarioBuilder().add("train_types", train_type="any", speed_kmh=60)
    for name in stations:
        builder.station(name)
    for one, other in pairwise(stations):
        builder.section(one, other, length_km=10, **section)
    return builder


def ask(builder, name, way, time, value, **columns):
    wish = {"earliest": time, "latest": time, "max_wait_s": 0} | columns
    return builder.request(name, "any", way[0], way[-1], value=value, **wish)


@pytest.mark.parametrize(
    ("section", "way"), [({"blocks": 1}, "AB"), ({"blocks": 2}, "BA"), ({}, "BA"), ({"headway_s": 120}, "AB")]
)
def test_the_price_of_a_section_keeps_the_poorer_train_out(section, way):
    # Both can only leave at 08:00, so one runs. At a price p the bound is p + max(0, 100 - p) + max(0, 60 - p),
    # which is least, 100, from p = 60 to 100.
    case = TimetablingCase(ask(ask(line(**section), "rich", "AB", "08:00", 100), "poor", way, "08:00", 60).build())
    assert Relaxation(case.lowered).bound == 160
    relaxation = relax(case)
    assert relaxation.converged
    assert 100 <= relaxation.bound <= 100.01
    [price] = relaxation.prices()
    assert price[:3] == (case.situation.railway.network.sections[0].name, 8 * 3600, 8 * 3600 + 900)
    assert 59.99 <= price.price <= 100.01
    assert relaxation.suggestions()[0] == ("rich", 8 * 3600, pytest.approx(100 - price.price))


def test_a_train_gives_way_at_the_cost_of_its_shift():
    # The second can leave at 08:10, halfway down its triangle: 100 + 60 / 2.
    builder = ask(line(blocks=1), "first", "AB", "08:00", 100)
    relaxation = relax(TimetablingCase(ask(builder, "second", "BA", "08:00", 60, latest="08:20").build()), 130)
    assert 130 <= relaxation.bound <= 131.5


def test_trains_contend_across_the_end_of_the_period():
    # One holds the section from 00:55 to 01:05, and the other's repeat from 01:00.
    builder = ask(ask(line(blocks=1), "late", "AB", "00:55", 100), "early", "BA", "00:00", 60)
    assert relax(TimetablingCase(builder.build())).bound == 160
    relaxation = relax(TimetablingCase(builder.add("settings", period_s=3600).build()))
    assert 100 <= relaxation.bound <= 100.01
    assert [price.start for price in relaxation.prices()] == [0]


@pytest.mark.parametrize("section", [{"blocks": 2}, {"headway_s": 60}])
def test_closures_and_existing_trains_take_their_track(section):
    closed = line(**section).close(("A", "B"), "07:00", "09:00")
    taken = line(**section).train("old", ("B", "08:00"), ("A", "08:10"))
    for builder in (closed, taken):
        assert 0 <= relax(TimetablingCase(ask(builder, "new", "AB", "08:02", 100).build())).bound <= 0.01


def test_a_train_that_turns_back_is_not_in_its_own_way():
    # Its setup time would cover its own way back. The other train only makes the section worth pricing.
    builder = ask(line(blocks=1, setup_s=300), "shuttle", "AA", "08:00", 100, via=["B"])
    assert relax(TimetablingCase(ask(builder, "other", "AB", "12:00", 60).build())).bound == 160


def test_a_second_process_does_not_compile():
    # A stopped clock refuses to compile.
    script = "from cpmodels.lagrangian.subgradient import load; from cpmodels.core.clock import Clock"
    script += "; clock = Clock(9); clock.stop.set(); load(clock)"
    Relaxation(TimetablingCase(ask(line(), "alone", "AB", "08:00", 1).build()).lowered)
    subprocess.run([sys.executable, "-c", script], check=True)


def test_one_of_two_trains_that_meet_pays_for_a_stop():
    # At their best times both reach B at 08:10, but a second's clearance keeps them from both running through.
    # One must stop: it loses 30 s braking and 30 s starting, and stands for 2 s, at 1 a second. The other must lose
    # 31 s to come after it. So 2000 - 93 can be earned, and a bound that sees the stop is near 2000 - 60 or below.
    builder = ScenarioBuilder().add("train_types", train_type="any", speed_kmh=60, start_extra_s=30, stop_extra_s=30)
    for name in "ABC":
        builder.station(name, 2)
    builder.section("A", "B", length_km=10, blocks=1, setup_s=1).section("B", "C", length_km=10, blocks=1, setup_s=1)
    for way in ("AC", "CA"):
        ask(builder, way, way, "08:00", 1000, earliest="07:55", best="08:00", latest="08:05", max_wait_s=1000)
    assert 2000 - 93 <= relax(TimetablingCase(builder.build())).bound <= 2000 - 55
