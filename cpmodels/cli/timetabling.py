"""`cpmodels timetable`."""

import argparse
from functools import partial

from cpmodels.cli.scenarios import run_job
from cpmodels.errors import UnsupportedError
from cpmodels.jobs.timetabling import timetable


def run_timetable(arguments: argparse.Namespace) -> int:
    if arguments.objective not in (None, "profit"):
        raise UnsupportedError(f"--objective {arguments.objective}: timetabling maximises profit only")
    arguments.objective = None
    return run_job(arguments, partial(timetable, auction=arguments.auction))
