"""Compiles an engine's kernels with numba, and keeps them on disk."""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from cpmodels.core.clock import Clock

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _OnCompile(event.Listener):  # type: ignore[misc]
    """numba calls it before each function that it compiles."""

    def __init__(self, clock: Clock, announce: Callable[[], object]) -> None:
        self._clock, self._announcements = clock, [announce]

    def on_start(self, _event: Any) -> None:
        if self._clock.interrupted:
            raise KeyboardInterrupt  # the only way out of the compiler; `run_workers` takes it as the stop
        while self._announcements:
            self._announcements.pop()()

    def on_end(self, _event: Any) -> None:
        pass


class Kernels:
    """The compiled functions of one engine that Python calls.

    numba looks for changes only in a cached function's own file, so the cache's name covers all `sources` and this.
    `numba_types` translates the functions' annotations, and `notice` is logged if they have to be compiled.
    """

    def __init__(self, sources: Iterable[Path], numba_types: dict[Any, Any], notice: str = "") -> None:
        files = Path(__file__), *sorted(sources)
        self._digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
        self._types, self._notice = {int: types.int64, float: types.float64} | numba_types, notice
        self._pending: list[tuple[Any, tuple[Any, ...]]] = []
        self._lock = threading.Lock()

    def entry(self, function: Function) -> Function:
        """Decorates a function that Python calls. It releases the interpreter, and is cached on disk."""
        signature = tuple(self._types[hint] for name, hint in function.__annotations__.items() if name != "return")
        function.__qualname__ += f"_{self._digest[:12]}"
        try:
            compiled = njit(cache=True, nogil=True, **OPTIONS)(function)
        except RuntimeError:  # neither the installation nor the user's cache folder can be written
            compiled = njit(nogil=True, **OPTIONS)(function)
        self._pending.append((compiled, signature))
        return cast(Function, compiled)

    def load(self, clock: Clock | None = None) -> None:
        """Load every entry from the cache, or compile it off the clock."""
        clock = clock or Clock(0)
        with self._lock, ExitStack() as stack:

            def announce() -> None:
                if self._notice:
                    logging.getLogger("cpmodels").warning(self._notice)
                stack.enter_context(clock.off_the_clock())

            stack.enter_context(event.install_listener("numba:compile", _OnCompile(clock, announce)))
            while self._pending:
                function, signature = self._pending[-1]
                function.compile(signature)
                function.disable_compile()
                self._pending.pop()
