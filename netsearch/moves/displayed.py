"""The trees that a network displays, and its level."""

from collections.abc import Callable, Container, Iterator
from functools import lru_cache
from itertools import product

from netsearch.graph.naming import minor_edges, side_of
from netsearch.graph.structure import depth_first
from netsearch.network import Network, assemble

_MOST_SWITCHINGS = 1 << 16

_MOST_FOR_DISPLAYED = 10  # reticulations: each doubles the displayed trees


def displayed_clusters(network: Network) -> Iterator[set[int]]:
    """The clusters of each tree that is left by keeping one edge into every reticulation."""
    for dropped in product(*(network.edges_above[node] for node in network.hybrid_nodes)):
        clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
        for index, edge in enumerate(network.edges):
            if index not in dropped:
                clusters[edge.parent] |= clusters[edge.child]
        yield set(clusters) - {0}


def _switchings(network: Network, is_allowed: Callable[[int], bool], without: Container[int] = ()) -> Iterator[int]:
    """Node by node, how many different choices of parents below it are left that have had only allowed clusters."""
    choices: set[frozenset[tuple[int, int]]] = {frozenset()}  # each has what edges pass up that no node has taken yet
    for node in depth_first(network):
        above, below = network.edges_above[node], network.edges_below[node]
        following: set[frozenset[tuple[int, int]]] = set()
        for passing in choices:
            taken = {pair for pair in passing if pair[0] in below}
            cluster = sum(own for _, own in taken) or (node < len(network.taxa)) << node
            if is_allowed(cluster):
                following.update((passing - taken) | {(edge, cluster)} for edge in above or [-1] if edge not in without)
        yield len(choices := following)


def can_display(network: Network, is_allowed: Callable[[int], bool], without: Container[int] = ()) -> bool:
    """Whether some displayed tree has only allowed clusters, and none of some edges."""
    return all(_switchings(network, is_allowed, without))


def softwired_clusters(network: Network) -> set[int] | None:
    """Those of all the displayed trees; None if too many cycles overlap, since each doubles the work."""
    found: set[int] = set()

    def note(cluster: int) -> bool:
        found.add(cluster)
        return True

    return found - {0} if all(count <= _MOST_SWITCHINGS for count in _switchings(network, note)) else None


def major_tree(network: Network) -> Network:
    minor = set(minor_edges(network).values())
    return assemble(network.taxa, [edge for index, edge in enumerate(network.edges) if index not in minor])


def level(network: Network) -> int:
    """The most reticulations in one biconnected part: those whose cycles are joined by shared edges."""
    import networkx

    parents = {
        node: {network.edges[edge].parent for edge in network.edges_above[node]} for node in network.hybrid_nodes
    }
    parts = networkx.biconnected_components(networkx.Graph(edge.ends for edge in network.edges))
    return max((sum(node in part and above <= part for node, above in parents.items()) for part in parts), default=0)


def inner_clusters(network: Network) -> list[int]:
    """The clades of the major tree, without single taxa and the whole. With no root, the smaller side of each split."""
    sides = {side_of(network, cluster) for cluster in major_tree(network).clusters[len(network.taxa) : -1]}
    return sorted(side for side in sides if side.bit_count() > 1)


@lru_cache(maxsize=4)
def clades_of(network: Network) -> set[int]:
    """The clades of any displayed tree, or of the major tree if there are too many."""
    is_large = network.reticulations > _MOST_FOR_DISPLAYED
    trees = [set(major_tree(network).clusters)] if is_large else displayed_clusters(network)
    return {side_of(network, cluster) for cluster in set().union(*trees)}
