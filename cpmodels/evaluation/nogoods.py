"""An exact search for values that avoid some nogoods, by repairing the present ones with conflict-directed backjumping.

A nogood is a combination of values that causes a fault. The fault is the set of variables that it involves.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

import networkx as nx

Fault = frozenset[int]
Nogood = tuple[tuple[int, str | None], ...]

MOST_STEPS = 20_000  # for one fault
_MOST_STEPS_IN_ALL = 400_000
_FEW_STEPS = 200  # which each fault gets, whatever the others have used
_MOST_LOOKS = 10_000_000  # at a nogood, in all: on a crowded line one step takes very many
_MOST_CLIQUES = 64


@dataclass
class _Branch:
    variable: int
    was: str | None
    untried: list[str | None]
    blamed: set[int] = field(default_factory=set)


class Nogoods:
    """Variables are numbered. One with a single value in its domain is fixed."""

    def __init__(self, domains: Sequence[Sequence[str | None]]) -> None:
        self._domains = domains
        self._watching: dict[tuple[int, str | None], dict[Nogood, Fault]] = defaultdict(dict)
        self._unlike: dict[int, set[int]] = defaultdict(set)
        self._proofs: dict[Fault, set[Fault]] = {}  # for a fault that cannot go, those that its going would cause
        self._steps_left, self._looks_left = _MOST_STEPS_IN_ALL, _MOST_LOOKS
        self._given_up: set[Fault] = set()
        self._values: list[str | None] = []
        self._tolerated: set[Fault] = set()
        self._broken: dict[Nogood, Fault] = {}

    def add(self, values: Iterable[tuple[int, str | None]]) -> Fault:
        nogood = tuple(sorted(dict(values).items()))
        fault = frozenset(variable for variable, _ in nogood)
        for value in nogood:
            self._watching[value][nogood] = fault
        return fault

    def keep_apart(self, one: int, other: int) -> None:
        self._unlike[one].add(other)
        self._unlike[other].add(one)
        for value in self._domains[one]:
            if value in self._domains[other]:
                self.add([(one, value), (other, value)])

    def is_proven(self, fault: Fault, present: Iterable[Fault]) -> bool:
        """Whether the fault is known to go only at the price of one that is not present."""
        return fault in self._proofs and self._proofs[fault].intersection(present) <= {fault}

    def mend(
        self, values: Sequence[str | None], faults: Sequence[Fault], all_or_none: bool = False
    ) -> tuple[list[str | None], set[Fault]]:
        """Get rid of each fault in turn, if that causes no new one. Returns the new values, and the faults left.

        With `all_or_none`, it stops at the first fault that stays.
        """
        self._values, self._tolerated = list(values), set(faults)
        # One fault can hide another, which would show as soon as the first had gone.
        hidden = [fault for variable, value in enumerate(values) for fault in self._violated(variable, value).values()]
        faults = list(dict.fromkeys([*faults, *hidden]))
        self._tolerated.update(hidden)
        for fault in faults:
            if fault not in self._given_up and not self.is_proven(fault, self._tolerated):
                self._tolerated.remove(fault)
                if not self._remove(fault):
                    self._tolerated.add(fault)
                    if all_or_none:
                        break
        return self._values, self._tolerated

    def _remove(self, fault: Fault) -> bool:
        if self._looks_left < 0:
            return False
        self._broken = self._violated(min(fault), self._values[min(fault)])
        if self._broken and (clique := self._overfull_clique(fault)):
            self._proofs[fault] = set(map(frozenset, combinations(clique, 2)))
            return False
        branches: list[_Branch] = []
        pinned: set[int] = set()
        met: set[Fault] = set()

        def free(variables: Iterable[int]) -> list[int]:
            return [variable for variable in variables if variable not in pinned and len(self._domains[variable]) > 1]

        for _ in range(max(_FEW_STEPS, min(MOST_STEPS, self._steps_left))):
            if not self._broken:
                return True
            if self._looks_left < 0:
                break
            self._steps_left -= 1
            self._looks_left -= 4 * len(self._broken)
            worst = min(self._broken.values(), key=lambda broken: len(free(broken)))
            met.add(worst)
            if choices := free(worst):
                variable = min(choices, key=lambda variable: (self._ranked(variable)[0][0], -variable))
                ranked = [value for _, value in reversed(self._ranked(variable))]
                branches.append(_Branch(variable, self._values[variable], ranked))
                pinned.add(variable)
            else:
                blamed = set(worst)
                while branches:  # back to the latest choice that had a part in this, and has an alternative
                    branch = branches[-1]
                    if branch.variable in blamed:
                        blamed = branch.blamed = branch.blamed | blamed
                        if branch.untried:
                            break
                    self._set(branch.variable, branch.was)
                    pinned.remove(branches.pop().variable)
                    blamed = blamed - {branch.variable}
                if not branches:
                    self._proofs[fault] = met
                    return False
            self._set(branches[-1].variable, branches[-1].untried.pop())
        for branch in branches:
            self._values[branch.variable] = branch.was
        self._given_up.add(fault)
        return False

    def _ranked(self, variable: int) -> list[tuple[int, str | None]]:
        """Its values, after the number of nogoods that each would complete."""
        counted = [(len(self._violated(variable, value)), value) for value in self._domains[variable]]
        return sorted(counted, key=lambda item: (item[0], item[1] == self._values[variable]))

    def _violated(self, variable: int, value: str | None) -> dict[Nogood, Fault]:
        self._looks_left -= len(self._watching[variable, value])
        return {
            nogood: fault
            for nogood, fault in self._watching[variable, value].items()
            if all(other == variable or self._values[other] == needed for other, needed in nogood)
            and fault not in self._tolerated
        }

    def _set(self, variable: int, value: str | None) -> None:
        self._values[variable] = value
        self._broken = {nogood: fault for nogood, fault in self._broken.items() if variable not in fault}
        self._broken |= self._violated(variable, value)

    def _overfull_clique(self, fault: Fault) -> list[int] | None:
        """Variables that must all differ and have too few values. The search would try every permutation of those."""
        one, other = min(fault), max(fault)
        if len(fault) != 2 or other not in self._unlike[one] or len({*self._domains[one], *self._domains[other]}) < 4:
            return None
        near = fault | self._unlike[one] & self._unlike[other]
        pairs = ((a, b) for a in near for b in self._unlike[a] & near if frozenset((a, b)) not in self._tolerated)
        for clique in islice(nx.find_cliques(nx.Graph(pairs), [one, other]), _MOST_CLIQUES):
            options = nx.Graph((variable, str(value)) for variable in clique for value in self._domains[variable])
            if len(nx.bipartite.maximum_matching(options, clique)) < 2 * len(clique):
                return list(clique)
        return None
