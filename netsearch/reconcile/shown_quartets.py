"""A few quartets of individuals, locus by locus: their probabilities on a network, and what each gene tree shows.

The three topologies of (a, b, c, d) are ab|cd, ac|bd and ad|bc, in that order.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from netsearch import shapes
from netsearch.graph.structure import Graph
from netsearch.reconcile.pseudo import PseudoRecording

ROOT = -1  # as a leaf of a quartet, it makes the other three a rooted triple


def quartet_probabilities(graph: Graph, vector: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    """A row for each four leaves, which may repeat."""
    starts = np.ascontiguousarray(quartets % (graph.root + 1), np.int32)
    return PseudoRecording(graph, starts).probabilities(vector)[:, ::-1]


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
