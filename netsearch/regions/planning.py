"""Choosing the few taxa of a region: a leaf for each branch around some nodes of the network."""

from collections.abc import Container, Iterable, Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

from netsearch.moves.places import Nearby
from netsearch.moves.semidirected import root_places
from netsearch.moves.skeleton import Skeleton
from netsearch.network import Network

_FEWEST_TIPS, TILE_TIPS = 7, 10  # fewer say little of the trees' errors, and more cost more for each edge
_WIDE_TIPS, _BESIDE_PATH = 32, 8  # for the surrogate: the most, and how many of them lie off the way between the ends
_CLOSE_TIPS = 12  # for a question about one reticulation
_ABOVE_CYCLE = 2  # nodes


class Region(NamedTuple):
    """`start` is the network as its `leaves` show it. Each of its `tips` is a species and those that may stand in.

    The reticulations into its `trusted` clusters are seen only in part, and are judged elsewhere.
    """

    leaves: int
    tips: tuple[tuple[int, ...], ...]
    start: Network
    trusted: tuple[int, ...]
    outgroup: int


def own_edges(network: Network, hybrid: int) -> set[int]:
    """The inner edges that touch a reticulation or its parents."""
    nodes = [hybrid, *(network.edges[edge].parent for edge in network.edges_above[hybrid])]
    edges = (edge for node in nodes for edge in network.edges_above[node] + network.edges_below[node])
    return {edge for edge in edges if network.edges[edge].child >= len(network.taxa)}


def shown_in_full(skeleton: Skeleton) -> list[int]:
    """The reticulations of the whole that a region can judge, since it shows all that lies next to them."""
    hybrids, plain = (skeleton.nodes[node] for node in skeleton.part.hybrid_nodes), skeleton.plain_edges
    return [hybrid for hybrid in hybrids if own_edges(skeleton.whole, hybrid) <= plain.keys()]


