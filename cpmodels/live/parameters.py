"""The tuning of live re-planning. A pair is a range to draw from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LiveParameters:
    """What a session keeps, and how it spends the time of one re-plan."""

    kept_s: int = 600
    """A train stays in the plan for so long after its end, for the reports that come late."""
    rebuild_share: float = 0.2
    """If this share of the trains has finished, they go before the re-plan rather than after it."""
    change_back_factor: float = 10
    """To go back to an order that the session has given up must gain so many times the threshold."""
    cleared_price: float = 36_000
    """To take the way from a train that was free to go, and may have gone unreported, must gain so much."""
    finishing: float = 1.6
    """Tidying, checking and explaining the plan take this multiple of the time that setting up did."""
    least_share: float = 0.1
    """The search gets at least this share of the time limit."""
    overtime_s: float = 30
    """If there is no plan at the time limit, the search for a first one goes on for up to so long."""
    late_s: int = 60
    """A train that is so much later than in the plan in force is taken out and fitted in afresh."""
    fitting_pushes_s: tuple[int, ...] = (0, 30, 60, 120, 300, 600)
    """In being fitted in, it may push others by each of these times in turn."""
    group_size: tuple[float, float] = (1, 8)
    """An episode works on so many trains."""
    moves_per_train: tuple[float, float] = (2, 20)
    """It makes so many moves for each of them, times the effort."""
    heat: tuple[float, float] = (0.01, 1)
    """It starts at this multiple of what they pay on average because of others."""
    push_per_gap: tuple[float, float] = (0.3, 2)
    """Its moves push other trains by up to this multiple of the usual time between two trains."""
    long_push_share: float = 0.05
    """This share of the episodes pushes as far as any other search does."""
    episodes_per_effort: int = 25
    """The effort starts at 1, and grows by 1 over so many episodes without a gain."""
    patience: tuple[int, int] = (40, 15)
    """The search ends after so many episodes without a gain, and so many more for each train that is held up."""
    threads_from: int = 20
    """With so many trains or more, several threads make episodes."""
    most_threads: int = 4
    """More would only wait for each other's Python."""
    offer_work: tuple[float, float] = (1e-3, 3e-7)
    """Under a work limit, judging an episode's result counts as so much, and so much more for each operation."""
    exploring_s: float = 3
    """With so much time, other circulations are tried even if nothing big is new."""
    circulation_share: float = 0.75
    """Trying them gets this share of the time."""
    request_s: float = 2
    """Finding paths for new requests may take so long, if the time limit is shorter."""


LIVE = LiveParameters()
