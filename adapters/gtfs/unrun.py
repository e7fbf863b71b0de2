"""The parts of a train that its update cancels."""

from .published import Call
from .updates import CallUpdate

Stretch = tuple[int, int]
"""The steps between which a train does not run."""


def unrun_stretches(calls: list[Call], updates: dict[int, CallUpdate]) -> list[Stretch]:
    """Skipped stops at an end cut the train short. In the middle it runs through, unless it ends and starts again."""
    last, status = len(calls) - 1, {step: update.status for step, update in updates.items()}
    skipped = {
        step for step, own in status.items() if own == "skipped" or (step, own) in ((0, "ends"), (last, "starts"))
    }
    served = [step for step, call in enumerate(calls) if (call.stops or status.get(step) == "extra")]
    served = [step for step in served if step not in skipped]
    told = [step for step in served if step in status]
    if told and status[told[0]] == "starts":
        served = [step for step in served if step >= told[0]]
    if told and status[told[-1]] == "ends":
        served = [step for step in served if step <= told[-1]]
    if len(served) < 2:
        return [(0, last)]
    stretches, ended = [(0, served[0])], None
    for step in served:
        if status.get(step) == "ends" and ended is None:
            ended = step
        elif status.get(step) == "starts" and ended is not None:
            stretches.append((ended, step))
            ended = None
    return [(begin, end) for begin, end in (*stretches, (served[-1], last)) if begin < end]


def outside(stretches: list[Stretch], kept: Stretch) -> list[Stretch]:
    pieces = (piece for begin, end in stretches for piece in ((begin, min(end, kept[0])), (max(begin, kept[1]), end)))
    return [(begin, end) for begin, end in pieces if begin < end]