class Planner(Nearby):
    """Every region has a leaf of the `outgroup`, if there is one."""

    def _closed(self, leaves: int) -> int:
        """With the outgroup, and a leaf beside both parents of each reticulation that parts the leaves."""
        network, before = self.network, 0
        if self.outgroup and not leaves & self.outgroup:
            leaves |= 1 << self._ranked(self.outgroup)[0]
        while leaves != before:
            before = leaves
            for hybrid in network.hybrid_nodes:
                if leaves & network.clusters[hybrid] and leaves & ~self.outgroup & ~network.clusters[hybrid]:
                    for edge in network.edges_above[hybrid]:
                        leaves = self.resolving(leaves, network.edges[edge].parent)
        return leaves

    def _grown(self, leaves: int, nodes: Iterable[int], most: int) -> int:
        for node in nodes:
            if leaves.bit_count() >= most:
                break
            leaves = more if (more := self._closed(self.resolving(leaves, node))).bit_count() <= most else leaves
        return leaves

    def _showing(self, nodes: Iterable[int]) -> int:
        leaves = 0
        for node in sorted(nodes):
            leaves = self.resolving(leaves, node, with_hybrids=True)
        return self._closed(leaves)

    def _ends_of(self, edges: Iterable[int]) -> list[int]:
        return sorted({node for edge in edges for node in self.network.edges[edge].ends})

    def around_reticulation(self, hybrid: int) -> int:
        """With the others that have its recipient, since a region judges or trusts them all alike."""
        network = self.network
        stacked = (each for each in network.hybrid_nodes if network.clusters[each] == network.clusters[hybrid])
        nodes = self._ends_of(edge for each in stacked for edge in own_edges(network, each))
        return self._grown(self._showing(nodes), self.nearest(nodes), _FEWEST_TIPS)

    def tile(self, edge: int, wanted: set[int], most: int = TILE_TIPS, fewest: int = _FEWEST_TIPS) -> int:
        """The leaves that show an edge, and as many as they can of the `wanted` ones that adjoin it."""
        nodes = self._ends_of([edge])
        leaves = self._grown(self._showing(nodes), self.nearest(nodes, wanted), most)
        return self._grown(leaves, self.nearest(nodes), fewest)

    def _ancestors(self, node: int) -> list[int]:
        found = [node]
        while above := self.network.edges_above[found[-1]]:
            found.append(
                self.network.edges[self.network.major_and_minor(found[-1])[0] if above[1:] else above[0]].parent
            )
        return found

    def between(self, ends: list[int]) -> int:
        """The leaves that show the way between some nodes, nearest those first, and what lies around them."""
        ways = list(map(self._ancestors, ends))
        shared = sorted(set.intersection(*map(set, ways)))[_ABOVE_CYCLE + 1 :]
        steps = sorted((step, node) for way in ways for step, node in enumerate(way) if node not in shared)
        leaves = self._grown(self._showing(ends), (node for _, node in steps), _WIDE_TIPS - _BESIDE_PATH)
        return self._grown(leaves, islice(self.nearest(ends), 4 * _WIDE_TIPS), leaves.bit_count() + _BESIDE_PATH)

    def node_of(self, group: int) -> int:
        """The last common ancestor of some taxa in the major tree."""
        return next(node for node, cluster in enumerate(self.network.major_clusters) if not group & ~cluster)

    def around_groups(self, groups: Iterable[int]) -> int:
        """The leaves that show the branches of some groups, where they join, and then what is nearest to them."""
        network, ends = self.network, list(map(self.node_of, groups))
        if len(network.taxa) <= _CLOSE_TIPS:
            return network.clusters[-1]
        ways = list(map(self._ancestors, ends))
        joins = [min(set(one) & set(other)) for one, other in combinations(ways, 2)]
        leaves = self._showing([*(node for way in ways for node in way[:2]), *joins])
        steps = sorted((step, node) for way in ways for step, node in enumerate(way) if node <= max(joins, default=0))
        return self._grown(leaves, chain((node for _, node in steps), self.nearest(ends)), _CLOSE_TIPS)

    def closely_around(self, hybrid: int) -> int:
        return self.network.clusters[-1] if len(self.network.taxa) <= _CLOSE_TIPS else self.around_reticulation(hybrid)

    def widely_around(self, hybrid: int) -> int:
        return self.between(self._ends_of(own_edges(self.network, hybrid)))

    def around_edge(self, edge: int) -> int:
        return self._grown(0, self.nearest(self._ends_of([edge])), TILE_TIPS)

    def central_edge(self) -> int:
        network = self.network
        sizes = (network.clusters[network.edges[edge].child].bit_count() for edge in root_places(network))
        return min(zip((abs(2 * size - len(network.taxa)) for size in sizes), root_places(network)))[1]

    def region(self, leaves: int, settled: Container[int] = ()) -> Region:
        """Reticulations into the `settled` clusters of the whole are trusted, even if the region shows them in full."""
        skeleton, clusters = self.skeleton(leaves), self.network.clusters
        part, judged = skeleton.part, [node for node in shown_in_full(skeleton) if clusters[node] not in settled]
        trusted = tuple(part.clusters[node] for node in part.hybrid_nodes if skeleton.nodes[node] not in judged)
        return Region(
            leaves,
            tuple(self.stand_ins(skeleton, tip) for tip in range(len(part.taxa))),
            part,
            trusted,
            skeleton.within(self.outgroup),
        )

    def covering(self, done: list[Skeleton]) -> Iterator[int]:
        """The leaves of regions that, with those `done`, judge every reticulation and show every inner edge."""
        network, judged = self.network, {hybrid for each in done for hybrid in shown_in_full(each)}
        wanted = {index for index, edge in enumerate(network.edges) if edge.child >= len(network.taxa)}
        wanted.difference_update(*(each.plain_edges for each in done))
        for hybrid in network.hybrid_nodes:
            wanted -= own_edges(network, hybrid)
            if hybrid not in judged:
                yield (leaves := self.around_reticulation(hybrid))
                judged.update(shown_in_full(skeleton := self.skeleton(leaves)))
                wanted.difference_update(skeleton.plain_edges)
        while wanted:
            yield (leaves := self.tile(edge := min(wanted), wanted))
            wanted.difference_update(self.skeleton(leaves).plain_edges, [edge])
