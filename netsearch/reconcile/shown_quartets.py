"""A few quartets of individuals, locus by locus: their probabilities on a network, and what each gene tree shows.

The three topologies of (a, b, c, d) are ab|cd, ac|bd and ad|bc, in that order.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.loci import Topologies
from netsearch.reconcile.kernels.shown import mark_shown
from netsearch.reconcile.pseudo import PseudoRecording

ROOT = -1  # as a leaf of a quartet, it makes the other three a rooted triple
_CELLS = 1 << 15  # trees times quartets, which stay in the processor's cache


def quartet_probabilities(graph: Graph, vector: np.ndarray, quartets: np.ndarray) -> np.ndarray:
    """A row for each four leaves, which may repeat."""
    starts = np.ascontiguousarray(quartets % (graph.root + 1), np.int32)
    return PseudoRecording(graph, starts).probabilities(vector)[:, ::-1]


def shown_in_blocks(trees: Sequence[str], individuals: int, quartets: np.ndarray) -> Iterator[np.ndarray]:
    """shown[tree, topology, quartet], for some trees at a time. A quartet that is lacking or unresolved shows none."""
    rows, meet = np.ascontiguousarray(quartets, np.int64), np.empty((individuals + 3, individuals + 1), np.int64)
    step = _CELLS // (len(rows) + 1) + 1
    for first in range(0, len(trees), step):
        block = Topologies.pack(trees[first : first + step])
        shown = np.empty((block.size, 3, len(rows)), bool)
        mark_shown(*block, rows, meet, shown)
        yield shown


def shown_topologies(trees: Iterable[str], individuals: int, quartets: np.ndarray) -> Iterator[np.ndarray]:
    """`shown_in_blocks`, tree by tree."""
    return chain.from_iterable(shown_in_blocks(list(trees), individuals, quartets))
