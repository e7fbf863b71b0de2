"""The tuning of the search. That of its compiled moves is in `kernels/parameters.py`.

A train's excess is what it pays because of the others. A pair is a range to draw from, unless it is said otherwise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class AnnealingParameters:
    """The episodes of dispatching."""

    first_moves_per_train: int = 20
    """The first episode makes so many moves for each train."""
    fewest_trains: int = 10
    """A smaller problem gets the moves of so many trains."""
    growth: int = 5
    """Each episode over all trains is so many times as long as the last."""
    first_heat: float = 0.3
    """The first episode starts at this multiple of the mean excess."""
    heat: float = 2.0
    """Later episodes over all trains start at this multiple."""
    cold: float = 0.02
    """An episode ends at this share of its first temperature."""
    time_share: float = 0.98
    """An episode may take this share of the time left."""
    local_from: int = 60
    """With so many movable trains or more, each episode after the first reheats only a group of them."""
    short_start: float = 0.3
    """The first episode then makes only this share of its moves, for local ones gain more."""
    group_size: tuple[float, float] = (3, 30)
    """A group has so many trains; the least is multiplied by the effort."""
    local_moves_per_train: tuple[float, float] = (6, 45)
    """A local episode makes so many moves for each train, times the effort."""
    local_heat: tuple[float, float] = (0.35, 5)
    """It starts at this multiple of the group's mean excess, times the root of the effort."""
    episodes_per_effort: int = 20
    """The effort starts at 1, and grows by 1 over so many episodes without a gain."""
    most_effort: int = 3
    """The effort grows no further than this."""
    biased_share: float = 0.9
    """This share of the local episodes spends its first half with some trains' delays weighed otherwise."""
    biases: tuple[int, ...] = (0, 3, 6, 10)
    """Such a train's delay is multiplied by one of these."""
    most_biased: int = 4
    """At the greatest effort, up to so many trains are biased."""
    held_up_alike: float = 0.8
    """Above this quantile of excess, trains are equally likely to be made dearer."""
    biased_cooling: float = 3
    """The biased half starts at the episode's temperature divided by this."""
    heat_after_bias: tuple[float, float] = (0.07, 0.3)
    """The second half starts at this share of the episode's temperature."""
    reversals: int = 6
    """After an episode, so many priced links are tried the other way: kept if they are broken, and else dropped."""
    single_reversals: float = 0.7
    """This share of the tries reverses one link. The others reverse all that bind the same train."""
    reversal_group: tuple[float, float] = (2, 10)
    """So many trains around it may then adapt."""
    reversal_moves_per_train: int = 8
    """They get so many moves each."""
    reversal_heat: float = 0.1
    """These start at this multiple of their mean excess."""
    cap_share: tuple[float, float] = (0.8, 1)
    """Where the largest cost counts, an episode aims at this share of the best value."""
    polish_s: float = 3.0
    """Tie-breaks get the last so many seconds."""
    polish_share: float = 0.1
    """They get no more than this share of the time limit."""
    polish_moves_per_train: int = 10
    """An episode on tie-breaks makes so many moves for each train."""
    mixing_share: float = 0.1
    """Crossover gets at most this share of the time; it is slow while another thread holds the interpreter."""
    all_mixing_share: float = 0.25
    """The shares of all threads add up to no more than this, for crossover holds the interpreter."""
    idle_s: float = 0.05
    """With nothing left to gain, a thread rests so long after each episode, for CP-SAT needs the interpreter."""


@dataclass(frozen=True)
class ExcursionParameters:
    """The excursions of a search that has stalled."""

    after_episodes: int = 15
    """They begin after so many episodes without a gain."""
    share: float = 0.85
    """They then take the place of this share of the episodes."""
    first_group: tuple[float, float] = (10, 30)
    """The first episode of one reheats so many trains."""
    first_moves_per_train: int = 25
    """It makes so many moves for each."""
    most_favoured: int = 2
    """Up to so many of them are favoured."""
    biases: tuple[int, ...] = (4, 10)
    """Such a train's delay is multiplied by one of these."""
    group: tuple[float, float] = (4, 15)
    """Each later episode reheats so many trains, around one that was harmed."""
    moves_per_train: tuple[float, float] = (10, 30)
    """It makes so many moves for each."""
    heat: tuple[float, float] = (0.1, 1)
    """It starts at this multiple of their mean excess."""
    outliers_above: float = 0.9
    """For that mean, excess is capped at this quantile."""
    cold: float = 0.05
    """An episode ends at this share of its first temperature."""
    patience: int = 4
    """An excursion ends after so many episodes in a row without a gain."""


