import json
import threading
from dataclasses import asdict

import pytest

from cpmodels import InputError, Session, check_timetable
from tests.helpers.railways import EIGHT, blocked, line, shuttle


def at(minutes):
    return EIGHT + 60 * minutes


def one_after_the_other():
    """On single track T1 runs from A at 08:00 for 10 min, and T2 back from B at 08:11, as soon as the line is clear."""
    return line().train("T1", ("A", "08:00"), ("B", "08:10")).train("T2", ("B", "08:11"), ("A", "08:21")).build()


def late(train, station, minutes):
    return [{"train": train, "station": station, "delay_min": minutes}]


def replan(session, now=None, **update):
    session.update(now, **update)
    plan = session.plan(60, work_limit=0.05, workers=1)
    findings = check_timetable(plan.scenario, plan.timetable, previous=plan.timetable)
    assert (findings.conflicts, findings.objective) == ((), plan.objective)
    return plan


def started(scenario=None, now="07:00", **settings):
    session = Session(scenario or one_after_the_other(), **settings)
    replan(session, now)
    return session


def first(plan):
    return min(plan.timetable.trains, key=lambda train: plan.timetable.trains[train][0].departure)


# With T1 d minutes late, the order costs 2d. With T2 first, T1 leaves at 08:22, which costs 22. So d = 12 gains 2 min.
@pytest.mark.parametrize(("threshold", "leader", "cost"), [(0, "T2", 22), (119, "T2", 22), (120, "T1", 24)])
def test_an_order_changes_only_for_more_than_the_threshold(threshold, leader, cost):
    plan = replan(started(threshold=threshold), delays=late("T1", "A", 12))
    assert (first(plan), plan.objective) == (leader, 60 * cost)


@pytest.mark.parametrize(("now", "leader"), [("08:05", "T2"), ("08:07", "T1")])
def test_a_change_in_the_next_minutes_must_gain_more(now, leader):
    session = started()
    replan(session, delays=late("T1", "A", 10))
    assert first(replan(session, now, delays=late("T1", "A", 12))) == leader


def test_an_order_is_not_changed_back_for_a_small_gain():
    session = started()
    assert first(replan(session, delays=late("T1", "A", 13))) == "T2"
    assert first(replan(session, delays=late("T1", "A", 9))) == "T2"  # to go back would gain 4 min
    assert first(replan(session, delays=late("T1", "A", 0))) == "T1"  # and now 22 min


def test_a_plan_says_what_is_new_and_what_is_lifted():
    session = started()
    plan = replan(session, delays=late("T1", "A", 3))
    assert ([own.id for own in plan.new], plan.lifted) == (["wait/T2/B"], ())
    plan = replan(session, delays=late("T1", "A", 4))
    assert ([own.seconds for own in plan.decisions], plan.new, plan.lifted) == ([240], (), ())
    plan = replan(session, delays=late("T1", "A", 15))
    assert [own.id for own in plan.new] == ["order/T2/T1", "wait/T1/A"]
    assert [own.id for own in plan.lifted] == ["wait/T2/B"]
    assert "Lifted\n  08:11    T2 waits 4 min at B for T1" in str(plan)
    assert [own.id for own in replan(session, "07:30").decisions] == ["order/T2/T1", "wait/T1/A"]


def test_a_pinned_wait_holds_whatever_it_costs_until_it_is_unpinned():
    session = started()
    replan(session, delays=late("T1", "A", 3))
    session.pin("wait/T2/B")
    assert replan(session, delays=late("T1", "A", 30)).objective == 60 * 60
    assert replan(session, unpin=["wait/T2/B"]).objective == 30 * 60


@pytest.mark.parametrize(("minutes", "decision", "cost"), [(3, "wait/T2/B", 22), (30, "order/T2/T1", 60)])
def test_a_rejected_decision_gives_the_other_order(minutes, decision, cost):
    session = started()
    replan(session, delays=late("T1", "A", minutes))
    session.reject(decision)
    plan = replan(session)
    assert (plan.objective, plan.broken_pins) == (60 * cost, ())
    assert decision in [own.id for own in plan.lifted]


