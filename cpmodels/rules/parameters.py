"""The numbers that steer how rules are judged and lowered."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RuleParameters:
    verdict_work: float = 10
    """The deterministic time in which CP-SAT must work out a rule's own variables for one timetable."""
    blame_work: float = 0.2
    """The deterministic time for one question on which events break a rule."""
    listed_conflicts: int = 100
    """The timetable checker lists so many breaches of one rule, and then says that there are more."""
    blamed_constraints: int = 30_000
    """Each breach takes a few solves of the whole rule, so those listed times its constraints stay below this."""
    repair_conflicts: int = 10
    """The engines are told of so many breaches of one rule."""
    most_resolvents: int = 200
    """A variable whose elimination would make more clauses than this stays, and its rule with CP-SAT."""
    most_growth: int = 24
    """Rules may multiply the number of a train's operations by at most this."""
    exclusion_lag_s: int = 86_400
    """Two events that exclude each other must each come so long after the other. A long lag fails at once."""


RULES = RuleParameters()
