"""The class that users extend."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING

from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:
    from cpmodels.rules.model import RailModel


class Rule(ABC):
    """A constraint or a cost of your own. Subclass it, and give an instance to a job among its `rules`.

    A rule needs only `post`. How a timetable is checked, what it costs and the MiniZinc form all follow from that,
    unless the rule overrides `check`, `cost` or `minizinc`. A plan is returned only if it passes `check`.
    """

    @property
    def name(self) -> str:
        """The name by which conflicts and errors refer to the rule. By default it is the name of its class."""
        return type(self).__name__

    @abstractmethod
    def post(self, model: "RailModel") -> None:
        """Add the rule's constraints or costs to a model.

        This may be called for many models, from several threads, so it must keep no state.

        Args:
            model: The model, which has the variables for the trains' times and tracks.
        """

    def check(self, timetable: Timetable, scenario: Scenario) -> Iterable[Conflict | str]:
        """Find whatever breaks the rule in a finished timetable.

        Args:
            timetable: The timetable to judge.
            scenario: The scenario that it is for.

        Returns:
            A message or a `Conflict` for each breach, returned or yielded. By default they follow from `post`.
        """
        from cpmodels.rules.case import derived_verdict

        return list(derived_verdict(self, timetable, scenario).conflicts())

    def cost(self, timetable: Timetable, scenario: Scenario) -> int:
        """Work out what the costs that `post` adds come to in a finished timetable.

        Args:
            timetable: The timetable to price.
            scenario: The scenario that it is for.

        Returns:
            A whole number that is not negative, in the objective's units. By default it follows from `post`, and is 0
                for a timetable that breaks the rule.
        """
        from cpmodels.rules.case import derived_verdict

        return derived_verdict(self, timetable, scenario).cost or 0

    def minizinc(self, scenario: Scenario) -> str | None:
        """State the rule's constraints in MiniZinc yourself.

        Args:
            scenario: The scenario that is being solved.

        Returns:
            MiniZinc items in the terms of `railway.mzn`. By default it is `None`, and `post` is printed instead.
        """
        return None

    def minizinc_cost(self, scenario: Scenario) -> str:
        """State the rule's cost in MiniZinc, if `minizinc` states its constraints.

        Args:
            scenario: The scenario that is being solved.

        Returns:
            A MiniZinc expression in the terms of `railway.mzn`. By default it is `"0"`.
        """
        return "0"
