"""Compiles an engine's kernels with numba, and keeps them on disk."""

import hashlib
import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

from numba import njit, types
from numba.core import event

from cpmodels.core.clock import Clock

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_POLL_S = 0.05


class _CompilingElsewhere(BaseException):
    """Leaves the compiler, whose handlers take every ordinary exception for a fault in the code."""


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

    every: ClassVar[list["Kernels"]] = []

    def __init__(self, sources: Iterable[Path], numba_types: dict[Any, Any], notice: str = "") -> None:
        files = Path(__file__), *sorted(sources)
        self._digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
        self._types, self._notice = {int: types.int64, float: types.float64} | numba_types, notice
        self._pending: list[tuple[Any, tuple[Any, ...]]] = []
        self._lock, self._can_cache = threading.Lock(), True
        self._compiler: subprocess.Popen[bytes] | None = None
        self.every.append(self)

    def entry(self, function: Function) -> Function:
        """Decorates a function that Python calls. It releases the interpreter, and is cached on disk."""
        signature = tuple(self._types[hint] for name, hint in function.__annotations__.items() if name != "return")
        function.__qualname__ += f"_{self._digest[:12]}"
        try:
            compiled = njit(cache=True, nogil=True, **OPTIONS)(function)
        except RuntimeError:  # neither the installation nor the user's cache folder can be written
            compiled, self._can_cache = njit(nogil=True, **OPTIONS)(function), False
        self._pending.append((compiled, signature))
        return cast(Function, compiled)

    def load(self, clock: Clock | None = None) -> None:
        """Load every entry from the cache, or compile it off the clock."""
        self.are_ready(clock or Clock(0), wait=True)

    def are_ready(self, clock: Clock, wait: bool = False) -> bool:
        """Load every entry from the cache. If that lacks them, another process fills it, unless we `wait`.

        That process goes on after this one has ended, so that the next run finds the cache full.
        """
        with self._lock, ExitStack() as stack:
            if self._compiler and self._compiler.poll() is None:
                if not wait:
                    return False
                stack.enter_context(clock.off_the_clock())
                while self._compiler.poll() is None and not clock.interrupted:
                    time.sleep(_POLL_S)

            def before_compiling() -> None:
                if self._compiler is None:
                    if self._notice:
                        logging.getLogger("cpmodels").warning(self._notice)
                    if not wait and self._can_cache and self._start_compiler():
                        raise _CompilingElsewhere
                stack.close()
                stack.enter_context(clock.off_the_clock())

            try:
                with event.install_listener("numba:compile", _OnCompile(clock, before_compiling)):
                    while self._pending:
                        function, signature = self._pending[-1]
                        function.compile(signature)
                        function.disable_compile()
                        self._pending.pop()
            except _CompilingElsewhere:
                return False
        return True

    def _start_compiler(self) -> bool:
        modules = sorted({function.py_func.__module__ for function, _ in self._pending})
        script = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own.compile_all({modules})"
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        if sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                command = [sys.executable, "-c", script, *map(str, sys.path)]
                self._compiler = subprocess.Popen(command, start_new_session=True, **quiet)
                threading.Thread(target=self._compiler.wait, daemon=True).start()
        return self._compiler is not None


def compile_all(modules: Iterable[str]) -> None:
    """Fills the cache with the entries of these modules. Of several such processes, one works while the others wait."""
    with Path(__file__).open("rb") as lock:
        with suppress(ImportError, OSError):  # Windows has no such lock
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        for module in modules:
            import_module(module)
        for kernels in Kernels.every:
            kernels.load()
