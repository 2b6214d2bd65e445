"""The trees that a network displays, and its level."""

from collections.abc import Callable, Iterator
from itertools import product

from netsearch.graph.naming import minor_edges, side_of
from netsearch.graph.structure import depth_first
from netsearch.network import Network, assemble


def displayed_clusters(network: Network) -> Iterator[set[int]]:
    """The clusters of each tree that is left by keeping one edge into every reticulation."""
    for dropped in product(*(network.edges_above[node] for node in network.hybrid_nodes)):
        clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
        for index, edge in enumerate(network.edges):
            if index not in dropped:
                clusters[edge.parent] |= clusters[edge.child]
        yield set(clusters) - {0}


def can_display(network: Network, is_allowed: Callable[[int], bool]) -> bool:
    """Whether some displayed tree has only allowed clusters. A choice of parents is dropped at its first other one."""
    choices: list[dict[int, int]] = [{}]  # each has what the edges pass up that no node has taken yet
    for node in depth_first(network):
        above, following = network.edges_above[node], []
        for passing in choices:
            cluster = (
                sum(passing.pop(edge, 0) for edge in network.edges_below[node]) or (node < len(network.taxa)) << node
            )
            following += [passing | {edge: cluster} for edge in above or [-1]] if is_allowed(cluster) else []
        choices = following
    return bool(choices)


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
