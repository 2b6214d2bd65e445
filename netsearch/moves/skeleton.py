"""The part of a network that some of its leaves show, and putting another network on those leaves in its place."""

from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_
from typing import NamedTuple

from netsearch.graph.naming import minor_edges
from netsearch.graph.structure import leaves_of
from netsearch.moves.edits import parallel_edge
from netsearch.moves.semidirected import nearest_place
from netsearch.network import Edge, Network, assemble


class Skeleton(NamedTuple):
    """Each node of the `part` is one of the `nodes` of the `whole`, and each edge one of the `paths` up through it.

    All else hangs from the inner nodes of those paths, or from the `stem` that leads on to the root.
    """

    whole: Network
    part: Network
    nodes: list[int]
    paths: list[list[int]]
    stem: list[int]

    def within(self, cluster: int) -> int:
        """A cluster of the whole, as one of the part."""
        return sum((cluster >> leaf & 1) << tip for tip, leaf in enumerate(self.nodes[: len(self.part.taxa)]))

    def edge_parting(self, side: int) -> int:
        """The edge of the whole that best parts some leaves of the part from the others, and is nearest to those."""
        return self.paths[nearest_place(self.part, side)][-1]

    @property
    def plain_edges(self) -> dict[int, int]:
        """The edges of the whole that the part shows as they are, each with its number there."""
        return {path[0]: edge for edge, path in enumerate(self.paths) if len(path) == 1}


def _edges_up(whole: Network, leaves: int, outgroup: int, ignored: set[int]) -> dict[int, list[int]]:
    """The edges above each ancestor. A reticulation that all the ingroup's leaves lie below keeps its major one."""
    up: dict[int, list[int]] = {}
    waiting = leaves_of(leaves)
    for node in waiting:
        if node not in up:
            up[node] = whole.edges_above[node]
            if len(up[node]) == 2 and (node in ignored or not leaves & ~outgroup & ~whole.clusters[node]):
                up[node] = [whole.major_and_minor(node)[0]]
            waiting += [whole.edges[edge].parent for edge in up[node]]
    return up


def skeleton_of(whole: Network, leaves: int, outgroup: int, ignored: frozenset[int] = frozenset()) -> Skeleton:
    """`leaves` and `outgroup` are clusters. A reticulation whose two parents the leaves cannot tell is `ignored`."""
    up, children = _edges_up(whole, leaves, outgroup, set(ignored)), dict[int, int]()
    for edge in (edge for above in up.values() for edge in above):
        children[whole.edges[edge].parent] = children.get(whole.edges[edge].parent, 0) + 1
    nodes = sorted(node for node, above in up.items() if len(above) == 2 or children.get(node) != 1)
    number = {node: index for index, node in enumerate(nodes)}

    def path_from(edge: int) -> list[int]:
        path = [edge]
        while (parent := whole.edges[path[-1]].parent) not in number and up[parent]:
            path += up[parent]
        return path

    paths, rows = [path_from(edge) for node in nodes[:-1] for edge in up[node]], list[Edge]()
    for path in paths:
        lowest, lengths = whole.edges[path[0]], [whole.edges[edge].length for edge in path]
        length = None if lengths.count(None) == len(path) else sum(filter(None, lengths))
        gamma = lowest.gamma if len(up[lowest.child]) == 2 else None
        rows.append(Edge(number[whole.edges[path[-1]].parent], number[lowest.child], length, gamma))
    if twins := [nodes[one.child] for one, other in zip(rows, rows[1:]) if one.ends == other.ends]:
        return skeleton_of(whole, leaves, outgroup, ignored.union(twins))
    stem = path_from(up[nodes[-1]][0]) if up[nodes[-1]] else []
    return Skeleton(whole, Network(whole.names(leaves), tuple(rows)), nodes, paths, stem)


def _recipients(network: Network) -> dict[int, tuple[int, int]]:
    """Each reticulation by its descendants, and by how many lower ones have the same."""
    clusters = [network.clusters[node] for node in network.hybrid_nodes]
    return {node: (clusters[at], clusters[:at].count(clusters[at])) for at, node in enumerate(network.hybrid_nodes)}


def _recipients_below(network: Network, wanted: set[tuple[int, int]]) -> list[set[tuple[int, int]]]:
    found = [set[tuple[int, int]]() for _ in network.clusters]
    for node, recipient in _recipients(network).items():
        found[node] |= wanted & {recipient}
    for edge in network.edges:
        found[edge.parent] |= found[edge.child]
    return found


def _counterparts(old: Network, new: Network) -> list[int]:
    """For each old edge, the new one that is most like it.

    Of several in a row it is the highest. So a new end of a reticulation lies just above the leaves that show it, and
    whatever was left out lies higher, where a later region can still take it in.
    """
    recipients = _recipients(new)
    before, after = set(_recipients(old).values()), set(recipients.values())
    common = before & after
    hybrids, lasting = (reduce(or_, (cluster for cluster, _ in each), 0) for each in (before | after, common))
    old_below, new_below = _recipients_below(old, common), _recipients_below(new, common)
    fresh = {edge for edge in minor_edges(new).values() if recipients[new.edges[edge].child] not in common}

    def unlikeness(one: Edge, other: Edge) -> tuple[int, ...]:
        own = old.major_clusters[one.child]
        differing = own ^ new.major_clusters[other.child]
        parents = (old.clusters[one.parent] ^ new.clusters[other.parent]).bit_count()
        parents += old.node_keys[one.parent] != new.node_keys[other.parent]
        return (
            (differing & ~hybrids).bit_count(),
            (differing & ~lasting if own & ~lasting else differing).bit_count(),
            len(old_below[one.child] ^ new_below[other.child]),
            parents * (one.child in old.hybrid_nodes),
            -other.child,
        )

    choices = [index for index in range(len(new.edges)) if index not in fresh]
    return [min(choices, key=lambda index: unlikeness(edge, new.edges[index])) for edge in old.edges]


def _is_acyclic(rows: list[Edge]) -> bool:
    sorter = TopologicalSorter[int]()
    for row in rows:
        sorter.add(row.child, row.parent)
    try:
        sorter.prepare()
    except CycleError:
        return False
    return True


def joined(skeleton: Skeleton, new: Network) -> Network | None:
    """The whole with `new` in the place of the part; None if what hangs from that leaves no valid network."""
    whole, old = skeleton.whole, skeleton.part
    number = [*skeleton.nodes[: len(new.taxa)], *range(whole.root + 1, whole.root + 1 + new.root)]
    threaded: list[list[list[int]]] = [[] for _ in new.edges]
    for path, counterpart in zip(skeleton.paths, _counterparts(old, new)):
        threaded[counterpart] += [path] * (len(path) > 1)
    replaced = {edge for path in skeleton.paths for edge in (path[0], path[-1])} | set(skeleton.stem[:1])
    rows = [edge for index, edge in enumerate(whole.edges) if index not in replaced]
    rows += [whole.edges[edge]._replace(child=number[new.root]) for edge in skeleton.stem[:1]]
    for edge, paths in zip(new.edges, threaded):
        last = edge._replace(child=number[edge.child], support=None)
        for path in paths:
            rows.append(whole.edges[path[0]]._replace(child=last.child, gamma=last.gamma))
            last = whole.edges[path[-1]]
        rows.append(last._replace(parent=number[edge.parent]))
    if not _is_acyclic(rows):
        return None
    network = assemble(whole.taxa, rows)
    return network if parallel_edge(network) is None else None
