"""What CP-SAT can do for one incumbent."""

from cpmodels.core.incumbent import Incumbent
from cpmodels.cpsat.driver import Driver
from cpmodels.cpsat.first_solution import FirstSolution
from cpmodels.cpsat.lns import LargeNeighbourhoodSearch
from cpmodels.cpsat.parameters import NeighbourhoodParameters
from cpmodels.cpsat.proof import Prover
from cpmodels.cpsat.scope import ProblemIndex


class CpSatEngine:
    def __init__(self, incumbent: Incumbent, seed: int, skip_optional: bool = False) -> None:
        self._incumbent, self._seed = incumbent, seed * 1000
        self.index, driver = (
            ProblemIndex(incumbent.problem, heed=incumbent.raise_if_halted),
            Driver(incumbent, self._seed),
        )
        self.first_solution, self.prover = FirstSolution(self.index, driver, skip_optional), Prover(self.index, driver)
        self.tuning, self.narrow = NeighbourhoodParameters(), self.index
        """Neighbourhoods keep a train to the narrow problem's operations, unless it has left them already."""
        self._neighbourhoods: dict[int, LargeNeighbourhoodSearch] = {}

    def neighbourhoods(self, worker: int) -> LargeNeighbourhoodSearch:
        if worker not in self._neighbourhoods:
            driver = Driver(self._incumbent, self._seed + worker)
            self._neighbourhoods[worker] = LargeNeighbourhoodSearch(self.index, driver, self.tuning, self.narrow)
        return self._neighbourhoods[worker]
