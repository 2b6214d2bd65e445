"""The trees that a network displays, and its level."""

from collections.abc import Iterator
from itertools import product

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
    minor = {network.major_and_minor(node)[1] for node in network.hybrid_nodes}
    return assemble(network.taxa, [edge for index, edge in enumerate(network.edges) if index not in minor])


def level(network: Network) -> int:
    """The most reticulations in one biconnected part."""
    import networkx

    graph = networkx.Graph(edge.ends for edge in network.edges)
    parts = networkx.biconnected_component_edges(graph)
    return max(len(edges) - len({node for edge in edges for node in edge}) + 1 for edges in parts)


def inner_clusters(network: Network) -> list[int]:
    """The clades of the major tree, without single taxa and the whole."""
    return sorted(set(major_tree(network).clusters[len(network.taxa) : -1]))
