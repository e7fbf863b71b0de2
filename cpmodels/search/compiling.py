"""How the search's functions are compiled and cached."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from cpmodels.search.memory import MEMORY

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBA_TYPES = {int: types.int64, float: types.float64}
_entries: list[tuple[Any, tuple[Any, ...]]] = []
_lock = threading.Lock()

# numba looks for changes only in a cached function's own file, so the cache's name must cover all the others.
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()


def _internal(function: _Function, inline: bool) -> _Function:
    compiled = njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)
    resolve = compiled.get_call_template
    # Left alone, numba would compile a copy for every mix of 32-bit, 64-bit and literal arguments.
    compiled.get_call_template = lambda arguments, keywords: resolve(
        tuple(types.int64 if isinstance(argument, types.Integer) else argument for argument in arguments), keywords
    )
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    return _internal(function, inline=False)


def inlined(function: _Function) -> _Function:
    """The same, for a hot function that is copied into its callers."""
    return _internal(function, inline=True)


def entry(function: _Function) -> _Function:
    """A function that Python calls. It releases the interpreter, and is cached on disk."""
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    function.__qualname__ += f"_{_DIGEST[:12]}"
    try:
        compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        compiled = njit(nogil=True, **_OPTIONS)(function)
    _entries.append((compiled, tuple(_NUMBA_TYPES.get(hint, MEMORY) for hint in hints)))
    return cast(_Function, compiled)


class _Announcer(event.Listener):  # type: ignore[misc]
    compiled = False

    def on_start(self, _event: Any) -> None:
        if not self.compiled:
            self.compiled = True
            logging.getLogger("cpmodels").warning("Compiling the search. This happens once, outside the time limit.")

    def on_end(self, _event: Any) -> None:
        pass


def load_entries() -> float:
    """Load or compile every entry. Returns the seconds taken if that meant compiling, and else zero."""
    began, announcer = time.monotonic(), _Announcer()
    with _lock, event.install_listener("numba:compile", announcer):
        while _entries:
            function, signature = _entries[-1]
            function.compile(signature)
            function.disable_compile()
            _entries.pop()
    return time.monotonic() - began if announcer.compiled else 0.0
