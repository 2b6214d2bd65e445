"""Names for the parts of a network that let a biologist find them: by the taxa below."""

from collections.abc import Iterator
from typing import NamedTuple

from netsearch.graph.structure import Graph


def named_parts(network: Graph, cluster: int) -> list[str]:
    """A group as the largest named clades in it, and its other taxa."""
    parts = []
    for own, name in network.clade_names.items():
        if not own & ~cluster:
            parts.append(name)
            cluster &= ~own
    return [*parts, *network.names(cluster)]


def clade_name(network: Graph, cluster: int) -> str:
    return "+".join(named_parts(network, cluster))


def hybrid_tags(network: Graph) -> dict[int, str]:
    """H1, H2, ... for gene flow and P1, P2, ... for polyploidies, in an order that depends on the topology alone."""
    ordered = sorted(
        network.hybrid_nodes, key=lambda node: (network.names(network.clusters[node]), network.node_keys[node])
    )
    flows, whole = ([node for node in ordered if (node in network.polyploidies) == kind] for kind in (False, True))
    return {node: f"{letter}{at}" for letter, own in (("H", flows), ("P", whole)) for at, node in enumerate(own, 1)}


def signs_of(network: Graph, hybrid: int) -> tuple[int, int, tuple[float, ...]]:
    """What tells a reticulation from the others, wherever the root is: its descendants and its probabilities."""
    below = {hybrid}
    for edge in reversed(network.edges):
        if edge.parent in below:
            below.add(edge.child)
    gammas = sorted(network.edges[edge].gamma or 0 for edge in network.edges_above[hybrid])
    return network.clusters[hybrid], len(below), tuple(gammas)


def own_tags(network: Graph) -> dict[int, str]:
    """The reticulations' tags as they were written, if the network was read from text."""
    unused, tags = list(network.labels), hybrid_tags(network)
    for node in tags:
        if label := next((each for each in unused if each[0] == signs_of(network, node)), None):
            unused.remove(label)
            tags[node] = label[1]
    return tags


def _upwards(network: Graph, node: int) -> Iterator[int]:
    """A node and its ancestors along the major edges."""
    yield node
    while above := network.edges_above[node]:
        node = network.edges[network.major_and_minor(node)[0] if len(above) == 2 else above[0]].parent
        yield node


def side_of(network: Graph, cluster: int, ignored: int = 0) -> int:
    """The taxa by which an edge is known: those below it or, where there is no root, those on its smaller side."""
    rest = network.clusters[-1] & ~cluster & ~ignored
    return cluster if network.is_rooted or not rest else min(cluster, rest, key=lambda side: (side.bit_count(), side))


def recipient_cluster(network: Graph, hybrid: int) -> int:
    """An unsampled lineage has only minor edges below it, and is told from others by the taxa below those."""
    return network.named_clusters[hybrid] or network.clusters[hybrid]


def donor_cluster(network: Graph, edge: int, clusters: list[int] | None = None) -> int:
    """The taxa on the branch from which a reticulation edge leaves, other than those that receive it.

    Unless other `clusters` are given, taxa that only take a minor share from that branch are not on it.
    """
    hybrid = network.edges[edge].child
    recipient = network.clusters[hybrid] if clusters else recipient_cluster(network, hybrid)
    clusters = clusters or network.major_clusters
    nodes = list(_upwards(network, network.edges[edge].parent))
    if not network.is_rooted:  # the top is then no end, but a node on the way into another branch
        below = (network.edges[each].child for each in network.edges_below[network.root])
        nodes[-1:] = [node for node in below if node not in nodes and node not in network.hybrid_nodes]
    return side_of(network, next(filter(None, (clusters[node] & ~recipient for node in nodes)), 0), recipient)


def is_from_outside(network: Graph, edge: int) -> bool:
    """Whether a reticulation edge leaves its recipient's own ancestor, so that an unsampled lineage must carry it."""
    other = sum(network.edges_above[network.edges[edge].child]) - edge
    return network.is_rooted and network.edges[edge].parent in _upwards(network, network.edges[other].parent)


def edge_labels(network: Graph) -> list[str]:
    """A short, distinct name for each edge: the taxa below it, and for a reticulation edge its tag and side."""
    tags = hybrid_tags(network)
    labels = []
    for index, edge in enumerate(network.edges):
        label = clade_name(network, network.named_clusters[edge.child]) or "unsampled"
        if edge.child in tags:
            side = "major" if network.major_and_minor(edge.child)[0] == index else "minor"
            label += f" [{tags[edge.child]} {side}]"
        labels.append(label)
    seen: dict[str, int] = {}
    for index in sorted(range(len(labels)), key=lambda e: network.edges[e].child):
        repeat = seen[labels[index]] = seen.get(labels[index], 0) + 1
        if repeat > 1:
            labels[index] += f" [{repeat}]"
    return labels


def minor_edges(network: Graph) -> dict[str, int]:
    """Each reticulation's tag and minor edge."""
    return {tag: network.major_and_minor(node)[1] for node, tag in hybrid_tags(network).items()}


def unsampled_donors(network: Graph) -> int:
    return sum(is_from_outside(network, edge) for edge in minor_edges(network).values())


def recipients_of(network: Graph) -> set[int]:
    return {network.clusters[node] for node in network.hybrid_nodes}


class Event(NamedTuple):
    """One reticulation edge, by the clusters at its two ends."""

    recipient: int
    donor: int


def event_of(network: Graph, edge: int) -> Event:
    return Event(recipient_cluster(network, network.edges[edge].child), donor_cluster(network, edge))


def unlike(one: Event, other: Event) -> int:
    """The taxa that only one of two edges has at either end."""
    return sum((own ^ theirs).bit_count() for own, theirs in zip(one, other))


def likest_edge(network: Graph, event: Event) -> int | None:
    """The minor edge that stands for an event once other edges are gone, which may change the taxa at its ends."""
    edges = minor_edges(network).values()
    return min(edges, key=lambda edge: unlike(event_of(network, edge), event), default=None)


def both_events(network: Graph, hybrid: int) -> frozenset[Event]:
    """A reticulation's place, whichever of its edges is the minor one."""
    return frozenset(event_of(network, edge) for edge in network.edges_above[hybrid])
