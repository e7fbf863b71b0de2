"""Chains of stations along which to draw a diagram."""

from collections import Counter
from itertools import accumulate, pairwise
from typing import NamedTuple

from cpmodels.railway.railway import Railway

_MOST = 30  # A report draws no more corridors than this.
_SHORTEST_S = 30  # Drawn by running time, a section is at least this long, so that its stations stay apart.
_UNUSED_S = 300  # A section on which no train runs is drawn this long.


class Corridor(NamedTuple):
    """Where each station lies along it: in kilometres if every section has a length, and else by running time."""

    positions: dict[str, float]
    in_kilometres: bool

    @property
    def name(self) -> str:
        names = list(self.positions)
        return f"{names[0]} \N{EN DASH} {names[-1]}" + (f" via {names[len(names) // 2]}" if len(names) > 2 else "")


def corridors(railway: Railway) -> list[Corridor]:
    """Each starts from the busiest section that none has yet, and follows the most trains both ways."""
    legs = [leg for trip in railway.trips.values() for visit in trip.visits for leg in visit.legs]
    traffic = Counter(frozenset((section.row.from_, section.row.to)) for section in railway.network.sections)
    seconds: dict[frozenset[str], int] = {}
    onward: Counter[tuple[str, str, str]] = Counter()
    for leg in legs:
        ends = frozenset((leg.origin.station, leg.target.station))
        traffic[ends] += 1
        seconds[ends] = min(seconds.get(ends, leg.speeds[0].least), leg.speeds[0].least)
        for following in leg.target.legs:
            way = leg.origin.station, leg.target.station, following.target.station
            onward.update([way, (way[2], way[1], way[0])])
    order = {name: number for number, name in enumerate(railway.network.stations)}
    neighbours: dict[str, list[str]] = {name: [] for name in order}
    for section in railway.network.sections:
        neighbours[section.row.from_].append(section.row.to)
        neighbours[section.row.to].append(section.row.from_)
    found, covered = list[Corridor](), set[frozenset[str]]()
    for ends, _ in traffic.most_common():
        if ends in covered or len(found) == _MOST:
            continue
        chain = sorted(ends, key=order.__getitem__)
        for _ in range(2):
            while options := [name for name in neighbours[chain[-1]] if name not in chain]:
                chain.append(max(options, key=lambda name: onward[chain[-2], chain[-1], name]))
            chain.reverse()
        chain = chain if order[chain[0]] < order[chain[-1]] else chain[::-1]
        covered.update(map(frozenset, pairwise(chain)))
        found.append(_to_scale(railway, chain, seconds))
    return found


def _to_scale(railway: Railway, chain: list[str], seconds: dict[frozenset[str], int]) -> Corridor:
    lengths = [section.row.length_km or 0 for pair in pairwise(chain) if (section := railway.network.section(*pair))]
    minutes = [max(_SHORTEST_S, seconds.get(frozenset(pair), _UNUSED_S)) / 60 for pair in pairwise(chain)]
    steps = lengths if all(lengths) else minutes
    return Corridor(dict(zip(chain, accumulate(steps, initial=0.0), strict=True)), all(lengths))