def test_a_pin_that_cannot_be_kept_is_named():
    session = started()
    replan(session, delays=late("T1", "A", 3))
    pin = session.pin("wait/T2/B")
    went = [{"train": "T2", "station": "B", "departure": "08:11"}]
    plan = replan(session, "08:12", delays=late("T1", "A", 30), actuals=went)
    assert (first(plan), plan.broken_pins) == ("T2", (pin,))


def test_a_closure_moves_a_train_to_a_track_that_can_be_rejected():
    builder = line("ABC", b={"tracks": 3})
    builder.train(
        "T1", ("A", "08:00"), {"station": "B", "arrival": "08:10", "departure": "08:11", "track": 1}, ("C", "08:21")
    )
    session = started(builder.build())
    plan = replan(session, closures=[{"station": "B", "track": "1", "start": "08:05", "end": "09:00"}])
    taken = plan.timetable.call("T1", "B").track
    assert (plan.objective, [own.id for own in plan.new]) == (0, ["track/T1/B"])
    session.reject(plan.new[0])
    assert {taken, replan(session).timetable.call("T1", "B").track} == {"2", "3"}


def test_a_closure_is_given_its_end_and_then_lifted():
    session, closure = started(), {"from": "A", "to": "B", "start": "07:55"}
    assert [own.kind for own in replan(session, closures=[closure]).decisions] == ["cancel", "cancel"]
    plan = replan(session, "08:30", closures=[closure | {"end": "09:00"}])
    assert (len(session.scenario.closures), plan.objective) == (1, 2 * 3600)
    plan = replan(session, "08:40", withdraw={"closures": [{"from": "B", "to": "A"}]})
    assert (session.scenario.closures, plan.objective) == ((), 2 * 40 * 60)


def test_trains_turn_short_at_a_new_blockage_and_run_again_when_it_is_lifted():
    day = blocked(cancel_weight=2, turn_min=5).build()
    session = started(day.without("closures"))
    session.update(closures=day.closures)
    assert session.plan(60, work_limit=1, workers=1).objective == 2400  # each loses 600 s, at a weight of 2
    plan = replan(session, "07:30")
    assert (plan.objective, plan.new, plan.lifted) == (2400, (), ())
    session.update(withdraw={"closures": day.closures})
    assert session.plan(60, work_limit=1, workers=1).objective == 0


def test_a_rejected_cancellation_is_run_and_a_pinned_one_is_not():
    day = blocked(cancel_weight=2).build()
    session = Session(day.at("07:00"))
    assert session.plan(60, work_limit=1, workers=1).objective == 2 * 2 * 1920
    session.reject("cancel/T1/A")
    session.pin("cancel/T2/D")
    assert session.plan(60, work_limit=1, workers=1).objective == 109 * 60 + 2 * 1920
    session.update(withdraw={"closures": day.closures})
    assert session.plan(60, work_limit=1, workers=1).objective == 2 * 1920


def test_an_extra_train_gets_a_path_keeps_it_and_can_be_withdrawn():
    times = [{"train_type": "goods", "from": "A", "to": "B", "min_run_min": 15}]
    session = started(one_after_the_other().with_rows(running_times=times))
    request = {"train": "X", "train_type": "goods", "from": "A", "to": "B", "earliest": "08:05", "latest": "09:00"}
    plan = replan(session, requests=[request])
    assert [(own.train, own.departure) for own in plan.requests] == [("X", at(22))]
    plan = replan(session, delays=late("X", "A", 5))
    assert (plan.requests, plan.objective, plan.timetable.departure("X", "A")) == ((), 300, at(27))
    assert "X" not in replan(session, withdraw={"requests": [{"train": "X"}]}).timetable.trains


