"""What a study's runs add up to."""

import html
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpmodels.results.plan import aligned
from cpmodels.studies.runs import Run

_RESAMPLES = 2000  # The bootstrap resamples the draws this often.
_LISTED = 8  # The printed study lists this many of the trains and places that lose most.


class Estimate(NamedTuple):
    """A mean over the draws, with its 95% confidence interval by the bootstrap.

    Attributes:
        mean: The mean.
        low: The interval's lower end, or `None` if there is only one run.
        high: The interval's upper end, or `None` if there is only one run.
    """

    mean: float
    low: float | None
    high: float | None

    def shown(self, form: str = ",.0f") -> str:
        interval = "" if self.low is None or self.high is None else f" ({self.low:{form}} to {self.high:{form}})"
        return f"{self.mean:{form}}{interval}"


def estimate(values: Sequence[float]) -> Estimate | None:
    if len(values) < 2:
        return Estimate(values[0], None, None) if values else None
    means = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values))).mean(axis=1)
    return Estimate(*(round(float(value), 4) for value in (np.mean(values), *np.quantile(means, (0.025, 0.975)))))


@dataclass(frozen=True)
class Variant:
    """What one variant's runs add up to. An estimate is over the runs that have a plan, and `None` if none has.

    Attributes:
        name: The variant's name. The scenario itself is `"base"`.
        plans: How many of its runs found a plan.
        runs: How many runs it has.
        proven: How many of its runs were proven optimal.
        objective: The objective.
        effect: Its objective less that of the base, draw by draw.
        punctuality: The share of trains that reach their last station on time. One that the plan cancels, in whole or
            in part, does not.
        knock_on: The seconds of lateness that trains cause each other, summed over their last stations.
        punctuality_by_train: For each train, the share of runs in which it is on time.
        knock_on_by_train: For each train, the seconds of lateness that other trains cause it.
        waiting_by_place: For each station and section, the seconds that trains wait there for others.
    """

    name: str
    plans: int
    runs: int
    proven: int
    objective: Estimate | None
    effect: Estimate | None
    punctuality: Estimate | None
    knock_on: Estimate | None
    punctuality_by_train: dict[str, Estimate] = field(repr=False)
    knock_on_by_train: dict[str, Estimate] = field(repr=False)
    waiting_by_place: dict[str, Estimate] = field(repr=False)


def summarise(name: str, runs: Sequence[Run], base: Sequence[Run], on_time: float) -> Variant:
    good = [run for run in runs if run.objective is not None]
    reference = {run.draw: run.objective for run in base if run.objective is not None}
    trains = sorted({train for run in good for train in (*run.late, *run.cancelled)})
    places = sorted({place for run in good for place in run.by_place})
    punctual = [{train for train, late in run.late.items() if late <= on_time} - set(run.cancelled) for run in good]

    def each(samples: dict[str, list[float]]) -> dict[str, Estimate]:
        return {key: found for key, values in samples.items() if (found := estimate(values))}

    return Variant(
        name,
        len(good),
        len(runs),
        sum(run.status == "optimal" for run in runs),
        estimate([run.objective or 0 for run in good]),
        estimate([(run.objective or 0) - reference[run.draw] for run in good if run.draw in reference]),
        estimate([len(own) / max(1, len(trains)) for own in punctual]),
        estimate([sum(run.knock_on.values()) for run in good]),
        each({train: [float(train in own) for own in punctual] for train in trains}),
        each({train: [run.knock_on.get(train, 0) for run in good] for train in trains}),
        each({place: [run.by_place.get(place, 0) for run in good] for place in places}),
    )


@dataclass(frozen=True)
class Study:
    """What `study` returns: how each variant fares over the draws of delays. `str` gives it as a table.

    Attributes:
        variants: A summary of each variant, best first. The scenario itself is among them as `"base"`. Each has a
            `name`, the counts `runs`, `plans` and `proven`, and the estimates `objective`, `effect`, `punctuality`
            and `knock_on`, each of which is a `mean` with a 95% confidence interval from `low` to `high`.
        runs: Every finished run, with its `variant`, `draw`, `status`, `objective` and `error`.
        resumed: How many of the runs were read from the study's folder, rather than done again.
        interrupted: Whether the study was stopped before all its runs were done.
    """

    variants: tuple[Variant, ...]
    runs: tuple[Run, ...] = field(repr=False)
    resumed: int = field(default=0, compare=False)
    interrupted: bool = False

    @property
    def failed(self) -> tuple[Run, ...]:
        """The runs that ended in an error, each with its cause as `error`."""
        return tuple(run for run in self.runs if run.error)

    def _details(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(own) for key, own in value.items()}
            return value._asdict() if isinstance(value, Estimate) else value

        keys = ("variant", "draw", "status", "objective", "error")
        runs = [{key: getattr(run, key) for key in keys} for run in self.runs]
        variants = [plain(asdict(variant)) for variant in self.variants]
        return {"interrupted": self.interrupted, "resumed": self.resumed, "variants": variants, "runs": runs}

    def __str__(self) -> str:
        rows: list[list[object]] = [["variant", "plans", "proven", "objective", "effect", "on time", "knock-on, s"]]
        for v in self.variants:
            effect = None if v.name == "base" else v.effect
            forms = (v.objective, ",.0f"), (effect, "+,.0f"), (v.punctuality, ".0%"), (v.knock_on, ",.0f")
            rows.append([v.name, f"{v.plans} of {v.runs}", v.proven, *(own and own.shown(form) for own, form in forms)])
        lines = aligned(rows)
        for base in (variant for variant in self.variants if variant.name == "base"):
            for title, values in (("train", base.knock_on_by_train), ("place", base.waiting_by_place)):
                if worst := sorted((key for key in values if values[key].mean), key=lambda key: -values[key].mean):
                    table = aligned([[key, values[key].shown()] for key in worst[:_LISTED]])
                    lines += ["", f"Seconds lost to other trains in the base, by {title}", *table]
        lines += ["", *(f"Failed: {run.variant}, draw {run.draw}: {run.error}" for run in self.failed)]
        if any(variant.plans > 1 for variant in self.variants):
            lines.append("Brackets hold 95% confidence intervals.")
        count = f"{len(self.runs)} runs, {self.resumed} of them from before"
        return "\n".join([*lines, f"{count}, interrupted" if self.interrupted else count])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"
