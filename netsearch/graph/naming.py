"""Names for the parts of a network that let a biologist find them: by the taxa below."""

from typing import NamedTuple

from netsearch.graph.structure import Graph

_MOST_NAMED = 4


def clade_name(network: Graph, cluster: int, short: bool = False) -> str:
    names = network.names(cluster)
    if short and len(names) > _MOST_NAMED:
        return "+".join(names[: _MOST_NAMED - 1]) + f"+{len(names) - _MOST_NAMED + 1} more"
    return "+".join(names)


def hybrid_tags(network: Graph) -> dict[int, str]:
    """H1, H2, ... for the reticulations, in an order that depends on the topology alone."""
    ordered = sorted(
        network.hybrid_nodes, key=lambda node: (network.names(network.clusters[node]), network.node_keys[node])
    )
    return {node: f"H{index + 1}" for index, node in enumerate(ordered)}


def reticulation_name(network: Graph, hybrid: int) -> str:
    return f"{hybrid_tags(network)[hybrid]} ({clade_name(network, network.clusters[hybrid], short=True)})"


def donor_cluster(network: Graph, edge: int) -> int:
    """The taxa on the branch from which a reticulation edge leaves, other than those that receive it."""
    node, recipient = network.edges[edge].parent, network.clusters[network.edges[edge].child]
    while network.clusters[node] == recipient and node != network.root:
        node = network.edges[
            network.major_and_minor(node)[0] if node in network.hybrid_nodes else network.edges_above[node][0]
        ].parent
    return network.clusters[node] & ~recipient


def edge_labels(network: Graph) -> list[str]:
    """A short, distinct name for each edge: the taxa below it, and for a reticulation edge its tag and side."""
    tags = hybrid_tags(network)
    labels = []
    for index, edge in enumerate(network.edges):
        label = clade_name(network, network.clusters[edge.child])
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


def edge_name(network: Graph, edge: int) -> str:
    """An edge in the words of a message."""
    child = network.edges[edge].child
    if child in network.hybrid_nodes:
        donor = clade_name(network, donor_cluster(network, edge), short=True)
        return f"the edge into reticulation {reticulation_name(network, child)} from the side of {donor}"
    tags, below = hybrid_tags(network), [network.edges[index].child for index in network.edges_below[child]]
    fork = next((f" (the one that ends at a parent of {tags[node]})" for node in below if node in tags), "")
    return f"the edge above {clade_name(network, network.clusters[child], short=True)}{fork}"


def minor_edges(network: Graph) -> dict[str, int]:
    """Each reticulation's tag and minor edge."""
    return {tag: network.major_and_minor(node)[1] for node, tag in hybrid_tags(network).items()}


class Event(NamedTuple):
    """One reticulation edge, by the clusters at its two ends."""

    recipient: int
    donor: int


def event_of(network: Graph, edge: int) -> Event:
    return Event(network.clusters[network.edges[edge].child], donor_cluster(network, edge))
