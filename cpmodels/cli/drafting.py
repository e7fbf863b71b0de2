"""`cpmodels import timetable`."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from cpmodels.errors import InputError
from cpmodels.files.saving import write_scenario
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.jobs.drafting import draft_scenario
from cpmodels.schema.wording import abridged, plural

_FOR_FEEDS = ("date", "routes", "hours", "realtime", "no_recovery")


def run(arguments: argparse.Namespace) -> int:
    if given := [f"--{name.replace('_', '-')}" for name in _FOR_FEEDS if getattr(arguments, name)]:
        raise InputError(f"{given[0]}: is for a feed, not for a printed timetable")
    if Path(output := arguments.output).is_file():
        raise InputError(f"{output}: exists already, and may hold your edits; remove it or choose another name")
    draft = draft_scenario(arguments.input, arguments.single_track)
    write_scenario(output, scenario := draft.scenario)
    trains = len({call.train for call in scenario.timetable})
    counts = {"trains": trains, "stations": len(scenario.stations), "sections": len(scenario.sections)}
    if arguments.json:
        facts = {"notes": draft.notes, "conflicts": [asdict(conflict) for conflict in draft.conflicts]}
        print(json.dumps({"format_version": FORMAT_VERSION, **counts, **facts}))
        return 0
    print(f"Wrote {output}:", ", ".join(f"{count} {plural(name[:-1], count)}" for name, count in counts.items()))
    print(*(f"  {note}" for note in draft.notes), sep="\n")
    print(f"Conflicts that the timetable has under these guesses: {len(draft.conflicts) or 'none'}")
    for conflict in abridged(list(map(str, draft.conflicts)), 20):
        print(f"  {conflict}")
    print("Correct the tables stations and sections before you rely on a plan.")
    return 0
