"""A periodic problem as data for periodic.mzn, and the engine that runs it."""

from typing import Any

from cpmodels.errors import UnsupportedError
from cpmodels.minizinc import models_folder
from cpmodels.minizinc.dzn import assignments, table
from cpmodels.minizinc.running import Runner
from cpmodels.periodic.incumbent import PeriodicIncumbent
from cpmodels.periodic.problem import PeriodicProblem, Solution, cycle_of, greatest_value, most_slack


def periodic_data(problem: PeriodicProblem, most: int) -> str:
    """`most` is the greatest value that is of interest."""
    activities = [
        (own.source + 1, own.target + 1, own.lower, most_slack(problem, own), own.weight, cycle_of(problem, own))
        for own in problem.activities
    ]
    targets = [
        (own.event + 1, own.time, own.cycle, own.weight, own.cycle if own.tolerance is None else own.tolerance)
        for own in problem.targets
    ]
    mirrors = [(own.first + 1, own.second + 1, own.total) for own in problem.mirrors]
    occupations = [
        (
            own.activity + 1,
            own.offset,
            own.place,
            set(own.tracks),
            own.clearance,
            -1 if own.direction is None else own.direction,
            own.headway,
        )
        for own in problem.occupations
    ]
    return (
        assignments(period=problem.period, events=problem.events, most=most)
        + table("activity", "source target lower room weight cycle", activities)
        + table("target", "event time cycle weight tolerance", targets)
        + table("mirror", "first second total", mirrors)
        + table("occupation", "activity offset place tracks clearance direction headway", occupations)
    )


class PeriodicMiniZinc:
    def __init__(self, incumbent: PeriodicIncumbent, workers: int, seed: int) -> None:
        self._incumbent, self._runner = incumbent, Runner(workers, seed)
        if greatest_value(incumbent.problem) > self._runner.largest_integer:
            raise UnsupportedError(
                f"the costs are too large for the integers of {self._runner.solver.name}; "
                "use smaller weights, CP-SAT as MiniZinc's solver, or the engine auto"
            )

    def step(self) -> None:
        incumbent = self._incumbent
        most = greatest_value(incumbent.problem) if incumbent.value is None else incumbent.value - 1
        model, data = models_folder() / "periodic.mzn", periodic_data(incumbent.problem, most)
        if not self._runner.run(model, data, {}, incumbent.remaining, self._offer, lambda: incumbent.finished):
            incumbent.halt()
        elif incumbent.value is None:
            incumbent.infeasible = True
        else:
            incumbent.raise_bound(incumbent.value)

    def _offer(self, solution: Any) -> None:
        self._incumbent.offer(Solution(tuple(solution.time), tuple(solution.track)), solution.objective)
