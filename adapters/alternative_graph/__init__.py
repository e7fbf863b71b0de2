"""Alternative graphs: fixed arcs, and pairs of arcs of which one must hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError
from cpmodels.files.formats import Answer, Format
from cpmodels.files.text import FilePath

from .checker import check
from .files import VIEW, answer_document, graph_document, parse_graph, read, read_solution, write, write_solution
from .graph import AlternativeGraph, Arc, Connection, DueDate, GraphAnswer, Node, Solution
from .validation import validate

if TYPE_CHECKING:
    import networkx as nx

    from cpmodels.jobs.export import Job
    from cpmodels.railway.timetable import Timetable
    from cpmodels.rules.case import Case
    from cpmodels.schema.scenario import Scenario

__all__ = [
    "AlternativeGraph",
    "Arc",
    "Connection",
    "DueDate",
    "GraphAnswer",
    "Solution",
    "check",
    "from_scenario",
    "read",
    "read_solution",
    "solve",
    "to_networkx",
    "to_problem",
    "to_timetable",
    "write",
    "write_solution",
]


@takes_solve_options
def solve(
    graph: AlternativeGraph,
    time_limit: float = 60,
    *,
    initial: Solution | None = None,
    **options: Unpack[SolveOptions],
) -> GraphAnswer:
    """Find the best selection of arcs.

    Args:
        graph: The graph to solve.
        time_limit: The seconds of wall clock that it may take.
        initial: A valid solution to start from. The answer is never worse.
        **options: The options that all solves share.
    """
    from cpmodels.solver.budget import Budget

    from .solving import GraphSolve

    budget = Budget(time_limit, **options)
    budget.require_cpsat("express alternative pairs")
    validate(graph)
    if initial is not None and (violations := check(graph, initial)[1]):
        raise InputError(f"the initial solution is not valid: {violation}" for violation in violations)
    return GraphSolve(graph, budget).answer(initial)


def to_problem(graph: AlternativeGraph) -> Problem:
    """State the graph as a core problem: a train for each node, a link for each arc and a choice for each pair.

    Args:
        graph: The graph. Its `in_units` converts the problem's values.
    """
    from .translation import problem_of

    validate(graph)
    return problem_of(graph)


def to_networkx(graph: AlternativeGraph, solution: Solution | None = None) -> "nx.DiGraph[Node]":
    """The arcs that must hold, each with its `weight`.

    Args:
        graph: The graph.
        solution: If given, its selected arcs and kept connections are included.
    """
    from .paths import in_force

    return in_force(graph, solution)


def from_scenario(scenario: "Scenario", job: "Job" = "dispatch", **options: Any) -> AlternativeGraph:
    """State a job as a graph with the same optimum.

    Args:
        scenario: The scenario.
        job: `dispatch`, `insert` or `timetable`.
        **options: The job's `objective`, `strategy`, `max_delay` and `previous`.
    """
    from cpmodels.jobs.export import export_case

    from .scenarios import graph_of

    return graph_of(export_case(scenario, job, **options))


def to_timetable(
    graph: AlternativeGraph, answer: GraphAnswer, scenario: "Scenario", job: "Job" = "dispatch", **options: Any
) -> "Timetable":
    """Turn an answer into a checked timetable.

    Args:
        graph: The graph that `from_scenario` gave.
        answer: An answer to it.
        scenario: The scenario that the graph was made from.
        job: The job that it was made for.
        **options: The options that it was made with.
    """
    from cpmodels.jobs.export import export_case

    from .scenarios import graph_of, timetable_of

    if answer.solution is None:
        raise InputError(f"the answer is {answer.status}, and has no times")
    case = export_case(scenario, job, **options)
    if not set(graph_of(case).all_nodes()) <= set(graph.all_nodes()):
        raise InputError("the graph was not made from this scenario and job")
    timetable = timetable_of(case, answer.solution)
    if conflicts := case.judge(timetable).conflicts:
        raise InputError(f"the answer does not fit the scenario: {conflict}" for conflict in conflicts)
    return timetable


def export(case: "Case", path: FilePath) -> list[str]:
    from .scenarios import graph_of

    write(path, graph := graph_of(case))
    extensions = [key for key in graph_document(graph) if key not in ("source", "sink", "fixed", "alternatives")]
    if any(arc.ordered for arc in graph.all_arcs()):
        extensions.append("ordered arcs")
    notes = [f"It goes beyond a plain alternative graph with: {', '.join(extensions)}."] if extensions else []
    return notes if case.lowered.exact else [*notes, "Its costs are rounded down to millionths."]


def _lines(graph: AlternativeGraph, answer: GraphAnswer) -> Iterator[str]:
    if cycle := answer.positive_cycle:
        yield f"These arcs must all hold, but form a cycle of length {sum(arc.weight for arc in cycle)}:"
        yield from (f"  {arc}" for arc in cycle)
    if answer.clash:
        yield "These cannot hold together:"
    for key, number in answer.clash:
        item = getattr(graph, key)[number]
        arcs = item if key == "alternatives" else [item.arc if key == "connections" else item]
        yield f"  {key}[{number}]: {' or '.join(map(str, arcs))}"
    if (solution := answer.solution) and answer.critical_path:
        yield "Critical path: " + " -> ".join(f"{node} ({solution.times[node]})" for node in answer.critical_path)
    yield from (f"Broken: connections[{n}], {graph.connections[n].arc}" for n in answer.broken_connections)


@dataclass(frozen=True)
class _Opened:
    graph: AlternativeGraph

    @property
    def summary(self) -> str:
        nodes, pairs = len(self.graph.all_nodes()), len(self.graph.alternatives)
        return f"a well-formed alternative graph with {nodes} nodes and {pairs} pair{'' if pairs == 1 else 's'}"

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        answer = solve(self.graph, initial=read_solution(initial)[0] if initial else None, **options)
        return Answer(
            answer.status,
            answer.objective,
            answer.bound,
            answer.seconds,
            answer.history,
            answer.interrupted,
            write=partial(write_solution, answer=answer) if answer.solution else None,
            lines=list(_lines(self.graph, answer)),
            details=answer_document(answer),
        )

    def check(self, solution: FilePath) -> tuple[float | None, list[Violation]]:
        given, stated = read_solution(solution)
        objective, violations = check(self.graph, given)
        if objective is not None and stated not in (None, objective):
            violations.append(Violation("objective", f"the file states {stated:.15g}, but the times give {objective}"))
        return objective, violations


def _recognises(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    return bool(document["view"] == VIEW if "view" in document else {"fixed", "alternatives"} & set(document))


FORMAT = Format(
    description='an alternative graph (a JSON object with "fixed" and "alternatives")',
    recognises=_recognises,
    open=lambda document: _Opened(parse_graph(document)),
)
