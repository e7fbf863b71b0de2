"""`cpmodels solve` and `cpmodels check` on problem files."""

import argparse
import json

from cpmodels.cli.solving import check_summary, headline, solving_options, summary
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.formats import is_scenario, open_problem
from cpmodels.files.text import require_writable
from cpmodels.jobs.solve import check, solve


def _refuse_scenario_options(arguments: argparse.Namespace) -> None:
    for option in ("objective", "rule", "now", "previous"):
        if getattr(arguments, option, None):
            raise UnsupportedError(f"--{option} is for scenarios, and {arguments.input} is a problem file")


def run_solve(arguments: argparse.Namespace) -> int:
    if is_scenario(arguments.input, look_inside=False):
        raise InputError(f"{arguments.input}: is no problem file; for a scenario, use `cpmodels dispatch`")
    _refuse_scenario_options(arguments)
    if arguments.output is not None:
        require_writable(arguments.output, source=arguments.input)
    problem, file_format = open_problem(arguments.input)
    initial = file_format.read_solution(arguments.initial)[0] if arguments.initial else None
    if initial is not None and (violations := check(problem, initial).violations):
        raise InputError(f"{arguments.initial}: is no valid start: {violation}" for violation in violations)
    with solving_options(arguments) as (options, seconds_before):
        result = solve(problem, initial=initial, **options)
    if arguments.output is not None and result.schedule is not None and result.objective is not None:
        file_format.write_solution(arguments.output, result.schedule, result.objective)
    facts = summary(result, seconds_before)
    print(json.dumps(facts) if arguments.json else headline(facts))
    if result.schedule is not None and not arguments.json:
        print("Add -o FILE to save the schedule." if arguments.output is None else f"Wrote {arguments.output}")
    return int(result.schedule is None)


def run_check(arguments: argparse.Namespace) -> int:
    _refuse_scenario_options(arguments)
    problem, file_format = open_problem(arguments.input)
    objective: int | None = None
    violations: list[Violation] = []
    text = f"{arguments.input} is a well-formed problem with {len(problem.trains)} trains"
    if arguments.result is not None:
        schedule, stated = file_format.read_solution(arguments.result)
        verdict = check(problem, schedule)
        objective, violations = verdict.objective, list(verdict.violations)
        if stated is not None and stated != objective:
            violations.append(Violation("objective", f"the file states {stated}, but the schedule costs {objective}"))
        text = f"valid: objective {objective}"
    if violations:
        text = "\n".join([*map(str, violations), f"invalid: {len(violations)} violation{'s' * (len(violations) > 1)}"])
    print(json.dumps(check_summary(objective, violations)) if arguments.json else text)
    return int(bool(violations))
