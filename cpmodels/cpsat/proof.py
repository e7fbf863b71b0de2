"""Bounds and proofs, cluster by cluster.

Leaving trains out can only make the rest cheaper. So the optima of disjoint clusters add up to a bound, and a
schedule that meets each cluster's optimum is optimal. Clusters merge when one's optimum collides with another train.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial

import networkx as nx

from cpmodels.core import objective
from cpmodels.core.incumbent import Best
from cpmodels.cpsat.conflicts import Pair
from cpmodels.cpsat.driver import Driver, Outcome, disagreement
from cpmodels.cpsat.minimax import Known, Minimax
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import PROOF
from cpmodels.cpsat.parts import PartBounds
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope


@dataclass(eq=False)
class _Cluster:
    trains: frozenset[int]
    bounds: list[int]  # per level
    pairs: set[Pair] = field(default_factory=set)  # conflicts that earlier models needed
    timeouts: int = 0


class Prover:
    def __init__(self, index: ProblemIndex, driver: Driver) -> None:
        self._index, self._driver, self._incumbent, self._problem = index, driver, driver.incumbent, index.problem
        self._cluster_of: dict[int, _Cluster] = {}
        self._minimax: dict[int, Minimax] = {}
        self._studied: Best | None = None
        self._is_distant = False
        self.parts = PartBounds(index, driver)

    def step(self, seconds: float) -> None:
        """Work on the open clusters, small ones first. One that has timed out gets longer each time."""
        incumbent = self._incumbent
        until = incumbent.elapsed + seconds
        self._bound_each_train()
        while not incumbent.finished and (best := incumbent.best) and incumbent.elapsed < until:
            level = incumbent.open_level
            if level == len(best.values) or incumbent.best is not best:
                continue
            cluster = self._next_cluster(best, level)
            patience = seconds * PROOF.patience_growth**cluster.timeouts
            divisible = level == 0 and not self._problem.levels[0].largest
            operations = sum(len(self._problem.trains[train].operations) for train in cluster.trains)
            too_large = divisible and operations > PROOF.stated_per_s * min(patience, incumbent.remaining)
            tries = PROOF.tries_for_few if len(cluster.trains) <= PROOF.few_trains else 1
            is_hard = too_large or (divisible and (cluster.timeouts >= tries or self._is_tangled(cluster)))
            self._is_distant |= is_hard and incumbent.bounds[0] < PROOF.distant * best.values[0]
            if is_hard and self._is_distant and not self.parts.exhausted and self._is_hopeless(cluster):
                return self._bound_by_parts(seconds)
            if too_large:
                cluster.timeouts += patience < incumbent.remaining
                return
            self._solve(cluster, best, level, patience)
            self._publish()

    @property
    def spare_work(self) -> Minimax | None:
        """Something that another thread can take steps of."""
        return next((minimax for minimax in list(self._minimax.values()) if minimax.waiting), None)

    def _bound_each_train(self) -> None:
        levels = range(len(self._problem.levels))
        for train in range(len(self._cluster_of), len(self._problem.trains)):
            if self._incumbent.finished:
                return
            self._cluster_of[train] = _Cluster(frozenset([train]), [self._index.solo(n, train).least for n in levels])
        self._publish()

    def _clusters(self, trains: Iterable[int]) -> list[_Cluster]:
        return list(dict.fromkeys(self._cluster_of[train] for train in trains))

    def _bound(self, clusters: Iterable[_Cluster], level: int) -> int:
        return self._problem.levels[level].combine([cluster.bounds[level] for cluster in clusters])

    def _publish(self) -> None:
        clusters = self._clusters(self._cluster_of)
        for level in range(len(self._problem.levels)):
            self._incumbent.raise_bound(level, self._bound(clusters, level))

    def _merge(self, trains: Iterable[int]) -> _Cluster:
        parts = self._clusters(trains)
        if len(parts) == 1:
            return parts[0]
        merged = _Cluster(
            frozenset().union(*(part.trains for part in parts)),
            [self._bound(parts, level) for level in range(len(self._problem.levels))],
            set().union(*(part.pairs for part in parts)),
            max(part.timeouts for part in parts),
        )
        self._cluster_of.update(dict.fromkeys(merged.trains, merged))
        return merged

    def _study(self, best: Best) -> None:
        """Note what each train pays in the best schedule, and who holds up whom."""
        if best is self._studied:
            return
        problem, schedule = self._problem, best.schedule
        self._studied, self._reference = best, Reference(problem, schedule)
        self._coupled: list[tuple[int, ...]] = [(first[0], second[0]) for first, second in self._reference.tight_pairs]
        for link in problem.links:
            before, after = objective.event_time(schedule, link.before), objective.event_time(schedule, link.after)
            if before is not None and before + link.lag == after:
                self._coupled.append(link.trains)
        self._paid: list[list[list[int]]] = [[[] for _ in problem.trains] for _ in problem.levels]
        for paid, level in zip(self._paid, problem.levels, strict=True):
            for cost in level.costs:
                if amount := objective.amount(schedule, cost):
                    paid[cost.trains[0]].append(amount)
                    self._coupled.append(cost.trains)

    def _share(self, trains: Iterable[int], level: int) -> int:
        return self._problem.levels[level].combine([amount for train in trains for amount in self._paid[level][train]])

    def _next_cluster(self, best: Best, level: int) -> _Cluster:
        self._study(best)
        if self._problem.customs:
            return self._merge(self._cluster_of)
        groups = nx.utils.UnionFind(self._cluster_of)
        for trains in (*self._coupled, *(cluster.trains for cluster in self._clusters(self._cluster_of))):
            groups.union(*trains)
        candidates: list[set[int]] = list(groups.to_sets())
        if self._problem.levels[level].largest:
            above = self._incumbent.bounds[level]
            return self._merge(t for g in candidates if self._share(g, level) > above for t in g)
        unproven = [
            group for group in candidates if self._bound(self._clusters(group), level) < self._share(group, level)
        ]
        return self._merge(min(unproven, key=lambda g: (max(self._cluster_of[train].timeouts for train in g), len(g))))

    def _solve(self, cluster: _Cluster, best: Best, level: int, seconds: float) -> None:
        """Look for a schedule of the cluster alone that beats its share of the best one."""
        if self._problem.levels[level].largest and not self._problem.customs:
            return self._solve_from_below(cluster, best, level, seconds)
        everyone = len(cluster.trains) == len(self._problem.trains)
        share = best.values[level] if everyone else self._share(cluster.trains, level)
        caps = [*self._earlier_caps(cluster.trains, best, level), share - 1]
        model = Model(self._index, Scope(self._index.windows_within(cluster.trains, caps), reference=self._reference))
        for number, cap in enumerate(caps):
            model.require(model.level(number) <= cap)
        model.conflicts.separate_all(PROOF.most_conflicts)
        for pair in sorted(cluster.pairs):
            model.conflicts.separate(*pair)
        model.conflicts.separate_around(
            p for p in self._reference.tight_pairs if p[0][0] in cluster.trains and p[1][0] in cluster.trains
        )
        outcome = self._driver.minimise(model, model.level(level), seconds, cluster.bounds[level])
        cluster.pairs.update(model.conflicts.posted)
        cluster.bounds[level] = share if outcome.infeasible else min(share, outcome.bound)
        self._follow_up(cluster, outcome, best)

    def _earlier_caps(self, trains: Collection[int], best: Best, level: int) -> list[int]:
        others = [other for other in self._clusters(self._cluster_of) if other.trains.isdisjoint(trains)]
        return [
            value if self._problem.levels[earlier].largest else value - self._bound(others, earlier)
            for earlier, value in enumerate(best.values[:level])
        ]

    def _solve_from_below(self, cluster: _Cluster, best: Best, level: int, seconds: float) -> None:
        known = Known(
            self._reference, partial(self._share, level=level), partial(self._earlier_caps, best=best, level=level)
        )
        minimax = self._minimax.setdefault(level, Minimax(self._index, self._driver, level))
        outcome = minimax.solve(cluster.trains, known, max(seconds, PROOF.minimax_s))
        cluster.bounds[level] = self._incumbent.bounds[level]
        self._follow_up(cluster, outcome, best)

    def _is_tangled(self, cluster: _Cluster) -> bool:
        pairs = {frozenset(trains) for trains in self._coupled if len(trains) > 1 and trains[0] in cluster.trains}
        return len(pairs) > len(cluster.trains) + PROOF.most_cycles

    def _is_hopeless(self, cluster: _Cluster) -> bool:
        alone = sum(self._index.solo(0, train).least for train in cluster.trains)
        return cluster.bounds[0] - alone < PROOF.worth_parts * (self._share(cluster.trains, 0) - alone)

    def _bound_by_parts(self, seconds: float) -> None:
        for cluster in self._clusters(self._cluster_of):
            self.parts.note(cluster.trains, cluster.bounds[0])
        self.parts.step(self._reference, {train: self._share([train], 0) for train in self._cluster_of}, seconds)

    def _follow_up(self, cluster: _Cluster, outcome: Outcome, best: Best) -> None:
        """Try the cluster's own schedule among the other trains, and merge it with those that it meets."""
        if not outcome.complete:
            cluster.timeouts += 1
        if outcome.schedule is None:
            return
        verdict = self._incumbent.offer(best.schedule.with_trains(cluster.trains, outcome.schedule))
        if verdict.valid and verdict.values < best.values:
            return
        met = {train for violation in verdict.violations for train in violation.trains} - cluster.trains
        if not met and len(cluster.trains) == len(self._problem.trains):
            raise disagreement(self._problem, verdict)
        crowded = self._minimax and 2 * len(cluster.trains) > len(self._cluster_of)  # the rest would follow singly
        self._merge(cluster.trains | (met if met and not crowded else self._cluster_of.keys()))
