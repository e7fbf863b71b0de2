"""The options that every solve takes, and the one way to stop it."""

import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, Literal, ParamSpec, TypedDict, TypeVar

from cpmodels.core.result import Progress

Engine = Literal["auto", "cpsat", "search", "minizinc"]
_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class SolveOptions(TypedDict, total=False):
    """The keyword arguments that every job and every `solve` takes."""

    workers: int | None
    """The number of threads. By default there is one for each core."""
    seed: int
    """The seed of the random choices, 0 by default."""
    engine: Engine
    """`auto`, the default, runs the search and CP-SAT side by side. `cpsat`, `search` and `minizinc` run
    that engine alone."""
    stop: threading.Event | None
    """An event that any thread may set to end the solve. The best result so far is returned, marked as
    `interrupted`. Ctrl-C sets it too."""
    on_progress: Callable[[Progress], object] | None
    """Called many times a second, on the caller's thread, with the best value and the bound so far."""


DEFAULTS = SolveOptions(workers=None, seed=0, engine="auto", stop=None, on_progress=None)


@contextmanager
def stop_on_signals(stop: threading.Event | None, *others: signal.Signals) -> Iterator[threading.Event]:
    """Ctrl-C and these other signals set `stop`, unless the program handles them itself. A second one raises."""
    event = stop or threading.Event()

    def handle(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()

    numbers = (signal.SIGINT, *others) if threading.current_thread() is threading.main_thread() else ()
    unhandled = (
        number for number in numbers if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL)
    )
    before = {number: signal.signal(number, handle) for number in unhandled}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def takes_solve_options(job: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """For a function that ends in `**options`: show them by name in `help()`, refuse others, and let Ctrl-C stop it."""
    own = inspect.signature(job)
    shared = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=hint)
        for (name, value), hint in zip(DEFAULTS.items(), SolveOptions.__annotations__.values(), strict=True)
    )
    signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *shared])

    @wraps(job)
    def stoppable(*arguments: Any, **keywords: Any) -> _Answer:
        signature.bind(*arguments, **keywords)
        with stop_on_signals(keywords.get("stop")) as keywords["stop"]:
            return job(*arguments, **keywords)

    vars(stoppable)["__signature__"] = signature
    return stoppable
