"""The species network: frozen, valid, with a canonical key."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import netsearch
from netsearch.graph.assembly import numbered_edges
from netsearch.graph.dialects import write_network
from netsearch.graph.importing import checked_edges
from netsearch.graph.naming import signs_of
from netsearch.graph.structure import Clades, Edge, Graph
from netsearch.graph.validity import check_network

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, repr=False)
class Network(Graph):
    """A species network. Get one from `read_network`, `infer` or `Network.from_networkx`."""

    def __post_init__(self) -> None:
        if not (type(self.taxa) is type(self.edges) is tuple and set(map(type, self.edges)) == {Edge}):
            object.__setattr__(self, "taxa", tuple(self.taxa))
            object.__setattr__(self, "edges", tuple(Edge(*edge) for edge in self.edges))
        check_network(self.taxa, self.edges)

    def with_parameters(self, lengths: Sequence[float | None], gammas: Sequence[float | None]) -> Network:
        edges = tuple(Edge(edge.parent, edge.child, *values) for edge, *values in zip(self.edges, lengths, gammas))
        return Network(self.taxa, edges)

    def without_parameters(self) -> Network:
        return self.with_parameters([None] * len(self.edges), [None] * len(self.edges))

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
        """The network of a directed graph in the form that `to_networkx` gives.

        Args:
            graph: Its leaves are the names of the taxa.
        """
        edges = [(u, v, d.get("length"), d.get("gamma"), d.get("support")) for u, v, d in graph.edges(data=True)]
        return checked_network(edges, {node: str(node) for node, degree in graph.out_degree() if degree == 0})

    def to_newick(self, dialect: str = "phylonet") -> str:
        """Extended Newick for phylonet, snaq, dendroscope, icytree, beast or ape.

        Args:
            dialect: The program that is to read it.
        """
        return write_network(self, dialect)

    def __str__(self) -> str:
        return self.to_newick()

    def __repr__(self) -> str:
        return f"<Network {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Cached properties would triple what goes to the workers.
        return _from_rows, (self.taxa, [tuple(edge) for edge in self.edges])

    def _repr_svg_(self) -> str:
        return str(netsearch._svg_of(self))


def _from_rows(taxa: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Network:
    return Network(taxa, tuple(map(Edge._make, rows)))


def assemble(taxa: tuple[str, ...], edges: Iterable[Edge]) -> Network:
    """The network of a rooted acyclic graph whose leaves are 0 to len(taxa) - 1, without dead ends and lone nodes."""
    return Network(taxa, numbered_edges(len(taxa), edges))


def assemble_named(edges: Iterable[Sequence[Any]], leaves: Mapping[Any, str]) -> Network:
    """`assemble` for the fields of edges between any hashable nodes; `leaves` names the nodes to keep."""
    ordered = sorted(leaves, key=leaves.__getitem__)
    number: dict[Hashable, int] = {node: index for index, node in enumerate(ordered)}
    rows = [
        Edge(number.setdefault(parent, len(number)), number.setdefault(child, len(number)), *values)
        for parent, child, *values in edges
    ]
    return assemble(tuple(leaves[node] for node in ordered), rows)


def checked_network(edges: Sequence[Sequence[Any]], leaves: Mapping[Any, str], tags: Sequence[str] = ()) -> Network:
    """`assemble_named` for a graph that came from outside. `tags` are those of its nodes that are known as #tag."""
    rows = checked_edges(edges, leaves)
    network = assemble_named(rows, leaves)
    if not tags:
        return network
    # The nodes are numbered anew, so the number of each tag travels as the support of the edges into it.
    numbers: dict[Any, int] = {node: number for number, tag in enumerate(tags) for node in (f"#{tag}", (f"#{tag}", 0))}
    marked = assemble_named([row._replace(support=numbers.get(row.child)) for row in rows], leaves)
    found = {node: marked.edges[marked.edges_above[node][0]].support for node in marked.hybrid_nodes}
    labels = tuple((signs_of(network, node), tags[int(number)]) for node, number in found.items() if number is not None)
    return replace(network, labels=labels)


def with_clades(network: Network, clades: Clades) -> Network:
    """The network with the user's names for its groups."""
    return network if clades == network.clades else replace(network, clades=clades)


def restrict(network: Network, taxa: Iterable[str]) -> Network:
    """The part of the network above some of its taxa."""
    kept = set(taxa)
    return assemble_named(network.edges, {leaf: name for leaf, name in enumerate(network.taxa) if name in kept})
