"""The species network: frozen, validated, with a canonical key."""

from __future__ import annotations

import math
import zlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from netsearch.errors import InputError

if TYPE_CHECKING:
    import networkx


class Edge(NamedTuple):
    """`length` is in coalescent units; `gamma` is the inheritance probability of a reticulation edge."""

    parent: int
    child: int
    length: float | None = None
    gamma: float | None = None
    support: float | None = None


@dataclass(frozen=True, repr=False)
class Network:
    """A rooted species network. Get one from `read_network`, `infer` or `Network.from_networkx`.

    Leaf i is taxa[i], every parent has a higher number than its children, and edges are sorted by child,
    so the two edges into a reticulation are adjacent.
    """

    taxa: tuple[str, ...]
    edges: tuple[Edge, ...]

    def __post_init__(self) -> None:
        previous = -1
        for parent, child, length, gamma, _ in self.edges:
            if not (0 <= child - previous <= 1 and parent > child and parent >= len(self.taxa)):
                raise InputError("The nodes are not numbered from the leaves up; use Network.from_networkx.")
            if length is not None and not 0 <= length < math.inf:
                raise InputError(f"The length {length} is not valid: lengths are finite and not negative.")
            if gamma is not None and not 0 <= gamma <= 1:
                raise InputError(f"The inheritance probability {gamma} is not between 0 and 1.")
            previous = child
        if len(self.taxa) < 2:
            raise InputError("A network needs at least two taxa.")

    @property
    def root(self) -> int:
        return self.edges[-1].child + 1

    @property
    def reticulations(self) -> int:
        """The number of reticulations."""
        return len(self.edges) - self.root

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
    def clusters(self) -> list[int]:
        """For each node, the taxa below it as a bit mask."""
        clusters = [1 << leaf for leaf in range(len(self.taxa))] + [0] * (self.root + 1 - len(self.taxa))
        for edge in self.edges:
            clusters[edge.parent] |= clusters[edge.child]
        return clusters

    @cached_property
    def key(self) -> int:
        """A 64-bit fingerprint of the rooted topology, whatever the order in which it was written."""
        return hash((_taxa_checksum(self.taxa), *sorted(self.node_keys)))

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

    def names(self, cluster: int) -> tuple[str, ...]:
        return tuple(name for leaf, name in enumerate(self.taxa) if cluster >> leaf & 1)

    def major_and_minor(self, hybrid: int) -> tuple[int, int]:
        """The two edges into a reticulation, the one with the larger probability first."""
        first, second = sorted(self.edges_above[hybrid], key=lambda e: self.clusters[self.edges[e].parent])
        return (second, first) if (self.edges[second].gamma or 0) > (self.edges[first].gamma or 0) else (first, second)

    def with_parameters(self, lengths: Sequence[float | None], gammas: Sequence[float | None]) -> Network:
        edges = tuple(Edge(e[0], e[1], length, gamma) for e, length, gamma in zip(self.edges, lengths, gammas))
        return Network(self.taxa, edges)

    def to_networkx(self) -> networkx.MultiDiGraph:
        """Leaves are their names and other nodes integers; edges carry `length`, `gamma` and `support` where known."""
        import networkx

        graph = networkx.MultiDiGraph()
        for parent, child, *values in self.edges:
            known = {name: value for name, value in zip(Edge._fields[2:], values) if value is not None}
            graph.add_edge(parent, self.taxa[child] if child < len(self.taxa) else child, **known)
        return graph

    @staticmethod
    def from_networkx(graph: networkx.DiGraph) -> Network:
        """The network of a directed graph in the form that `to_networkx` gives."""
        from netsearch.formats.network_graph import checked_network

        edges = [(u, v, d.get("length"), d.get("gamma"), d.get("support")) for u, v, d in graph.edges(data=True)]
        return checked_network(edges, {node: str(node) for node, degree in graph.out_degree() if degree == 0})

    def to_newick(self, dialect: str = "phylonet") -> str:
        """Extended Newick for phylonet, snaq, dendroscope, icytree or beast."""
        from netsearch.formats.dialects import write_network

        return write_network(self, dialect)

    def __str__(self) -> str:
        return self.to_newick()

    def __repr__(self) -> str:
        return f"<Network {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Cached properties would triple what goes to the workers.
        return _from_rows, (self.taxa, [tuple(edge) for edge in self.edges])

    def _repr_svg_(self) -> str:
        from netsearch.report.drawing import svg_text

        return svg_text(self)


