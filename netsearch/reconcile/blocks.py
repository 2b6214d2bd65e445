"""Making room for the kernels' factors: a triangular block for each parameter of an edge."""

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.weights import one
from netsearch.reconcile.parameters import Layout


def new_factors(graph: Graph, capacities: list[int], vector: np.ndarray, mode: int) -> Factors:
    layout = Layout(graph)
    blocks = np.full(layout.size, -1, dtype=np.int64)
    blocks[layout.lengths] = capacities
    for node in graph.hybrid_nodes:
        blocks[layout.gamma_place(node)] = capacities[graph.edges_above[node][0]]
    lengths = (blocks + 1) * (blocks + 2) // 2
    ends = 1 + np.cumsum(lengths)
    factors = Factors(
        mode=mode,
        edges=len(capacities),
        first_node=int(ends[-1]),
        parameters=vector[: layout.size].copy(),
        offsets=ends - lengths,
        capacities=blocks,
        sizes=np.full(len(blocks), -1, dtype=np.int64),
        values=np.zeros(ends[-1]),
        adjoints=np.zeros(ends[-1]),
        row=np.empty(max(capacities) + 2),
    )
    factors.values[0] = one.py_func(mode)
    return factors


def with_room(factors: Factors, last_node: int) -> Factors:
    """The same factors, with space for a tape's nodes."""
    if last_node < len(factors.values):
        return factors
    values, adjoints = np.zeros((2, last_node + 1))
    values[: factors.first_node] = factors.values[: factors.first_node]
    adjoints[: factors.first_node] = factors.adjoints[: factors.first_node]
    return factors._replace(values=values, adjoints=adjoints)


def split_blocks(graph: Graph) -> np.ndarray:
    return np.array(Layout(graph).gamma_places, dtype=np.int64)