@dataclass(frozen=True)
class RollingParameters:
    """The rolling horizon."""

    least_wait_s: int = 60
    """A train that is held up for so long counts as waiting."""
    fewest_waits: float = 3
    """The horizon is rolled where a train waits at least so often on average."""
    time_share: tuple[float, float] = (0.2, 0.78)
    """The last pass through the day takes between these shares of the time left."""
    most_s_per_wait: float = 0.1
    """Within those, it takes so long for each wait of the day."""
    growth: float = 7
    """Each earlier pass is so many times shorter than the next."""
    least_s_per_wait: float = 0.0025
    """None is shorter than this for each wait of the day, unless it is the only one."""
    pause: float = 0.3
    """Episodes follow a pass for this share of its time."""
    waits_ahead: tuple[float, float] = (2.5, 1.25)
    """An excerpt lasts as long as a train runs between so many waits: from the first number to the second,"""
    paid_shares: tuple[float, float] = (0.6, 1)
    """as the share of the waiting time that is paid for grows from the first of these to the second."""
    hindrance: float = 0.7
    """Beyond an excerpt, a train is taken to lose this share of what trains usually lose on the way."""
    steps: int = 3
    """The horizon rolls on by an excerpt's length divided by this."""
    excerpt_s: float = 0.015
    """A step with so many seconds of work anneals once."""
    width_power: float = 0.75
    """A step with more anneals more often, by this power."""
    most_width: int = 32
    """It does so no more often than this, unless there are more threads."""
    kept_share: float = 0.4
    """It starts from this share of that many drafts."""
    cutting_share: float = 0.7
    """It takes fewer if cutting their excerpts would take more than this share of its time on the clock."""
    shortest_share: float = 0.3
    """No anneal begins with less than this share of its time left in the step."""
    most_failures: int = 8
    """A pass is given up after so many tries at one step without a result."""
    longest_wait_s: float = 0.05
    """A thread waits at most so long at a time for the others to end a step."""
    first_moves_per_second: float = 3000
    """This speed is assumed until one is measured."""
    effort_power: float = 1.5
    """An excerpt's time is in proportion to this power of the number of waits in it."""
    heat: float = 0.6
    """An excerpt is annealed from this multiple of the mean excess."""
    cold: float = 0.1
    """It ends at this share of that temperature."""
    outliers_above: float = 0.9
    """For that mean, excess is capped at this quantile."""
    moves_to_go_on: int = 8
    """Trains that still vanish where they did in the last excerpt first get so many moves each."""
    rounds_to_go_on: int = 20
    """That is repeated up to so many times."""
    heat_to_go_on: float = 100
    """The temperature is then what so many seconds of delay cost."""
    excerpt_work: float = 3e-5
    """Under a work limit, cutting an excerpt counts as so much for each operation."""
    restart_work: float = 4e-6
    """Starting an anneal counts likewise."""


@dataclass(frozen=True)
class PartSearchParameters:
    """The search on a part of the trains."""

    moves_per_train: int = 7
    """An episode makes so many moves for each train."""
    restart_every: int = 3
    """One episode in so many starts from a new schedule."""
    heat: float = 0.8
    """An episode starts at this multiple of the mean excess."""
    outliers_above: float = 0.8
    """For that mean, excess is capped at this quantile."""
    cold: float = 0.05
    """It ends at this share of that temperature."""


