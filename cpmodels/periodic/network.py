"""The arrays of the minimum cut that shifts any set of variables by one step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodels.periodic.arrays import OTHER, Graph, Ints, owners


class Network(NamedTuple):
    """An edge joins two variables, of which one may be the ground, and stands for all terms between them.

    Edge e has the arcs 2e and 2e + 1. `heads` has where each arc ends, and `room` how much more it can carry. The arcs
    that leave a variable are a linked list, without those of an edge whose cost is linear at present.
    """

    heads: Ints
    first_terms: Ints
    last_terms: Ints
    flows: NDArray[np.float64]
    room: NDArray[np.float64]
    next_arcs: Ints
    first_arcs: Ints
    surplus: NDArray[np.float64]
    marks: Ints
    queue: Ints
    came_by: Ints


def new_network(graph: Graph) -> Network:
    variables, ones, others = len(graph.terms_from), owners(graph), graph.terms[:, OTHER]
    bounds = np.flatnonzero(np.diff(ones * variables + others, prepend=-1, append=-1))
    once = ones[bounds[:-1]] < others[bounds[:-1]]
    firsts, lasts = bounds[:-1][once].astype(np.int32), bounds[1:][once].astype(np.int32)
    heads = np.column_stack([others[firsts], ones[firsts]]).astype(np.int32).ravel()
    by_arc = np.zeros(len(heads)), np.zeros(len(heads), np.int32)
    first_arcs, marks, queue, came_by = np.zeros((4, variables), np.int32)
    return Network(
        heads, firsts, lasts, np.zeros(len(firsts)), *by_arc, first_arcs, np.zeros(variables), marks, queue, came_by
    )
