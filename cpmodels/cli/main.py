"""The `cpmodels` command: its arguments and exit codes."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Sequence
from typing import get_args

from cpmodels.cli import problems
from cpmodels.errors import InputError
from cpmodels.files.formats import is_scenario
from cpmodels.jobs.portfolio import Engine


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"cpmodels {version('cpmodels')}")
        parser.exit()


def _seconds(text: str) -> float:
    try:
        if float(text) >= 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")


def _add_solving_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=_seconds, default=60.0, metavar="SECONDS", help="wall clock (default 60)")
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random choices (default 0)")
    parser.add_argument("--engine", choices=get_args(Engine), default="auto", help="auto runs the others side by side")
    parser.add_argument("-o", "--output", metavar="PATH", help="where to write the result")


def _add_scenario_options(parser: argparse.ArgumentParser) -> None:
    objectives = "final-delay (default), stop-delay, deviation or max-knock-on"
    parser.add_argument("--objective", metavar="NAME", help=objectives)
    parser.add_argument("--rule", action="append", default=[], metavar="FILE.py", help="a custom rule; may be repeated")
    parser.add_argument("--now", metavar="HH:MM", help="what comes before this time has happened")
    parser.add_argument("--previous", metavar="PLAN", help="the plan in force, which changes only for a gain")


# The scenario commands are imported late, so that --help does not wait for pydantic.
def _run_dispatch(arguments: argparse.Namespace) -> int:
    from cpmodels.cli import scenarios

    return scenarios.run_dispatch(arguments)


def _run_check(arguments: argparse.Namespace) -> int:
    if not is_scenario(arguments.input):
        return problems.run_check(arguments)
    from cpmodels.cli import scenarios

    return scenarios.run_check(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cpmodels",
        description="Constraint programming for railway scheduling.",
        epilog="Exit codes: 0 a valid result; 1 no schedule, or violations found; 2 bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: object, summary: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=run)
        return subparser

    dispatch = command("dispatch", _run_dispatch, "resolve a scenario's conflicts after delays and closures")
    dispatch.add_argument("input", metavar="SCENARIO", help="a folder of CSV tables, or a YAML or JSON file")
    solve = command("solve", problems.run_solve, "solve a DISPLIB problem")
    solve.add_argument("input", metavar="FILE", help="the problem, plain or gzipped")
    solve.add_argument("--initial", metavar="FILE", help="a solution to start from")
    for option in ("--objective", "--rule"):  # accepted, so that they can be refused with a reason
        solve.add_argument(option, help=argparse.SUPPRESS)
    check = command("check", _run_check, "judge a plan or a solution, or list a scenario's conflicts")
    check.add_argument("input", metavar="INPUT", help="a scenario or a problem")
    check.add_argument("result", metavar="RESULT", nargs="?", help="a plan or a solution")
    for subparser in (dispatch, check):
        _add_scenario_options(subparser)
    for subparser in (dispatch, solve):
        _add_solving_options(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv, argparse.Namespace(began=time.monotonic()))
    # A large problem is a million small objects that live to the end; looking through them again and again is slow.
    gc.set_threshold(500_000)
    try:
        code: int = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except InputError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
