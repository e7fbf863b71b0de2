"""Blocks Caltrain both ways for two hours of the morning peak, and compares dispatching with two simple answers.

The feed has no tracks and no units, so everything in capitals below is an assumption.
"""

import argparse
from collections import defaultdict
from pathlib import Path

from cpmodels.adapters.gtfs import read_feed
from measuring import print_header, print_row

from cpmodels import Plan, Scenario, check_timetable, dispatch, solve, write_scenario
from cpmodels.jobs.baselines import Baselines
from cpmodels.railway.fleet import Stop
from cpmodels.rules.case import Case, to_plan
from cpmodels.schema.cells import parse_clock

DATE = "2023-11-07"
BLOCKED, START, END = ("Belmont", "San Carlos"), "07:00", "09:00"
TURNING, TURN_S = ("Millbrae", "Hillsdale", "Redwood City", "Mountain View"), 480
TRACKS = {"San Francisco Caltrain Station": 12, "San Jose Diridon": 6}  # the other stations have 2
TERMINUS_TURN_S, LONGEST_STAND_S = 900, 3600  # a unit with a longer layover, or at a station of 2 tracks, is stabled
CANCEL_WEIGHT = 2
COLUMNS = ["plan", "cost", "bound", "trains cut", "stops unserved", "worst delay_min", "total_s"]


def blocked_day(feed: Path, blocked: tuple[str, str], start: str, end: str) -> Scenario:
    """The blockage comes without notice, so `now` is its start. No train can be cancelled yet."""
    day = read_feed(feed, DATE, recovery=False).scenario.without("turnarounds")
    stations = [
        {"station": row.station, "tracks": TRACKS.get(row.station, row.tracks)}
        | {"turn_s": TURN_S if row.station in TURNING else None}
        for row in day.stations
    ]
    closure = {"from": blocked[0], "to": blocked[1], "start": start, "end": end}
    return day.without("stations").with_rows(stations=stations, turnarounds=units(day), closures=[closure]).at(start)


def units(day: Scenario) -> list[dict[str, object]]:
    """Each train takes the unit that came to its first station last and is ready, or else a fresh one."""
    calls = defaultdict(list)
    for call in day.timetable:
        calls[call.train].append(call)
    free, rows = sorted((own[-1] for own in calls.values()), key=lambda call: -call.arrival), []
    for first in sorted((own[0] for own in calls.values()), key=lambda call: call.departure):
        ready = (
            end for end in free if end.station == first.station and end.arrival + TERMINUS_TURN_S <= first.departure
        )
        if end := next(ready, None):
            free.remove(end)
            stabled = first.station not in TRACKS or first.departure - end.arrival > LONGEST_STAND_S
            rows.append(
                {"from_train": end.train, "to_train": first.train, "min_turn_s": TERMINUS_TURN_S, "stabled": stabled}
            )
    return rows


def turning_every_train(scenario: Scenario, seconds: float, seed: int) -> Plan:
    """Each train that is due on the blocked section in that time ends at the last turning station before it.

    It starts again at the first one beyond, with the unit that has waited there longest, or else is cancelled.
    A train that is past that station already waits. The rest is dispatched as well as the engines can.
    """
    case, (closure,) = Case(scenario, "final-delay", (), None), scenario.closures
    fleet, left, unrun = case.situation.railway.fleet, case.situation.legs_left, set()
    for name, trip in fleet.trips.items():
        steps = fleet.boundaries(name)
        for step, visit in enumerate(trip.planned[:-1]):
            leg, first = visit.legs[0], max(own for own in steps if own <= step)
            due = leg.section.closed and visit.departure < closure.end and leg.target.arrival > closure.start
            if due and first >= left.get(name, 0):
                unrun |= {Stop(name, own) for own in range(first, min(own for own in steps if own > step))}
    turned = case.under(fleet.settled(frozenset(unrun)))
    start = Baselines(turned, seconds).start
    return to_plan(turned, solve(turned.problem, seconds, seed=seed, initial=start and start.schedule))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path, help="Caltrain's GTFS feed of 2023")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--blocked", nargs=2, default=BLOCKED, metavar="STATION")
    parser.add_argument("--hours", nargs=2, default=(START, END), metavar="HH:MM", type=parse_clock)
    parser.add_argument("--save", metavar="DIR", help="write the scenario there, and solve nothing")
    arguments = parser.parse_args()
    rigid = blocked_day(arguments.feed, arguments.blocked, *arguments.hours)
    scenario, seconds, seed = rigid.with_cancel_weight(CANCEL_WEIGHT), arguments.time_limit, arguments.seed
    if arguments.save:
        return write_scenario(arguments.save, scenario)
    print_header(COLUMNS)
    for name, job in {
        "waiting it out": lambda: dispatch(rigid, seconds, seed=seed),
        "turning every train": lambda: turning_every_train(scenario, seconds, seed),
        "dispatch": lambda: dispatch(scenario, seconds, seed=seed),
    }.items():
        if (plan := job()).timetable is None:
            print_row(COLUMNS, {"plan": name, "cost": plan.status})
            continue
        findings = check_timetable(scenario, plan.timetable)
        if not findings.valid or findings.objective != plan.objective:
            raise SystemExit(f"{name}: the plan does not pass the checker: {findings}")
        cut = {decision.train for decision in plan.decisions if decision.kind == "cancel"}
        worst = max(row["delay_s"] or 0 for row in plan.rows()) // 60
        values = [name, plan.objective, plan.bound if name == "dispatch" else None, len(cut), len(plan.unserved), worst]
        print_row(COLUMNS, dict(zip(COLUMNS, [*values, f"{plan.seconds:.1f}"], strict=True)))


if __name__ == "__main__":
    main()
