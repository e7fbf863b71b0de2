"""`cpmodels solve` and `cpmodels check` on problem files."""

import argparse
import json

from cpmodels.cli.solving import announce_report, check_summary, headline, require_report, solving_options, summary
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.formats import is_scenario, open_problem
from cpmodels.files.text import require_writable
from cpmodels.schema.wording import plural


def _refuse_scenario_options(arguments: argparse.Namespace) -> None:
    for option in ("objective", "rule", "now", "previous", "cancel_weight"):
        if getattr(arguments, option, None):
            raise UnsupportedError(
                f"--{option.replace('_', '-')} is for scenarios, and {arguments.input} is a problem file"
            )


def run_solve(arguments: argparse.Namespace) -> int:
    if is_scenario(arguments.input, look_inside=False):
        raise InputError(f"{arguments.input}: is no problem file; for a scenario, use `cpmodels dispatch`")
    _refuse_scenario_options(arguments)
    if arguments.output is not None:
        require_writable(arguments.output, source=arguments.input)
    require_report(arguments, pictures=False)
    problem = open_problem(arguments.input)
    if arguments.work_limit is not None and not getattr(problem, "takes_work_limit", False):
        raise UnsupportedError(f"--work-limit is for scenarios and DISPLIB problems, and {arguments.input} is neither")
    with solving_options(arguments) as (options, seconds_before):
        answer = problem.solve(arguments.initial, **options)
    if arguments.output is not None and answer.write:
        answer.write(arguments.output)
    facts = summary(answer, seconds_before) | dict(answer.details)
    print(json.dumps(facts) if arguments.json else "\n".join([*answer.lines, headline(facts)]))
    if answer.write and not arguments.json:
        print("Add -o FILE to save the solution." if arguments.output is None else f"Wrote {arguments.output}")
    if arguments.report is not None:
        from cpmodels.report.page import write_answer_report

        write_answer_report(arguments.report, answer)
        announce_report(arguments)
    return int(answer.objective is None)


def run_check(arguments: argparse.Namespace) -> int:
    if arguments.report is not None:
        raise UnsupportedError("a problem file's report comes from `cpmodels solve`; give --initial to draw a solution")
    _refuse_scenario_options(arguments)
    problem = open_problem(arguments.input)
    objective, violations = (None, ()) if arguments.result is None else problem.check(arguments.result)
    text = f"{arguments.input} is {problem.summary}" if arguments.result is None else f"valid: objective {objective}"
    if violations:
        count = len(violations)
        text = "\n".join([*map(str, violations), f"invalid: {count} {plural('violation', count)}"])
    print(json.dumps(check_summary(objective, violations)) if arguments.json else text)
    return int(bool(violations))
