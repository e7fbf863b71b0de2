"""Quick ways to get a first schedule out of the engines."""

from cpmodels import solve
from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.searcher import Searcher


def constructed(problem):
    load_entries()
    searcher = Searcher(to_arrays(problem)[0], seed=1)
    return searcher if any(searcher.construct() for _ in range(30)) else None


def until_first(problem, **options):
    """Ctrl-C as soon as there is a schedule."""

    def interrupt(now):
        if now.objective is not None:
            raise KeyboardInterrupt

    return solve(problem, on_progress=interrupt, **options)
