"""Shrinks a set of requirements that cannot all hold."""

from collections.abc import Callable
from typing import TypeVar

_Item = TypeVar("_Item")


def deletion_filter(items: list[_Item], infeasible: Callable[[list[_Item]], bool]) -> list[_Item]:
    """Drop ever shorter runs of items for as long as the rest is proven infeasible. Then none is left to spare."""
    size = len(items)
    while size:
        size, position = (size + 1) // 2, 0
        while position < len(items):
            if infeasible(rest := items[:position] + items[position + size :]):
                items = rest
            else:
                position += size
        if size == 1:
            break
    return items
