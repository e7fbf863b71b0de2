"""The periodic search: a memetic algorithm, whose children are annealed."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpmodels.periodic.annealer import FROZEN, Annealer, Individual
from cpmodels.periodic.arrays import SOURCE, Arrays, Ints
from cpmodels.periodic.incumbent import PeriodicIncumbent
from cpmodels.periodic.parameters import SearchParameters
from cpmodels.periodic.population import Population
from cpmodels.periodic.problem import Solution
from cpmodels.periodic.regions import Regions

_MOLTEN = 1e6  # a temperature at which any time is drawn
_PAUSE = 30  # After the checker has judged a timetable, it rests so many times as long.


def _between(limits: tuple[float, float], random: np.random.Generator) -> float:
    return math.exp(random.uniform(math.log(limits[0]), math.log(limits[1])))


class PeriodicSearch:
    """With a `fine_weight`, that of a tie-break, most children are annealed at temperatures that go by it."""

    def __init__(
        self, incumbent: PeriodicIncumbent, seed: int, workers: int, fine_weight: float | None, tuning: SearchParameters
    ) -> None:
        self._incumbent, self._tuning, self._next_offer = incumbent, tuning, 0.0
        self._arrays = arrays = Arrays(incumbent.problem)
        self._population, self._regions = Population(arrays, incumbent, tuning), Regions(arrays.graph)
        self._fine_weight = fine_weight
        seeds = range(1000 * seed, 1000 * seed + workers)
        self._steps = [self._work(Annealer(arrays, own, tuning), np.random.default_rng(own)) for own in seeds]

    def step(self, worker: int) -> None:
        next(self._steps[worker])
        if (began := self._incumbent.elapsed) >= self._next_offer:
            self._next_offer = math.inf
            self.flush()
            self._next_offer = began + _PAUSE * (self._incumbent.elapsed - began)

    def flush(self) -> None:
        best, value = self._population.best, self._incumbent.value
        if best and (value is None or best.cost < value):
            self._incumbent.offer(self._arrays.solution(best.times, best.tracks), best.cost)

    def _work(self, annealer: Annealer, random: np.random.Generator) -> Iterator[None]:
        tuning, population = self._tuning, self._population
        effort, strictness = tuning.first_effort, 1.0
        while True:
            annealer.set_penalty(strictness * _between(tuning.wide_penalty, random))
            if given := self._given():
                self._arrays.load(annealer.state, given)
                population.add(annealer.individual())
            if parents := population.parents(random):
                yield from self._breed(annealer, *parents, random)
                population.add(found := annealer.individual())
            else:
                annealer.scatter(random)
                yield from annealer.cool(annealer.everything, effort * tuning.founder_sweeps, tuning.hot, tuning.cold)
                population.add(found := annealer.individual())
                effort = max(1, effort / 2) if found else 2 * effort
            strictness = min(tuning.strictest, max(1, strictness * tuning.strictness[found is not None]))

    def _given(self) -> Solution | None:
        """The incumbent's timetable, if it is another engine's or the user's."""
        best, value = self._population.best, self._incumbent.value
        return self._incumbent.best if value is not None and (best is None or value < best.cost) else None

    def _breed(
        self, annealer: Annealer, parent: Individual, donor: Individual, random: np.random.Generator
    ) -> Iterator[None]:
        """A region gets the donor's times, shifted as suits the rest. Or else it is shifted at random."""
        tuning, graph, lines = self._tuning, self._arrays.graph, self._regions.lines
        is_mutation = parent is donor or random.random() < tuning.mutation_share
        most = max(1, min(tuning.largest_region, round(lines * (tuning.mutated if is_mutation else tuning.grafted))))
        size = round(_between((max(1, most * tuning.smallest), most), random))
        around = self._regions.draw(min(lines, int(tuning.surroundings * size) + tuning.margin), random)
        annealer.adopt(parent)
        if not is_mutation:
            taken, state = self._variables_of(around[:size]), annealer.state
            state.times[:-1][taken] = donor.times[:-1][taken]
            state.tracks[:] = np.where(taken[graph.occupations[:, SOURCE]], donor.tracks, state.tracks)
        annealer.turn(around[:size], _MOLTEN if is_mutation else FROZEN)
        heat, scale = _between(tuning.child_heat, random), 1.0
        if self._fine_weight and random.random() < tuning.fine_share:
            scale = self._fine_weight / annealer.unit
        roots = annealer.everything[self._variables_of(around)]
        return annealer.cool(roots, tuning.child_sweeps, scale * heat, scale * tuning.child_cold)

    def _variables_of(self, lines: Ints) -> NDArray[np.bool_]:
        chosen = np.zeros(self._regions.lines, np.bool_)
        chosen[lines] = True
        return chosen[self._arrays.graph.line_of[:-1]]
