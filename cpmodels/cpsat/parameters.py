"""The tuning of the CP-SAT engine."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class NeighbourhoodParameters:
    shifts: tuple[int, ...] = (120, 300, 600, 1200, 2400)
    """How many seconds a train may move; each neighbourhood draws one of these."""
    sliding: float = 2
    """How many trains slide, with their orders kept, for each that is free."""
    seconds: float = 1
    """The time for solving one neighbourhood."""
    most_free: float = math.inf
    """The most trains that are free at a time."""
    first_free: float = 3
    """The number of free trains to begin with."""
    growth: float = 1.1
    """That number grows by this factor after a neighbourhood that was solved in time."""
    shrinkage: float = 1.3
    """It is divided by this after one that was not."""
    near_s: int = 300
    """Trains that use a resource within this time of each other are neighbours."""
    longest_slide_s: int = 2400
    """The furthest that a sliding train may move."""
    tolerance: float = 0.0015
    """The gap left open with a linear relaxation, whose last thousandth takes as long as the rest."""
    exact_finish: float = 0.07
    """The last share of the time limit, in which no gap is left."""
    level_ratio: int = 1000
    """How much more the first open level weighs than the next."""


@dataclass(frozen=True)
class FirstSolutionParameters:
    first_batch: int = 6
    """The number of trains that are scheduled together at the start."""
    batch: int = 2
    """The number of trains added at each later step."""
    patience_s: float = 0.3
    """After this long, a step makes do with any schedule."""
    repair_share: float = 0.1
    """The share of the time limit that one attempt at repairing a draft gets at first."""
    near_s: int = 600
    """A repair that fails frees the trains that come within this time of those already free."""


@dataclass(frozen=True)
class ProofParameters:
    patience_growth: int = 3
    """A cluster gets this many times longer after each time that it was not solved."""
    most_conflicts: int = 8000
    """Up to this many possible conflicts are stated at once. More are stated as answers show them."""
    stated_per_s: int = 5000
    """Operations per second at which a model is stated; that cannot be interrupted, and slows the other threads."""
    few_trains: int = 10
    """The parts of a cluster with no more trains are nearly as hard as the whole."""
    tries_for_few: int = 2
    """So it counts as hard only after running out of time this often, and any other after once."""
    most_cycles: int = 40
    """A cluster is hard from the start if the pairs that hold each other up outnumber its trains by more."""
    distant: float = 0.6
    """Parts are tried once a hard cluster leaves the bound below this share of the value. Else a proof is in reach."""
    worth_parts: float = 0.7
    """Parts bound a cluster whose own bound has less than this share of what its trains cost each other."""
    minimax_s: float = 6.0
    """The least time for bounding the largest cost of a group of trains."""
    minimax_group: int = 12
    """The number of trains in such a group."""
    minimax_pairs: int = 30_000
    """The most conflicts that are stated up front for it."""
    conflicts_to_bisect: int = 100
    """CP-SAT gives each step of its bisection this many of its own conflicts."""


@dataclass(frozen=True)
class PartParameters:
    """Bounds from parts. A part's hardness is the number of pairs of its trains that meet."""

    first_hardness: float = 12
    """That of the first round of parts."""
    fast_growth: float = 2
    """It grows by this factor after a round that was fast."""
    slow_growth: float = 1.25
    """And by this after another in which no proof ran out of time."""
    fast_share: float = 0.15
    """A round is fast if no proof takes more than this share of its time."""
    near_s: int = 300
    """Trains that come within this time of each other are near."""
    near_share: float = 0.3
    """Trains that are only near count as this share of those that meet."""
    hardness_power: float = 0.5
    """Parts are joined in order of the weight between them, divided by this power of the added hardness."""
    noise: tuple[float, float] = (0.6, 1.4)
    """The range of a random factor on that."""
    ties_to_try: int = 6000
    """The best of so many partitions is taken that this many ties are looked at."""
    least_forming_s: float = 1
    """A round moves trains between parts for at least this long."""
    forming_share: float = 0.5
    """It does so for this share of the time that the last round's proofs took."""
    most_moved: int = 2
    """A move brings a train together with up to this many rivals."""
    ways_to_join: tuple[float, ...] = (5, 3, 2)
    """The odds that they meet in the train's part, in the first rival's, or in the union of both."""
    confirming: tuple[int, ...] = (3, 8)
    """A move that seems to gain must still do so after searches of so many episodes."""
    effort_before_proof: int = 12
    """The search gets so many episodes to find the value that is then proven."""
    least_gain: float = 0.001
    """A part is not proven if that would add less than this share of what all trains cost each other."""
    operations_per_s: int = 3000
    """Nor is one with more operations than this, for each second of a proof."""
    misleading: float = 0.05
    """If a part's estimate was too high by this share of all parts' gains, it is also proven as first drawn."""
    lower_target: float = 0.8
    """After a proof has run out of time, this share of the part's gain is tried."""
    patience_growth: float = 2
    """The next round's proofs then get this many times as long."""
    move_work: float = 1e-3
    """Under a work limit, a move counts as so much beside its searches."""
    round_work: float = 2e-5
    """Under a work limit, finding the ties counts as so much for each start of the schedule."""


@dataclass(frozen=True)
class SweepParameters:
    lean_rounds: int = 16
    """After this many answers that show new conflicts, about what it costs, the full model is stated."""
    full_reach_s: int = 90
    """How far above the bound on delay a full model serves."""
    most_conflicts: int = 100_000
    """The largest full model; stating more would take many seconds, in which nothing could interrupt it."""
    hint_conflicts: int = 2000
    """CP-SAT follows a hint for this many of its conflicts."""
    conflicts_from_below: int = 4000
    """It minimises from below for this many, before bisecting instead."""
    conflicts_to_bisect: int = 200
    """It gives each step of a bisection this many."""
    retime_s: float = 5.0
    """The time for taking needless waits out of one point."""


FIRST_SOLUTION, PROOF, SWEEP = FirstSolutionParameters(), ProofParameters(), SweepParameters()
PARTS = PartParameters()
