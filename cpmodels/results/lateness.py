"""How late each train ends, and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from cpmodels.railway.runs import Passage, Runs
from cpmodels.results.decision import Cause, Decision
from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.schema.wording import abridged, listed

LATE_FROM = 60  # A train that ends fewer seconds late is not counted as late.
_MOST_CAUSES = 3
_WORDS: dict[Cause | None, str] = {
    "crossing": "crossing {others}",
    "overtaking": "overtaken by {others}",
    "following": "behind {others}",
    "platform": "platform taken by {others}",
    "unit": "unit of {others}",
    "connection": "connection from {others}",
    "closure": "closure",
    "rule": "a rule",
    None: "held",
}


@dataclass(frozen=True)
class LateTrain:
    """A train that ends late.

    Attributes:
        train: Its name.
        seconds: How much later than planned it reaches its end. Of a train that runs in parts, the latest counts.
        cause: What cost it most, in words. The times may add up to more, as a train makes up time.
    """

    train: str
    seconds: int
    cause: str


def minutes(seconds: float) -> str:
    """To the nearest minute, from a minute on."""
    return f"{int(seconds / 60 + 0.5):,} min" if seconds >= 60 else f"{int(seconds)} s"


def final_lateness(run: list[Passage]) -> int:
    last = run[-1]
    return 0 if last.trip.request or last.visit.arrival is None else (last.arrival or 0) - last.visit.arrival


def latest_parts(runs: Runs) -> list[list[Passage]]:
    """Of each late train, the run of the part that ends latest."""
    late = sorted((run for run in runs.values() if final_lateness(run) > 0), key=final_lateness)
    return list({run[0].trip.train: run for run in late}.values())


def late_trains(runs: Runs, decisions: Sequence[Decision]) -> tuple[LateTrain, ...]:
    waits: dict[str, list[Decision]] = defaultdict(list)
    for wait in (own for own in decisions if own.kind == "wait"):
        waits[wait.train].append(wait)
    late = (LateTrain(run[0].trip.train, final_lateness(run), _why(run, waits)) for run in latest_parts(runs))
    return tuple(sorted(late, key=lambda own: (-own.seconds, own.train)))


def _why(run: list[Passage], all_waits: dict[str, list[Decision]]) -> str:
    start, end = run[0].visit.departure or 0, run[-1].arrival or 0
    waits = [own for own in all_waits[run[0].trip.train] if start <= own.time <= end]
    lost, others = _own_losses(run, waits), defaultdict[Cause | None, dict[str, None]](dict)
    for wait in waits:
        others[wait.cause] |= dict.fromkeys(wait.others)
    for wait in waits:
        names = listed(abridged(list(others[wait.cause]), _MOST_CAUSES, "{} more"))
        lost[_WORDS[wait.cause].format(others=names)] += wait.seconds or 0
    main = lost.most_common(_MOST_CAUSES)
    main = [(words, seconds) for words, seconds in main if seconds >= min(LATE_FROM, main[0][1])]
    return main[0][0] if len(main) == 1 else ", ".join(f"{words} ({minutes(seconds)})" for words, seconds in main)


def _own_losses(run: list[Passage], waits: list[Decision]) -> Counter[str]:
    """The growth of the train's lateness that no wait explains."""
    lost: Counter[str] = Counter()
    reported = max((n for n, passage in enumerate(run) if passage.visit.actual), default=-1)
    was_late, since = 0, -1
    for position, passage in enumerate(run):
        for kind in KINDS:
            time, planned = passage.time(kind), passage.visit.planned(kind)
            if time is None or planned is None:
                continue
            waited = sum(own.seconds or 0 for own in waits if since < own.time + (own.seconds or 0) <= time)
            if (growth := time - planned - was_late - waited) > 0:
                lost["late so far" if position <= reported else _own_cause(run, position, kind, was_late)] += growth
            was_late, since = max(0, time - planned), time
    return lost


def _own_cause(run: list[Passage], position: int, kind: EventKind, was_late: int) -> str:
    passage, before = run[position], run[position - 1] if position and kind == "arrival" else None
    visit = passage.visit
    if visit.delay is None and any(later.visit.estimate for later in run[position:]):
        return "late by its forecast"
    if passage.trip.limits(visit, kind)[0] > (visit.planned(kind) or 0) + was_late:
        return f"{'time window' if visit.delay is None else 'own delay'} at {visit.station}"
    if before and before.leg:
        if before.visit.departure is None or before.leg is not before.visit.legs[0]:
            return "detour"
        least = before.leg.speeds[0].least
        if before.leg.section.restricted(least, before.departure or 0) > least:
            return f"speed restriction on {before.leg.section.name}"
        return "slower running"
    return "longer stops" if position else f"late start at {visit.station}"
