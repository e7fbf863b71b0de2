"""The numbers that steer the periodic engines."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """Temperatures and penalties are in units of the weight that ties one line to all others."""

    hot: float = 3.0
    """The temperature at which a whole anneal begins."""
    cold: float = 0.35
    """The temperature at which it ends, before the last descent."""
    small_share: float = 0.25
    """The share of moves that free only a part of a line."""
    cluster_share: float = 0.1
    """The share of moves that shift several lines together."""
    largest_cluster: int = 12
    """The most lines that are shifted together."""
    wide_penalty: float = 20.0
    """What it costs at first to break a limit that leaves most of the period free, such as a headway."""
    narrow_penalty: float = 200.0
    """What it costs at first to break any other limit, such as a running time."""
    growth: float = 1.3
    """The factor by which a limit's penalty grows whenever it is found broken."""
    heaviest: float = 1e5
    """The most that a penalty can grow to."""
    first_sweeps: int = 10
    """The length of the first anneal, in moves for each line."""
    stages: int = 20
    """An anneal looks for broken limits this many times at the least."""
    chunk_s: float = 0.02
    """How long the compiled code runs before it looks at the clock."""


@dataclass(frozen=True)
class PortfolioParameters:
    small: int = 150
    """A problem of up to this many events goes to CP-SAT first, which spares loading the search."""
    head_start_s: float = 1.0
    """How long CP-SAT has such a problem to itself, and the length of its first later step."""
    provable: int = 600
    """With more events than this, CP-SAT works only while there is no timetable."""
    patience: float = 0.05
    """On those, it joins in after this share of the time."""
    trial_s: float = 2.0
    """The time for each proof while a clash is being narrowed."""


SEARCH, PORTFOLIO = SearchParameters(), PortfolioParameters()