@dataclass(frozen=True)
class TimetablingParameters:
    """The episodes of timetabling."""

    first_moves_per_train: int = 15
    """The first episode makes so many moves for each train."""
    growth: int = 8
    """Each episode over all trains is so many times as long as the last."""
    whole_share: tuple[float, float] = (0.05, 0.6)
    """Such an episode may always take the first share of the time left, and never more than the second."""
    whole_s_per_train: float = 0.1
    """Between those, it may take so long for each train; beyond that, many short episodes gain more."""
    group_size: tuple[float, float] = (10, 40)
    """A local episode reheats so many trains."""
    local_moves_per_train: tuple[float, float] = (25, 200)
    """It makes so many moves for each."""
    blur_s: float = 900
    """Nearness is blurred by up to so many seconds, so that a train does not always draw the same group."""
    heat: tuple[float, float] = (0.3, 0.6)
    """An episode starts at this share of the median value of its trains."""
    heat_per_excess: float = 6
    """That value counts as no more than this multiple of their mean excess."""
    hurried_below: int = 1000
    """If the time limit allows fewer moves than this for each of many trains, episodes are shorter and cooler."""
    phases: tuple[tuple[int, float, int, int], ...] = ((1, 0.85, 1, 15), (15, 0.1, 30, 300))
    """Each phase has a divisor of the moves, a share of the time left, and divisors of the heat at start and end."""
    stages: int = 1
    """The first phase has so many stages. With several, a thread goes on from the best of all threads after each."""


@dataclass(frozen=True)
class SearchParameters:
    """What both kinds of search share."""

    first_push_s: int = 600
    """In building a first schedule, a train is first allowed to push others by so many seconds."""
    retry_noise: float = 50.0
    """After a failed attempt at one, paths get up to so many seconds' cost of noise on each operation."""
    attempts_per_shuffle: int = 10
    """After every so many failed attempts, the trains at the front are shuffled."""
    attempts_per_unheld: int = 4
    """In one attempt of so many, every train runs as early as it can, for a punctual one may be in the way."""
    slice_s: float = 0.03
    """Python gets control back about this often."""
    fewest_slices: int = 8
    """The temperature falls in at least so many steps."""
    first_moves_per_second: float = 300.0
    """This speed is assumed until one is measured."""
    newest_speed_share: float = 0.2
    """The last slice has this share in the estimate of the speed."""
    outliers_above: float = 0.98
    """Excess is capped at this quantile, or else one hopelessly late train would draw all groups to itself."""
    excess_power: float = 1.5
    """A train is the centre of a group in proportion to this power of its excess."""
    checking_share: float = 0.04
    """This share of the time may go to checking schedules for the incumbent."""
    news_below: float = 0.7
    """A schedule below this share of the last one's cost goes to the incumbent at once."""
    blended_levels: int = 4
    """Up to so many levels of the objective are blended into one sum. Insertion has four before its tie-breaks."""
    level_ratio: int = 32
    """In that sum, a level outweighs the next by this much."""
    step_s: int = 3600
    """On a level that has steps and no slopes, an average step counts as this many late seconds."""
    above_cap_weight: int = 16
    """Where the largest cost counts, passing the cap costs so many times as much as the plain sum."""
    same_deadline_s: int = 60
    """In guessing a train's future cost, deadlines within so many seconds count as one."""
    queue_depth: int = 6
    """Where a neighbour's spacing does not imply that of the trains beyond it, a use is spaced from so many."""
    label_room: tuple[int, int] = (1 << 17, 64)
    """An insertion has room for so many labels, and so many more for each operation of the longest train."""
    step_work: tuple[float, float] = (1e-3, 1e-6)
    """Under a work limit, an episode's overhead counts as so much, and so much more for each operation."""
    crossover_work: tuple[float, float] = (3e-4, 5e-8)
    """A crossover counts likewise."""
    move_work: tuple[float, float] = (2e-5, 2.5e-7)
    """A move counts likewise, with the operations divided by the root of the number of trains."""


ANNEALING, TIMETABLING, SEARCH = AnnealingParameters(), TimetablingParameters(), SearchParameters()
ROLLING, PART_SEARCH, EXCURSION = RollingParameters(), PartSearchParameters(), ExcursionParameters()
HURRIED = TimetablingParameters(
    whole_share=(0, 0), group_size=(20, 60), local_moves_per_train=(10, 35), heat=(0.2, 0.4)
)
# Crossover picks the gains out of a warm schedule, so the first of the hurried episodes need not cool far.
HURRIED_OPENING = TimetablingParameters(
    first_moves_per_train=45, heat=(0.3, 0.3), phases=((1, 0.93, 1, 5), (15, 0.05, 30, 300)), stages=8
)
