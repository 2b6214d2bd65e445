"""Unrooted quartets: their probabilities on a network, and which of them the gene trees show.

The three topologies of (a, b, c, d) are ab|cd, ac|bd and ad|bc, in that order.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product

import numpy as np

from netsearch import shapes
from netsearch.graph.structure import Graph
from netsearch.reconcile.parameters import Layout

ROOT = -1  # as a leaf of a quartet, it makes the other three a rooted triple
_EVEN = (1 / 3, 1 / 3, 1 / 3)


def quartet_probabilities(graph: Graph, vector: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    """A row for each four leaves, which may repeat. The first coalescence decides, so the walk ends there."""
    layout = Layout(graph)
    apart, gammas = [math.exp(-length) for length in vector[layout.lengths]], vector[layout.gammas].tolist()
    ways = [
        [(graph.edges[edge].parent, gammas[edge] if len(above) == 2 else 1.0, apart[edge]) for edge in above]
        for above in graph.edges_above
    ]

    @cache
    def from_nodes(nodes: tuple[int, ...]) -> tuple[float, ...]:
        lowest = min(nodes)
        here = [lineage for lineage, node in enumerate(nodes) if node == lowest]
        if len(here) > 2:
            return _EVEN  # three lineages in one place are interchangeable
        total = [0.0, 0.0, 0.0]
        for taken in product(ways[lowest], repeat=len(here)):
            moved, chance = list(nodes), 1.0
            for lineage, (parent, gamma, _) in zip(here, taken):
                moved[lineage], chance = parent, chance * gamma
            if len(here) == 2 and taken[0] is taken[1]:
                total[(here[0] ^ here[1]) - 1] += chance * (1 - taken[0][2])
                chance *= taken[0][2]
            for topology, later in enumerate(from_nodes(tuple(moved))):
                total[topology] += chance * later
        return tuple(total)

    return np.array([from_nodes(tuple(leaves)) for leaves in (quartets % (graph.root + 1)).tolist()]).reshape(-1, 3)


def _meeting_depths(shape: str, individuals: int) -> np.ndarray:
    """The depth at which each two leaves meet, far below 0 for one that the tree lacks. The root is a last leaf."""
    symbols = np.frombuffer(shape.encode("utf-32-le"), np.int32)
    depths = np.cumsum((symbols == shapes.OPEN).astype(np.int32) - (symbols == shapes.CLOSE))
    places = np.flatnonzero(symbols >= shapes.FIRST_LEAF)
    gaps, later = np.append(0, np.minimum.reduceat(depths, places)[:-1]), np.triu(np.ones((len(places),) * 2, bool), 1)
    meet = np.minimum.accumulate(np.where(later, gaps, len(shape)), axis=1) * later
    table, leaves = np.full((individuals + 1,) * 2, -4 * len(shape), np.int32), symbols[places] - shapes.FIRST_LEAF
    table[leaves, individuals] = 1
    table[np.ix_(leaves, leaves)] = meet + meet.T
    return table


def shown_topologies(trees: Iterable[str], individuals: int, quartets: np.ndarray) -> Iterator[np.ndarray]:
    """For each tree, shown[topology, quartet]. A quartet that it lacks, or leaves unresolved, shows none."""
    (a, b, c, d), side = quartets.T, individuals + 1
    firsts, seconds = a * side + np.array([b, c, d]), np.array([c, b, b]) * side + np.array([d, d, c])
    for shape in trees:
        table = _meeting_depths(shape, individuals).reshape(-1)
        sums = table[firsts] + table[seconds]
        least = sums.min(axis=0)
        yield (sums > least) & (least >= 0)  # the other two sums are equal, and smaller
