"""The trees that a network displays, and its level."""

from collections.abc import Iterator
from itertools import product

from netsearch.graph.naming import minor_edges, side_of
from netsearch.network import Network, assemble


def displayed_clusters(network: Network) -> Iterator[set[int]]:
    """The clusters of each tree that is left by keeping one edge into every reticulation."""
    for dropped in product(*(network.edges_above[node] for node in network.hybrid_nodes)):
        clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
        for index, edge in enumerate(network.edges):
            if index not in dropped:
                clusters[edge.parent] |= clusters[edge.child]
        yield set(clusters) - {0}


def major_tree(network: Network) -> Network:
    minor = set(minor_edges(network).values())
    return assemble(network.taxa, [edge for index, edge in enumerate(network.edges) if index not in minor])


def level(network: Network) -> int:
    """The most reticulations in one biconnected part: those whose cycles are joined by shared edges."""
    open_at, parts, hybrids = [0] * (network.root + 1), list[int](), network.hybrid_nodes
    for node, above in enumerate(network.edges_above):
        own = 1 << hybrids.index(node) if len(above) == 2 else 0
        for edge, cycles in zip(above, (own | open_at[node], own)):
            open_at[network.edges[edge].parent] ^= cycles
            met = [part for part in parts if part & cycles]
            parts = [part for part in parts if part not in met] + [sum(met) | cycles] * bool(cycles)
    return max((part.bit_count() for part in parts), default=0)


def inner_clusters(network: Network) -> list[int]:
    """The clades of the major tree, without single taxa and the whole. With no root, the smaller side of each split."""
    sides = {side_of(network, cluster) for cluster in major_tree(network).clusters[len(network.taxa) : -1]}
    return sorted(side for side in sides if side.bit_count() > 1)
