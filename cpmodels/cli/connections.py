"""`cpmodels connections`."""

import argparse
import json
from dataclasses import asdict, replace
from typing import Any

from cpmodels.cli.scenarios import read_case, report, require_output, save_printed
from cpmodels.cli.solving import solving_options, summary
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.saving import write_plan
from cpmodels.jobs.connections import connections
from cpmodels.results.front import Front
from cpmodels.results.plan import Plan, presumed_details
from cpmodels.schema.wording import plural


def _facts(front: Front, seconds_before: float) -> dict[str, Any]:
    whole = Plan(
        front.status, front.objective, front.bound, front.seconds, history=front.history, interrupted=front.interrupted
    )
    points = [
        {
            "delay": point.delay,
            "kept": point.kept,
            "penalty": point.penalty,
            "proven": point.proven,
            "dropped": [asdict(connection) for connection in point.dropped],
            "decisions": [asdict(decision) for decision in point.plan.decisions],
        }
        for point in front.points
    ]
    own = {"complete": front.complete, "total": front.total, "points": points, "clash": front.clash}
    presumed = front.points[0].plan.presumed if front.points else ()
    return summary(whole, seconds_before) | own | presumed_details(presumed)


def _save(path: str, front: Front, facts: dict[str, Any], number: int) -> None:
    """JSON holds every point's timetable. The chosen one is also at the top, where `check` looks for it."""
    points = [
        listed | {"timetable": point.plan.rows()} for listed, point in zip(facts["points"], front.points, strict=True)
    ]
    write_plan(path, points[number - 1]["timetable"], facts | {"points": points, "point": number})


def run_connections(arguments: argparse.Namespace) -> int:
    if arguments.objective not in (None, "max-knock-on"):
        raise UnsupportedError(f"--objective {arguments.objective}: connections are traded against max-knock-on only")
    if arguments.point is not None and arguments.point < 1:
        raise InputError(f"--point {arguments.point}: points are numbered from 1")
    require_output(arguments)
    case = read_case(arguments)
    case.pop("objective", None)
    with solving_options(arguments) as (options, seconds_before):
        front = connections(**case, **options)
    facts, number, count = _facts(front, seconds_before), arguments.point or 1, len(front.points)
    if arguments.output is not None and number <= count:
        _save(arguments.output, front, facts, number)
    print(json.dumps(facts) if arguments.json else replace(front, seconds=front.seconds + seconds_before))
    if 0 < count < number:
        raise InputError(f"--point {number}: the front has only {count} {plural('point', count)}")
    if count and not arguments.json:
        if arguments.point is not None:
            print(f"\nPoint {number}", front.points[number - 1].plan.summary(), sep="\n")
        if arguments.output is not None:
            print(f"Wrote {arguments.output}, with the plan of point {number}")
    report(arguments, case["scenario"], front, number)
    save_printed(arguments, case["scenario"], front.points[number - 1].plan.timetable if count else None)
    return int(not count)
