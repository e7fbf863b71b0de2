"""The capacity constraints, which get prices. Only so many trains can claim each at one instant."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import product
from typing import NamedTuple

from cpmodels.core.problem import Operation, Use
from cpmodels.core.windows import Windows, own_windows
from cpmodels.lagrangian.kernel import AFTER_END, AFTER_START, THROUGHOUT
from cpmodels.lagrangian.parameters import LAGRANGIAN
from cpmodels.lagrangian.passes import Pass, passes
from cpmodels.lagrangian.teams import teams
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.network import Section
from cpmodels.railway.runs import FAR
from cpmodels.railway.trips import Leg


class Claim(NamedTuple):
    """Lasts `seconds` after an operation's start or its end, or throughout it and that much longer."""

    constraint: int
    kind: int
    seconds: int
    lead: int = 0  # how long before the start it begins


class _Track(NamedTuple):
    """A resource's name, taken apart."""

    ends: tuple[str, ...]
    track: str
    part: tuple[str, ...]

    @classmethod
    def of(cls, use: Use) -> "_Track":
        one, other, track, *part = use.resource.split("\t")
        return cls((one, other), track, tuple(part))


class CapacityConstraints:
    """Tracks between which some train can choose share one constraint, with a capacity of their number.

    The repeats in later periods are left out, for the prices repeat instead.
    """

    def __init__(self, lowered: Lowered, windows: list[Windows] | None = None) -> None:
        problem, railway = lowered.problem, lowered.situation.railway
        self._period, self._network = railway.period, railway.network
        repeats = {echo.after.train for echo in problem.echoes if echo.after.train >= len(lowered.trains)}
        self.trains = problem.trains[: min(repeats, default=None)]
        self.windows = windows or [own_windows(train, FAR) for train in self.trains]
        self.places: list[str] = []
        self.capacities: list[int] = []
        self._numbers: dict[Hashable, int] = {}
        uses = [{use for operation in train.operations for use in operation.uses} for train in self.trains]
        self._tracks = {use: _Track.of(use) for own in uses for use in own}
        self._pools = self._find_pools(uses)
        of_use = {use: list(self._claims_of(use)) for own in uses for use in sorted(own, key=repr)}
        self._claims = [
            {op: [claim for use in dict.fromkeys(train.operations[op].uses) for claim in of_use[use]] for op in own}
            for train, own in zip(self.trains, self.windows, strict=True)
        ]
        self._add_meetings(lowered)
        self._passes: list[dict[int, list[Claim]]] = [defaultdict(list) for _ in self.trains]
        self._add_passes(lowered)

    def claims(self, train: int) -> dict[int, list[Claim]]:
        """By operation."""
        return {op: own + self._passes[train].get(op, []) for op, own in self._cut_short(train).items()}

    def _cut_short(self, train: int) -> dict[int, list[Claim]]:
        """Each claim ends before the train can claim its constraint again, as no train is in its own way."""
        operations, claims = self.trains[train].operations, self._claims[train]
        reach = max((claim.seconds for own in claims.values() for claim in own), default=0)
        if not reach:
            return claims
        soonest: dict[int, dict[int, int]] = {}  # from an operation's start to the next claim on each constraint
        cut: dict[int, list[Claim]] = {op: [] for op in claims}
        for op in reversed(claims):
            least, gaps = operations[op].min_duration, dict[int, int]()
            for successor in operations[op].successors:
                for constraint, gap in soonest.get(successor, {}).items():
                    gaps[constraint] = min(gap, gaps.get(constraint, gap))
            for constraint, kind, seconds, _ in claims[op]:
                room = gaps.get(constraint, reach) + (least if kind == AFTER_START else 0)
                cut[op].append(Claim(constraint, kind, min(seconds, room)))
            soonest[op] = {constraint: gap + least for constraint, gap in gaps.items() if gap + least < reach}
            soonest[op].update((claim.constraint, 0) for claim in claims[op])
        return cut

    def _find_pools(self, uses: list[set[Use]]) -> dict[tuple[tuple[str, ...], str], frozenset[str]]:
        pools: dict[tuple[tuple[str, ...], str], frozenset[str]] = {}
        for own in uses:
            choices = defaultdict(set)
            for use in own:
                ends, track, _ = self._tracks[use]
                # A switch is on no track, and a route locks all of its tracks at once.
                choices[ends, use.direction, track if use.momentary and not ends[1] else use.momentary].add(track)
            for (ends, *_), tracks in choices.items():
                pool = frozenset(tracks).union(*(pools.get((ends, track), ()) for track in tracks))
                pools.update(((ends, track), pool) for track in pool)
        return pools

    def _constraint(self, ends: tuple[str, ...], track: str, *what: Hashable) -> int:
        pool = self._pools[ends, track]
        if (key := (ends, pool, what)) not in self._numbers:
            section = self._network.section(*ends)
            self._numbers[key] = len(self.places)
            self.places.append(section.name if section else ends[0])
            self.capacities.append(len(pool))
        return self._numbers[key]

    def _claims_of(self, use: Use) -> Iterator[Claim]:
        ends, track, part = self._tracks[use]
        if not ends[0]:  # it only joins a unit's trains, and is nothing that a request could use
            return
        if use.direction is None:
            yield Claim(self._constraint(ends, track, part), AFTER_START if use.momentary else THROUGHOUT, use.release)
        elif use.headway:
            for kind in (AFTER_START, AFTER_END):
                yield Claim(self._constraint(ends, track, part, use.direction, kind), kind, use.headway)

    def _add_meetings(self, lowered: Lowered) -> None:
        """Opposing trains and closures exclude each other from a whole section."""
        runs: dict[tuple[tuple[str, ...], str], dict[str, dict[int, dict[int, int]]]] = {}
        for train in lowered.trains.values():
            legs: dict[int, tuple[Leg, str]] = {}
            for op in self.windows[train.number]:
                operation, meaning = train.train.operations[op], train.meanings[op]
                if meaning and meaning.leg and meaning.track:
                    legs[op] = meaning.leg, meaning.track
                if op not in legs or all(use.momentary for use in operation.uses):
                    continue
                legs.update((block, legs[op]) for block in operation.successors if train.meanings[block] is None)
                leg, track = legs[op]
                row, way = leg.section.row, leg.origin.station
                if row.blocks != 1 or leg.section.clearance > row.setup_s:  # or else the block says it all
                    own = runs.setdefault(((row.from_, row.to), track), {}).setdefault(way, {})
                    own.setdefault(train.number, {})[op] = _clearance(operation)
        closures = defaultdict(list)
        for number in range(len(lowered.trains), len(self.trains)):
            if (closed := self._tracks[self.trains[number].operations[0].uses[0]]).part == () and self.windows[number]:
                closures[closed.ends, closed.track].append(number)
        for key, ways in runs.items():
            if len(self._pools[key]) > 1 or (len(ways) < 2 and key not in closures):
                continue
            for number, pair in enumerate(product(*map(self._teams, ways.values()))):
                constraint = self._constraint(*key, "meeting", number)
                members: dict[tuple[int, int], int] = {(closure, 0): 0 for closure in closures.get(key, ())}
                for team, own in zip(pair, ways.values(), strict=True):
                    members.update(((train, op), seconds) for train in team for op, seconds in own[train].items())
                for (member, op), seconds in members.items():
                    self._claims[member][op].append(Claim(constraint, THROUGHOUT, seconds))

    def _teams(self, runs: dict[int, dict[int, int]]) -> list[list[int]]:
        spans = {}
        for train, clearances in runs.items():
            operations, windows = self.trains[train].operations, self.windows[train]
            ends = (
                windows[successor][1] + seconds
                for op, seconds in clearances.items()
                for successor in operations[op].successors
                if successor in windows
            )
            spans[train] = min(windows[op][0] for op in clearances), max(ends)
        return teams(spans, self._period, LAGRANGIAN.most_teams)

    def _add_passes(self, lowered: Lowered) -> None:
        """Where two trains cannot both pass in one second, the sections on either side are one to those that pass.

        Without this, trains that meet would spread out over a few seconds instead of paying for a stop.
        """
        sites: dict[Hashable, dict[Section, list[Pass]]] = defaultdict(lambda: defaultdict(list))
        for train in lowered.trains.values():
            for way in passes(train, self.windows[train.number], lowered.past):
                sites[way.site][way.sections[0]].append(way)
        # Constraints grow with the square of the teams, and all prices must fit in one iteration's time.
        most = min(LAGRANGIAN.most_teams, max(2, math.isqrt(LAGRANGIAN.passing_constraints // max(1, len(sites)))))
        for directions in (directions for directions in sites.values() if len(directions) == 2):
            for one, other in self._pairs(directions, most):
                self.places.append(one[0].station)
                self.capacities.append(1)
                for way in one + other:
                    claim = Claim(len(self.places) - 1, AFTER_START, way.ahead, way.behind)
                    self._passes[way.train][way.operation].append(claim)

    def _pairs(self, directions: dict[Section, list[Pass]], most: int) -> Iterator[tuple[list[Pass], ...]]:
        sides = []
        for ways in directions.values():
            spans: dict[int, tuple[int, int]] = {}
            for way in ways:
                earliest, latest = self.windows[way.train][way.operation]
                start, end = spans.get(way.train, (FAR, 0))
                spans[way.train] = min(start, earliest - way.behind), max(end, latest + way.ahead)
            chosen = map(set, teams(spans, self._period, most))
            sides.append([[way for way in ways if way.train in team] for team in chosen])
        return product(*sides)


def _clearance(operation: Operation) -> int:
    return max((use.release for use in operation.uses if use.direction is not None), default=0)
