"""`cpmodels dispatch`, and `cpmodels check` on scenarios."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from cpmodels.cli.solving import check_summary, solving_options, summary
from cpmodels.errors import InputError
from cpmodels.files.scenarios import read_scenario, read_timetable, write_plan
from cpmodels.files.text import require_writable, suffix
from cpmodels.jobs.case import check_timetable
from cpmodels.jobs.dispatch import dispatch
from cpmodels.rules.loading import load_rules
from cpmodels.schema.tables import TABLES
from cpmodels.schema.values import parse_clock


def _case(arguments: argparse.Namespace) -> dict[str, Any]:
    try:
        now = None if arguments.now is None else parse_clock(arguments.now)
    except ValueError as error:
        raise InputError(f"--now: {error}") from None
    return {
        "scenario": read_scenario(arguments.input, now=now),
        "objective": arguments.objective or "final-delay",
        "rules": [rule for source in arguments.rule for rule in load_rules(source)],
        "previous": read_timetable(arguments.previous) if arguments.previous else None,
    }


def _require_output(arguments: argparse.Namespace) -> None:
    output = Path(arguments.output)
    require_writable(output, source=arguments.input)
    if suffix(output) not in (".csv", ".json"):
        raise InputError(f"{output}: a plan is saved as .csv or .json")
    if output.resolve().parent == Path(arguments.input).resolve() and output.name.partition(".")[0].lower() in TABLES:
        raise InputError(f"{output}: would be a table of the scenario itself; choose another name")


def run_dispatch(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        _require_output(arguments)
    case = _case(arguments)
    with solving_options(arguments) as (options, seconds_before):
        plan = dispatch(**case, **options)
    facts = summary(plan, seconds_before) | {
        "baselines": dict(plan.baselines),
        "decisions": [asdict(decision) for decision in plan.decisions],
        "clash": plan.clash,
    }
    saving = arguments.output is not None and plan.timetable is not None
    if saving:
        write_plan(arguments.output, plan.rows(), facts)
    print(json.dumps(facts) if arguments.json else replace(plan, seconds=plan.seconds + seconds_before))
    if saving and not arguments.json:
        print(f"Wrote {arguments.output}")
    return int(plan.timetable is None)


def run_check(arguments: argparse.Namespace) -> int:
    case = _case(arguments)
    findings = check_timetable(timetable=read_timetable(arguments.result) if arguments.result else None, **case)
    count = len(findings.conflicts)
    if arguments.json:
        print(json.dumps(check_summary(findings.objective, findings.conflicts)))
    elif count:
        print(*findings.conflicts, f"invalid: {count} conflict{'s' * (count > 1)}", sep="\n")
    else:
        print(f"valid: objective {findings.objective}")
    return int(count > 0)
