"""Space-time networks, after Şahin, Ahuja and Cunha (2008) and Brännlund, Lindberg, Nõu and Nilsson (1998)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from cpmodels.core.schedule import Violation
from cpmodels.files import formats
from cpmodels.files.text import FilePath
from cpmodels.rules.case import Case

from .checker import check
from .files import VIEW, parse, paths_document, read, read_paths, write, write_paths
from .network import Arc, Hold, Network, Node, Paths, Train
from .scenarios import from_case, from_scenario, to_timetable
from .solving import Answer, solve, to_problem

__all__ = [
    "Answer",
    "Arc",
    "Hold",
    "Network",
    "Node",
    "Train",
    "check",
    "from_scenario",
    "read",
    "solve",
    "to_problem",
    "to_timetable",
    "write",
]


def export(case: Case, path: FilePath, time_step: int | None = None) -> list[str]:
    network = from_case(case, time_step)
    write(path, network)
    return list(network.notes)


@dataclass(frozen=True)
class _Opened:
    network: Network

    @property
    def summary(self) -> str:
        trains = self.network.trains
        return f"a well-formed network with {len(trains)} trains and {sum(len(train.arcs) for train in trains)} arcs"

    def solve(self, initial: FilePath | None, **options: Any) -> formats.Answer:
        network = self.network
        answer = solve(network, initial=read_paths(initial)[0] if initial else None, **options)
        facts = answer.status, answer.objective, answer.bound, answer.seconds, answer.history, answer.interrupted
        if answer.paths is None:
            stuck = [train.name for train in network.trains if not train.optional and not _has_path(train)]
            return formats.Answer(*facts, lines=[f"{name} has no path from its source to its sink" for name in stuck])
        save = partial(write_paths, network=network, paths=answer.paths, objective=answer.objective)
        lines = [_describe(train, answer.paths) for train in network.trains]
        return formats.Answer(*facts, save, lines, {"paths": paths_document(network, answer.paths)})

    def check(self, solution: FilePath) -> tuple[float, list[Violation]]:
        paths, stated = read_paths(solution)
        objective, violations = check(self.network, paths)
        if stated is not None and not math.isclose(stated, objective):
            violations.append(Violation("objective", f"the file states {stated}, but the paths give {objective}"))
        return objective, violations


def _has_path(train: Train) -> bool:
    import networkx as nx

    graph: nx.DiGraph[Node | str] = nx.DiGraph([(arc.tail or "source", arc.head or "sink") for arc in train.arcs])
    return "source" in graph and "sink" in nx.descendants(graph, "source")


def _describe(train: Train, paths: Paths) -> str:
    visits: list[list[Node]] = []
    for arc in paths[train.name] or ():
        if node := train.arcs[arc].head:
            visits.append([visits.pop()[0], node] if visits and visits[-1][0].place == node.place else [node])
    words = [f"{visit[0].place} @{'-'.join(str(node.step) for node in visit)}" for visit in visits]
    return f"{train.name}: {' > '.join(words) or 'does not run'}"


FORMAT = formats.Format(
    description='a space-time network (a JSON object with "places", "horizon" and "trains")',
    recognises=lambda document: (
        isinstance(document, dict)
        and document.get("view", VIEW if {"places", "horizon"} & set(document) else 0) == VIEW
    ),
    open=lambda document: _Opened(parse(document)),
)
