"""A few quartets of individuals, locus by locus: their probabilities on a network, and what each gene tree shows.

The three topologies of (a, b, c, d) are ab|cd, ac|bd and ad|bc, in that order.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.reconcile.kernels.shown import mark_shown
from netsearch.reconcile.pseudo import PseudoRecording

ROOT = -1  # as a leaf of a quartet, it makes the other three a rooted triple


def quartet_probabilities(graph: Graph, vector: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    """A row for each four leaves, which may repeat."""
    starts = np.ascontiguousarray(quartets % (graph.root + 1), np.int32)
    return PseudoRecording(graph, starts).probabilities(vector)[:, ::-1]


def shown_topologies(trees: Iterable[str], individuals: int, quartets: np.ndarray) -> Iterator[np.ndarray]:
    """For each tree, shown[topology, quartet]. A quartet that it lacks, or leaves unresolved, shows none."""
    rows, meet = np.ascontiguousarray(quartets, np.int64), np.empty((individuals + 1,) * 2, np.int32)
    leaves, gaps = np.empty((2, individuals), np.int64)
    for topology in trees:
        shown = np.empty((3, len(rows)), bool)
        mark_shown(np.frombuffer(topology.encode("utf-32-le"), np.int32), rows, leaves, gaps, meet, shown)
        yield shown