def test_a_finished_train_goes_once_its_unit_has_left_and_a_late_report_brings_it_back():
    session = started(shuttle().build())
    assert list(replan(session, "08:20", delays=late("U1", "C", 30)).timetable.trains) == ["D1", "U1"]
    assert list(replan(session, "08:55").timetable.trains) == ["D1", "U1"]
    assert list(replan(session, "09:05").timetable.trains) == ["U1"]
    assert (replan(session, "09:40").objective, session.finished, session.scenario.delays) == (0, ("D1", "U1"), ())
    plan = replan(session, "09:41", actuals=[{"train": "U1", "station": "B", "departure": "09:40"}])
    assert plan.timetable.arrival("U1", "A") == at(110)


def test_a_latest_time_that_can_no_longer_be_met_is_priced_and_named():
    window = {"train": "T1", "station": "B", "event": "arrival", "latest": "08:12"}
    session = started(one_after_the_other().with_rows(windows=[window]))
    session.update(delays=late("T1", "A", 5))
    plan = session.plan(60, work_limit=0.05)
    assert [own.message for own in plan.presumed] == ["T1 reaches B 3 min after its latest, 08:12"]
    assert plan.objective == 2 * 300 + 100 * 180


def test_a_connection_that_must_be_kept_is_waited_for():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10")).train("T2", ("B", "08:15"), ("C", "08:25"))
    session = started(builder.connection("T1", "T2", "B", min_transfer_min=5).build())
    assert replan(session, delays=late("T1", "A", 20)).timetable.departure("T2", "B") == at(35)
    session.reject("wait/T2/B")
    assert session.plan(60, work_limit=0.05).timetable.departure("T2", "B") == at(15)


def test_trains_far_ahead_join_the_plan_in_time():
    session = started(now="07:45", look_ahead=1200)
    assert list(session.last_plan.timetable.trains) == ["T1"]
    assert replan(session, "07:55", delays=late("T1", "A", 3)).objective == 360


def test_an_arrival_and_its_departure_are_reported_apart():
    session = started(shuttle().build())
    session.update("08:12", actuals=[{"train": "D1", "station": "B", "arrival": "08:12"}])
    plan = replan(session, "08:15", actuals=[{"train": "D1", "station": "B", "departure": "08:14"}])
    assert (plan.timetable.arrival("D1", "B"), plan.timetable.departure("D1", "B")) == (at(12), at(14))


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ({"delays": late("T1", "A", 1) + late("T7", "A", 1)}, "delays, row 2, column train: unknown train 'T7'"),
        ({"delays": late("T1", "Z", 1)}, "unknown station 'Z'"),
        ({"delays": late("T1", "A", "soon")}, "column delay_min"),
        ({"delays": {"train": "T1"}}, "a list of rows"),
        ({"delay": []}, "did you mean 'delays'"),
        ({"stations": [{"station": "C"}]}, "cannot change in a session"),
        ({"now": "06:00"}, "now cannot go back from 07:00 to 06:00"),
        ({"closures": [{"from": "A", "to": "B", "start": "09:00", "end": "08:00"}]}, "does not end after"),
        ({"withdraw": {"delays": [{"train": "T1"}]}}, "no such row"),
        ({"pins": [{"kind": "order"}]}, "pins, row 1"),
        ({"unpin": ["wait/T1/A"]}, "is not pinned"),
    ],
)
def test_a_bad_update_leaves_the_session_as_it_was(update, message):
    session = Session(one_after_the_other().at("07:00"))
    before = session.scenario
    with pytest.raises(InputError, match=message):
        session.update(**{"now": "07:30", "restrictions": [{"from": "A", "to": "B", "extra_s": 60}]} | update)
    assert session.scenario is before


def test_a_what_if_is_adopted_and_undone_without_losing_other_updates():
    session = started()
    what_if = session.copy()
    assert replan(what_if, delays=late("T1", "A", 30)).objective == 1800
    assert replan(session, delays=late("T2", "B", 1)).objective == 60
    session.adopt(what_if)
    assert session.last_plan is what_if.last_plan
    assert replan(session).objective == 1860
    session.undo(what_if)
    assert replan(session).objective == 60


