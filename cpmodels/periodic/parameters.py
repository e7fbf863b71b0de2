"""The numbers that steer the periodic engines."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """Temperatures and penalties are in units of the weight that ties one line to all others."""

    hot: float = 10.0
    """The temperature at which a founder's anneal begins."""
    cold: float = 0.35
    """The temperature at which it ends, before the descent."""
    founder_sweeps: int = 80
    """Its length, in moves for each line. It doubles whenever one ends with a limit broken."""
    first_effort: float = 0.2
    """The first is only this share as long, for a quick first timetable."""
    variables_per_move: int = 30
    """A long line counts as one for so many variables."""
    child_heat: tuple[float, float] = (0.5, 4.0)
    """The range of the temperature at which a child's anneal begins."""
    child_cold: float = 0.1
    """The temperature at which it ends."""
    child_sweeps: int = 15
    """Its length."""
    fine_share: float = 0.7
    """In a tie-break, the share of children whose temperatures go by its weights."""
    descent_sweeps: int = 3
    """The length of a descent."""
    cut_rounds: int = 4
    """Cuts and descents take turns this often at the most."""
    population_factor: float = 0.7
    """The population has this many members for the square root of the number of tries that there is time for."""
    largest_population: int = 200
    """The most members."""
    epoch: int = 40_000
    """After so many tries, a new population is founded."""
    selection: float = 0.5
    """The share of children whose parent is the better of two."""
    apart: float = 0.5
    """The distance that members keep at first, as a share of that between founders."""
    converged: float = 0.9
    """The share of an epoch after which they keep none."""
    grafted: float = 0.5
    """The greatest share of the lines that a child takes from its donor."""
    mutation_share: float = 0.2
    """The share of children that have no donor."""
    mutated: float = 0.15
    """The greatest share of the lines that these shift."""
    smallest: float = 0.15
    """The smallest region, as a share of the greatest."""
    largest_region: int = 300
    """The most lines in either case."""
    surroundings: float = 2.0
    """So many times as many lines are then annealed."""
    margin: int = 15
    """And so many more."""
    small_share: float = 0.25
    """The share of moves that free only a part of a line, unless it is a tree that needs no track."""
    cluster_share: float = 0.03
    """The share of moves that shift several lines together."""
    largest_cluster: int = 6
    """The most lines that are shifted together."""
    wide_penalty: tuple[float, float] = (1.0, 6.0)
    """The range of what it costs at first to share a track, or to break a wide limit such as a headway."""
    narrow_penalty: float = 200.0
    """What it costs at first to break any other limit, such as a running time."""
    growth: float = 1.3
    """The factor by which a limit's penalty grows whenever it is found broken."""
    mending: float = 3.0
    """Mending what an anneal leaves broken may take this many times its moves."""
    strictness: tuple[float, float] = (1.3, 0.85)
    """The factors on those first penalties after a try that ends with a limit broken, and after one that does not."""
    strictest: float = 30.0
    """The most that they multiply up to."""
    heaviest: float = 1e5
    """The most that a penalty can grow to."""
    stages: int = 20
    """An anneal looks for broken limits this many times at the most."""
    looks_per_sweep: float = 0.25
    """And this often for each move of each line."""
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
SEARCH_ON_TRACKS = SearchParameters(child_sweeps=6, margin=3, founder_sweeps=40, looks_per_sweep=1)
"""With occupations a move is far dearer, and many brief children do better."""
