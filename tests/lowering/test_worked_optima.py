"""Each feature changes the optimum to a value that is worked out in its comment. Values are in minutes."""

import pytest

from cpmodels import Call, DispatchModel, Findings, Timetable, check_timetable, dispatch, solve
from cpmodels.rules.case import Case
from tests.helpers.engines import stop_when
from tests.helpers.railways import following, line, opposing, passing, single, stopping

TYPED = {"train_type": "goods"}
EXTRAS = {"start_extra_min": 2, "stop_extra_min": 1}
NO_HEADWAY = {"headway_min": 0}


def runs_in(builder, origin, target, least, greatest=None):
    return builder.add("running_times", **TYPED, from_=origin, to=target, min_run_min=least, max_run_min=greatest)


def window(builder, train, **columns):
    return builder.add("windows", train=train, station="A", event="departure", **columns)


def restricted(builder, **columns):
    return builder.add("restrictions", from_="A", to="B", **columns)


def named_tracks(builder, **second):
    return builder.add("tracks", station="B", track="main").add("tracks", station="B", track="loop", **second)


def long_stop(**columns):
    stop = {"station": "B", "arrival": "08:10", "departure": "08:15", **columns}
    return line("ABC").train("T1", ("A", "08:00"), stop, ("C", "08:25")).delay("T1", "A", delay_min=5)


def with_loop():
    builder = line("ABC").station("X", 2).section("A", "X").section("X", "C")
    builder.train("T1", ("A", "08:00"), "B", ("C", "08:20"), **TYPED).close(("A", "B"), "08:00", "09:00")
    return runs_in(runs_in(builder, "A", "X", 12), "X", "C", 12)


def feeding():
    """T1 is 10 min late into B, at 08:20. T2 is planned out of B at 08:15, on the other track."""
    return single(tracks=2).train("T2", ("B", "08:15"), ("A", "08:25")).delay("T1", "A", delay_min=10)


def two_stopping_at_b(**b):
    builder = line("ABC", b).train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    return builder.train("T2", ("A", "08:02"), ("B", "08:12", "08:13"), ("C", "08:23"))


def shuttle():
    return line().train("T1", ("A", "08:00"), ("B", "08:10", "08:12"), ("A", "08:22"))


def late_meeting(**b):
    return stopping(b).delay("T1", "A", delay_min=5)


