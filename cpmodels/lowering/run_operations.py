"""The operations of a run over a section: one for each track, speed, period and block."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, product
from operator import itemgetter
from typing import NamedTuple

from cpmodels.core.problem import Use
from cpmodels.lowering.operation_graph import Ahead, Arriving, Fields, Meaning, Node, OperationGraph
from cpmodels.lowering.past import Past
from cpmodels.lowering.resources import advances, crossing_uses, mouth_uses, section_uses
from cpmodels.railway.trips import Leg, Trip, Visit

_Period = tuple[int, int | None]
_Ending = tuple[bool | None, Ahead | None]


class _Track(NamedTuple):
    """What all of a leg's runs on one track of its section have in common."""

    leg: Leg
    name: str
    opens: int
    entry_uses: tuple[Use, ...]
    blocks_open: list[int]
    advances: list[int]
    approach: int
    looks_ahead: bool


class _Run(NamedTuple):
    """One way to run over a section. `least` is the time by which it moves up, and `locks` its departure's route."""

    track: _Track
    window: _Period
    least: int
    locks: tuple[Use, ...]
    ahead: Ahead | None


def _moving_or_halted(
    least: int, greatest: int | None, longest_moving: int | None
) -> Iterator[tuple[bool, tuple[int, int | None]]]:
    if longest_moving is None or (greatest is not None and greatest <= longest_moving):
        yield False, (least, greatest)
    else:
        yield False, (least, longest_moving)
        yield True, (longest_moving + 1, greatest)


