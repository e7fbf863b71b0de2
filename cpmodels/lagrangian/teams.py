"""Followers may share what opposing trains may not. So a constraint on those has just one team from each direction."""

from collections.abc import Mapping


def teams(spans: Mapping[int, tuple[int, int]], period: int | None, most: int) -> list[list[int]]:
    """Sets of trains whose spans of time do not overlap. The shortest are placed first, and the rest are left out."""
    found: list[list[int]] = [[] for _ in range(most)]

    def apart(one: int, other: int) -> bool:
        (start, end), (other_start, other_end) = spans[one], spans[other]
        if period:
            return end - start <= (other_start - start) % period <= period - (other_end - other_start)
        return end <= other_start or other_end <= start

    for train in sorted(spans, key=lambda train: ((spans[train][1] - spans[train][0]).bit_length(), spans[train])):
        if period and spans[train][1] - spans[train][0] > period:  # it can overlap its own repeat
            continue
        for team in found:
            if all(apart(train, other) for other in reversed(team)):
                team.append(train)
                break
    return [team for team in found if team]
