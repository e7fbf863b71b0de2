"""The tuning of the relaxation. Any values give a valid bound."""

from typing import NamedTuple


class LagrangianParameters(NamedTuple):
    """A named tuple, for the kernel reads it too."""

    most_teams: int = 5
    """Trains beyond so many teams, in one direction on one track, do not pay for meeting others there."""
    passing_constraints: int = 400
    """About so many constraints, over all stations, put a price on running through."""
    spacing_s: int = 10
    """Priced instants are so many seconds apart, unless that makes too many prices."""
    most_prices: int = 1_500_000
    """Instants are spread out until all constraints together have no more prices than this."""
    most_states: int = 2_000_000
    """A train's cells are widened until it has no more states than this."""
    cell_gain: float = 0.002
    """On the finest grid, a train may gain this share of its value from the width of a cell."""
    stages: tuple[tuple[int, float], ...] = ((8, 0.25), (3, 0.06), (1, 0.004))
    """Each stage has a grid so many times as coarse as the finest, and is left below this pace."""
    first_pace: float = 0.5
    """The first steps are this share of the length that would close the gap."""
    widest_gap: float = 0.1
    """In a step's length, the gap counts as no more than this share of the value of all requests."""
    patience: int = 10
    """The pace slackens after so many iterations without a better bound."""
    slackening: float = 0.7
    """The pace is then multiplied by this."""
    newest_share: float = 0.4
    """The newest subgradient has this share in the direction."""
    margins: tuple[float, float] = (0.02, 0.15)
    """A path is first sought within these shares of a typical request's value above its last cost."""
    few_cells: int = 3
    """A greatest duration that allows so many cells or more is ignored."""
    spare_budget: int = 12
    """In dispatching, a train may cost this many times the mean excess more than it does in the best plan."""
    latest_s: int = 30 * 86_400
    """There is no relaxation if that lets a train run later than this."""
    trial_iterations: int = 60
    """After so many iterations, the relaxation of dispatching ends if it lags."""
    lagging: float = 0.7
    """It lags if it has less than this share of the best bound's excess over the trains' costs alone."""


LAGRANGIAN = LagrangianParameters()
