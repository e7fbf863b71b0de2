"""What gives way when the trains under way are proven to have no plan, for a reason that reconciling did not see."""

from collections.abc import Collection
from typing import NamedTuple

from cpmodels.evaluation.occupation import occupations_by_place
from cpmodels.railway.runs import FAR, Runs


class Impasse(NamedTuple):
    """Names of trains."""

    overstaying: frozenset[str] = frozenset()
    """The closures of the tracks that these are on wait until they have left."""
    stuck: frozenset[str] = frozenset()
    """These are held where they are."""

    def eased(self, so_far: Runs, blamed: Collection[str], now: int) -> "Impasse | None":
        """The next step: first closures wait, and then the train that moved last is held. None if no step is left."""
        inside = [
            own
            for queue in occupations_by_place(so_far).values()
            for own in queue
            if own.leaves >= FAR and own.passage.trip.train in blamed
        ]
        closing = {
            own.passage.trip.train
            for own in inside
            if any(closed.start > now for closed in own.place.closed.get(own.track or "", ()))
        }
        if closing - self.overstaying:
            return self._replace(overstaying=self.overstaying | closing)
        free = [own for own in inside if own.passage.leg and own.passage.trip.train not in self.stuck]
        if latest := max(free, key=lambda own: (own.enters, own.train), default=None):
            return self._replace(stuck=self.stuck | {latest.passage.trip.train})
        return None


NO_IMPASSE = Impasse()
