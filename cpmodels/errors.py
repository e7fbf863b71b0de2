"""The errors and warnings that a user can mend."""

import logging
from collections.abc import Iterable

_MOST_SHOWN = 50  # An error's text lists this many faults, and counts the rest.
_LONGEST = 2000


def _shortened(text: str) -> str:
    """A message may quote a huge cell. Its place is at its start, and its cause at its end."""
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"


def warn(text: str) -> None:
    logging.getLogger("cpmodels").warning(f"warning: {text}")


class InputError(ValueError):
    """The input is bad. The error's text lists the faults, one to a line.

    Args:
        faults: One message, or several.

    Attributes:
        faults: A tuple with one message for each fault, which gives its place and its cause.
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - _MOST_SHOWN
        shown = map(_shortened, self.faults[:_MOST_SHOWN])
        return "\n".join([*shown, *([f"... and {hidden} more"] if hidden > 0 else [])])

    def within(self, place: object) -> "InputError":
        """Return the same faults, said to lie in a place.

        Args:
            place: What to put before each message, such as a file's path.

        Returns:
            A new error of the same type.
        """
        return type(self)(f"{place}: {fault}" for fault in self.faults)


class UnsupportedError(InputError):
    """The input is valid, but the chosen engine or format cannot express a part of it. The message names that part."""
