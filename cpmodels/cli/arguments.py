"""The commands and their options."""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import get_args

from cpmodels.core.options import Engine
from cpmodels.errors import InputError
from cpmodels.files.formats import is_scenario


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
    parser.add_argument(
        "--engine", choices=get_args(Engine), default="auto", help="auto runs cpsat and search side by side"
    )
    parser.add_argument("-o", "--output", metavar="PATH", help="where to write the result")


def _add_report_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report", metavar="FILE.html", help="where to write a report; .svg or .png for the diagram alone"
    )


def _add_printed_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--printed", metavar="FILE.xlsx", help="where to write a printed timetable; or .csv")


def _add_work_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--work-limit",
        type=_seconds,
        metavar="UNITS",
        help="stop by work done, about one unit a second, so that a run repeats exactly",
    )


def _add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--variants", metavar="PATH", help="what-if changes: a YAML or JSON file, or a folder of folders"
    )
    parser.add_argument("--draws", type=int, metavar="N", help="how many times to draw random delays (default 0)")
    parser.add_argument(
        "--delayed-share", type=float, metavar="SHARE", help="of trains that set out late (default 0.3)"
    )
    parser.add_argument("--mean-delay", type=_seconds, metavar="SECONDS", help="of those trains (default 300)")
    parser.add_argument(
        "--on-time", type=_seconds, metavar="SECONDS", help="the lateness that is still punctual (default 300)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, instead of local processes")
    loop = parser.add_argument_group("closed loop")
    loop.add_argument("--closed-loop", action="store_true", help="simulate days that are re-planned as they go")
    loop.add_argument("--interval", type=_seconds, metavar="SECONDS", help="between two re-plans (default 180)")
    loop.add_argument("--fault-share", type=float, metavar="SHARE", help="of reports with each fault (default 0.05)")
    loop.add_argument("--threshold", type=_seconds, metavar="GAIN", help="what a change must gain (default 60)")
    loop.add_argument("--look-ahead", type=_seconds, metavar="SECONDS", help="how far a plan reaches (default 3600)")


def _add_desk_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="SCENARIO", help="a folder of CSV tables, or a workbook, YAML or JSON file")
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="0 takes a free one (default 8000)")
    parser.add_argument("--journal", metavar="DIR", help="where entries are kept (default: in cpmodels-journal/)")
    parser.add_argument("--clock", action="store_true", help="let time run, from --now or else from the time of day")
    _add_scenario_options(parser)
    plans = parser.add_argument_group("re-planning")
    plans.add_argument("--time-limit", type=_seconds, default=0.7, metavar="SECONDS", help="of each (default 0.7)")
    plans.add_argument("--threshold", type=_seconds, default=60, metavar="GAIN", help="of a change (default 60)")
    plans.add_argument("--look-ahead", type=_seconds, metavar="SECONDS", help="how far plans reach (default: all day)")
    plans.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    plans.add_argument("--seed", type=int, default=0, metavar="N", help="of the random choices (default 0)")
    feed = parser.add_argument_group("live feed")
    feed.add_argument("--realtime", metavar="ADDRESS|FILE", help="a feed in GTFS-Realtime or SIRI-ET")
    feed.add_argument("--realtime-header", action="append", default=[], metavar="'NAME: VALUE'", help="such as its key")
    feed.add_argument("--poll", type=_seconds, default=15, metavar="SECONDS", help="between two reads (default 15)")
    feed.add_argument("--stale-after", type=_seconds, default=120, metavar="SECONDS", help="with no news (default 120)")
    others = parser.add_argument_group("other machines")
    others.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="to listen on (default 127.0.0.1)")
    others.add_argument("--token", metavar="TEXT", help="that every request must give; or set CPMODELS_TOKEN")
    others.add_argument("--allow-host", action="append", default=[], metavar="NAME", help="another name of this desk")


