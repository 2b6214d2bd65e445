"""A network as a list of steps for the kernels. The likelihood and the extra lineages share it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netsearch.graph.structure import depth_first
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.kernels.outlook import PATHS_PER_SPLIT
from netsearch.reconcile.kernels.steps import JOIN, LEAF, OPEN, SPLIT, Step

_MOST_DOUBLINGS = 4  # however many lineages could reach a reticulation, few do


@dataclass(frozen=True)
class Schedule:
    """`nodes` has the network node that each step serves."""

    steps: np.ndarray
    nodes: list[int]

    @property
    def splits(self) -> list[tuple[int, int]]:
        """For each, the edge that keeps the rest and the edge that is lent a share."""
        return [(step.result, step.other) for step in map(Step._make, self.steps.tolist()) if step.kind == SPLIT]


def lineage_capacities(network: Network, loci: Loci) -> list[int]:
    """For each edge, the most lineages that one of the gene trees can put on it."""
    if loci.has_one_of_each:
        clusters = network.clusters
        return [clusters[edge.child].bit_count() for edge in network.edges]
    most = (membership(network) @ loci.sampling.T).max(axis=1).tolist()
    return [most[edge.child] for edge in network.edges]


def as_rows(clusters: list[int], taxa: int) -> np.ndarray:
    """A row for each cluster, with 1 for each taxon in it."""
    width = taxa // 8 + 1
    packed = np.frombuffer(b"".join(cluster.to_bytes(width, "little") for cluster in clusters), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=taxa, bitorder="little")


def membership(network: Network) -> np.ndarray:
    """A row for each node, with 1 for each taxon below it."""
    return as_rows(network.clusters, len(network.taxa))


def _expected_cases(network: Network, capacities: list[int], keepers: set[int]) -> int:
    """A rough count of the cases on all edges. A split is open from its reticulation until its two sides meet."""
    open_at, total, first_bit = [0] * (network.root + 1), 0, 0
    for node, above in enumerate(network.edges_above):
        doublings = min(capacities[above[0]], _MOST_DOUBLINGS) if len(above) == 2 else 0
        own, first_bit = (1 << doublings) - 1 << first_bit, first_bit + doublings
        for edge in above:
            splits = own | (open_at[node] if edge in keepers or len(above) == 1 else 0)
            open_at[network.edges[edge].parent] ^= splits
            total += capacities[edge] << splits.bit_count()
    return total


def _keeping_edges(network: Network, capacities: list[int]) -> set[int]:
    """For each reticulation, the edge that takes along the splits that are open below. Only the cost differs."""
    pairs = [set(network.edges_above[node]) for node in network.hybrid_nodes]
    keepers, clusters = {min(pair) for pair in pairs}, [network.clusters[node] for node in network.hybrid_nodes]
    for index, pair in enumerate(pairs):
        if any(not lower & ~clusters[index] for lower in clusters[:index]):
            keepers = min(keepers, keepers ^ pair, key=lambda each: _expected_cases(network, capacities, each))
    return keepers


def _with_ranges(steps: list[tuple[int, ...]], nothing: int) -> Iterator[tuple[int, ...]]:
    """Each step with its `first` and its `paths`."""
    open_splits, first, paths = {nothing: 0}, {nothing: len(steps)}, 0
    for index, step in enumerate(steps):
        kind, result, table, other = step[:4]
        if kind == LEAF:
            open_splits[result], first[result] = 0, index
        elif kind == SPLIT:
            open_splits[result], open_splits[other] = open_splits[table] | 1 << paths, 1 << paths
            first[result] = first[other] = first[table]
        else:
            open_splits[result], first[result] = (
                open_splits[table] ^ open_splits[other],
                min(first[table], first[other]),
            )
        yield *step, first[result] if kind == JOIN and not open_splits[result] else OPEN, paths
        paths += PATHS_PER_SPLIT * (kind == SPLIT)


def build_schedule(network: Network, capacities: list[int]) -> Schedule:
    edges_above, edges_below, nothing = network.edges_above, network.edges_below, len(network.edges)
    keepers, counted = _keeping_edges(network, capacities), [True] * (network.root + 1)
    for parent, child, _, _, _ in reversed(network.edges):
        counted[child] = counted[parent] and len(edges_above[child]) == 1
    steps: list[tuple[int, ...]] = []
    nodes: list[int] = []
    for node in depth_first(network):
        below, above = edges_below[node], edges_above[node]
        if len(below) > 1:
            steps += [(JOIN, below[0], below[0], edge, False, counted[node]) for edge in below[1:-1]]
            result = above[0] if above else below[0]
            steps.append((JOIN, result, below[0], below[-1], bool(above) and capacities[result] > 1, counted[node]))
        else:
            keeper, other = above if len(above) == 2 and above[0] in keepers else (above[-1], above[0])
            steps.append((SPLIT, keeper, below[0], other, 0, 0) if below else (LEAF, keeper, node, 0, 0, 0))
            for edge in above:
                if capacities[edge] > 1:
                    steps.append((JOIN, edge, edge, nothing, True, counted[network.edges[edge].parent]))
        nodes += [node] * (len(steps) - len(nodes))
    return Schedule(np.array([*_with_ranges(steps, nothing)], dtype=np.int64), nodes)
