from cpmodels import check_timetable, dispatch, read_scenario
from tests.helpers.engines import stop_when
from tests.helpers.environment import EXAMPLES

NOON = 12 * 3600


def test_turning_short_has_the_passenger_trains_on_time_by_noon():
    scenario = read_scenario(EXAMPLES / "blockage")
    # Waiting it out costs over 100,000. The run ends as soon as it has a plan of a quarter of that.
    enough = stop_when(lambda now: now.objective is not None and now.objective <= 25_000)
    plan = dispatch(scenario, time_limit=3600, work_limit=10, workers=1, **enough)
    assert plan.objective <= 25_000
    assert check_timetable(scenario, plan.timetable).conflicts == ()
    passenger = {row.train for row in scenario.trains if row.train_type != "Freight"}
    for row in (row for row in scenario.timetable if row.train in passenger):
        calls = [call for call in plan.timetable.trains.get(row.train, ()) if call.station == row.station]
        for kind in ("arrival", "departure"):
            due, time = getattr(row, kind), calls[0].time(kind) if calls else None
            if due is not None and max(due, time or 0) >= NOON:
                assert time is not None and time <= due, (row.train, row.station, kind)
    assert {decision.place for decision in plan.decisions if "turns" in decision.message} >= {"Eskerby", "Fallowick"}
