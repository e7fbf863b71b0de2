import pytest

from cpmodels import InputError, ScenarioBuilder, dispatch


def line():
    """T runs for 10 minutes, stands for 10 and runs for 10. U leaves B 6 minutes after it."""
    builder = ScenarioBuilder().station("A").station("B", 2).station("C")
    builder.section("A", "B", 2, headway_min=2).section("B", "C", 2, headway_min=2)
    builder.train("T", ("A", "08:00"), ("B", "08:10", "08:20"), ("C", "08:30"))
    return builder.train("U", ("B", "08:26"), ("C", "08:36"))


def planned(builder, *estimates):
    plan = dispatch(builder.build().with_rows(estimates=[{"train": "T"} | row for row in estimates]), workers=1)
    return plan.objective, [(row["arrival"], row["departure"]) for row in plan.rows() if row["train"] == "T"]


def test_a_train_makes_up_the_time_that_its_estimates_say():
    late = {"station": "A", "departure": "08:06"}
    assert planned(line(), late)[0] == 360 + 120  # T leaves B at 08:26, and U two minutes behind it
    shrinking = {"station": "B", "arrival": "08:15", "departure": "08:20"}
    assert planned(line(), late, shrinking) == (0, [(None, "08:06"), ("08:15", "08:20"), ("08:30", None)])


def test_the_time_is_made_up_over_all_that_lies_between_a_report_and_an_estimate():
    builder = line().add("actuals", train="T", station="A", departure="08:03").add("settings", now="08:04")
    # 27 minutes are left for 30, so each of the three parts takes 9.
    objective, times = planned(builder, {"station": "C", "arrival": "08:30"})
    assert (objective, times) == (0, [(None, "08:03"), ("08:12", "08:21"), ("08:30", None)])


def test_an_arrival_is_held_back_too():
    assert planned(line(), {"station": "C", "arrival": "08:33"})[0] == 180


def test_a_skipped_stop_takes_no_time_and_its_connections_lapse():
    builder = line().connection("T", "U", "B", min_transfer_min=16)
    assert planned(builder, {"station": "A", "departure": "08:10"}, {"station": "B", "stop": False})[0] == 0


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"station": "B", "arrival": "08:15", "departure": "08:14"}, "row 1, column departure: T's time goes back"),
        ({"station": "C", "stop": False}, "cancel that part"),
        ({"station": "B", "track": "7"}, "track at B"),
    ],
)
def test_faulty_estimates(row, message):
    with pytest.raises(InputError, match=message):
        planned(line(), row)
