"""Sets of lines that have much to do with each other."""

import numpy as np

from cpmodels.periodic.arrays import OTHER, SOURCE, Graph, Ints, owners


class Regions:
    def __init__(self, graph: Graph) -> None:
        """Two lines are bound by the weight of their terms. A limit or a shared track counts as an average cost."""
        self.lines = lines = len(graph.members_from) - 1
        line_of, occupiers = graph.line_of.astype(np.int64), graph.occupations[:, SOURCE]
        ones = line_of[np.concatenate([owners(graph), np.repeat(occupiers, np.diff(graph.rivals_from))])]
        others = line_of[np.concatenate([graph.terms[:, OTHER], occupiers[graph.rivals]])]
        between = (ones != others) & (others < lines)
        weights = np.concatenate([graph.exact_weights, np.zeros(len(graph.rivals))])[between]
        weights[weights == 0] = np.median(weights[weights > 0]) if weights.any() else 1
        pairs, numbers = np.unique((ones * lines + others)[between], return_inverse=True)
        self._others, bonds = pairs % lines, np.bincount(numbers, weights)
        self._shares = bonds / np.bincount(self._others, bonds, lines)[self._others]
        self._from = np.searchsorted(pairs // lines, np.arange(lines + 1)).tolist()

    def draw(self, size: int, random: np.random.Generator) -> Ints:
        """From any line on, add the one that is most bound to those so far."""
        shares, blur = np.full(self.lines, 1e-9), random.uniform(0.5, 1, self.lines)
        chosen = [int(random.integers(self.lines))]
        while len(chosen) < size:
            bound = slice(*self._from[chosen[-1] : chosen[-1] + 2])
            shares[self._others[bound]] += self._shares[bound]
            shares[chosen[-1]] = -np.inf
            chosen.append(int((shares * blur).argmax()))
        return np.array(chosen, np.int32)
