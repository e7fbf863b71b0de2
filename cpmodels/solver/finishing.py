"""How long it will take to turn the engines' schedule into a checked, explained and saved plan."""

from cpmodels.core.problem import Train
from cpmodels.lowering.lowered import Lowered

# For each start of a schedule, as multiples of the time that lowering took for one operation.
_CHECKING = 4  # checking, explaining and saving
_RETIMING = 7  # moving its waits, if it is off the plan in force


def finishing_seconds(lowered: Lowered, retimed: float = 1) -> float:
    """`retimed` is the share of the starts that are expected to be off the plan in force."""
    trains = lowered.problem.trains
    pace = lowered.seconds / max(1, sum(len(train.operations) for train in trains))
    return pace * sum(map(_starts, trains)) * (_CHECKING + _RETIMING * retimed)


def _starts(train: Train) -> int:
    """On its first route."""
    count, operation = 1, train.operations[0]
    while operation.successors:
        count, operation = count + 1, train.operations[operation.successors[0]]
    return count
