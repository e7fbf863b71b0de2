"""What Python calls of the periodic search."""

from cpmodels.periodic.arrays import COST, LARGEST_TREE, OTHER, Graph, Ints, State
from cpmodels.periodic.kernels.clusters import shift_cluster, shift_lines
from cpmodels.periodic.kernels.compiling import entry, inner
from cpmodels.periodic.kernels.cuts import shift_best_set
from cpmodels.periodic.kernels.rows import amount, below, uniform
from cpmodels.periodic.kernels.tracks import conflicts, follow_times
from cpmodels.periodic.kernels.trees import retime, retime_line, retime_on_tracks
from cpmodels.periodic.network import Network

_SMALL_TREE = 22  # A part of a line has up to this many variables.


@inner
def _place_all(graph: Graph, state: State) -> None:
    """Python may have changed the times."""
    for occupation in range(len(state.tracks)):
        follow_times(graph, state, occupation)
        state.placed[occupation] = 1


@entry
def anneal(
    graph: Graph,
    state: State,
    roots: Ints,
    moves: int,
    hot: float,
    cold: float,
    small_share: float,
    cluster_share: float,
    largest_cluster: int,
) -> None:
    """Make moves that begin at any of these variables, while the temperature falls from `hot` to `cold`."""
    _place_all(graph, state)
    heat, cooling = hot, (cold / hot) ** (1 / max(1, moves))
    for _ in range(moves):
        root, kind = roots[below(state, len(roots))], uniform(state)
        most = 1 + below(state, _SMALL_TREE) if kind < small_share else LARGEST_TREE
        if len(state.tracks):
            retime_on_tracks(graph, state, root, most, heat)
        elif kind > 1 - cluster_share:
            shift_cluster(graph, state, graph.line_of[root], largest_cluster, heat)
        elif graph.is_tree[graph.line_of[root]]:
            retime_line(graph, state, graph.line_of[root], heat)
        else:
            retime(graph, state, root, most, heat)
        heat *= cooling


@entry
def turn(graph: Graph, state: State, lines: Ints, heat: float) -> None:
    """Shift these lines together."""
    shift_lines(graph, state, lines, heat)


@entry
def tighten(graph: Graph, state: State, network: Network, most: int) -> int:
    """Shift the best set of variables for as long as that gains, but so often at the most. Returns how often."""
    count = 0
    while count < most and shift_best_set(graph, state, network):
        count += 1
    return count


@entry
def evaluate(graph: Graph, state: State, growth: float, heaviest: float, culprits: Ints) -> tuple[int, int]:
    """Returns the exact cost, and the number of variables that break a limit, which it lists in `culprits`.

    The weight of each broken limit is multiplied by `growth`, so that the search breaks out of where it is stuck.
    """
    _place_all(graph, state)
    cost = broken = 0
    for variable in range(len(graph.terms_from) - 1):
        is_broken = False
        for term in range(graph.terms_from[variable], graph.terms_from[variable + 1]):
            if graph.kinds[term] != COST:
                if amount(graph, state, term, variable):
                    state.weights[term], is_broken = min(heaviest, growth * state.weights[term]), True
            elif graph.terms[term, OTHER] > variable:
                cost += graph.exact_weights[term] * int(amount(graph, state, term, variable))
        for occupation in graph.occupied[graph.occupied_from[variable] : graph.occupied_from[variable + 1]]:
            if conflicts(graph, state, occupation):
                state.penalties[occupation], is_broken = min(heaviest, growth * state.penalties[occupation]), True
        if is_broken:
            culprits[broken] = variable
            broken += 1
    return cost, broken
