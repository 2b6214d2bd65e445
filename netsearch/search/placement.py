"""Ranking every place for a new reticulation edge at once.

If a share g of the lineages on edge h moves to edge d, a subtree with one leaf below h changes by g times the gap
between lineages that start on d and on h. The first two derivatives of the pseudo-likelihood in g are then matrix
products over all pairs of edges, which is far cheaper than fitting each of the O(n^2) networks.
"""

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.moves.kinds import ABOVE_ROOT, ADD
from netsearch.network import Edge, Network
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.search.surrogate_sample import SurrogateSample

_SMALLEST_PROBABILITY = 1e-3  # a rarer outcome would make the quadratic model useless
_ENTRIES_AT_ONCE = 1_000_000  # keeps the working arrays to tens of megabytes


def _with_midpoints(network: Network) -> tuple[Graph, np.ndarray]:
    """A copy with a node in the middle of each edge and one above the root, and those nodes."""
    leaves = len(network.taxa)
    number, middle, count = list(range(network.root + 1)), [0] * len(network.edges), leaves
    for node in range(network.root + 1):
        if node >= leaves:
            number[node], count = count, count + 1
        for edge in network.edges_above[node]:
            middle[edge], count = count, count + 1
    rows = [Edge(count, number[network.root], 0.5)]
    for index, (parent, child, length, gamma, _) in enumerate(network.edges):
        half = 0.5 if length is None else length / 2
        rows += [Edge(middle[index], number[child], half, gamma), Edge(number[parent], middle[index], half)]
    return Graph(network.taxa, tuple(sorted(rows, key=lambda row: row.child))), np.array([*middle, count], np.int32)


def _passing_chances(network: Network) -> np.ndarray:
    """chances[edge, leaf] is the probability that the leaf's lineage takes the edge."""
    at_node, chances = np.eye(network.root + 1, len(network.taxa)), np.zeros((len(network.edges), len(network.taxa)))
    for index, edge in enumerate(network.edges):
        chances[index] = at_node[edge.child] * (1 if edge.gamma is None else edge.gamma)
        at_node[edge.parent] += chances[index]
    return chances


def _derivatives(network: Network, sample: SurrogateSample, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope and the curvature in g for each recipient (row) and donor (column; the last is above the root)."""
    species, edges = len(network.taxa), len(network.edges)
    expected = PseudoRecording(network, sample.starts).probabilities(parameter_vector(network)).reshape(-1)
    ratio = np.append(counts.reshape(-1) / np.maximum(expected, _SMALLEST_PROBABILITY), 0)
    weight = np.append(
        np.sqrt(ratio[:-1] * np.repeat(counts.sum(axis=1), 3)) / np.maximum(expected, _SMALLEST_PROBABILITY), 0
    )
    totals = np.append(np.repeat(counts.sum(axis=1), 3), 0)
    divided, middles = _with_midpoints(network)
    chances = _passing_chances(network)
    slope, curvature = np.zeros((2, edges, edges + 1))
    step = max(1, _ENTRIES_AT_ONCE // (3 * edges))
    for part in (slice(start, start + step) for start in range(0, len(sample.others), step)):
        others = sample.others[part].astype(np.int32)
        starts = np.stack(np.broadcast_arrays(middles[:, None], *others.T), axis=-1)
        recording = PseudoRecording(divided, starts.reshape(-1, starts.shape[-1]))
        from_edge = recording.probabilities(parameter_vector(divided)).reshape(edges + 1, -1)
        cells = sample.cells[:, part].reshape(species, -1)
        apart = np.repeat((1 - chances[:, others]).prod(axis=2), 3, axis=1)
        first, second = chances @ (ratio - totals)[cells] * apart, chances**2 @ weight[cells] * apart
        own = from_edge[:-1]
        slope += first @ from_edge.T - (first * own).sum(axis=1)[:, None]
        curvature += (
            second @ (from_edge**2).T - 2 * (second * own) @ from_edge.T + (second * own**2).sum(axis=1)[:, None]
        )
    return slope, curvature


def ranked_additions(network: Network, sample: SurrogateSample, counts: np.ndarray) -> np.ndarray:
    """Every addition as a row, the most promising first. Runners-up for one recipient are held back, for variety."""
    slope, curvature = _derivatives(network, sample, counts)
    gamma = np.clip(slope / (np.maximum(curvature, 0) + 1e-6), 0.01, 1)
    gain = np.round(gamma * slope - gamma**2 * curvature / 2, 6)
    gain[curvature < 1e-9] = -np.inf
    rank_in_row = np.argsort(np.argsort(-gain, axis=1, kind="stable"), axis=1)
    order = np.argsort(-np.where(gain > 0, gain / (1 + rank_in_row), gain), axis=None, kind="stable")
    recipients, donors = np.divmod(order, gain.shape[1])
    donors[donors == len(network.edges)] = ABOVE_ROOT
    return np.column_stack([np.full(len(order), ADD), recipients, donors])
