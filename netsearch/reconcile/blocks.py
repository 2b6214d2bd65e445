"""Making room for the kernels' factors: a triangular block for each parameter of an edge."""

from itertools import accumulate

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.weights import one
from netsearch.reconcile.parameters import Layout


def block_entries(capacities: list[int]) -> int:
    return sum((most + 1) * (most + 2) // 2 for most in capacities)


def new_factors(graph: Graph, capacities: list[int], vector: np.ndarray, mode: int) -> Factors:
    layout = Layout(graph)
    blocks = [-1] * layout.size
    blocks[layout.lengths] = capacities
    for node in graph.hybrid_nodes:
        blocks[layout.gamma_place(node)] = capacities[graph.edges_above[node][0]]
    *offsets, first_node = accumulate([(most + 1) * (most + 2) // 2 for most in blocks], initial=1)
    factors = Factors(
        mode=mode,
        edges=len(capacities),
        first_node=first_node,
        parameters=vector[: layout.size].copy(),
        offsets=np.array(offsets, dtype=np.int64),
        capacities=np.array(blocks, dtype=np.int64),
        sizes=np.full(len(blocks), -1, dtype=np.int64),
        values=np.zeros(first_node),
        adjoints=np.zeros(first_node),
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
