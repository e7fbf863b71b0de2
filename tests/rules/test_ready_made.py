"""Each ready-made rule against brute force, and against the same rule written by hand."""

from itertools import combinations, product
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import (
    AtMost,
    Call,
    Deadline,
    InputError,
    NotBoth,
    ScenarioBuilder,
    Separation,
    Timetable,
    TrackPrice,
    check_timetable,
    dispatch,
    insert,
    timetable,
)
from tests.helpers.railways import EIGHT, following, line, passing, stopping
from tests.helpers.rules import Posted

RUN, MOST_LATE, NAMES = 3, 4, ("T0", "T1", "T2")
FEW = settings(max_examples=max(1, settings().max_examples // 10), deadline=None)


class Planned(NamedTuple):
    way: str
    leaves: int
    dwell: int
    weight: int


class Path(NamedTuple):
    times: dict
    track: int
    stops: bool
    cost: int


days = st.tuples(
    *[st.builds(Planned, st.sampled_from(["ABC", "CBA"]), st.integers(0, 3), st.integers(0, 1), st.integers(1, 2))] * 3
)


def scenario_of(day):
    """A-B-C in seconds. The line has a track for everyone and only one speed, so trains can clash only at B."""
    builder = ScenarioBuilder().station("A").station("B", 2, clearance_s=1).station("C")
    for one, other in ("AB", "BC"):
        builder.section(one, other, tracks=3, directions="both", headway_s=0, clearance_s=0)
    builder.add("train_types", train_type="any")
    for one, other in ("AB", "BA", "BC", "CB"):
        builder.add("running_times", train_type="any", from_=one, to=other, min_run_s=RUN, max_run_s=RUN)
    for name, (way, leaves, dwell, weight) in zip(NAMES, day, strict=True):
        calls = (way[0], leaves), ("B", leaves + RUN, leaves + RUN + dwell), (way[2], leaves + 2 * RUN + dwell)
        builder.train(name, *calls, train_type="any", weight=weight, max_delay_s=MOST_LATE)
    return builder.build()


def paths(train):
    for late, wait, track in product(range(MOST_LATE + 1), range(MOST_LATE + 1), (1, 2)):
        if late + wait <= MOST_LATE:
            comes, goes = train.leaves + late + RUN, train.leaves + late + RUN + train.dwell + wait
            events = (train.way[0], "departure"), ("B", "arrival"), ("B", "departure"), (train.way[2], "arrival")
            times = dict(zip(events, (comes - RUN, comes, goes, goes + RUN), strict=True))
            yield Path(times, track, goes > comes, train.weight * (late + wait))


def clash(one, other):
    gaps = (b.times["B", "arrival"] - a.times["B", "departure"] for a, b in ((one, other), (other, one)))
    return one.track == other.track and max(gaps) < 1


def plans(day):
    """Every timetable without a conflict, as each train's path, the least delay first."""
    first, second, third = (list(paths(train)) for train in day)
    pairs = [pair for pair in product(first, second) if not clash(*pair)]
    found = [(a, b, c) for a, b in pairs for c in third if not (clash(a, c) or clash(b, c))]
    return [
        dict(zip(NAMES, plan, strict=True)) for plan in sorted(found, key=lambda p: p[0].cost + p[1].cost + p[2].cost)
    ]


def timetable_of(plan):
    return Timetable(
        Call(
            name,
            s,
            path.times.get((s, "arrival")),
            path.times.get((s, "departure")),
            str(path.track) if s == "B" else None,
        )
        for name, path in plan.items()
        for s in dict.fromkeys(station for station, _ in path.times)
    )


def agree(data, day, ready_made, by_hand, price_of):
    """`price_of` gives what the rule adds to a plan's cost, or None if the plan breaks it."""
    scenario, candidates, best = scenario_of(day), plans(day), None
    for plan in candidates:
        delay = sum(path.cost for path in plan.values())
        if best is not None and delay >= best:
            break
        if (price := price_of(plan)) is not None and (best is None or delay + price < best):
            best = delay + price
    for rule in (ready_made, Posted(by_hand)):
        found = dispatch(scenario, 20, rules=[rule], workers=1, engine="cpsat")
        assert (found.status, found.objective) == ("infeasible" if best is None else "optimal", best)
        assert found.rules_beyond_search == {}
        for plan in [candidates[data.draw(st.integers(0, len(candidates) - 1))] for _ in range(2)]:
            findings, price = check_timetable(scenario, timetable_of(plan), rules=[rule]), price_of(plan)
            assert findings.valid == (price is not None)
            assert price is None or findings.objective == sum(path.cost for path in plan.values()) + price


def events(day, names=NAMES):
    own = [(name, *event) for name, train in zip(NAMES, day, strict=True) for event in next(paths(train)).times]
    return st.sampled_from([event for event in own if event[0] in names])


def time_of(model, train, station, kind):
    return getattr(model, kind)(train, station)


@FEW
@given(days, st.data(), st.integers(-1, 2), st.sampled_from([None, None, 1, 3]))
def test_a_deadline(day, data, slack, price):
    train, station, kind = event = data.draw(events(day))
    latest = max(0, next(paths(day[NAMES.index(train)])).times[station, kind] + slack)

    def by_hand(model):
        late = model.cp.new_int_var(0, 0 if price is None else 1000, "")
        model.cp.add_max_equality(late, [time_of(model, *event) - latest, 0])
        model.add_cost((price or 0) * late)

    def price_of(plan):
        late = max(0, plan[train].times[station, kind] - latest)
        return None if late and price is None else late * (price or 0)

    agree(data, day, Deadline(train, station, latest, event=kind, price=price), by_hand, price_of)


@FEW
@given(days, st.data(), st.integers(1, 4), st.booleans())
def test_a_separation(day, data, seconds, in_order):
    first, second = data.draw(events(day, ["T0"])), data.draw(events(day, NAMES if in_order else NAMES[1:]))

    def by_hand(model):
        leads = model.cp.new_bool_var("")
        model.cp.add(time_of(model, *second) >= time_of(model, *first) + seconds).only_enforce_if(leads)
        model.cp.add(time_of(model, *first) >= time_of(model, *second) + seconds).only_enforce_if(~leads)
        model.cp.add(leads >= int(in_order))

    def price_of(plan):
        gap = plan[second[0]].times[second[1:]] - plan[first[0]].times[first[1:]]
        return 0 if (gap if in_order else abs(gap)) >= seconds else None

    agree(data, day, Separation(first, second, seconds, in_order=in_order), by_hand, price_of)


@pytest.mark.parametrize(
    "place", [{"between": "AB"}, {"between": "AC"}, {"at": "B"}, {"starting": "AB"}, {"starting": "B"}], ids=str
)
@settings(FEW, max_examples=max(1, FEW.max_examples // 2))
@given(days, st.data(), st.integers(1, 2), st.integers(0, 2), st.sampled_from([NAMES, NAMES, NAMES[:2]]))
def test_at_most_so_many_trains(place, day, data, most, seconds, trains):
    ((word, stations),) = place.items()
    seconds += word == "starting"
    spans = []  # each is a train, two of its events, and whether it counts only if the train stops at B
    for name, way in ((name, day[NAMES.index(name)].way) for name in trains):
        if word == "between":
            origin, target = sorted(stations, key=way.index)
            spans.append((name, (origin, "departure"), (target, "arrival"), False))
        elif word == "at":
            spans.append((name, ("B", "arrival"), ("B", "departure"), False))
        else:
            spans += [(name, (s, "departure"), (s, "departure"), s == "B") for s in way[:2] if s in stations]

    def by_hand(model):
        intervals = []
        for name, start, end, if_stops in spans:
            times = time_of(model, name, *start), model.cp.new_int_var(0, 99, ""), time_of(model, name, *end) + seconds
            intervals.append(
                model.cp.new_optional_interval_var(*times, model.stops(name, "B") if if_stops else True, "")
            )
        model.cp.add_cumulative(intervals, [2] * len(intervals), 2 * most + 1)

    def price_of(plan):
        counting = [
            (plan[name].times, start, end) for name, start, end, if_stops in spans if plan[name].stops or not if_stops
        ]
        held = [range(times[start], times[end] + seconds) for times, start, end in counting]
        return None if any(set(first).intersection(*rest) for first, *rest in combinations(held, most + 1)) else 0

    agree(data, day, AtMost(most, **{word: list(stations)}, seconds=seconds, trains=trains), by_hand, price_of)


things = st.builds(
    lambda name, more: (name, *more), st.sampled_from(NAMES), st.sampled_from([("B",), ("B", 1), ("B", 2), ()])
)


@FEW
@given(days, st.data(), things, things)
def test_not_both(day, data, one, other):
    def by_hand(model):
        asked = {1: model.runs, 2: model.stops, 3: model.uses_track}
        model.cp.add(asked[len(one)](*one) + asked[len(other)](*other) <= 1)

    def price_of(plan):
        holds = [[True, plan[it[0]].stops, plan[it[0]].track == it[-1]][len(it) - 1] for it in (one, other)]
        return None if all(holds) else 0

    agree(data, day, NotBoth(one, other), by_hand, price_of)


@FEW
@given(days, st.data(), st.integers(1, 4), st.sampled_from([NAMES, NAMES[:2]]))
def test_a_price_on_a_track(day, data, price, trains):
    def by_hand(model):
        model.add_cost(price * sum(1 - model.uses_track(train, "B", 1) for train in trains))

    def price_of(plan):
        return price * sum(plan[train].track == 2 for train in trains)

    agree(data, day, TrackPrice("B", 2, price, trains=trains), by_hand, price_of)


def test_a_price_on_a_track_of_a_section():
    # On one track T2 is a minute late behind T1. It takes the other only if that is cheaper.
    scenario = following(tracks=2, directions="both").build()
    assert [dispatch(scenario, rules=[TrackPrice(("B", "A"), 2, price)]).objective for price in (45, 75)] == [105, 120]


def test_a_train_on_a_detour_counts_too():
    builder = line("ABC").station("X").section("A", "X", tracks=2).section("X", "C", tracks=2)
    builder.add("train_types", train_type="any").add("closures", from_="A", to="B", start="07:00", end="12:00")
    for one, other in ("AX", "XC"):
        builder.add("running_times", train_type="any", from_=one, to=other, min_run_s=600)
    builder.train("T1", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"), train_type="any")
    builder.train("T2", ("X", "08:05"), ("A", "08:15")).add("routes", train="T1", from_="A", to="C", via="X")
    # T1 has A-X until 08:10, so T2 is 5 min late.
    plan = dispatch(builder.build(), rules=[AtMost(1, between=("A", "X"))])
    assert (plan.status, plan.objective, plan.rules_beyond_search) == ("optimal", 300, {})


def test_what_is_past_cannot_be_helped():
    builder = line(tracks=4, directions="forward").add("settings", now=EIGHT + 10)
    for name, leaves in zip("WXYZ", (0, 0, 0, 30), strict=True):
        builder.train(name, ("A", EIGHT + leaves), ("B", EIGHT + 600 + leaves))
    rules = [AtMost(2, starting="A", seconds=60), Deadline("W", "A", "07:00", event="departure")]
    rules.append(Separation(("W", "A", "departure"), ("X", "A", "departure"), 60, in_order=True))
    # Three have left together, against all rules. Z still waits until their minute is over.
    assert dispatch(builder.build(), rules=rules).objective == 30


def with_requests(**settings):
    """Each request is worth 100 at 08:00, and 5 less for each minute later. The line has room for all."""
    builder = line(tracks=3, directions="forward").add("train_types", train_type="any")
    builder.add("running_times", train_type="any", from_="A", to="B", min_run_s=600)
    for name in ("R1", "R2", "R3"):
        window = {"earliest": "08:00", "best": "08:00", "latest": "08:20"}
        builder.add("requests", train=name, train_type="any", from_="A", to="B", value=100, **window)
    return (builder.add("settings", **settings) if settings else builder).build()


@pytest.mark.parametrize(
    ("rule", "lost", "profit"),
    [
        (NotBoth("R1", "R2"), 100, 200),
        (Deadline("R1", "B", "08:05"), 100, 200),  # it cannot be there so soon, and so is left out
        (AtMost(2, between=("A", "B")), 0, 250),
        (AtMost(1, between=("A", "B"), seconds=60), 100, 145),  # at 08:00 and 08:11
        (Separation(("R1", "A", "departure"), ("R2", "A", "departure"), 120), 0, 290),
    ],
    ids=str,
)
def test_rules_on_requests(rule, lost, profit):
    inserted, planned = (job(with_requests(), rules=[rule], workers=1) for job in (insert, timetable))
    assert (inserted.status, inserted.lost_value, inserted.rules_beyond_search) == ("optimal", lost, {})
    assert (planned.status, planned.objective, planned.rules_beyond_search) == ("optimal", profit, {})
    assert rule.check(planned.timetable, with_requests()) == []


def test_a_limit_holds_across_periods():
    # A second train would be in from 08:10 to 08:20, and the first comes again at 08:15.
    plan = timetable(with_requests(period_min=15), rules=[AtMost(1, between=("A", "B"))], workers=1)
    assert (plan.status, plan.objective) == ("optimal", 100)


def test_rules_on_a_train_that_is_turned_short():
    scenario = stopping().add("cancellations", train="T1", from_="B", to="C").build()
    rules = [Deadline("T1", "C", "08:00"), AtMost(1, between=("B", "C")), TrackPrice(("A", "B"), 1, 7, trains="T1")]
    plan = dispatch(scenario, rules=rules)
    assert (plan.objective, plan.rules_beyond_search) == (dispatch(scenario).objective + 7, {})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Deadline("T1", "B", "8 o'clock"), "Deadline: latest: "),
        (lambda: Deadline("T1", "B", "08:00", event="start"), "arrival or departure"),
        (lambda: Deadline("T11", "B", "08:00"), "no train 'T11' runs.*T1"),
        (lambda: Separation("T1", "T2", 60), "is not an event"),
        (lambda: AtMost(1), "exactly one of"),
        (lambda: AtMost(-1, at="B"), "most must be at least 0"),
        (lambda: AtMost(1, starting="B"), "seconds must be at least 1"),
        (lambda: AtMost(1, between=("A", "Z")), "no station 'Z'"),
        (lambda: AtMost(1, at="B", train_types="fright"), "no train type 'fright'"),
        (lambda: NotBoth(("T1", "B", 9), "T2"), "no track '9' at B"),
        (lambda: TrackPrice("B", 3, 10), "no track '3'"),
        (lambda: TrackPrice("B", 1, 0.5), "not a whole number"),
        (lambda: TrackPrice(("A", "C"), 1, 10), "no section between A and C"),
    ],
)
def test_a_mistake_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        dispatch(passing().build(), rules=[make()])
