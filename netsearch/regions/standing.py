"""A region whose network is a part of the whole, and what its nodes and edges are there."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import NamedTuple

from netsearch.graph.naming import hybrid_tags
from netsearch.moves.skeleton import Skeleton
from netsearch.network import Network
from netsearch.regions.likelihood_search import Examined
from netsearch.regions.planning import Region, shown_in_full
from netsearch.results.inference import Reticulation
from netsearch.results.score import Score


class Standing(NamedTuple):
    """A region whose network, which is `found` once it is rooted as the whole is, has the skeleton's topology."""

    region: Region
    best: Score
    examined: Examined
    found: Network
    skeleton: Skeleton

    @property
    def nodes(self) -> dict[int, int]:
        """For each node of `found`, that of the whole."""
        whole = dict(zip(self.skeleton.part.node_keys, self.skeleton.nodes))
        return {node: whole[key] for node, key in enumerate(self.found.node_keys)}

    def plain_edges(self) -> Iterator[tuple[int, int]]:
        """Each inner edge of `found` that is one edge of the whole, and that edge."""
        nodes, edges = self.nodes, self.skeleton.whole.edges
        plain = {edges[edge].ends: edge for edge in self.skeleton.plain_edges}
        for index, (parent, child, *_) in enumerate(self.found.edges):
            if child >= len(self.found.taxa) and (nodes[parent], nodes[child]) in plain:
                yield index, plain[nodes[parent], nodes[child]]

    def judged(self) -> dict[int, Reticulation]:
        """By the nodes of the whole."""
        shown, nodes = shown_in_full(self.skeleton), self.nodes
        own = {tag: nodes[node] for node, tag in hybrid_tags(self.found).items()}
        return {own[each.name]: each for each in self.examined.reticulations if own[each.name] in shown}

    def lifted(self, taxa: tuple[str, ...]) -> int:
        """Some of the region's taxa as a cluster of the whole, in which each stands for its branch."""
        whole = self.skeleton.whole
        own, absent = whole.cluster_of(taxa), self.region.leaves & ~whole.cluster_of(taxa)
        return reduce(or_, (each for each in whole.major_clusters if each & own and not each & absent), own)
