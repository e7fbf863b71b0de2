"""Quick ways to get a first schedule out of the engines."""

import threading

from cpmodels import solve
from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.searcher import Searcher


def constructed(problem):
    load_entries()
    searcher = Searcher(to_arrays(problem)[0], seed=1)
    return searcher if any(searcher.construct() for _ in range(30)) else None


def stop_when(condition):
    """The options that stop a solve once its progress meets the condition."""
    stop = threading.Event()
    return {"stop": stop, "on_progress": lambda now: condition(now) and stop.set()}


def until_first(problem, **options):
    return solve(problem, **stop_when(lambda now: now.objective is not None), **options)