def _add_import_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("format", metavar="FORMAT", help="gtfs, netzgrafik or timetable")
    parser.add_argument("input", metavar="INPUT", help="a feed or its scenario, a Netzgrafik, or a printed timetable")
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="the service day, which a feed needs")
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the scenario's folder, or a .xlsx or .json file"
    )
    parser.add_argument("--routes", action="append", default=[], metavar="A,B", help="only these routes, by id or name")
    parser.add_argument("--hours", metavar="6-10", help="only the trips that are under way in this time")
    parser.add_argument("--realtime", metavar="FILE", help="a live message, in GTFS-Realtime or SIRI-ET")
    parser.add_argument("--single-track", action="store_true", help="infer single track where trains never meet")
    parser.add_argument("--no-recovery", action="store_true", help="let no train run faster than its timetable")


def _add_scenario_options(parser: argparse.ArgumentParser, previous: bool = True) -> None:
    objectives = "final-delay (default), stop-delay, deviation, max-knock-on or a YAML file; for requests, profit"
    objectives += "; for lines, journey-time, units or change"
    parser.add_argument("--objective", metavar="NAME|FILE", help=objectives)
    parser.add_argument("--rule", action="append", default=[], metavar="FILE.py", help="a custom rule; may be repeated")
    parser.add_argument("--now", metavar="HH:MM", help="what comes before this time has happened")
    parser.add_argument(
        "--cancel-weight", metavar="X", help="what a second not run costs, for the trains that have no cancel_weight"
    )
    parser.set_defaults(previous=None)
    if previous:
        parser.add_argument("--previous", metavar="PLAN", help="the plan in force, which changes only for a gain")


def _add_strategy_options(parser: argparse.ArgumentParser) -> None:
    strategies = "fix (default), retime, reorder or reroute: what may be done to the existing trains"
    parser.add_argument("--strategy", metavar="NAME", help=strategies)
    parser.add_argument(
        "--max-delay", type=_seconds, metavar="SECONDS", help="the most that one of them may be delayed"
    )


def _add_insertion_options(parser: argparse.ArgumentParser) -> None:
    _add_strategy_options(parser)
    question = parser.add_mutually_exclusive_group()
    question.add_argument("--compare", action="store_true", help="try all four strategies")
    question.add_argument(
        "--how-many", nargs=5, metavar=("TYPE", "FROM", "TO", "START", "END"), help="count the more trains that fit"
    )


def _late(module: str, function: str) -> Callable[[argparse.Namespace], int]:
    """A command that is imported when it runs, so that --help does not wait for pydantic."""
    return lambda arguments: int(getattr(import_module(f"cpmodels.cli.{module}"), function)(arguments))


