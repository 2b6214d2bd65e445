"""Between a network with polyploidies, and the same with a leaf for each subgenome: its multi-labelled form."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import count
from statistics import fmean

from netsearch.graph.naming import hybrid_tags
from netsearch.graph.structure import leaves_of
from netsearch.network import Edge, Network, assemble_named

_DECIMALS = 6


def subgenome_name(species: str, number: int) -> str:
    return f"{species}/{number}"


def twin_classes(network: Network, species_of: Sequence[str], by_lengths: bool = False) -> list[int]:
    """For each node, the first one that has the same subtree of species. `species_of` has each leaf's."""
    first: dict[Hashable, int] = {}
    classes: list[int] = []
    for node, below in enumerate(network.edges_below):
        children = sorted(
            (classes[edge.child], (by_lengths and edge.length) or 0) for edge in map(network.edges.__getitem__, below)
        )
        is_unique = node in network.hybrid_nodes or any(child in network.hybrid_nodes for child, _ in children)
        classes.append(first.setdefault(node if is_unique else tuple(children) or species_of[node], node))
    return classes


def twin_tops(network: Network, species_of: Sequence[str]) -> list[list[int]]:
    """For each origin of polyploidy, a node for each subgenome that came together there. Older origins come last."""
    classes, tops = twin_classes(network, species_of), defaultdict(list)
    for edge in network.edges:
        if classes[edge.parent] == edge.parent and edge.child not in network.hybrid_nodes:
            tops[classes[edge.child]].append(edge.child)
    return [nodes for _, nodes in sorted(tops.items()) if nodes[1:]]


def polyploidies_in(network: Network, species_of: Sequence[str]) -> int:
    return sum(len(nodes) - 1 for nodes in twin_tops(network, species_of))


def _mean(lengths: list[float | None]) -> float | None:
    known = [each for each in lengths if each is not None]
    return round(fmean(known), _DECIMALS) if len(set(known)) > 1 else next(iter(known), None)


def with_lengths_of_twins(network: Network, species_of: Sequence[str]) -> Network:
    """The copies of one branch within a polyploid clade all have their mean length."""
    classes, lengths = twin_classes(network, species_of), defaultdict(list)
    for edge in network.edges:
        lengths[classes[edge.parent], classes[edge.child]].append(edge.length)
    sizes = Counter(classes)
    own = (
        _mean(lengths[classes[up], classes[down]]) if sizes[classes[up]] > 1 else length
        for up, down, length, *_ in network.edges
    )
    return network.with_parameters(list(own), [edge.gamma for edge in network.edges])


def _merged(node: Hashable, incoming: list[Edge]) -> Iterator[tuple]:
    """The subgenomes come together two at a time, and each parent gives a whole one."""
    upper, length = incoming[0].parent, incoming[0].length
    for number, edge in enumerate(incoming[1:]):
        yield from ((upper, (node, number), length, 1.0), (edge.parent, (node, number), edge.length, 1.0))
        upper, length = (node, number), None  # type: ignore[assignment]
    yield upper, node, None


def folded(network: Network, species_of: Sequence[str], by_lengths: bool = False) -> Network:
    """Subtrees that are alike become one, with their mean lengths. `by_lengths` they are alike only if those are."""
    network = network if by_lengths else with_lengths_of_twins(network, species_of)
    classes, incoming = twin_classes(network, species_of, by_lengths), defaultdict(list)
    for edge in (each for each in network.edges if classes[each.parent] == each.parent):
        incoming[classes[edge.child]].append(edge._replace(child=classes[edge.child], support=None))
    rows: list[tuple] = []

    def order(edge: Edge) -> tuple[int, list[str]]:
        below = network.clusters[edge.parent]
        return below.bit_count(), sorted(name for leaf, name in enumerate(species_of) if below >> leaf & 1)

    for node, edges in incoming.items():
        rows += _merged(node, sorted(edges, key=order)) if edges[1:] and node not in network.hybrid_nodes else edges
    return assemble_named(rows, {leaf: name for leaf, name in enumerate(species_of) if classes[leaf] == leaf})


def unfolded(network: Network, polyploidies: Sequence[int]) -> tuple[Network, Mapping[str, int]]:
    """With a copy of what lies below those nodes for each of their parents, and the number of each species' copies."""
    below = set(polyploidies)
    for edge in reversed(network.edges):
        below |= {edge.child} if edge.parent in below else set()
    rows, copies, fresh = list[Edge](), defaultdict(list), count(network.root + 1)
    pending = [(edge.parent, edge) for edge in network.edges if edge.parent not in below]
    for parent, edge in pending:
        node = next(fresh) if edge.child in below else edge.child
        rows.append(edge._replace(parent=parent, child=node, gamma=None if edge.child in below else edge.gamma))
        if edge.child < len(network.taxa):
            copies[network.taxa[edge.child]].append(node)
        elif edge.child in below:
            pending += [(node, network.edges[each]) for each in network.edges_below[edge.child]]
    names = {
        node: subgenome_name(species, number) if nodes[1:] else species
        for species, nodes in copies.items()
        for number, node in enumerate(nodes, 1)
    }
    return assemble_named(rows, names), {species: len(nodes) for species, nodes in copies.items()}


def tagged_tops(network: Network, species_of: Sequence[str]) -> Iterator[tuple[str, list[int]]]:
    """Each origin's name in the network of the species, with a node for each of its subgenomes."""
    whole = folded(network, species_of)
    for tops in twin_tops(network, species_of):
        species = {species_of[leaf] for leaf in leaves_of(network.clusters[tops[0]])}
        nodes = (node for node in whole.polyploidies if set(whole.names(whole.clusters[node])) == species)
        yield "+".join(sorted(hybrid_tags(whole)[node] for node in nodes)), tops