class RunOperations:
    def __init__(self, graph: OperationGraph, trip: Trip, past: Past) -> None:
        self._graph, self._trip, self._past = graph, trip, past

    def add(self, visit: Visit, at_station: dict[bool, list[Node]]) -> None:
        """Every way onward from these operations at the station, which are keyed by whether it starts from rest."""
        for leg in self._past.legs(visit):
            differs = any(speed.start_extra for speed in leg.speeds)
            kinds = list(product(self._entry_periods(leg), self._endings(leg)))
            tracks = [self._track(leg, track) for track in self._past.tracks(visit, "departure", leg.tracks)]
            for starts in (True, False) if differs else (True,):
                if before := at_station[starts] if differs else at_station[True] + at_station[False]:
                    for track in tracks:
                        self._add_leg(track, kinds, starts, before)

    def _track(self, leg: Leg, name: str | None) -> _Track:
        assert name is not None
        return _Track(
            leg,
            name,
            self._past.opens(leg.origin, "departure", leg.section, name),
            (*crossing_uses(leg, "entry"), *mouth_uses(leg, name, "departure")),
            self._past.blocks_open(leg, name),
            advances(leg),
            self._past.approach(leg),
            self._looks_ahead(leg),
        )

    def _entry_periods(self, leg: Leg) -> Iterator[_Period]:
        """The departure window, split where a speed restriction begins or ends, or its value turns upward."""
        earliest, latest = self._past.window(self._trip, leg.origin, "departure")
        changes = {time for row in leg.section.restrictions for time in (row.start, row.end) if time is not None}
        if self._trip.profit_curve and leg.origin is self._trip.planned[0]:  # an operation's cost must be convex
            changes.update(piece[0][0] for piece in self._trip.profit_curve.concave_pieces()[1:])
        cuts = sorted(time for time in changes if earliest < time and (latest is None or time <= latest))
        yield from zip([earliest, *cuts], [*(cut - 1 for cut in cuts), latest], strict=True)

    def _add_leg(self, track: _Track, kinds: list[tuple[_Period, _Ending]], starts: bool, before: list[Node]) -> None:
        past, leg = self._past, track.leg
        leading = [node for node in before if node.ahead is None or node.ahead == (leg, track.name)]
        for (locks, opens), nodes in self._ways_out(leg, track.name, leading).items():
            runs = []
            for (earliest, latest), (stops, ahead) in kinds:
                ranges = leg.running_times(earliest, starts, leg.target.stop or bool(stops))
                for least, greatest in past.running_times(leg, ranges):
                    run = _Run(track, (max(earliest, opens, track.opens), latest), least, locks, ahead)
                    longest = leg.longest_moving(earliest) if stops is False else None
                    runs += [(*way, run, stops) for way in _moving_or_halted(least, greatest, longest)]
            for halts, limits, run, stops in sorted(runs, key=itemgetter(0)):  # a halt is the last resort
                last = self._add_run(run, *limits, nodes)
                self._graph.arriving[leg.target].append(Arriving(last, leg, stops, track.name, halts))

    def _ways_out(
        self, leg: Leg, section_track: str, before: list[Node]
    ) -> dict[tuple[tuple[Use, ...], int], list[Node]]:
        """The operations at the station, by what a departure from their track locks and from when it can."""
        past, visit, ways = self._past, leg.origin, defaultdict(list)
        if not visit.place.routes:
            return {((), 0): before} if before else {}
        for node in before:
            track = node.meaning.track if node.meaning else None
            route = visit.place.routes.find(
                "departure", leg.target.station, track, section_track, self._trip.train_type
            )
            if route or past.time(visit, "departure") is not None:
                locks = past.route_uses(visit, "departure", track, route)
                ways[locks, past.route_opens(visit, "departure", route)].append(node)
        return ways

    def _looks_ahead(self, leg: Leg) -> bool:
        is_fast = self._trip.two_clear_blocks and bool(leg.section.row.blocks)
        return is_fast and self._past.time(leg.origin, "departure") is None

    def _endings(self, leg: Leg) -> list[_Ending]:
        """Whether the run ends in an unplanned stop (None: it makes no difference), and what is claimed beyond it."""
        target = leg.target
        if target.stop:
            return [(None, None)]
        if self._looks_ahead(leg) and any(onward.section.row.blocks for onward in target.legs):
            claims = [Ahead(onward, track) for onward in target.legs for track in onward.tracks]
            return [*((False, claim) for claim in claims), (True, None)]
        differs = any(speed.stop_extra for speed in leg.speeds) or leg.longest_moving(0) is not None
        return [(False, None), (True, None)] if differs else [(None, None)]

    def _blocks_open(self, run: _Run) -> list[int]:
        """The earliest start of each block's operation, behind the trains that have left the section."""
        times = run.track.blocks_open
        if run.track.looks_ahead:
            claims = run.ahead is not None and run.ahead.leg.section.row.blocks
            beyond = self._past.blocks_open(*run.ahead)[0] if run.ahead and claims else 0
            times = list(map(max, times, [*times[1:], beyond]))
        if not any(times):
            return times
        early = accumulate(run.track.advances, initial=0)
        return [max(0, time - seconds) for time, seconds in zip(times, early, strict=False)]

    def _add_run(self, run: _Run, shortest: int, greatest: int | None, before: list[Node]) -> Node:
        """One operation per block. Returns the last."""
        track, window, least, locks, ahead = run
        leg, early, blocks = track.leg, track.approach, section_uses(track.leg, track.name, least)
        if track.looks_ahead:
            claims = [*(uses[:1] for uses in blocks[1:]), ahead.uses if ahead and ahead.leg.section.row.blocks else ()]
            blocks = [uses + claim for uses, claim in zip(blocks, claims, strict=True)]
        count, nodes = len(blocks), list[Node]()
        durations = [least * (b + 1) // count - least * b // count - own for b, own in enumerate(track.advances)]
        if min(durations) < 0 or early < sum(track.advances):  # by rounding, or because the run was reported so fast
            durations = [(least - early) * (b + 1) // count - (least - early) * b // count for b in range(count)]
        limits = shortest - early, None if greatest is None else greatest - early
        for uses, duration, opens in zip(blocks, durations, self._blocks_open(run), strict=True):
            longest = None if greatest is None else duration + greatest - least  # if all others take their least
            if nodes:
                operation = Fields(
                    opens, None, duration, longest, self._past.uses(leg.origin, "departure", uses, False)
                )
                nodes.append(self._graph.add(operation, None, nodes[-1]))
            else:
                uses = self._past.uses(leg.origin, "departure", uses + track.entry_uses) + locks
                operation = Fields(
                    max(window[0], opens), window[1], *(limits if count == 1 else (duration, longest)), uses
                )
                nodes.append(self._graph.add(operation, Meaning(leg.origin, "departure", track.name, leg), *before))
        if count > 1 and (greatest is not None or shortest > least):
            self._graph.limited_runs.append((nodes[0], nodes[-1], limits[0] if shortest > least else None, limits[1]))
        nodes[-1].ahead = ahead
        return nodes[-1]