CASES = {
    # T1 is 1 late, and T2 is not touched.
    "no headway": (following(**NO_HEADWAY), 1),
    # T1 leaves 08:01 and T2 08:03: 1 + 1. The other order costs 4.
    "headway": (following(), 2),
    # T2 enters at 08:06, when T1 leaves the first of two blocks: 1 + 4.
    "blocks": (following(**NO_HEADWAY, blocks=2), 5),
    # 3 of 10 km take 3 min, so T2 leaves 08:04: 1 + 2.
    "headway by distance": (following(**NO_HEADWAY, length_km=10, headway_km=3), 3),
    "two tracks one way": (following(tracks=2, directions="forward"), 1),
    # On different tracks, T2 still leaves 3 min after T1: 1 + 2.
    "cross headway": (following(tracks=2, directions="forward", cross_headway_min=3), 3),
    # T1 first costs 1 + 5; T2 first makes T1 leave at 08:04.
    "weight": (following(t2={"weight": 5}), 4),
    "fractional weight": (following(t2={"weight": 2.5}), 1 + 2.5),
    # T1 is 5 late. T2 may go first, unless the order is kept: then it leaves at 08:07.
    "free order": (following(late=5), 5),
    "kept order": (following({"keep_order": True}, {"keep_order": True}, late=5), 5 + 5),
    # In both, T2 must go first, and T1 leaves at 08:04.
    "greatest total delay": (following(t2={"max_delay_min": 0}), 4),
    "hard window": (window(following(), "T2", latest="08:02"), 4),
    # Missing the window by 1 costs 1 more, which is still below 4.
    "preferred window": (window(following(), "T2", latest="08:02", weight=1), 2 + 1),
    # Waiting until 08:03 costs 3, and leaving on time 6.
    "preferred earliest time": (window(single(), "T1", earliest="08:03", weight=2), 3),
    # T2 leaves when T1 has arrived at 08:10, plus the clearance.
    "clearance": (opposing(), 6),
    "no clearance": (opposing(clearance_min=0), 5),
    "clearance with blocks": (opposing(**NO_HEADWAY, blocks=3), 6),
    "double track": (opposing(tracks=2), 0),
    # T2's own track is closed until 08:30, unless it may share T1's.
    "one-way tracks": (opposing(tracks=2).close(("A", "B"), "08:00", "08:30", track=2), 25),
    "two-way tracks": (opposing(tracks=2, directions="both").close(("A", "B"), "08:00", "08:30", track=2), 6),
    # T1 cannot be through by 08:05.
    "closed section": (single().close(("B", "A"), "08:05", "08:15").close(("A", "B"), "08:10", "08:20"), 20),
    "restriction": (restricted(single(), extra_min=4), 4),
    "waiting for a restriction to end": (restricted(single(), extra_min=4, end="08:01"), 1),
    # 10 km at 30 km/h take 20 min.
    "speed limit": (restricted(single(length_km=10), speed_kmh=30), 10),
    "cancellation": (opposing().add("cancellations", train="T1"), 0),
    # T1 arrives 08:08; T2 leaves 08:09 and arrives 08:18.
    "running times by direction": (runs_in(runs_in(opposing(TYPED, TYPED), "A", "B", 8), "B", "A", 9), 3),
    # Both stand at B for the minute of clearance.
    "meeting": (passing(), 1 + 1),
    "no limit on tracks": (passing(b={"tracks": None}), 1 + 1),
    # They cannot meet at B, so one sets out at 08:21.
    "one station track": (passing(b={"tracks": 1}), 21),
    "closed station track": (passing().close("B", "08:00", "09:00", track=2), 21),
    "nobody may stop": (passing().add("no_stops", station="B"), 21),
    # T2 arrives 08:10, T1 passes 08:11, T2 leaves 08:12.
    "one may not stop": (passing().add("no_stops", station="B", train="T1"), 1 + 2),
    "too long to stand": (passing({"length_m": 700}, b={"length_m": 500}), 1 + 2),
    "never pulled over": (passing({"never_wait": True}), 1 + 2),
    # T2 would have to stand for 2 min.
    "greatest wait": (passing({"never_wait": True}, {"max_wait_min": 1}), 21),
    # One stops at 08:11. The other passes 08:12 and is 2 late. The first leaves 08:13, takes 12 min, and is 5 late.
    "starting and stopping": (passing(EXTRAS, EXTRAS), 2 + 5),
    "named tracks": (named_tracks(stopping()), 0),
    # With one platform they cannot meet, so one sets out at 08:22.
    "platform": (named_tracks(stopping(), platform=False), 22),
    # T2 can arrive only 3 min after T1 has left the one track at 08:11.
    "station clearance": (two_stopping_at_b(tracks=1, clearance_min=3), 2),
    # T1 reaches B at 08:15, and stands for 5 min or for 1.
    "planned dwell": (long_stop(), 5),
    "least dwell": (long_stop(min_dwell_min=1), 1),
    "one route": (with_loop(), 60),
    "another route": (with_loop().add("routes", train="T1", from_="A", to="C", via="X"), 4),
    "no connection": (feeding(), 10),
    # T2 leaves at 08:25.
    "turnaround": (feeding().add("turnarounds", from_train="T1", to_train="T2", min_turn_min=5), 10 + 10),
    "connection": (feeding().connection("T1", "T2", "B", min_transfer_min=5), 10 + 10),
    "connection worth dropping": (feeding().connection("T1", "T2", "B", min_transfer_min=5, value=120), 10 + 2),
    "connection worth keeping": (feeding().connection("T1", "T2", "B", min_transfer_min=5, value=900), 10 + 10),
    # T1 can turn back at 08:16, when T2 has come in behind it.
    "reversing": (shuttle().train("T2", ("A", "08:05"), ("B", "08:15")), 4),
    "second visit": (shuttle().delay("T1", "A", delay_min=3, visit=2), 3),
    # Both reach the junction B at 08:10, and one follows 2 min behind.
    "junction": (
        line("ABC")
        .station("X")
        .section("X", "B")
        .train("T1", ("A", "08:00"), "B", ("C", "08:20"))
        .train("T2", ("X", "08:00"), "B", ("C", "08:20")),
        2,
    ),
    # T1 waits until 08:16, unless it has left already: then T2 waits 6 min at weight 10.
    "before now": (opposing(t2={"weight": 10}).add("settings", now="08:00"), 16),
    "after now": (opposing(t2={"weight": 10}).add("settings", now="08:01"), 60),
    # T1 arrives 08:13, and T2 leaves 08:14.
    "actual times": (
        opposing().add("settings", now="08:04").add("actuals", train="T1", station="A", departure="08:03"),
        3 + 9,
    ),
    # T2 cannot have left B at 08:11, for T1 was on the line. It is still there.
    "standing at now": (late_meeting().add("settings", now="08:12"), 5 + 5),
    # They left a minute apart, against the rules, and must still arrive 2 min apart: 08:11 and 08:13.
    "a broken rule in the past": (
        following()
        .add("settings", now="08:05")
        .add("actuals", train="T1", station="A", departure="08:01")
        .add("actuals", train="T2", station="A", departure="08:02"),
        1 + 1,
    ),
    # T1 is on the section when it closes, and may leave it. T2 waits for the reopening.
    "closure at now": (opposing().close(("A", "B"), "08:02", "08:30").add("settings", now="08:02"), 25),
    # T1 reaches B at 08:15, and both leave 08:16. With one track there, T1 sets out at 08:22.
    "final delay": (late_meeting(), 5 + 5),
    "final delay, one track": (late_meeting(tracks=1), 22),
    # The same plan: T1 is 5 late at B and C, and T2 at A.
    "stop delay": (late_meeting(), 3 * 5, "stop-delay"),
    # T1's four events and T2's last two.
    "deviation": (late_meeting(), 6 * 5, "deviation"),
    # T1's delay is its own.
    "largest knock-on": (late_meeting(), 5, "max-knock-on"),
    # T1 can take the planned 10 min, unless 7 is the most: then it is 3 early or late in all.
    "slow running": (runs_in(single(TYPED), "A", "B", 6), 0, "deviation"),
    "greatest running time": (runs_in(single(TYPED), "A", "B", 6, 7), 3, "deviation"),
    "a choice of speeds": (runs_in(runs_in(single(TYPED), "A", "B", 6, 7), "A", "B", 12, 12), 2, "deviation"),
}


