"""Gene tree topologies that are drawn quickly from a network."""

from itertools import pairwise

import numpy as np

from netsearch.loci import Topologies
from netsearch.network import Network
from netsearch.reconcile.kernels.sampling import draw_trees
from netsearch.reconcile.parameters import Layout


def draw_topologies(network: Network, vector: np.ndarray, sampling: np.ndarray, seed: int) -> Topologies:
    """A gene tree for each row of `sampling`, which has the number of individuals of each species."""
    starts = np.concatenate([[0], np.cumsum(3 * sampling.sum(axis=1) - 2)]).astype(np.int64)
    drawn = Topologies(np.empty(starts[-1], np.int32), starts)
    edges, layout = np.array([edge.ends for edge in network.edges], dtype=np.int64), Layout(network)
    draw_trees(edges, vector[layout.lengths], vector[layout.gammas], sampling, seed, *drawn)
    return drawn


def as_topologies(topologies: Topologies) -> list[str]:
    """Their children are not sorted."""
    text = topologies.symbols.tobytes().decode("utf-32-le")
    return [text[start:stop] for start, stop in pairwise(topologies.starts.tolist())]
