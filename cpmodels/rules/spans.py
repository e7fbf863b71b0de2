"""The intervals of rules, and how they are given resources."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cpmodels.railway.runs import Passage
from cpmodels.railway.trips import Visit
from cpmodels.rules.facts import Fact


class Span(NamedTuple):
    """From one event until `release` after another. With no events, it is from the time `begins` to `release`."""

    start: Fact | None
    end: Fact | None
    release: int
    conditions: frozenset[tuple[Fact, bool]]
    begins: int = 0

    def times(self, passages: dict[Visit, Passage]) -> tuple[int, int] | None:
        """In a timetable, or None if it is absent or empty there."""
        start, end = (fact.value(passages.get(fact.visit)) if fact else None for fact in (self.start, self.end))
        holds = all(fact.value(passages.get(fact.visit)) == wanted for fact, wanted in self.conditions)
        if start is None or end is None or not holds or start == end + self.release:
            return None
        return start, end + self.release


def cliques(pairs: Iterable[tuple[Span, Span]]) -> Iterator[list[Span]]:
    """Groups of spans that all exclude each other, which together cover the pairs. Each needs only one resource."""
    rivals: dict[Span, dict[Span, None]] = defaultdict(dict)
    for one, other in (pairs := list(pairs)):
        rivals[one][other] = rivals[other][one] = None
    covered: dict[Span, set[Span]] = defaultdict(set)
    for one, other in (pair for pair in pairs if pair[1] not in covered[pair[0]]):
        group = [one, other]
        for candidate in rivals[one]:
            if all(member in rivals[candidate] for member in group):
                group.append(candidate)
        for member in group:
            covered[member].update(group)
        yield group


def colouring(spans: Sequence[Span], colours: int, passages: dict[Visit, Passage]) -> dict[int, int]:
    """For the position of each span of a timetable, one of so many resources. This succeeds whenever any way does."""
    timed = sorted((times, position) for position, span in enumerate(spans) if (times := span.times(passages)))
    free_at, chosen = [0] * colours, {}
    for (_, end), position in timed:
        chosen[position] = colour = free_at.index(min(free_at))
        free_at[colour] = end
    return chosen
