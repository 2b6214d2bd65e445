"""A network's lengths and inheritance probabilities as one vector, and the factor blocks that hold them."""

import numpy as np

from netsearch.errors import InputError
from netsearch.naming import edge_name, reticulation_name
from netsearch.network import Network
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.weights import one

MAX_LENGTH = 10.0
MIN_GAMMA = 1e-6
_FIRST_LENGTH = 0.5
_OPTIMIZE = "Add it, or use --optimize to estimate all lengths and probabilities."


def parameter_vector(network: Network) -> np.ndarray:
    """Each edge's length, then each edge's inheritance probability, with a first guess where there is none."""
    lengths = [_FIRST_LENGTH if edge.length is None else edge.length for edge in network.edges]
    return np.array(lengths + [0.5 if edge.gamma is None else edge.gamma for edge in network.edges])


def free_parameters(network: Network, capacities: list[int]) -> np.ndarray:
    """The places in the vector that can be estimated: an edge that never holds two lineages has no length."""
    lengths = [edge for edge, capacity in enumerate(capacities) if capacity > 1]
    gammas = [len(capacities) + network.edges_above[node][0] for node in network.hybrid_nodes]
    return np.array(lengths + gammas, dtype=np.int64)


def with_vector(network: Network, vector: np.ndarray, free: np.ndarray) -> Network:
    """The network with the free parameters of `vector`, and no others."""
    edges = len(network.edges)
    values: list[float | None] = [None] * (2 * edges)
    for place, value in zip(free.tolist(), vector[free].tolist()):
        values[place] = value
        if place >= edges:
            values[place + 1] = 1 - value
    return network.with_parameters(values[:edges], values[edges:])


def require_parameters(network: Network, capacities: list[int], cure: str = _OPTIMIZE) -> None:
    for index, edge in enumerate(network.edges):
        if edge.length is None and capacities[index] > 1:
            raise InputError(f"The network gives no length for {edge_name(network, index)}. {cure}")
        if edge.gamma is None and len(network.edges_above[edge.child]) == 2:
            name = reticulation_name(network, edge.child)
            raise InputError(f"The network gives no inheritance probability for reticulation {name}. {cure}")


def new_factors(network: Network, capacities: list[int], vector: np.ndarray, mode: int) -> Factors:
    blocks = np.array(capacities + [-1] * len(capacities), dtype=np.int64)
    for node in network.hybrid_nodes:
        first = network.edges_above[node][0]
        blocks[len(capacities) + first] = capacities[first]
    lengths = (blocks + 1) * (blocks + 2) // 2
    ends = 1 + np.cumsum(lengths)
    factors = Factors(
        mode=mode,
        edges=len(capacities),
        first_node=int(ends[-1]),
        parameters=vector.copy(),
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


def to_scaled(vector: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The free parameters as they are fitted: exp(-t/2) holds about the same information at any length t."""
    return np.where(2 * free < len(vector), np.exp(-0.5 * vector[free]), vector[free])


def scaled_bounds(free: np.ndarray, edges: int, longest: float) -> tuple[np.ndarray, np.ndarray]:
    is_length = free < edges
    return np.where(is_length, np.exp(-0.5 * longest), MIN_GAMMA), np.where(is_length, 1.0, 1 - MIN_GAMMA)
