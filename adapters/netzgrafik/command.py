"""`cpmodels import netzgrafik` and `cpmodels export netzgrafik`."""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path

from cpmodels.errors import InputError
from cpmodels.files.formats import is_drawing
from cpmodels.files.saving import write_scenario
from cpmodels.files.scenarios import FORMAT_VERSION, read_scenario, read_timetable
from cpmodels.files.text import require_writable, suffix
from cpmodels.jobs.checking import check_timetable
from cpmodels.schema.wording import plural

from .network import read, write_drawing

_KEPT = ".netzgrafik.json"
"""In the scenario's folder, the drawing that it was made from."""


def _refuse(arguments: argparse.Namespace, options: Iterable[str]) -> None:
    for option in options:
        if getattr(arguments, option):
            raise InputError(f"--{option.replace('_', '-')} is not for a Netzgrafik")


def run_import(arguments: argparse.Namespace) -> int:
    usual = "command", "run", "began", "json", "format", "input", "output"
    _refuse(arguments, [option for option in vars(arguments) if option not in usual])
    if Path(output := arguments.output).is_file():
        raise InputError(f"{output}: exists already, and may hold your edits; remove it or choose another name")
    network = read(arguments.input)
    write_scenario(output, network.scenario)
    if Path(output).is_dir():
        write_drawing(Path(output, _KEPT), network._drawing.content)
    counts = {"lines": len(network.scenario.lines), "stations": len(network.scenario.stations)}
    if arguments.json:
        print(json.dumps({"format_version": FORMAT_VERSION, **counts, "notes": network.notes}))
        return 0
    print(f"Wrote {output}: {counts['lines']} {plural('line', counts['lines'])}, {counts['stations']} stations")
    print("Assumed", *(f"  {note}" for note in network.notes), sep="\n")
    return 0


def export(arguments: argparse.Namespace) -> list[str]:
    if arguments.previous:
        raise InputError("give the plan whose times are wanted as --plan, not as --previous")
    _refuse(arguments, ("objective", "rule", "now", "cancel_weight", "strategy", "max_delay"))
    drawn = is_drawing(arguments.input)
    source = arguments.drawing or (arguments.input if drawn else Path(arguments.input, _KEPT))
    if suffix(arguments.output) != ".json":
        raise InputError(f"{arguments.output}: a Netzgrafik is saved as .json")
    scenario = read(arguments.input).scenario if drawn else read_scenario(arguments.input)
    if not arguments.drawing and not Path(source).is_file():
        raise InputError(f"{arguments.input}: keeps no drawing; give the file that it was imported from, as --drawing")
    for given in filter(None, (source, arguments.plan)):
        require_writable(arguments.output, source=given)
    plan = read_timetable(arguments.plan) if arguments.plan else None
    notes = read(source).write(arguments.output, plan, scenario)
    if plan and (count := sum(own.rule != "window" for own in check_timetable(scenario, plan).conflicts)):
        notes.append(f"The plan has {count} {plural('conflict', count)}, which `cpmodels check` lists.")
    return notes
