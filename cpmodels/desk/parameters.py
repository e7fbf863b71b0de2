"""The desk's limits and timings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeskParameters:
    body_bytes: int = 1 << 20
    """The largest body of a request."""
    body_depth: int = 8
    """The most levels of its JSON."""
    body_s: float = 10
    """A body must have arrived in so long."""
    rows: int = 10_000
    """The most rows in an entry, and in all the entries of one what-if."""
    withdrawn_rows: int = 200
    """The most rows to withdraw in one entry. Each is compared with a whole table."""
    connections: int = 200
    """With so many open, further requests are refused."""
    what_ifs: int = 8
    """So many can be open at once."""
    what_if_entries: int = 20
    """One of them takes so many entries."""
    kept_entries: int = 200
    """So many of the latest entries are listed, and can be undone."""
    kept_plans: int = 20
    """For so many of them, the journal keeps the plan from before."""
    plan_lasts_s: int = 120
    """Once the clock has gone on by more, trains have followed the plan in force, and no other replaces it as it is."""
    longer_look_s: float = 5
    """The time limit of the first plan, and of the second look after an entry."""
    urgent_s: float = 0.2
    """The time that an entry has waited counts towards its time limit, but leaves it so much."""
    rest: float = 3
    """After a re-plan, the feed's news waits for this multiple of its time, which leaves the cores to entries."""
    longest_rest_s: float = 5
    """It waits no longer than this."""
    drawing_s: float = 1
    """Up to so long after a plan, only an entry starts another, for pages on the same computer are drawing it."""
    what_if_lasts_s: float = 60
    """While only the feed and the clock change, a what-if is planned again so often."""
    tick_s: int = 15
    """A running clock causes a re-plan so often."""
    plan_wait_s: float = 120
    """A request for a plan that is being made waits for up to so long."""
    least_poll_s: float = 0.1
    """A feed is asked no more often."""
    feed_bytes: int = 64 << 20
    """The largest message of a feed."""
    feed_slow_s: float = 3
    """A feed that takes longer to answer is slow."""
    feed_timeout_s: float = 20
    """After so long the attempt is given up."""


DESK = DeskParameters()
