"""`cpmodels export`. Views are found through the `cpmodels.exports` entry points."""

import argparse
import json
from importlib.metadata import entry_points

from cpmodels.cli.scenarios import read_case
from cpmodels.errors import InputError
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import require_writable
from cpmodels.jobs.export import FIRST_AIM_ALONE, export_case, export_readable
from cpmodels.schema.faults import suggestion


def run_export(arguments: argparse.Namespace) -> int:
    """A view's entry is called with the case and the path, and returns what the user should know about the file.

    A Netzgrafik is no form of a job, so its entry gets the command's arguments instead.
    """
    views, view = entry_points(group="cpmodels.exports"), arguments.view
    if view not in views.names:
        raise InputError(
            f"unknown view {view!r}{suggestion(view, views.names)}; choose from {', '.join(sorted(views.names))}"
        )
    if arguments.time_step is not None and view != "space-time":
        raise InputError("--time-step is for the view space-time")
    if arguments.readable and view != "minizinc":
        raise InputError("--readable is for the view minizinc")
    if (arguments.plan or arguments.drawing) and view != "netzgrafik":
        raise InputError("--plan and --drawing are for the view netzgrafik")
    require_writable(arguments.output, source=arguments.input)
    job = {"job": arguments.job, "strategy": arguments.strategy, "max_delay": arguments.max_delay}
    if view == "netzgrafik":
        notes = views[view].load()(arguments)
    elif arguments.readable:
        notes = export_readable(arguments.output, **job, **read_case(arguments))
    else:
        case = export_case(**job, **read_case(arguments))
        options = {} if arguments.time_step is None else {"time_step": arguments.time_step}
        notes = list(views[view].load()(case, arguments.output, **options))
        if sum(not level.tie_break for level in case.problem.levels) > 1:
            notes.append(FIRST_AIM_ALONE)
    facts = {"format_version": FORMAT_VERSION, "output": arguments.output, "notes": notes}
    print(json.dumps(facts) if arguments.json else "\n".join([f"Wrote {arguments.output}", *notes]))
    return 0
