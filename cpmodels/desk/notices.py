"""The library's warnings, caught so that they reach whoever caused them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CAUGHT = ContextVar[list[str] | None]("caught", default=None)


def _divert(record: logging.LogRecord) -> bool:
    if (caught := _CAUGHT.get()) is not None and (text := record.getMessage().removeprefix("warning: ")) not in caught:
        caught.append(text)
    return caught is None


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """Those of this thread only. They are not printed, for every re-plan would repeat them."""
    logging.getLogger("cpmodels").addFilter(_divert)
    caught: list[str] = []
    token = _CAUGHT.set(caught)
    try:
        yield caught
    finally:
        _CAUGHT.reset(token)
