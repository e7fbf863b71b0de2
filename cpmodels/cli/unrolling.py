"""`cpmodels unroll`."""

import argparse
import json
from pathlib import Path

from cpmodels.cli.scenarios import read_input
from cpmodels.errors import InputError
from cpmodels.files.saving import write_scenario
from cpmodels.files.scenarios import FORMAT_VERSION, read_timetable
from cpmodels.jobs.unrolling import unroll
from cpmodels.schema.cells import clock, parse_hours
from cpmodels.schema.wording import plural


def run_unroll(arguments: argparse.Namespace) -> int:
    if Path(output := arguments.output).is_file():
        raise InputError(f"{output}: exists already, and may hold your edits; remove it or choose another name")
    if Path(output).resolve() == Path(arguments.input).resolve():
        raise InputError(f"{output}: is the input; choose another name for the output")
    start, end = parse_hours(arguments.hours)
    day = unroll(read_input(arguments), read_timetable(arguments.result) if arguments.result else None, start, end)
    write_scenario(output, day)
    trains = len({call.train for call in day.timetable})
    facts = {"format_version": FORMAT_VERSION, "output": output, "trains": trains}
    text = f"Wrote {output}: {trains} {plural('train', trains)}, setting out from {clock(start)} until {clock(end)}"
    print(json.dumps(facts) if arguments.json else text)
    return 0
