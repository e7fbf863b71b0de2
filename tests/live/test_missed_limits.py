"""What can no longer be kept has a price in a session, and is named."""

import pytest

from cpmodels import AtMost, Deadline, NotBoth, Rule, Separation, Session
from tests.helpers.railways import EIGHT, line


def replan(session, now=None, **update):
    session.update(now, **update)
    return session.plan(60, work_limit=0.05, workers=1)


def missed(plan):
    return [own.message for own in plan.presumed if own.kind == "limit"]


def late(train, station, minutes):
    return [{"train": train, "station": station, "delay_min": minutes}]


def left(train, station, time):
    return {"train": train, "station": station, "departure": time}


def opposing(tracks=1):
    return line(tracks=tracks).train("T1", ("A", "08:00"), ("B", "08:10")).train("T2", ("B", "08:11"), ("A", "08:21"))


def started(builder, **settings):
    session = Session(builder.build(), **settings)
    assert missed(replan(session, "07:00")) == []
    return session


class Arrives(Rule):
    def post(self, model):
        model.cp.add(model.arrival("T1", "B") <= EIGHT + 720)


class ArrivesInOwnWords(Arrives):
    def check(self, timetable, scenario):
        return ["T1 is too late"] * (timetable.arrival("T1", "B") > EIGHT + 720)


@pytest.mark.parametrize("rule", [Deadline("T1", "B", "08:12"), Arrives(), ArrivesInOwnWords()])
def test_a_deadline_out_of_reach_is_priced_by_the_second_until_it_can_be_kept_again(rule):
    session = started(opposing(), rules=[rule])
    plan = replan(session, delays=late("T1", "A", 5))
    assert plan.objective == 2 * 300 + 100 * 180
    words = "T1 is too late" if isinstance(rule, ArrivesInOwnWords) else "is broken, for T1 reaches B at 08:15"
    assert [words in message for message in missed(plan)] == [True]
    plan = replan(session, delays=late("T1", "A", 2))
    assert (plan.objective, missed(plan)) == (2 * 120, [])


def test_a_missed_deadline_stays_within_the_search():
    plan = replan(started(opposing(), rules=[Arrives()]), delays=late("T1", "A", 5))
    assert plan.rules_beyond_search == {}


def test_a_rule_that_the_trains_have_broken_still_binds_the_others():
    class Spaced(Rule):
        def post(self, model):
            model.cp.add(model.departure("T2", "B") >= model.departure("T1", "A") + 600)
            model.cp.add(model.departure("T3", "A") >= model.departure("T2", "B") + 1200)

    session = started(opposing(2).train("T3", ("A", "08:31"), ("B", "08:41")), rules=[Spaced()])
    plan = replan(session, "08:13", actuals=[left("T1", "A", "08:04"), left("T2", "B", "08:12")])
    # T2 went 2 min too soon after T1. T1 is 4 min late and T2 one, and so is T3, which leaves 20 min after T2.
    assert (plan.objective, plan.timetable.departure("T3", "A")) == (100 * 120 + 240 + 60 + 60, EIGHT + 32 * 60)
    assert missed(plan)[0] == "the rule Spaced is broken, for T1 leaves A at 08:04 and T2 leaves B at 08:12"


def test_a_reported_track_that_a_rule_bans():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    session = started(builder, rules=[NotBoth(("T1", "B", 1), "T1")])
    plan = replan(session, "08:10:30", actuals=[{"train": "T1", "station": "B", "arrival": "08:10", "track": 1}])
    assert (plan.objective, len(missed(plan))) == (360_000, 1)


def test_a_deadline_gives_way_before_a_rule_between_trains():
    rules = [AtMost(1, between=("A", "B")), Deadline("T2", "A", "08:22")]
    plan = replan(started(opposing(2), rules=rules), "08:06", actuals=[left("T1", "A", "08:05")])
    # T2 waits for T1 until 08:15, and so misses its deadline by 3 min.
    assert (plan.objective, len(missed(plan))) == (300 + 240 + 100 * 180, 1)


def test_a_pin_gives_way_before_a_rule():
    rule = Separation(("T1", "A", "departure"), ("T2", "B", "departure"), 60, in_order=True)
    session = started(opposing(), rules=[rule])
    replan(session, delays=late("T1", "A", 5))
    session.reject("wait/T2/B")
    plan = replan(session)
    assert (plan.objective, len(plan.broken_pins), missed(plan)) == (600, 1, [])


def test_a_longest_wait_out_of_reach():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), max_wait_s=60)
    session = started(builder)
    closed = {"from": "A", "to": "B", "start": "08:12", "end": "09:00"}
    plan = replan(session, "08:05", closures=[closed], delays=late("T1", "B", 10))
    # It clears the section by 08:11, and stands until 08:21 where it may stand 2 min.
    assert (plan.objective, missed(plan)) == (600 + 100 * 480, ["T1 stands 8 min longer at B than it may"])


def test_under_a_largest_delay_a_latest_time_is_kept_while_it_can_be():
    builder = opposing().add("windows", train="T1", station="B", event="arrival", latest="08:30")
    session = started(builder, objective="max-knock-on")
    # With T2 first, T1 would lose only 3 min, but come 2 min after its latest. So T2 loses 19 min.
    plan = replan(session, delays=late("T1", "A", 19))
    assert (plan.objective, missed(plan)) == (19 * 60, [])
    plan = replan(session, delays=late("T1", "A", 25))
    assert missed(plan) == ["T1 reaches B 5 min after its latest, 08:30"]


@pytest.mark.parametrize("limit", ["window", "rule"])
def test_an_extra_train_gets_a_path_though_another_misses_its_limit(limit):
    builder = opposing().add("running_times", train_type="f", **{"from": "A", "to": "B"}, min_run_s=600)
    if limit == "window":
        builder.add("windows", train="T1", station="B", event="arrival", latest="08:12")
    session = started(builder, rules=[Arrives()] * (limit == "rule"))
    request = {"train": "N", "train_type": "f", "from": "A", "to": "B", "earliest": "08:20", "latest": "09:00"}
    plan = replan(session, delays=late("T1", "A", 5), requests=[request])
    # T2 is in at 08:26, and the line is clear a minute later.
    assert (plan.timetable.departure("N", "A"), len(missed(plan))) == (EIGHT + 27 * 60, 1)
