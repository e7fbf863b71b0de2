"""The tuning of the compiled moves. It lies in this folder so that a change to it renews the cache.

A unit is what a second of a typical train's delay costs. A pair is a range from which a value is drawn.
"""

from typing import NamedTuple


class MoveParameters(NamedTuple):
    """Which trains a move takes out, and how it inserts them again. numba reads a named tuple as constants."""

    most_removed: int = 3
    """An ordinary move takes out up to so many trains."""
    tries_per_rival: int = 2
    """It looks for a neighbour so many times for each train that it wants."""
    tries_per_member: int = 8
    """The same, in gathering the group of trains for a local episode."""
    delayed_seed_share: float = 0.5
    """This share of the moves starts from the more held up of two random trains."""
    tight_share: float = 0.6
    """This share of the looks takes only a neighbour with no time to spare."""
    widest_margin_s: int = 600
    """The other looks allow up to so many seconds to spare."""
    moves_per_jam: int = 500
    """One move in so many takes out a whole jam."""
    early_moves_per_jam: int = 25
    """The same at first, for a first schedule is the likeliest to have a jam, in which every move is slow."""
    jam_threshold: float = 0.3
    """A train is in the jam if its excess passes a random share, up to this, of the worst."""
    deferring_share: float = 0.4
    """In this share of the moves, the other trains move up only after the reinsertion."""
    no_push_share: float = 0.2
    """This share of the insertions pushes no other train."""
    longest_push_s: int = 3000
    """The others push by a random time up to this, or half of them up to twice this."""
    free_push_share: float = 0.3
    """A train that is on the track already may push without limit in this share of its insertions."""
    harm_weight: tuple[float, float] = (0.3, 2.0)
    """A push beyond a train's slack counts as this share of what that train would pay."""
    unweighted_share: float = 0.5
    """In this share of the insertions, a push within the slack is free."""
    push_weight: float = 0.5
    """In the others, each second of any push costs up to so many units."""
    first_weights: tuple[float, float] = (1.5, 0.2)
    """The harm weight and the push weight with which a first schedule is built."""
    quiet_share: float = 0.8
    """In this share of the insertions, noise only chooses among equal paths."""
    quiet_noise: float = 0.01
    """It is then up to so many units on each operation."""
    loud_noise: float = 10.0
    """In the other insertions it is up to so many."""
    budget_factor: float = 1.3
    """Labels only guess what a push costs, so they may cost so many times what the move allows."""
    budget_units: int = 20
    """They may cost so many units on top of that."""
    budget_per_noise: int = 60
    """They may also cost so many times the noise."""
    labels_per_gap: int = 8
    """No more labels than this are kept for one gap of one operation."""
    slack_after_last_cost_s: int = 3600
    """An operation with no cost ahead of it counts as having so much slack."""
    most_changes: int = 24
    """A start that changes more often in one propagation is taken to lie on a cycle that raises it without end."""


class DepartureParameters(NamedTuple):
    """What the moves of timetabling do besides, or otherwise."""

    retiming_share: float = 0.1
    """This share of the moves only chooses departures, and changes no order."""
    most_in_batch: int = 8
    """Up to so many trains are retimed together; more gained nothing."""
    reach_s: int = 1200
    """Retiming leaves a constraint with more slack than this to propagation."""
    earlier_share: float = 0.3
    """This share of the departures is drawn before the present one, and as many before the wished one."""
    earlier_by: float = 0.3
    """They are earlier by up to this share of the train's window."""
    longest_push_s: int = 700
    """An insertion that pushes does so by a random time up to this."""
    harm_weight: tuple[float, float] = (0.05, 0.65)
    """A push beyond a train's slack counts as this share of what that train would pay."""
    budget_share: float = 0.3
    """Labels pay for waits that retiming takes out, so they may cost this share of the train's value too much."""
    budget_units: int = 100
    """They may cost so many units on top of that."""


class HoldParameters(NamedTuple):
    """What the moves of dispatching do besides, where earliness has a price."""

    retiming_share: float = 0.2
    """This share of the moves tries other holds, and ends with a retiming."""
    solo_share: float = 0.25
    """In such a move, this share of the trains is held as it would be alone."""
    unheld_share: float = 0.3
    """This share is inserted as early as it can be, and the rest somewhere between."""
    keeping_share: float = 0.5
    """In any other move, this share of the trains may stay as early as it is. The others are held as alone."""


MOVES, DEPARTURES, HOLDS = MoveParameters(), DepartureParameters(), HoldParameters()
