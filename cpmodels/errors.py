"""The errors and warnings that a user can mend."""

import logging
from collections.abc import Iterable

_MOST_SHOWN = 50


def warn(text: str) -> None:
    logging.getLogger("cpmodels").warning(f"warning: {text}")


class InputError(ValueError):
    """Bad input. `faults` holds one message per fault, each with its place and cause."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - _MOST_SHOWN
        return "\n".join([*self.faults[:_MOST_SHOWN], *([f"... and {hidden} more"] if hidden > 0 else [])])

    def within(self, place: object) -> "InputError":
        """The same faults, said to lie in `place`."""
        return type(self)(f"{place}: {fault}" for fault in self.faults)


class UnsupportedError(InputError):
    """The input is valid, but the chosen engine or format cannot express a part of it."""
