"""Counts and long lists in messages."""

from collections.abc import Sequence


def plural(noun: str, count: int) -> str:
    """The noun as it stands after this count."""
    return noun if count == 1 else f"{noun}s"


def abridged(items: Sequence[str], most: int, rest: str = "... and {} more") -> list[str]:
    """The first `most` items, and then `rest` with the number of those left out, if there are any."""
    return [*items[:most], rest.format(len(items) - most)] if len(items) > most else list(items)


def listed(names: list[str] | tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
