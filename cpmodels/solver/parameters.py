"""How the engines share the time. A weight is a task's share of the workers' time, against the other tasks'."""

from dataclasses import dataclass

from cpmodels.cpsat.parameters import NeighbourhoodParameters


@dataclass(frozen=True)
class StepParameters:
    """How long a worker stays with one task before the policy is asked again."""

    seconds: float = 0.5
    """The length of a step of the search, of neighbourhoods or of the Lagrangian relaxation."""
    exact_s: float = 3.0
    """The length of a step towards a proof or a first solution."""
    exact_share: float = 0.1
    """The most of the time limit that such a step may take."""

    def exact(self, time_limit: float) -> float:
        return min(self.exact_s, self.exact_share * time_limit)


@dataclass(frozen=True)
class DispatchingParameters:
    tiny_trains: int = 6
    """Up to this many trains, and `tiny_operations`, CP-SAT starts alone."""
    tiny_operations: int = 300
    """The most operations of a problem on which CP-SAT starts alone."""
    tiny_s: float = 3.0
    """After this long without a proof, the search joins in on a tiny problem."""
    bounded_at_once: int = 10_000
    """Up to this many operations, what each train costs alone is the bound from the start. Above, it is a task."""
    alone_share: float = 0.5
    """While the search is being compiled, CP-SAT has this share of the time limit to find a schedule alone."""
    pricing_after_s: float = 4.0
    """Tracks are priced for a bound if there is no proof after this long."""
    priced_per_s: int = 1000
    """That needs a second of the time left for so many operations."""
    opposing_share: float = 0.5
    """Nor are they priced if more than this share of the waits for a section are for an opposing train."""
    lagrangian: float = 0.5
    """Its weight, until it ends."""
    chained_share: float = 0.5
    """Trains count as chained if there are more fixed orders than this for each train."""
    tie_break_s: float = 1.0
    """The least time that tie-breaks get after a proof."""
    within_reach: float = 0.6
    """A bound above this share of the best value makes a proof worth more time."""
    lately: float = 0.6
    """A task is gaining if its last gain came after this share of the time so far."""
    stalled: float = 0.25
    """The engines have stalled if their last gain came within this first share of the time so far."""
    leading: float = 3.0
    """The weight of the most promising task: a first solution, a search that gains, or else a proof within reach."""
    needed_neighbourhoods: float = 2.0
    """The weight of neighbourhoods while they gain, or where the search cannot do their work."""
    idle_neighbourhoods: float = 0.1
    """Their weight while a proof is within reach and nothing gains."""
    early_proof: float = 0.8
    """The weight of a proof within reach while the best value still falls."""
    distant_proof: float = 0.6
    """The weight of a proof out of reach, which bounds the problem by its parts, until the engines stall."""
    idle_search: float = 0.3
    """The weight of a search that has stopped gaining, while a proof is within reach."""
    head_start_s: float = 0.01
    """Time that each task is taken to have had already, so that weights decide the first choice."""


@dataclass(frozen=True)
class TimetablingParameters:
    few_requests: int = 8
    """Up to this many requests a proof is likely, and CP-SAT works alone."""
    many_requests: int = 40
    """Above this many requests a timetable is large."""
    neighbourhood: NeighbourhoodParameters = NeighbourhoodParameters((900, 3600, 3600), 3, 1.5, 3.5)  # noqa: RUF009
    """Requests move further than delayed trains do, so fewer are free at a time."""
    neighbourhood_step_s: float = 0.1
    """The length of a step of neighbourhoods, which is in effect one of them."""
    ruin_step_s: float = 2.0
    """The length of a step of ruin and recreate."""
    failures_to_restart: int = 4
    """After this many neighbourhoods in a row without a gain, a part of the day is planned afresh."""
    restart_trains: int = 8
    """The number of trains that are then planned afresh, or that the Lagrangian relaxation suggests."""
    restart_patience: int = 3
    """Such a restart ends after this many neighbourhoods in a row without a gain."""
    start: float = 0.17
    """In a large timetable, the search has this share of the time limit to itself."""
    loading: float = 4
    """There, another engine is set up only while this multiple of the time that lowering took is left."""
    settling: float = 0.25
    """The share of the time limit that the search and the relaxation get before other tasks build on them."""
    negligible: float = 0.001
    """A task has stalled if, at its present rate, the time so far would gain less than this share."""
    lagrangian: float = 0.3
    """The weight of the relaxation against one worker; twice that in a large timetable, where it settles slowly."""
    likely_proof: float = 3.0
    """The weight of the proof when there are few requests."""
    stalled_proof: float = 0.02
    """The weight of the proof once neighbourhoods have stalled, where there is no search."""
    gaining_neighbourhoods: float = 0.3
    """The weight of neighbourhoods beside the search while they gain."""
    beside_search: float = 0.03
    """The weight of the proof, and of neighbourhoods that do not gain, beside the search."""
    lagging_ruin: float = 0.1
    """The weight of ruin and recreate while it gains less than half as fast as neighbourhoods do."""
    head_start_s: float = 0.3
    """Time that each task is taken to have had already, so that weights decide the first choice."""
    stray_share: float = 0.5
    """How often the first train of a ruin and recreate is drawn to a random departure."""
    most_rivals: int = 3
    """The most trains that are taken out with it."""
    order_noise: float = 0.4
    """The spread of the random factor on values, which orders the trains of a restart."""


