"""Moves trains between disjoint parts, by what the search says that each part would cost alone.

A part's gain is what its trains cost together, above what each costs alone. Nothing here is proven.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from random import Random

from cpmodels.cpsat.parameters import PARTS
from cpmodels.cpsat.rivalry import Ties, hardness_of, tie_to

Part = frozenset[int]
Estimate = Callable[[Part, int], Mapping[int, int]]
"""Each train's share of a part's gain, as found with so much effort."""


class Regrouping:
    def __init__(self, estimate: Estimate, random: Random) -> None:
        self._estimate, self._random = estimate, random
        self.ties: Ties = {}
        self._shares: dict[Part, Mapping[int, int]] = {}
        self._efforts: dict[Part, int] = {}
        self._trimmed: set[Part] = set()
        self._homes: dict[int, Part] = {}

    @property
    def parts(self) -> list[Part]:
        return [part for part in dict.fromkeys(self._homes.values()) if len(part) > 1]

    def gain(self, part: Part) -> int:
        return sum(self._shares_of(part).values())

    def cap(self, part: Part, gain: int) -> bool:
        """Take in that it gains no more than this. True if that is news."""
        if gain < (before := self.gain(part)):
            self._shares[part] = {train: share * gain // before for train, share in self._shares[part].items()}
        return gain < before

    def _shares_of(self, part: Part) -> Mapping[int, int]:
        if part not in self._shares:
            self._shares[part] = self._estimate(part, 1) if len(part) > 1 else {}
        return self._shares[part]

    def _home(self, train: int) -> Part:
        return self._homes.get(train) or Part([train])

    def _confirmed(self, part: Part, effort: int) -> int:
        """A gain may only be a failure of the search."""
        if self.gain(part) and self._efforts.get(part, 0) < effort:
            self._efforts[part] = effort
            self._shares[part] = min(
                self._shares[part], self._estimate(part, effort), key=lambda own: sum(own.values())
            )
        return self.gain(part)

    def offer(self, parts: Iterable[Part]) -> None:
        """Form these parts if that gains. Their trains leave the parts that they are in."""
        parts = list(parts)
        moved = Part().union(*parts)
        old = list(dict.fromkeys(map(self._home, sorted(moved))))
        new = [part for part in (*parts, *(part - moved for part in old)) if part]
        if all(
            sum(self._confirmed(part, effort) for part in new) > sum(map(self.gain, old))
            for effort in (0, *PARTS.confirming)
        ):
            self._homes.update((train, part) for part in new for train in part)

    def offer_all(self, parts: list[Part]) -> Iterator[bool]:
        """The same, for many parts. It pauses after each."""
        for part in parts:
            self._confirmed(part, PARTS.confirming[0])
            yield True
        self.offer(parts)

    def trim(self) -> Iterator[bool]:
        """Take the trains out of each part without which it gains as much. It pauses after each part."""
        for part in self.parts:
            if part not in self._trimmed:
                self._trim(part)
                yield True
        self._trimmed.update(self.parts)

    def _trim(self, part: Part) -> None:
        """Quickly, and with care if that proves wrong."""
        gain, trains = self.gain(part), sorted(part, key=lambda own: tie_to(self.ties, own, part)[0])
        for effort in (0, PARTS.confirming[0]):
            rest = part
            for train in trains:
                if not self._shares_of(rest).get(train) and self._confirmed(rest - {train}, effort) >= gain:
                    rest -= {train}
            if rest == part or self._confirmed(rest, PARTS.confirming[-1]) >= gain:
                self._homes.update({train: rest if train in rest else Part([train]) for train in part})
                return

    def move(self, excess: Mapping[int, int], most: float) -> bool:
        """Bring a train that has less than its `excess` in the whole day to some rivals. False if there is none.

        No part gets harder than `most`.
        """
        random, home = self._random, self._home
        spared = {train: amount - self._shares_of(home(train)).get(train, 0) for train, amount in excess.items()}
        spared = {t: amount for t, amount in spared.items() if amount > 0 and self.ties.get(t, {}).keys() - home(t)}
        if not spared:
            return False
        [train] = random.choices(list(spared), list(spared.values()))
        outside = {rival: weight + 1e-9 for rival, (weight, _) in self.ties[train].items() if rival not in home(train)}
        rivals = random.choices(list(outside), list(outside.values()), k=random.randint(1, PARTS.most_moved))
        own, theirs = home(train), home(rivals[0])
        [part] = random.choices((own, theirs, own | theirs), PARTS.ways_to_join)
        if parts := self._within(part | {train, *rivals}, {train, *rivals}, most):
            self.offer(parts)
        return True

    def _within(self, part: Part, staying: set[int], most: float) -> list[Part]:
        """The part without its loosest trains, until it is easy enough, and then the parts to which these go."""
        ties, loose = self.ties, []

        def hold(train: int) -> float:
            weight, hardness = tie_to(ties, train, part)
            return weight / (hardness + 1e-9) * self._random.uniform(*PARTS.noise)

        while hardness_of(ties, part) > most:
            if part <= staying:
                return []
            loose.append(min(sorted(part - staying), key=hold))
            part -= {loose[-1]}
        taken = part.union(loose)
        others = list(
            dict.fromkeys(self._home(t) - taken for train in loose for t in ties.get(train, ()) if t not in taken)
        )
        for train in loose:
            roomy = [other for other in others if hardness_of(ties, other | {train}) <= most]
            nearest = max([Part(), *roomy], key=lambda other: tie_to(ties, train, other)[0])
            others = [other for other in others if other != nearest] + [nearest | {train}]
        return [part, *others]
