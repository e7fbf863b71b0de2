"""A plan in a railway's words: the outcome, who is late and why, and what each station has to do."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from cpmodels.results.decision import Decision
from cpmodels.results.lateness import LATE_FROM, LateTrain, minutes
from cpmodels.schema.cells import clock
from cpmodels.schema.wording import abridged, listed, plural

_SHORTEST_WAIT = 60  # The signals see to a shorter wait for track.
_SHORTEST_HOLD = 15  # Nothing but the dispatcher holds a train for a connection or a rule.
_MOST_NAMED = 5
_KINDS = {"track": "track", "route": "route", "connection": "connection", "cancel": "cancellation", "unit": "unit"}


@dataclass(frozen=True)
class Instruction:
    """A decision that someone has to act on.

    Attributes:
        station: Where it is carried out.
        time: When, in seconds after the first midnight.
        kind: `"crossing"`, `"overtaking"`, `"following"`, `"platform"`, `"unit"`, `"connection"`, `"closure"`,
            `"rule"`, `"hold"`, `"track"`, `"route"` or `"cancellation"`.
        train: The name of the train that it applies to.
        text: The instruction in words.
        decision: Its position in the plan's `decisions`.
    """

    station: str
    time: int
    kind: str
    train: str
    text: str
    decision: int


@dataclass(frozen=True)
class Summary:
    """What `Plan.summary` returns. Its parts are empty if there is no plan.

    Attributes:
        outcome: A few sentences: how many trains end late, the worst, what is cancelled, and what doing nothing gives.
        lateness: Each train that ends late, the latest first.
        instructions: Station by station, each in order of time. The station that must act first comes first.
    """

    outcome: tuple[str, ...] = ()
    lateness: tuple[LateTrain, ...] = ()
    instructions: tuple[Instruction, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self._lines(sys.maxsize))

    def _details(self) -> dict[str, Any]:
        return {name: list(part) for name, part in asdict(self).items()}

    def _lines(self, most: int) -> list[str]:
        late = [own for own in self.lateness if own.seconds >= LATE_FROM]
        width = max((len(own.train) for own in late), default=0)
        rows = [f"  {own.train:<{width}}  {minutes(own.seconds):>7}  {own.cause}" for own in late]
        lines = [*self.outcome, *(["", "Late trains", *abridged(rows, most, "  ... and {} more")] if rows else [])]
        return [*lines, "", "Instructions", *abridged(list(self._instruction_lines()), most, "  ... and {} more lines")]

    def _instruction_lines(self) -> Iterator[str]:
        width, station = max((len(own.kind) for own in self.instructions), default=0), None
        for own in self.instructions:
            if own.station != station:
                yield f"  {(station := own.station)}"
            yield f"    {clock(own.time // 60 * 60)}  {own.kind:<{width}}  {own.text}"
        if not self.instructions:
            yield "  None: no train needs to be held or to change its way."


def instructions(decisions: Sequence[Decision]) -> tuple[Instruction, ...]:
    """A change of order is left out where a wait brings it about."""
    acted_on = {number: own for number, own in enumerate(decisions) if _needs_action(own)}
    awaited = {(other, own.train) for own in acted_on.values() if own.kind == "wait" for other in own.others}
    by_station: dict[str, list[Instruction]] = defaultdict(list)
    for number, own in acted_on.items():
        if own.kind != "order" or (own.train, *own.others) not in awaited:
            station, kind = own.station or own.place, own.cause or _KINDS.get(own.kind, "hold")
            by_station[station].append(Instruction(station, own.time, kind, own.train, _text(own), number))
    return tuple(instruction for own in by_station.values() for instruction in own)


def _needs_action(decision: Decision) -> bool:
    if decision.kind != "wait":
        return True
    if decision.cause == "following" and decision.station:  # on the line, behind another train
        return False
    return (decision.seconds or 0) >= (_SHORTEST_HOLD if decision.cause in ("connection", "rule") else _SHORTEST_WAIT)


def _text(decision: Decision) -> str:
    if decision.kind == "order" and decision.cause == "crossing":
        return f"{decision.train} takes {decision.place} before {decision.others[0]}, so their crossing moves"
    if decision.kind == "order":
        return f"{decision.train} leaves {decision.station} ahead of {decision.others[0]}"
    if decision.kind != "wait":
        return decision.message
    end = clock(decision.time + (decision.seconds or 0))
    return f"{decision.message}, and {'arrives' if decision.station else 'leaves'} at {end}"


def late_sentences(lateness: Sequence[LateTrain], trains: int) -> Iterator[str]:
    late = [own for own in lateness if own.seconds >= LATE_FROM]
    if not late:
        yield "No train ends as much as a minute late." if lateness else "Every train ends on time."
    elif len(late) == 1:
        yield f"1 of {trains} {plural('train', trains)} ends late: {late[0].train}, by {minutes(late[0].seconds)}."
    else:
        yield f"{len(late)} of {trains} trains end late, by {minutes(sum(own.seconds for own in late))} in all."
        yield f"The worst is {late[0].train}, by {minutes(late[0].seconds)}."


def loss_sentences(
    decisions: Sequence[Decision], running: set[str], unserved: Sequence[tuple[str, str]]
) -> Iterator[str]:
    """What passengers lose beside time."""
    gone = {train for train, _ in unserved} | {own.train for own in decisions if own.kind == "cancel"}
    for trains, how in ((sorted(gone - running), "cancelled"), (sorted(gone & running), "cancelled in part")):
        if trains:
            names = listed(abridged(trains, _MOST_NAMED, "{} more"))
            yield f"{len(trains)} {'train is' if len(trains) == 1 else 'trains are'} {how}: {names}."
    if unserved:
        yield f"{len(unserved)} {'stop is' if len(unserved) == 1 else 'stops are'} not served."
    if dropped := Counter(own.kind for own in decisions)["connection"]:
        yield f"{dropped} {'connection is' if dropped == 1 else 'connections are'} dropped."


def doing_nothing(lateness: Sequence[int] | None, cost: float | None, own_cost: float) -> str:
    """What the planned order would give, beside this plan."""
    if lateness is None or cost is None:
        return "There is no figure for doing nothing: no valid plan that keeps the planned order was found in time."
    if own_cost >= cost:
        return "Doing nothing, which keeps the planned order, is just as good."
    late = [seconds for seconds in lateness if seconds >= LATE_FROM]
    trains = f"{len(late)} {plural('train', len(late))} late by {minutes(sum(late))}{' in all' * (len(late) > 1)}"
    share = min(max(1 - own_cost / cost, 0.01), 0.99) if own_cost > 0 else 1
    left = trains if late else "no train late"
    return f"Doing nothing would leave {left}. This plan costs {share:.0%} less."
