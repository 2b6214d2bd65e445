"""The parts of a network in the words of a sentence, such that a reader can find them in its picture."""

from netsearch.basics.phrases import listed
from netsearch.graph.naming import (
    donor_cluster,
    event_of,
    is_from_outside,
    named_parts,
    own_tags,
    recipient_cluster,
    side_of,
)
from netsearch.graph.structure import Graph

_MOST_LISTED, _MOST_EXCEPTED = 5, 3


def halves(network: Graph, cluster: int) -> tuple[int, int]:
    """A group of several taxa as its largest subgroup in the major tree, and the rest."""
    parts = {each & cluster for each in network.major_clusters}
    if not network.is_rooted:
        others = (network.clusters[-1] & ~each for each in network.major_clusters)
        parts |= {each for each in others if not each & ~cluster}
    larger = max(parts - {cluster}, key=lambda part: (part.bit_count(), -part))
    return larger, cluster & ~larger


def members(network: Graph, cluster: int) -> str:
    """A large clade without a name is known by two parts whose last common ancestor is its own."""
    if len(parts := named_parts(network, cluster)) <= _MOST_LISTED:
        return listed(parts)
    for whole, name in [*reversed(network.clade_names.items()), (network.clusters[-1], "all species")]:
        if not cluster & ~whole and len(others := named_parts(network, whole & ~cluster)) <= _MOST_EXCEPTED:
            return f"{'all of ' * (whole in network.clade_names)}{name} but {listed(others)}" if others else name
    first, second = sorted(named_parts(network, half)[0] for half in halves(network, cluster))
    kind = "clade" if network.is_rooted else "group"
    return f"the {cluster.bit_count()}-species {kind} spanned by {first} and {second}"


def lineage(network: Graph, cluster: int) -> str:
    if cluster.bit_count() < 2:
        return members(network, cluster) if cluster else "a lineage with no other sampled descendant"
    return f"{'the ancestor of' if network.is_rooted else 'the branch that leads to'} {members(network, cluster)}"


def donor_lineage(network: Graph, cluster: int) -> str:
    is_relative = cluster and (network.is_rooted or cluster.bit_count() < 2)
    return "a relative of " * bool(is_relative) + lineage(network, cluster)


def receiver(network: Graph, edge: int) -> str:
    """Where a reticulation edge leads."""
    words = lineage(network, event_of(network, edge).recipient)
    return words if network.named_clusters[network.edges[edge].child] else f"an unsampled donor to {words}"


def source(network: Graph, edge: int) -> str:
    """Where a reticulation edge comes from."""
    recipient, donor = event_of(network, edge)
    if is_from_outside(network, edge):
        return f"an unsampled lineage that split off above {lineage(network, recipient | donor)}"
    return donor_lineage(network, donor)


def reticulation_name(network: Graph, hybrid: int) -> str:
    return f"{own_tags(network)[hybrid]} (above {members(network, recipient_cluster(network, hybrid))})"


def edge_name(network: Graph, edge: int) -> str:
    child, tags = network.edges[edge].child, own_tags(network)
    if child in tags:
        donor = lineage(network, donor_cluster(network, edge))
        return f"the branch into reticulation {tags[child]} from the side of {donor}"
    for below in network.edges_below[child]:
        if (hybrid := network.edges[below].child) in tags:
            role = "major" if network.major_and_minor(hybrid)[0] == below else "minor"
            return f"the branch just above the {role} parent of {tags[hybrid]}"
    side = members(network, side_of(network, network.major_clusters[child]) or network.clusters[child])
    return f"the branch {'above' if network.is_rooted else 'that leads to'} {side}"
