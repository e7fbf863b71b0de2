"""`cpmodels dispatch`, `cpmodels timetable`, and `cpmodels check` on scenarios."""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cpmodels.cli.solving import announce_report, check_summary, require_report, solving_options, summary
from cpmodels.errors import InputError, warn
from cpmodels.files.formats import is_drawing
from cpmodels.files.objectives import read_objective
from cpmodels.files.printed.saving import require_printable, write_printed
from cpmodels.files.saving import RESULT_SUFFIXES, write_plan
from cpmodels.files.scenarios import read_scenario, read_timetable
from cpmodels.files.text import require_writable, suffix
from cpmodels.jobs.checking import check_timetable
from cpmodels.jobs.dispatch import dispatch
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan, later_levels, levels_details, presumed_details, presumed_lines
from cpmodels.rules.loading import load_rules
from cpmodels.schema.cells import parse_clock
from cpmodels.schema.objective import Objective
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES
from cpmodels.schema.wording import plural


def _objective(given: str) -> Objective | str:
    """A name goes to the job as it is."""
    return read_objective(given) if suffix(given) else given


def read_input(arguments: argparse.Namespace, now: int | None = None) -> Scenario:
    """A Netzgrafik stands for its scenario. It is left in `arguments.drawn`, so that a plan can be written into it."""
    if not is_drawing(arguments.input):
        return read_scenario(arguments.input, now=now)
    from importlib.metadata import entry_points

    arguments.drawn = entry_points(group="cpmodels.drawings")["netzgrafik"].load()(arguments.input)
    print("Assumed", *(f"  {note}" for note in arguments.drawn.notes), "", sep="\n", file=sys.stderr)
    scenario: Scenario = arguments.drawn.scenario
    return scenario if now is None else scenario.at(now)


def read_case(arguments: argparse.Namespace) -> dict[str, Any]:
    try:
        now = None if arguments.now is None else parse_clock(arguments.now)
    except ValueError as error:
        raise InputError(f"--now: {error}") from None
    scenario = read_input(arguments, now)
    if arguments.cancel_weight is not None:
        scenario = scenario.with_cancel_weight(arguments.cancel_weight)
    if arguments.command in ("dispatch", "check", "connections") and not (
        scenario.timetable or scenario.lines or arguments.previous or getattr(arguments, "result", None)
    ):
        warn(f"{arguments.input}: has no timetable; its requests are for `cpmodels timetable` or `cpmodels insert`")
    return {
        "scenario": scenario,
        **({"objective": _objective(arguments.objective)} if arguments.objective else {}),
        "rules": [rule for source in arguments.rule for rule in load_rules(source)],
        "previous": read_timetable(arguments.previous) if arguments.previous else None,
    }


def require_output(arguments: argparse.Namespace) -> None:
    require_report(arguments)
    _require_printed(arguments)
    if arguments.output is None:
        return
    output = Path(arguments.output)
    require_writable(output, source=arguments.input)
    if suffix(output) not in RESULT_SUFFIXES:
        raise InputError(f"{output}: a plan is saved as .csv, .xlsx or .json")
    _require_no_table(arguments, output)


def _require_no_table(arguments: argparse.Namespace, output: Path) -> None:
    if output.resolve().parent == Path(arguments.input).resolve() and output.name.partition(".")[0].lower() in TABLES:
        raise InputError(f"{output}: would be a table of the scenario itself; choose another name")


def _require_printed(arguments: argparse.Namespace) -> None:
    if arguments.printed is not None:
        require_writable(output := Path(arguments.printed), source=arguments.input)
        require_printable(output)
        _require_no_table(arguments, output)
        others = (getattr(arguments, name, None) for name in ("output", "result"))
        if any(other and Path(other).resolve() == output.resolve() for other in others):
            raise InputError(f"{output}: is the plan's own file; give --printed another name")


def save_printed(arguments: argparse.Namespace, scenario: Scenario, timetable: Timetable | None) -> None:
    if arguments.printed is not None and timetable is not None:
        write_printed(arguments.printed, scenario, timetable)
        if not arguments.json:
            print(f"Wrote {arguments.printed}")


def run_job(arguments: argparse.Namespace, job: Callable[..., Plan]) -> int:
    """Read the scenario, run a job on it, then save and print its plan."""
    require_output(arguments)
    case = read_case(arguments)
    with solving_options(arguments) as (options, seconds_before):
        plan = job(**case, **options)
    return hand_over(
        arguments, case["scenario"], plan, seconds_before, replace(plan, seconds=plan.seconds + seconds_before)
    )


def report(arguments: argparse.Namespace, scenario: Scenario, result: Any, point: int = 1) -> None:
    if arguments.report is not None:
        from cpmodels.report.page import write_report

        write_report(arguments.report, scenario, result, point=point)
        announce_report(arguments)


def hand_over(
    arguments: argparse.Namespace, scenario: Scenario, plan: Plan, seconds_before: float, text: object, **more: object
) -> int:
    facts = summary(plan, seconds_before) | plan._details() | more
    saving = arguments.output is not None and plan.timetable is not None
    notes = []
    if saving and "drawn" in arguments and suffix(arguments.output) == ".json":
        notes = arguments.drawn.write(arguments.output, plan.timetable)
    elif saving:
        write_plan(arguments.output, plan.rows(), facts)
    print(json.dumps(facts) if arguments.json else text)
    if scenario.lines and not arguments.json and any(", locked at minute" in own for own in plan.clash):
        print("Unlock one of these times, or add --move-locks to have locked times moved by the least.")
    if saving and not arguments.json:
        print(f"Wrote {arguments.output}", *notes, sep="\n")
    report(arguments, scenario, plan)
    save_printed(arguments, scenario, plan.timetable)
    return int(plan.timetable is None)


def run_dispatch(arguments: argparse.Namespace) -> int:
    return run_job(arguments, dispatch)


def run_timetable(arguments: argparse.Namespace) -> int:
    from cpmodels.jobs.timetabling import timetable

    objective, arguments.objective = arguments.objective, None  # it is a name, and never a file
    job = partial(timetable, objective=objective, auction=arguments.auction, move_locks=arguments.move_locks)
    return run_job(arguments, job)


def run_check(arguments: argparse.Namespace) -> int:
    require_report(arguments)
    _require_printed(arguments)
    case = read_case(arguments)
    findings = check_timetable(timetable=read_timetable(arguments.result) if arguments.result else None, **case)
    count, presumed = len(findings.conflicts), presumed_lines(findings.presumed)
    if arguments.json:
        details = levels_details(findings.levels) | presumed_details(findings.presumed)
        print(json.dumps(check_summary(findings.objective, findings.conflicts) | details))
    elif count:
        print(*presumed, *findings.conflicts, f"invalid: {count} {plural('conflict', count)}", sep="\n")
    else:
        later = later_levels(findings.levels) if isinstance(case.get("objective"), Objective) else []
        print(*presumed, *later, f"valid: objective {findings.objective}", sep="\n")
    report(arguments, case["scenario"], findings)
    save_printed(arguments, case["scenario"], findings.timetable)
    return int(count > 0)
