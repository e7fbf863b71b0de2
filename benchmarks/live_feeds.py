"""Real live messages: how much later than the feed does the plan put each train, and who holds it?"""

import argparse
from pathlib import Path
from typing import NamedTuple

from cpmodels.adapters.gtfs import read_feed
from cpmodels.adapters.gtfs.matching import placed, trips_of
from cpmodels.adapters.gtfs.messages import read_message
from cpmodels.adapters.gtfs.published import Published
from cpmodels.adapters.gtfs.updates import Remarks

from cpmodels import Scenario, dispatch

MARGIN_S = 300
SIRI = "norway/siri-et-2018-08-28.xml.gz"
NORWAY = {"date": "2018-08-28", "start": "09:00", "end": "10:00"}
MESSAGES = {
    "Caltrain": ("gtfs/caltrain-2023.zip", "gtfs/caltrain-2023-trip-updates.pb", {"date": "2023-11-07"}),
    "Gjøvik line": ("norway/rb_gjb-aggregated-gtfs.zip", SIRI, {"date": "2018-08-28", "single_track": True}),
    "Flytoget": ("norway/rb_flt-aggregated-gtfs.zip", SIRI, {"date": "2018-08-28"}),
    "NSB": ("norway/rb_nsb-aggregated-gtfs.zip", SIRI, NORWAY),
}


class Lateness(NamedTuple):
    feed: int
    plan: int
    held_by: tuple[str, ...]


def predicted(scenario: Scenario, message: Path) -> dict[str, tuple[str, int, int]]:
    """Each train's last time in the message itself, as the station, that time and the planned one."""
    published, last = Published(scenario), {}
    for update in read_message(message, published.zone).journeys:
        for trip in trips_of(update, published, scenario.settings[0].now, Remarks()):
            calls = published.trains[trip.train]
            for step, call in placed(update, calls, published, Remarks(), by_sequence=not trip.from_).items():
                if step and call.arrival.time and call.status != "skipped" and update.kind != "cancelled":
                    last[trip.train] = calls[step].station, call.arrival.time - published.origin, calls[step].arrival
    return last


def compare(scenario: Scenario, message: Path, **options: object) -> tuple[str, dict[str, Lateness]]:
    """A train that the message does not name counts as on time by the feed, at its last station."""
    plan, said, trains = dispatch(scenario, **options), predicted(scenario, message), {}
    due = {row.train: (row.station, row.arrival, row.arrival) for row in scenario.timetable} | said
    for train, calls in plan.timetable.trains.items() if plan.timetable else ():
        station, expected, planned = due[train]
        if arrivals := [call.arrival for call in calls if call.station == station and call.arrival is not None]:
            waits = (own for own in plan.decisions if own.train == train and own.kind in ("wait", "unit"))
            others = tuple(dict.fromkeys(other for decision in waits for other in decision.others))
            trains[train] = Lateness(max(0, expected - planned), max(0, arrivals[-1] - planned), others)
    return plan.status, trains


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the feeds and messages, in gtfs/ and norway/")
    parser.add_argument("--only", choices=MESSAGES, action="append", help="may be repeated")
    parser.add_argument("--work-limit", type=float, default=1)
    arguments = parser.parse_args()
    print("| feed | trains | status | feed's lateness, s | plan's, s | over 5 min later | of those, held by nobody |")
    print("|---|---|---|---|---|---|---|")
    for name in arguments.only or MESSAGES:
        feed, message, options = MESSAGES[name]
        scenario = read_feed(arguments.data / feed, realtime=arguments.data / message, **options).scenario
        status, trains = compare(scenario, arguments.data / message, workers=1, work_limit=arguments.work_limit)
        later = {train: own for train, own in trains.items() if own.plan > own.feed + MARGIN_S}
        totals = sum(own.feed for own in trains.values()), sum(own.plan for own in trains.values())
        cells = name, len(trains), status, *totals, len(later), sum(not own.held_by for own in later.values())
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        for train, own in later.items():
            print(f"  {train}: {own.plan} s against {own.feed} s, held by {', '.join(own.held_by) or 'nobody'}")


if __name__ == "__main__":
    main()