def _from_rows(taxa: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Network:
    return Network(taxa, tuple(map(Edge._make, rows)))


@lru_cache(maxsize=16)
def _taxa_checksum(taxa: tuple[str, ...]) -> int:
    return zlib.crc32("\n".join(taxa).encode())


def _scramble(value: int) -> int:
    value = value * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF
    return (value ^ value >> 29) * 0xBF58476D1CE4E5B9 >> 32 & 0xFFFFFFFFFFFFFFFF


def assemble(taxa: tuple[str, ...], edges: Iterable[Sequence[Any]]) -> Network:
    """A network from the five fields of each edge of a rooted acyclic graph whose leaves are 0 to len(taxa) - 1.

    Dead ends are dropped, nodes with one parent and one child are smoothed away, and the rest is numbered.
    """
    above: dict[int, list[Sequence[Any]]] = {}
    waiting: dict[int, int] = {}
    for edge in edges:
        above.setdefault(edge[1], []).append(edge)
        waiting[edge[0]] = waiting.get(edge[0], 0) + 1
    _drop_dead_ends(len(taxa), above, waiting)
    _smooth(above, waiting)
    order = list(range(len(taxa)))
    for node in order:
        for edge in above.get(node, ()):
            waiting[edge[0]] -= 1
            if not waiting[edge[0]]:
                order.append(edge[0])
    number = {node: index for index, node in enumerate(order)}
    new = tuple.__new__
    rows = [new(Edge, (number[e[0]], number[node], e[2], e[3], e[4])) for node in order for e in above.get(node, ())]
    return Network(taxa, tuple(rows))


def _drop_dead_ends(leaves: int, above: dict[int, list[Sequence[Any]]], children: dict[int, int]) -> None:
    dead = [node for node in above if node >= leaves and node not in children]
    for node in dead:
        for edge in above.pop(node, ()):
            children[edge[0]] -= 1
            if not children[edge[0]]:
                del children[edge[0]]
                dead.append(edge[0])


def _smooth(above: dict[int, list[Sequence[Any]]], children: dict[int, int]) -> None:
    lone = {node for node, count in children.items() if count == 1 and len(above.get(node, ())) < 2}
    for node, edges in above.items():
        if len(edges) == 1 and edges[0][3] is not None:
            edges[0] = (*edges[0][:3], None, edges[0][4])
        if node in lone:
            continue
        for index, edge in enumerate(edges):
            while edge[0] in lone and edge[0] in above:
                upper = above[edge[0]][0]
                edges[index] = edge = (upper[0], node, _total_length(edge[2], upper[2]), edge[3], edge[4])
        if edges[0][0] in lone:
            edges.clear()  # only a stem lies above this node, so it is the root


def _total_length(lower: float | None, upper: float | None) -> float | None:
    return upper if lower is None else lower if upper is None else lower + upper


def assemble_named(edges: Iterable[Sequence[Any]], leaves: Mapping[Any, str]) -> Network:
    """`assemble` for any hashable nodes; `leaves` names the ones to keep."""
    ordered = sorted(leaves, key=leaves.__getitem__)
    number: dict[Hashable, int] = {node: index for index, node in enumerate(ordered)}
    rows = [(number.setdefault(e[0], len(number)), number.setdefault(e[1], len(number)), *e[2:]) for e in edges]
    return assemble(tuple(leaves[node] for node in ordered), rows)


def restrict(network: Network, taxa: Iterable[str]) -> Network:
    """The part of the network above some of its taxa."""
    kept = set(taxa)
    return assemble_named(network.edges, {leaf: name for leaf, name in enumerate(network.taxa) if name in kept})