@dataclass(frozen=True)
class FrontParameters:
    most_settling: float = 0.75
    """The share of the time that may be kept back for settling the points that are open at the end."""
    small_trains: int = 10
    """Up to this many trains CP-SAT needs no help from the search, which then is not even compiled."""
    polish_s: float = 0.4
    """The time for the tie-breaks of one point."""
    small_polish_s: float = 1.0
    """The same in a small problem, where CP-SAT does it."""
    stalled_s: float = 8.0
    """After this long without a proven point, the other engines look for points."""
    scout_s: float = 2.0
    """The time for one such look."""
    simulation_s: float = 1.0
    """The time for simulating a schedule to start from."""
    most_undone: int = 400
    """The most moves that this simulation may take back to escape deadlock."""


@dataclass(frozen=True)
class CirculationParameters:
    """The choice of which trains to cancel or turn short."""

    patience_s: tuple[int, ...] = (0, 900, 2700)
    """The first circulations tried turn every train that would wait longer than each of these at a closure."""
    most_exact: int = 40
    """With more trains that may change, the model takes only a few at a time, and there is no proof."""
    neighbours: tuple[int, int] = (3, 10)
    """The least and most trains freed around the best circulation, beside their units' next trains."""
    jitter: tuple[float, float] = (0.5, 1.5)
    """The range of the random factor on a train's distance in time from the others that are freed."""
    costless_distance: float = 2
    """A train that costs nothing counts as this many times further away."""
    aftermath_s: int = 1800
    """Trains that start up to this long after the freed ones end may get other units."""
    neighbours_a_proposal: int = 2
    """The neighbourhoods tried after each proposal of the whole model that turned out dearer than it knew."""
    most_pairings: int = 4000
    """Up to this many pairs of a free unit and a start, all are offered."""
    fewest_units: int = 6
    """Above that, each start is offered the nearest units in time, and at least this many."""
    usual_stand_s: int = 900
    """The nearest unit is the one that is due this long before the start."""
    most_conflicts: int = 400
    """The most pairs of trains that the model keeps apart on a section."""
    rivals: int = 4
    """Each train is paired with at most this many that follow it there."""
    conflicts_to_bisect: int = 100
    """CP-SAT gives each step of its bisection of the objective this many of its own conflicts."""
    trial_share: float = 0.015
    """The share of the time limit for dispatching one circulation."""
    least_trial_s: float = 0.25
    """The least time for that, if it is no more than an eighth of the limit."""
    least_minizinc_trial_s: float = 2
    """The same for MiniZinc, which must first compile the model."""
    proposal_share: float = 0.05
    """The share of the time limit for proposing one."""
    first_proposal: float = 3
    """The first proposal gets this many times as long."""
    finish_share: float = 0.25
    """The last share of the time limit, which goes to the best circulations."""
    promising: float = 1.1
    """Without a proof in reach, a second circulation gets some of that if it is within this factor of the best."""
    blind: float = 1.05
    """A proposal turned out dearer than the model knew if it costs this many times its bound."""
    biased: float = 0.7
    """The share of neighbourhoods with made-up costs for the congestion that the model does not see."""
    stranding: tuple[float, float] = (0, 2)
    """The range of the random factor on a train's mean cost, which is charged for a unit left on a track for good."""
    surcharge: tuple[float, float] = (0, 1)
    """The range of the random factor on a train's present delay cost, which is charged for running it."""
    deterministic_s: float = 0.5
    """CP-SAT's deterministic time in a unit of work."""
    least_work: float = 0.01
    """The work that any proposal counts for."""


STEP, DISPATCHING = StepParameters(), DispatchingParameters()
TIMETABLING, FRONT, CIRCULATION = TimetablingParameters(), FrontParameters(), CirculationParameters()