@pytest.mark.parametrize("engine", ["cpsat", "search"])
@pytest.mark.parametrize("name", CASES)
def test_a_feature_has_its_worked_optimum(name, engine):
    builder, minutes, objective = (*CASES[name], "final-delay")[:3]
    scenario = builder.build()

    def at_the_value(now):  # the search proves little, so it would run to its limit
        return engine == "search" and now.objective is not None and now.objective <= minutes * 60

    if engine == "search":  # without the baselines' head start
        case = Case(scenario, objective, (), None)
        result = solve(case.problem, 20, engine=engine, **stop_when(lambda now: at_the_value(in_units(case, now))))
        timetable = case.lowered.lift(result.schedule)
    else:
        plan = dispatch(scenario, objective=objective, engine=engine)
        assert (plan.status, plan.objective, plan.bound) == ("optimal", minutes * 60, minutes * 60)
        timetable = plan.timetable
    assert check_timetable(scenario, timetable, objective=objective) == Findings((), minutes * 60)


def in_units(case, progress):
    return progress._replace(objective=case.in_units(progress.objective))


@pytest.mark.parametrize("name", CASES)
def test_the_whole_model_has_the_same_optimum(name):
    builder, minutes, objective = (*CASES[name], "final-delay")[:3]
    plan = DispatchModel(builder.build(), objective=objective).solve()
    assert (plan.status, plan.objective) == ("optimal", minutes * 60)


def test_example_5_2_of_min_et_al():
    builder = line(tracks=2, directions="forward", headway_min=3, cross_headway_min=2)
    for train, departure, arrival in [("A", 0, 9), ("B", 7, 11), ("C", 10, 14)]:
        builder.train(train, ("A", departure * 60), ("B", arrival * 60))
    scenario = builder.delay("A", "A", delay_min=5).build()

    def schedule(*runs):
        pairs = [
            (Call(t, "A", None, d * 60, section_track=track), Call(t, "B", a * 60, None)) for t, d, a, track in runs
        ]
        return check_timetable(scenario, Timetable(call for pair in pairs for call in pair), objective="deviation")

    fixed = ("A", 5, 14, "1"), ("B", 7, 11, "2")
    # The paper's schedule: A deviates by 5 + 5, and C by 2 on track 2, or by 3 on track 1. No earlier time fits.
    assert schedule(*fixed, ("C", 10, 16, "2")) == Findings((), 12 * 60)
    assert schedule(*fixed, ("C", 10, 17, "1")) == Findings((), 13 * 60)
    assert [conflict.rule for conflict in schedule(*fixed, ("C", 10, 15, "2")).conflicts] == ["cross-headway"]
    assert [conflict.rule for conflict in schedule(*fixed, ("C", 10, 16, "1")).conflicts] == ["headway"]
    plan = dispatch(scenario, objective="deviation")
    assert plan.status == "optimal"
    assert plan.objective <= 12 * 60
