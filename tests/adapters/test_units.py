"""Every view keeps standing units, cut trains and closures with no end, or refuses by name."""

import pytest
from cpmodels.adapters import alternative_graph, displib, mip, space_time

from cpmodels import UnsupportedError, solve
from cpmodels.jobs.export import export_case
from tests.helpers.environment import needs_minizinc
from tests.helpers.railways import blocked, shuttle

DAYS = {
    # D1 is 10 min late, and its unit leaves again 6 min late.
    "a standing unit": (shuttle().delay("D1", "A", delay_min=10), 10 + 6),
    # D1 takes B's only track for good, so it sets out only at 08:52, when U1 has come through.
    "a unit that stays": (shuttle({"tracks": 1}, turn=None).add("cancellations", train="D1", from_="B", to="C"), 52),
    # Letting U1 go first would cost 20 min, but D1 would not be through by 08:50.
    "a closure with no end": (shuttle(turn=None).delay("D1", "A", delay_min=15).close(("B", "C"), "08:50"), 15 + 7),
    # Both parts of T1 are on time, and T2 waits from 08:11 to 08:20.
    "a train in two parts": (blocked(until="08:20").add("cancellations", train="T1", from_="B", to="C"), 9),
}


def by_minizinc(scenario):
    return solve(export_case(scenario).problem, engine="minizinc", workers=1)


def by_alternative_graph(scenario):
    return alternative_graph.solve(alternative_graph.from_scenario(scenario), workers=1)


def by_space_time(scenario):
    return space_time.solve(space_time.from_scenario(scenario), workers=1)


def by_mip(scenario):
    return mip.solve(mip.from_scenario(scenario), workers=1)


VIEWS = [pytest.param(by_minizinc, marks=needs_minizinc), by_alternative_graph, by_space_time, by_mip]


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("day", DAYS)
def test_a_view_has_the_worked_optimum(day, view):
    builder, minutes = DAYS[day]
    answer = view(builder.build())
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(60 * minutes))


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_refuses_to_choose_what_to_cancel(view):
    with pytest.raises(UnsupportedError, match="cannot choose what to cancel"):
        view(blocked(2, 5).build())


def test_displib_refuses_a_standing_unit(tmp_path):
    with pytest.raises(UnsupportedError, match="links"):
        displib.export(export_case(shuttle().build()), tmp_path / "problem.json")