def _run_check(arguments: argparse.Namespace) -> int:
    if arguments.printed and not is_scenario(arguments.input):
        raise InputError(f"--printed: is for a scenario, which {arguments.input} is not")
    return _late("scenarios" if is_scenario(arguments.input) else "problems", "run_check")(arguments)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cpmodels",
        description="Constraint programming for railway scheduling.",
        epilog="Exit codes: 0 a valid result; 1 no schedule, or violations found; 2 bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, run: object, summary: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=run)
        return subparser

    def job(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        subparser = command(name, _late(module, f"run_{name}"), summary)
        subparser.add_argument(
            "input", metavar="SCENARIO", help="a folder of CSV tables, or a workbook, YAML or JSON file"
        )
        _add_scenario_options(subparser, previous=name != "study")
        _add_solving_options(subparser)
        if name != "study":
            _add_report_option(subparser)
            _add_printed_option(subparser)
        return subparser

    dispatch = job("dispatch", "scenarios", "resolve a scenario's conflicts after delays and closures")
    _add_insertion_options(job("insert", "insertion", "fit the requested trains into the timetable"))
    timetable = job("timetable", "scenarios", "build a timetable from requests, clock-face lines or a Netzgrafik")
    timetable.add_argument("--auction", action="store_true", help="work out what each accepted train costs the others")
    timetable.add_argument("--move-locks", action="store_true", help="if locked times clash, move them by the least")
    connections = job("connections", "connections", "trade knock-on delay against kept connections")
    connections.add_argument("--point", type=int, metavar="N", help="whose plan to show and save (default: save 1)")
    study = job("study", "studies", "dispatch many times: what-if variants and random delays")
    _add_study_options(study)
    _add_desk_options(command("serve", _late("serving", "run_serve"), "open the dispatcher's live page, with its API"))
    unroll = command("unroll", _late("unrolling", "run_unroll"), "repeat a periodic timetable over a day")
    unroll.add_argument("input", metavar="SCENARIO", help="a scenario with a period, or a Netzgrafik")
    unroll.add_argument("result", metavar="PLAN", nargs="?", help="what `timetable` saved (default: the draft)")
    unroll.add_argument("--hours", default="5-23", metavar="5-23", help="when the trains set out (default 5-23)")
    unroll.add_argument("-o", "--output", required=True, metavar="DIR", help="a folder, or a .xlsx or .json file")
    sources = "GTFS, a printed timetable or a Netzgrafik"
    _add_import_options(command("import", _late("resources", "run_import"), f"make a scenario of {sources}"))
    new = command("new", _late("resources", "run_new"), "write a workbook to fill in, with notes and an example")
    new.add_argument("output", metavar="FILE.xlsx", help="its name")
    examples = command("examples", _late("resources", "run_examples"), "write out the examples")
    examples.add_argument("-o", "--output", default="examples", metavar="DIR", help="a new folder (default: examples)")
    command("models", _late("resources", "run_models"), "print where the MiniZinc models are")
    command("schema", _late("resources", "run_schema"), "print the JSON Schema of a scenario")
    solve = command(
        "solve",
        _late("problems", "run_solve"),
        "solve a DISPLIB or PESPlib problem, an alternative graph, a space-time network, or a MIP",
    )
    solve.add_argument("input", metavar="FILE", help="the problem, plain or gzipped")
    solve.add_argument("--initial", metavar="FILE", help="a solution to start from")
    for option in ("--objective", "--rule"):  # accepted, so that they can be refused with a reason
        solve.add_argument(option, help=argparse.SUPPRESS)
    export = command("export", _late("exporting", "run_export"), "write a scenario's job in another form")
    export.add_argument(
        "view", metavar="VIEW", help="minizinc, mps, lp, alternative-graph, space-time, displib or netzgrafik"
    )
    export.add_argument("input", metavar="SCENARIO", help="a folder of CSV tables, or a workbook, YAML or JSON file")
    export.add_argument("-o", "--output", metavar="FILE", required=True, help="where to write it")
    export.add_argument("--job", choices=("dispatch", "insert", "timetable"), default="dispatch")
    export.add_argument("--readable", action="store_true", help="MiniZinc data in railway terms, for mzn/readable/")
    export.add_argument("--plan", metavar="FILE", help="whose times go into a Netzgrafik (default: the draft's)")
    export.add_argument("--drawing", metavar="FILE", help="the Netzgrafik, if the scenario's folder does not keep it")
    export.add_argument("--time-step", type=int, metavar="SECONDS", help="of a space-time network")
    _add_scenario_options(export)
    _add_strategy_options(export)
    check = command("check", _run_check, "judge a plan or a solution, or list a scenario's conflicts")
    check.add_argument("input", metavar="INPUT", help="a scenario or a problem")
    check.add_argument("result", metavar="RESULT", nargs="?", help="a plan or a solution")
    _add_scenario_options(check)
    _add_printed_option(check)
    _add_solving_options(solve)
    for subparser in (solve, check):
        _add_report_option(subparser)
    for subparser in (dispatch, study, solve):
        _add_work_option(subparser)
    return parser
