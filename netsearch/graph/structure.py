"""A rooted graph on named leaves, and what follows from its edges."""

import zlib
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from netsearch.basics.fingerprints import fingerprint

Clades = tuple[tuple[str, tuple[str, ...]], ...]  # each name, and its species


class Edge(NamedTuple):
    """`length` is in coalescent units; `gamma` is the inheritance probability of a reticulation edge."""

    parent: int
    child: int
    length: float | None = None
    gamma: float | None = None
    support: float | None = None

    @property
    def ends(self) -> tuple[int, int]:
        return self.parent, self.child


@dataclass(frozen=True, repr=False)
class Graph:
    """Leaf i is taxa[i], every parent has a higher number than its children, and edges are sorted by child.

    The two edges into a reticulation are therefore adjacent. Nothing is checked here; a `Network` is a checked graph.
    `labels` pair each tag that a file gave with the `signs_of` its reticulation. `clades` are the user's names for
    groups of taxa, which sentences and pictures use.
    """

    taxa: tuple[str, ...]
    edges: tuple[Edge, ...]
    labels: tuple[tuple[Any, str], ...] = field(default=(), compare=False)
    clades: Clades = field(default=(), compare=False)

    @property
    def root(self) -> int:
        return self.edges[-1].child + 1

    @property
    def reticulations(self) -> int:
        """The number of reticulations."""
        return len(self.edges) - self.root

    @property
    def is_rooted(self) -> bool:
        """A top with three children claims no root, as in the output of SNaQ, IQ-TREE and RAxML."""
        return len(self.edges_below[-1]) != 3

    @cached_property
    def edges_above(self) -> list[list[int]]:
        above: list[list[int]] = [[] for _ in range(self.root + 1)]
        for index, edge in enumerate(self.edges):
            above[edge.child].append(index)
        return above

    @cached_property
    def edges_below(self) -> list[list[int]]:
        below: list[list[int]] = [[] for _ in range(self.root + 1)]
        for index, edge in enumerate(self.edges):
            below[edge.parent].append(index)
        return below

    @cached_property
    def hybrid_nodes(self) -> list[int]:
        return [node for node, above in enumerate(self.edges_above) if len(above) == 2]

    @cached_property
    def polyploidies(self) -> list[int]:
        """The reticulations to which each parent gives a whole genome."""
        return [node for node in self.hybrid_nodes if all(self.edges[at].gamma == 1 for at in self.edges_above[node])]

    @cached_property
    def clusters(self) -> list[int]:
        """For each node, the taxa below it as a bit mask."""
        clusters = [1 << leaf for leaf in range(len(self.taxa))] + [0] * (self.root + 1 - len(self.taxa))
        for edge in self.edges:
            clusters[edge.parent] |= clusters[edge.child]
        return clusters

    @cached_property
    def major_clusters(self) -> list[int]:
        """For each node, the taxa that descend from it along major edges."""
        minor = {self.major_and_minor(node)[1] for node in self.hybrid_nodes}
        clusters = [1 << leaf for leaf in range(len(self.taxa))] + [0] * (self.root + 1 - len(self.taxa))
        for index, edge in enumerate(self.edges):
            clusters[edge.parent] |= 0 if index in minor else clusters[edge.child]
        return clusters

    @cached_property
    def named_clusters(self) -> list[int]:
        """For each node, the taxa by which it is known: `major_clusters`, but both edges count if shares are equal."""
        pairs = map(self.major_and_minor, self.hybrid_nodes)
        minor = {lesser for greater, lesser in pairs if self.edges[greater].gamma != self.edges[lesser].gamma}
        return self.clusters_without(minor)

    def clusters_without(self, closed: Container[int]) -> list[int]:
        """For each node, the taxa that reach it by no `closed` edge."""
        clusters = [1 << leaf for leaf in range(len(self.taxa))] + [0] * (self.root + 1 - len(self.taxa))
        for index, edge in enumerate(self.edges):
            clusters[edge.parent] |= 0 if index in closed else clusters[edge.child]
        return clusters

    @cached_property
    def key(self) -> int:
        """A 64-bit fingerprint of the rooted topology, whatever the order in which it was written."""
        return fingerprint([_taxa_checksum(self.taxa), *sorted(self.node_keys)])

    @cached_property
    def node_keys(self) -> list[int]:
        """A fingerprint for each node that does not depend on how the nodes are numbered."""
        keys = list(range(1, len(self.taxa) + 1)) + [0] * (self.root + 1 - len(self.taxa))
        for edge in self.edges:
            keys[edge.parent] += _scramble(keys[edge.child])
        if len(set(keys)) < len(keys):
            # Twins have the same descendants, so only their ancestors tell them apart.
            for edge in reversed(self.edges):
                keys[edge.child] += _scramble(keys[edge.parent] + 1)
        return keys

    @cached_property
    def clade_names(self) -> dict[int, str]:
        """By their clusters, the largest first. One that lacks a species here would mislead, and is left out."""
        taxa = set(self.taxa)
        whole = [(members, name) for name, members in self.clades if members[1:] and taxa.issuperset(members)]
        return {self.cluster_of(members): name for members, name in sorted(whole, key=lambda each: -len(each[0]))}

    def names(self, cluster: int) -> tuple[str, ...]:
        return tuple(self.taxa[leaf] for leaf in leaves_of(cluster & (1 << len(self.taxa)) - 1))

    def cluster_of(self, names: Iterable[str]) -> int:
        wanted = set(names)
        return sum(1 << leaf for leaf, name in enumerate(self.taxa) if name in wanted)

    def major_and_minor(self, hybrid: int) -> tuple[int, int]:
        """The two edges into a reticulation, the one with the larger probability first."""
        first, second = sorted(self.edges_above[hybrid], key=lambda e: self.clusters[self.edges[e].parent])
        return (second, first) if (self.edges[second].gamma or 0) > (self.edges[first].gamma or 0) else (first, second)


def depth_first(network: Graph) -> list[int]:
    """Children before parents, with few nodes waiting for their parents at any time."""
    order, pending, seen = [], [network.root], set()
    edges, edges_below = network.edges, network.edges_below
    while pending:
        node = pending.pop()
        if node < 0:
            order.append(~node)
        elif node not in seen:
            seen.add(node)
            pending.append(~node)
            pending += [edges[edge].child for edge in edges_below[node]]
    return order


@lru_cache(maxsize=16)
def _taxa_checksum(taxa: tuple[str, ...]) -> int:
    return zlib.crc32("\n".join(taxa).encode())


@lru_cache(maxsize=1 << 12)  # neighbours share most of their nodes
def _scramble(value: int) -> int:
    value = value * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF
    return (value ^ value >> 29) * 0xBF58476D1CE4E5B9 >> 32 & 0xFFFFFFFFFFFFFFFF


def leaves_of(cluster: int) -> list[int]:
    leaves = []
    while cluster > 0:
        leaves.append((cluster & -cluster).bit_length() - 1)
        cluster &= cluster - 1
    return leaves
