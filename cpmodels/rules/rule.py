"""The class that users extend."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING

from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:
    from cpmodels.rules.model import RailModel


class Rule(ABC):
    """A constraint or a cost of your own, said twice: to the solver, and as a judgement of a finished timetable."""

    @property
    def name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def post(self, model: "RailModel") -> None:
        """Add constraints or costs. This is called for many models, from several threads, so keep no state."""

    @abstractmethod
    def check(self, timetable: Timetable, scenario: Scenario) -> Iterable[Conflict | str]:
        """Yield whatever breaks the rule. Naming the trains in a Conflict makes large problems quicker to repair."""

    def cost(self, timetable: Timetable, scenario: Scenario) -> int:
        """What the costs that `post` adds come to, in the objective's units."""
        return 0

    def minizinc(self, scenario: Scenario) -> str | None:
        """The same constraints as MiniZinc items, in the terms of railway.mzn. Without them that engine refuses."""
        return None

    def minizinc_cost(self, scenario: Scenario) -> str:
        """The same cost as a MiniZinc expression."""
        return "0"
