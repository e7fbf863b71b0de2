"""`cpmodels import gtfs`."""

import argparse
import json
import sys
import time
from dataclasses import asdict
from pathlib import Path

from cpmodels.errors import InputError
from cpmodels.files.saving import write_scenario
from cpmodels.files.scenarios import FORMAT_VERSION, read_scenario
from cpmodels.railway.railway import Railway
from cpmodels.schema.cells import parse_hours

from .importing import read_feed
from .live import apply_message

_MOST_CONFLICTS = 20
_QUIET_S = 3


class _Progress:
    """Says what is being done, now and then, so that a quick import says nothing."""

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def __call__(self, text: str) -> None:
        if time.monotonic() - self._shown >= _QUIET_S:
            print(f"{text} ...", file=sys.stderr, flush=True)
            self._shown = time.monotonic()


def run(arguments: argparse.Namespace) -> int:
    if Path(output := arguments.output).is_file():
        raise InputError(f"{output}: exists already, and may hold your edits; remove it or choose another name")
    return _import(arguments) if arguments.date else _update(arguments)


def _update(arguments: argparse.Namespace) -> int:
    """A live message on a scenario that was imported before, so that the corrections to it are kept."""
    source = Path(arguments.input)
    is_feed = source.suffix.lower() == ".zip" or any(source.glob("stop_times.*"))
    shapes_import = arguments.routes or arguments.hours or arguments.single_track or arguments.no_recovery
    if is_feed or shapes_import or not arguments.realtime:
        raise InputError("a feed needs its service day, as --date YYYY-MM-DD; a scenario takes --realtime alone")
    live = apply_message(read_scenario(source), arguments.realtime)
    Railway(live.scenario)
    write_scenario(arguments.output, live.scenario)
    if arguments.json:
        print(json.dumps({"format_version": FORMAT_VERSION, "now": live.now, "notes": live.notes}))
    else:
        print(f"Wrote {arguments.output}", *(f"  {note}" for note in live.notes), sep="\n")
    return 0


def _import(arguments: argparse.Namespace) -> int:
    output = arguments.output
    start, end = (None, None) if arguments.hours is None else parse_hours(arguments.hours)
    routes = [name.strip() for names in arguments.routes for name in names.split(",")]
    found = read_feed(
        arguments.input,
        arguments.date,
        routes=routes,
        start=start,
        end=end,
        realtime=arguments.realtime,
        single_track=arguments.single_track,
        recovery=not arguments.no_recovery,
        on_progress=_Progress(),
    )
    write_scenario(output, found.scenario)
    counts = {"trips": found.trips, "stop_times": found.stop_times, "stations": len(found.scenario.stations)}
    if arguments.json:
        conflicts = [asdict(conflict) for conflict in found.conflicts]
        print(json.dumps({"format_version": FORMAT_VERSION, **counts, "notes": found.notes, "conflicts": conflicts}))
        return 0
    print(f"Wrote {output}: {found.trips} trips, {found.stop_times} stop times, {counts['stations']} stations")
    print(*(f"  {note}" for note in found.notes), sep="\n")
    print(f"Conflicts that the published timetable has under these assumptions: {len(found.conflicts) or 'none'}")
    for conflict in found.conflicts[:_MOST_CONFLICTS]:
        print(f"  {conflict}")
    return 0