def test_a_session_is_restored_from_its_updates_and_its_record():
    session = started()
    replan(session, delays=late("T1", "A", 13))
    pin = session.pin("order/T2/T1")
    plan = replan(session, "07:10", delays=late("T1", "A", 0))
    journal = json.loads(json.dumps({"pins": [asdict(pin)], "record": session.record()}))
    restored = Session(one_after_the_other())
    restored.update("07:10", delays=late("T1", "A", 0), pins=journal["pins"])
    restored.resume(journal["record"])
    again = replan(restored)
    assert (again.timetable, again.new, again.lifted, first(again)) == (plan.timetable, (), (), "T2")
    with pytest.raises(InputError, match="format_version"):
        restored.resume(journal["record"] | {"format_version": 2})


def test_a_stop_from_another_thread_still_gives_a_plan(monkeypatch):
    from cpmodels.live.local_search import LocalSearch

    session, start = started(), LocalSearch.start

    def stopped_first(search):
        (thread := threading.Thread(target=session.stop)).start()
        thread.join()
        return start(search)

    with monkeypatch.context() as patch:
        patch.setattr(LocalSearch, "start", stopped_first)
        plan = replan(session, delays=late("T1", "A", 30))
    assert (plan.interrupted, plan.objective) == (True, 3600)
    plan = replan(session)
    assert (plan.interrupted, plan.objective) == (False, 1800)


def dense_line():
    """40 trains follow each other 3 min apart, with a headway of 2 min."""
    builder = line("ABCDEF", tracks=2)
    for number in range(40):
        stops = [(name, at(3 * number + 6 * step), at(3 * number + 6 * step + 1)) for step, name in enumerate("ABCDEF")]
        builder.train(f"T{number}", ("A", stops[0][2]), *stops[1:-1], stops[-1][:2])
    return builder.build()


def test_threads_improve_one_plan_together(monkeypatch):
    from cpmodels.live.local_search import LocalSearch

    session, threads, episode = started(dense_line()), set(), LocalSearch._episode
    both = threading.Barrier(2, timeout=60)

    def counted(*arguments):
        if threading.current_thread() not in threads:
            threads.add(threading.current_thread())
            both.wait()
        if (gains := episode(*arguments)) or arguments[0]._stalled > 5:
            session.stop()
        return gains

    monkeypatch.setattr(LocalSearch, "_episode", counted)
    session.update(delays=late("T3", "A", 30))
    kept, plan = session.copy().plan(0, work_limit=0), session.plan(120, workers=2)
    assert len(threads) == 2
    assert check_timetable(plan.scenario, plan.timetable).objective == plan.objective < kept.objective / 2


def test_a_stop_while_the_search_is_compiled_ends_the_call_without_a_plan(monkeypatch):
    from cpmodels.core.compiling import Kernels

    def twice(number: int) -> int:
        return 2 * number

    monkeypatch.setattr(Kernels, "every", [])
    session, kernels = Session(one_after_the_other()), Kernels([], {})
    kernels.entry(twice)

    def load(clock):
        session.stop()
        kernels.load(clock)

    monkeypatch.setattr("cpmodels.search.kernels.compiling.load_entries", load)
    plan = session.plan()
    assert (plan.status, plan.interrupted, plan.timetable, session.last_plan) == ("unknown", True, None, None)


def test_a_train_arrives_early_to_let_a_dearer_one_in():
    # T2 is due a minute after T1, but the headway is 3 min. T1 can gain 2 min, at 1 a second instead of T2's 5.
    builder = line(headway_min=3)
    builder.train("T1", ("A", "08:00"), {"station": "B", "arrival": "08:12", "min_run_s": 600})
    builder.train("T2", ("A", "08:03"), ("B", "08:13"), weight=5)
    session = Session(builder.build(), objective="deviation")
    first = session.plan(60, work_limit=0.1, workers=1)
    session.update(at(1))
    assert first.objective == session.plan(60, work_limit=0.05, workers=1).objective == 120
