"""The compiled search for timetabling, alone. Jobs leave so few requests as these to CP-SAT."""

from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import read_scenario, timetable
from cpmodels.core.incumbent import Incumbent
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.shared_best import SharedBest
from cpmodels.search.timetabler import Timetabler, requests_to_arrays
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line, single
from tests.helpers.requests import ask, typed


def searched(scenario, work=0.2):
    """The profit after a fixed amount of work, by the timetable checker."""
    load_entries()
    case = TimetablingCase(scenario)
    incumbent = Incumbent(case.problem, 600, work_limit=work)
    search = Timetabler(SharedBest(incumbent, partial(requests_to_arrays, wishes=case.wished_departures())), 0)
    while not incumbent.finished:
        search.step(work)
    search.flush()
    assert incumbent.draft is None, "the checker refused a schedule"
    return incumbent.best and case.checked(incumbent.best.schedule)[1]


@pytest.mark.parametrize("event", ["departure", "arrival"])
def test_followers_spread_to_both_sides_of_their_wish(event):
    builder = typed(line())
    for name in "VWXYZ":
        ask(builder, name, event=event)
    assert searched(builder.build()) == 5 * 600 - (240 + 120 + 0 + 120 + 240)


def test_of_two_that_meet_one_must_stop():
    builder = typed(line("ABC", clearance_min=0, blocks=1, headway_min=0, setup_s=1), "ABC")
    builder.add("train_types", train_type="goods", start_extra_s=20, stop_extra_s=10)
    # One stands for 2 s and loses 30 s more, at 2 each. It must reach B 1 s before the other, so they leave 11 s apart.
    assert searched(ask(ask(builder, "X", "AC"), "Y", "CA").build()) == 1200 - 2 * 32 - 11


def test_the_cheaper_of_two_rivals_is_left_out_unless_it_must_run():
    narrow = {"earliest": EIGHT, "latest": EIGHT + 60}
    rivals = [
        ask(ask(typed(line()), "X", value=900, **narrow), "Y", "BA", mandatory=must, **narrow) for must in (False, True)
    ]
    assert [searched(builder.build()) for builder in rivals] == [900, 600]


def test_it_works_round_existing_trains_and_keeps_turnarounds():
    assert searched(ask(typed(single()), "X").build()) == 480
    builder = ask(ask(typed(line(tracks=2)), "X"), "Y", "BA", best=EIGHT + 600)
    assert searched(builder.add("turnarounds", from_train="X", to_train="Y", min_turn_s=200).build()) == 1000


@pytest.mark.parametrize(("value", "profit"), [(150, 1200 - 150), (500, 1200 - 200)])
def test_it_keeps_a_connection_only_if_that_is_worth_the_shift(value, profit):
    # Y wishes to leave as X arrives. The transfer needs 200 s between them, and each second off a wish costs 1.
    builder = ask(ask(typed(line(tracks=2)), "X"), "Y", "BA", best=EIGHT + 600)
    builder.add("connections", from_train="X", to_train="Y", station="B", min_transfer_s=200, value=value)
    assert searched(builder.build()) == profit


WISHES = st.tuples(st.sampled_from(["AC", "CA", "AB", "CB"]), st.integers(0, 15), st.sampled_from([300, 600, 1200]))


@settings(max_examples=12)
@given(st.lists(WISHES, min_size=2, max_size=3), st.booleans(), st.booleans())
def test_it_comes_close_to_the_proven_optimum(wishes, blocks, extras):
    builder = typed(line("ABC", **({"blocks": 2, "headway_min": 0, "setup_s": 20} if blocks else {})), "ABC")
    builder.add("train_types", train_type="goods", start_extra_s=20 if extras else 0, stop_extra_s=10 if extras else 0)
    for number, (way, minute, value) in enumerate(wishes):
        ask(builder, f"X{number}", way, best=EIGHT + 60 * minute, value=value)
    exact = timetable(builder.build(), 60, engine="cpsat", workers=1)
    assert exact.status == "optimal" and 0.99 * exact.objective <= searched(builder.build()) <= exact.objective


def test_a_whole_day():
    # The best that CP-SAT's large neighbourhood search finds is 11,576.
    assert searched(read_scenario(EXAMPLES / "uppsala-borlange"), work=3) >= 11_500


def test_many_trains_in_a_hurry():
    # Thirteen groups of five, an hour apart. Each spreads to both sides of its wish, at a headway of 120 s.
    builder = typed(line())
    for number in range(65):
        ask(builder, f"X{number}", best=EIGHT + 3600 * (number // 5))
    assert searched(builder.build(), work=0.5) == 13 * (5 * 600 - (240 + 120 + 0 + 120 + 240))
