"""A train's operations while they are being laid out, and what each stands for."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from cpmodels.core.problem import Use
from cpmodels.lowering.resources import section_uses
from cpmodels.railway.network import FOR_GOOD
from cpmodels.railway.trips import Leg, Visit
from cpmodels.schema.cells import EventKind


class Meaning(NamedTuple):
    """The event that an operation's start stands for, and what the train does from then on.

    Taking a track at the first station counts as an arrival, even if the train leaves in that instant.
    """

    visit: Visit
    kind: EventKind
    track: str | None = None
    leg: Leg | None = None
    stops: bool = True
    halts: bool = False  # on the line, on its way here


class Fields(NamedTuple):
    """An operation, but for its successors, which are known only at the end."""

    earliest: int = 0
    latest: int | None = None
    min_duration: int = 0
    max_duration: int | None = None
    uses: tuple[Use, ...] = ()


class Ahead(NamedTuple):
    """The track of the next section whose first block a fast train has claimed."""

    leg: Leg
    track: str

    @property
    def uses(self) -> tuple[Use, ...]:
        return section_uses(self.leg, self.track, 0)[0][:1]


@dataclass(eq=False, slots=True)
class Node:
    operation: Fields
    meaning: Meaning | None
    onward: list["Node"] = field(default_factory=list)
    ahead: Ahead | None = None


class Arriving(NamedTuple):
    """The last operation of a run over a section."""

    node: Node
    leg: Leg
    stops: bool | None  # None if its running time is the same either way
    track: str | None = None
    halts: bool = False


class OperationGraph:
    """Each node is added after all that lead to it, and the last is the exit."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self.entry = self.add(Fields(), None)
        self.arriving: dict[Visit, list[Arriving]] = defaultdict(list)
        self.limited_runs: list[tuple[Node, Node, int | None, int | None]] = []
        """The first and last block of a run, with the least and greatest time that its operations do not imply."""

    def add(self, operation: Fields, meaning: Meaning | None, *after: Node) -> Node:
        self._nodes.append(new := Node(operation, meaning))
        for node in after:
            node.onward.append(new)
        return new

    def usable_nodes(self) -> list[Node]:
        """Drop what leads nowhere. If that is all, one operation with an empty window is left."""
        alive = {self._nodes[-1]}
        for node in reversed(self._nodes):
            node.onward = [successor for successor in node.onward if successor in alive]
            if node.onward and node.operation.earliest < FOR_GOOD:
                alive.add(node)
        reached = {self.entry} & alive
        for node in (node for node in self._nodes if node in reached):
            reached.update(node.onward)
        return [node for node in self._nodes if node in reached] or [Node(Fields(1, 0), None)]
