"""What the search can express. Importing this does not load numba."""

from cpmodels.core.problem import LinkCost, Problem, TimeCost
from cpmodels.search.parameters import SEARCH


def beyond_search(problem: Problem, choosing_departures: bool = False, deciding_links: bool = False) -> list[str]:
    """The parts of a problem that the search would leave to CP-SAT. Tie-breaks do not count.

    Annealing episodes are `deciding_links`: they choose which priced ones to keep, on levels that are sums.
    """
    costs = [cost for level in problem.levels if not level.tie_break for cost in level.costs]
    undecided = (level for level in problem.levels if not level.tie_break and (level.largest or not deciding_links))
    on_times = [cost for cost in costs if isinstance(cost, TimeCost) and not choosing_departures]
    blended = [level for level in problem.levels[: SEARCH.blended_levels] if not level.largest]
    unblended = (level for level in problem.levels if not (level.tie_break or any(level is own for own in blended)))
    early = (isinstance(cost, TimeCost) and cost.early_slope for level in unblended for cost in level.costs)
    present = {
        "choices between links": bool(problem.choices),
        "echoes": bool(problem.echoes),
        "links with a price": any(isinstance(cost, LinkCost) for level in undecided for cost in level.costs),
        "costs on earliness in a largest value or after the fourth level": not choosing_departures and any(early),
        "costs on lags": any(cost.since for cost in on_times),
    }
    return [name for name, found in present.items() if found] + [f"the rule {c.name!r}" for c in problem.customs]
