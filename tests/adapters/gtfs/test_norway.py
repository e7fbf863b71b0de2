"""The Gjøvik line, which is single track north of Grefsen, and Bane NOR's message of 09:08 on one of its days."""

import pytest
from cpmodels.adapters.gtfs import apply_message, read_feed

from cpmodels import check_timetable, dispatch
from tests.helpers.environment import SHARED

DATA = SHARED / "data" / "norway"
pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real feeds are not part of the project, and ../shared/data/norway is absent"
)


@pytest.fixture(scope="module")
def morning():
    return read_feed(DATA / "rb_gjb-aggregated-gtfs.zip", "2018-08-28", start="8:00", end="10:00", single_track=True)


def test_it_is_single_track_but_where_trains_cross_at_loops_that_the_feed_lacks(morning):
    double = {
        "".join(sorted(end[:4] for end in (row.from_, row.to))) for row in morning.scenario.sections if row.tracks > 1
    }
    # South of Grefsen it is double. 252 is between Snippen and Kjelsås from 16:19 to 16:34, and 211 enters at 16:24.
    # On both sides of Harestua, too, trains meet between stops of their own.
    assert double == {"OsloTøye", "GrefTøye", "KjelSnip", "HakaHare", "GruaHare"}
    assert check_timetable(morning.scenario).valid


def test_a_late_train_moves_a_crossing(morning):
    def times(timetable, number, station):
        (call,) = (c for c in timetable if c.train.endswith(f"-{number}") and c.station.startswith(station))
        return call.arrival, call.departure

    def cross(timetable, station):
        one, other = times(timetable, 203, station), times(timetable, 210, station)
        return one[0] <= other[1] and other[0] <= one[1]

    train = next(row.train for row in morning.scenario.timetable if row.train.endswith("-210"))
    late = morning.scenario.with_rows(delays=[{"train": train, "station": "Gjøvik stasjon", "delay_min": 45}])
    calls = [call for own in dispatch(late, workers=1, work_limit=0.5).timetable.trains.values() for call in own]
    assert cross(morning.scenario.timetable, "Jaren")
    assert cross(calls, "Eina")


def test_journeys_with_ids_of_their_own_are_found_by_their_times(morning):
    live = apply_message(morning.scenario, DATA / "siri-et-2018-08-28.xml.gz")
    last = {row.train[-3:]: (row.station[:4], row.departure) for row in live.scenario.actuals}
    assert last.keys() == {"203", "208", "233", "273"}
    assert last["208"] == ("Nitt", 9 * 3600 + 330)
    # The message has no train more than 2 minutes late at its end, and those that have ended stay ended.
    rows = dispatch(live.scenario, workers=1, work_limit=0.5).rows()
    assert max(row["delay_s"] for row in rows if row["departure"] is None) <= 120 + 300
