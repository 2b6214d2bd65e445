"""The few taxa that show one place of a network: a leaf for each branch around some nodes."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, zip_longest

from netsearch.graph.naming import both_events
from netsearch.graph.structure import leaves_of
from netsearch.moves.skeleton import Skeleton, skeleton_of
from netsearch.network import Network

_STAND_INS = 8


def unmixed_clusters(network: Network) -> list[int]:
    """For each node, the taxa that reach it without passing a reticulation below it."""
    clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
    for parent, child, *_ in network.edges:
        clusters[parent] |= clusters[child] if len(network.edges_above[child]) == 1 else 0
    return clusters


class Nearby:
    """A species with a lower `rank` is preferred."""

    def __init__(self, network: Network, rank: Sequence[int], outgroup: int) -> None:
        self.network, self.rank, self.outgroup = network, rank, outgroup
        self._skeletons: dict[int, Skeleton] = {}

    @cached_property
    def _unmixed(self) -> list[int]:
        return unmixed_clusters(self.network)

    def _ranked(self, cluster: int) -> list[int]:
        return sorted(leaves_of(cluster), key=self.rank.__getitem__)

    def _leaf_for(self, node: int) -> int:
        return 1 << self._ranked(self._unmixed[node] or self.network.clusters[node])[0]

    def resolving(self, leaves: int, node: int, with_hybrids: bool = False) -> int:
        """With a leaf below each child of a node. A hybrid would bring in its other parent, and is mostly left out."""
        network = self.network
        for child in (network.edges[edge].child for edge in network.edges_below[node]):
            is_unmixed = len(network.edges_above[child]) == 1 and self._unmixed[child]
            if (is_unmixed and not leaves & self._unmixed[child]) or (
                with_hybrids and not leaves & network.clusters[child]
            ):
                leaves |= self._leaf_for(child)
        return leaves if node >= len(network.taxa) else leaves | 1 << node

    def nearest(self, nodes: Iterable[int], edges: set[int] | None = None) -> Iterator[int]:
        """Some nodes, and then the others that `edges` lead to, by their distance."""
        network, waiting = self.network, list(dict.fromkeys(nodes))
        seen = set(waiting)
        for node in waiting:
            yield node
            for edge in network.edges_below[node] + network.edges_above[node]:
                if (edges is None or edge in edges) and (beyond := sum(network.edges[edge].ends) - node) not in seen:
                    seen.add(beyond)
                    waiting.append(beyond)

    def skeleton(self, leaves: int) -> Skeleton:
        if leaves not in self._skeletons:
            self._skeletons[leaves] = skeleton_of(self.network, leaves, self.outgroup)
        return self._skeletons[leaves]

    def stand_ins(self, skeleton: Skeleton, tip: int) -> tuple[int, ...]:
        """Those of the leaf's own branch: one lineage has the same chances from any of them."""
        edges, leaf = self.network.edges, skeleton.nodes[tip]
        nodes = (edges[edge].child for edge in skeleton.paths[tip])
        cluster = max((self._unmixed[node] for node in nodes if self._unmixed[node] >> leaf & 1), key=int.bit_count)
        return (leaf, *self._ranked(cluster & ~(1 << leaf))[:_STAND_INS])


def own_nodes(network: Network, other: Network) -> list[int]:
    """The reticulations that another network has elsewhere, with their parents, and the lowest nodes that it lacks."""
    events, keys, found = {both_events(other, each) for each in other.hybrid_nodes}, set(other.node_keys), set[int]()
    for hybrid in (each for each in network.hybrid_nodes if both_events(network, each) not in events):
        found |= {hybrid, *(network.edges[edge].parent for edge in network.edges_above[hybrid])}
    lacking = {node for node, key in enumerate(network.node_keys) if key not in keys}
    return sorted(found | lacking - {edge.parent for edge in network.edges if edge.child in lacking})


def place_of_difference(one: Nearby, other: Nearby, sizes: Sequence[int], fewest: int) -> int:
    """The taxa that show where two networks differ, and then the nearest until their `sizes` add up to `fewest`."""
    leaves, around = 0, []
    for own, theirs in ((one, other), (other, one)):
        nodes = own_nodes(own.network, theirs.network)
        around.append([(own, node) for node in own.nearest(nodes)])
        for node in nodes:
            leaves = own.resolving(leaves, node, with_hybrids=True)
    for own, node in filter(None, chain.from_iterable(zip_longest(*around))):
        if sum(sizes[leaf] for leaf in leaves_of(leaves)) >= fewest:
            break
        leaves = own.resolving(leaves, node)
    return leaves
