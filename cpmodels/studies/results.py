"""What a study's runs add up to."""

import html
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpmodels.results.plan import aligned
from cpmodels.studies.runs import Run

_RESAMPLES, _LISTED = 2000, 8


class Estimate(NamedTuple):
    """A mean over the draws, with its 95% confidence interval by the bootstrap. One run gives no interval."""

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
    """Its runs that have a plan. `effect` is its objective less the base's, draw by draw; delays are in seconds."""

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
    trains, places = (sorted({key for run in good for key in getattr(run, part)}) for part in ("late", "by_place"))

    def each(samples: dict[str, list[float]]) -> dict[str, Estimate]:
        return {key: found for key, values in samples.items() if (found := estimate(values))}

    return Variant(
        name,
        len(good),
        len(runs),
        sum(run.status == "optimal" for run in runs),
        estimate([run.objective or 0 for run in good]),
        estimate([(run.objective or 0) - reference[run.draw] for run in good if run.draw in reference]),
        estimate([sum(late <= on_time for late in run.late.values()) / max(1, len(run.late)) for run in good]),
        estimate([sum(run.knock_on.values()) for run in good]),
        each({train: [float(run.late[train] <= on_time) for run in good] for train in trains}),
        each({train: [run.knock_on[train] for run in good] for train in trains}),
        each({place: [run.by_place.get(place, 0) for run in good] for place in places}),
    )


@dataclass(frozen=True)
class Study:
    """The variants, best first, with the scenario itself among them as `base`; and every run."""

    variants: tuple[Variant, ...]
    runs: tuple[Run, ...] = field(repr=False)
    resumed: int = field(default=0, compare=False)
    interrupted: bool = False

    @property
    def failed(self) -> tuple[Run, ...]:
        return tuple(run for run in self.runs if run.error)

    def _details(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(own) for key, own in value.items()}
            return value._asdict() if isinstance(value, Estimate) else value

        runs = [
            {key: getattr(run, key) for key in ("variant", "draw", "status", "objective", "error")} for run in self.runs
        ]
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
        lines += ["Brackets hold 95% confidence intervals."] * any(variant.plans > 1 for variant in self.variants)
        return "\n".join(
            [*lines, f"{len(self.runs)} runs, {self.resumed} of them from before{', interrupted' * self.interrupted}"]
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"
