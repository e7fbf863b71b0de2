"""The plan of a session, and what its dispatcher has fixed."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from cpmodels.results.decision import Decision
from cpmodels.results.outcomes import Outcome
from cpmodels.results.plan import Plan
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.wording import abridged


@dataclass(frozen=True)
class Pin:
    """A decision that the dispatcher has pinned or rejected. `dataclasses.asdict` gives it as plain data.

    Attributes:
        decision: The `id` of the decision.
        message: The decision in words, as it was then.
        rejected: Whether plans must not do what the other fields say, rather than do it.
        kind: What `train` does. It goes ahead of `other` (`"order"`), takes `track`, takes the `"route"` by the station
            `other`, does not leave before `time` (`"wait"`), waits for the passengers of `other` (`"transfer"`) or does
            not (`"connection"`), is not run (`"cancel"`), or takes the `"unit"` of `other`.
        train: The name of the train.
        places: The stations or sections where it does so. A cancellation has its first station, and its last unless
            that is the train's end.
        other: The other train, or the next station of a route.
        track: The track.
        time: The end of a wait, in seconds after the first midnight.
    """

    decision: str
    message: str
    rejected: bool
    kind: Literal["wait", "order", "track", "route", "connection", "transfer", "cancel", "unit"]
    train: str
    places: tuple[str, ...]
    other: str | None = None
    track: str | None = None
    time: int | None = None

    def __str__(self) -> str:
        return f"{'rejected' if self.rejected else 'pinned'}: {self.message}"


@dataclass(frozen=True, kw_only=True)
class LivePlan(Plan):
    """What `Session.plan` returns. Its `decisions` are all that are still to come, not only this re-plan's.

    Attributes:
        scenario: The scenario that the plan is for, with the trains that it covers and no others.
        new: The decisions that the plan before did not have, or had otherwise.
        lifted: The decisions of the plan before that no longer hold, though their time has not passed.
        broken_pins: The pins that this plan does not keep, because it found no way to or the trains have run otherwise.
        requests: What became of each request that this re-plan looked for a path for.
    """

    scenario: Scenario = field(default_factory=Scenario, repr=False)
    new: tuple[Decision, ...] = field(default=(), repr=False)
    lifted: tuple[Decision, ...] = field(default=(), repr=False)
    broken_pins: tuple[Pin, ...] = field(default=(), repr=False)
    requests: tuple[Outcome, ...] = field(default=(), repr=False)

    def _details(self) -> dict[str, Any]:
        lists = {"decisions": self.decisions, "new": self.new, "lifted": self.lifted}
        details = {name: [asdict(own) | {"id": own.id} for own in decisions] for name, decisions in lists.items()}
        details["broken_pins"] = [asdict(pin) for pin in self.broken_pins]
        details["requests"] = [outcome._details() for outcome in self.requests]
        return super()._details() | details

    def _decision_lines(self, most: int) -> list[str]:
        lines = super()._decision_lines(most)
        lists = {"New": self.new, "Lifted": self.lifted, "Pins not kept": self.broken_pins, "Requests": self.requests}
        for title, items in lists.items():
            if items and items != self.decisions:
                lines += [title, *abridged([f"  {item}" for item in items], most, "  ... and {} more")]
        return lines
