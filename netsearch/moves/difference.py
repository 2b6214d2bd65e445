"""The few taxa that show where two networks differ."""

from collections.abc import Iterator

from netsearch.network import Network


def _shapes(network: Network) -> dict[tuple[int, ...], int]:
    """Each inner node, by how many parents it has and the taxa below each of its children."""
    clusters, edges = network.clusters, network.edges
    return {
        (len(network.edges_above[node]), *sorted(clusters[edges[edge].child] for edge in below)): node
        for node, below in enumerate(network.edges_below)
        if below
    }


def _nearest_leaves(network: Network, top: int) -> Iterator[int]:
    """The leaves below a node, the nearest first, and those below a further reticulation last."""
    waiting, later = [top], list[int]()
    for nodes in (waiting, later):
        for node in nodes:
            if node < len(network.taxa):
                yield node
            for child in (network.edges[edge].child for edge in network.edges_below[node]):
                (later if len(network.edges_above[child]) > 1 else nodes).append(child)


def _around(network: Network, node: int) -> set[int]:
    """The children of a node, and of each other node that is a parent of it or of one of them."""
    children = [network.edges[edge].child for edge in network.edges_below[node]]
    parents = {network.edges[edge].parent for each in (node, *children) for edge in network.edges_above[each]}
    return {network.edges[edge].child for parent in parents | {node} for edge in network.edges_below[parent]}


def telling_taxa(one: Network, other: Network, usual: int) -> list[int]:
    """A leaf below each edge around the nodes that differ, and while there are under `usual` a second one."""
    shapes, branches = (_shapes(one), _shapes(other)), []
    for network, own, others in ((one, *shapes), (other, *shapes[::-1])):
        changed = {node for shape, node in own.items() if shape not in others}
        ends = set().union(*(_around(network, node) for node in changed)) - changed
        branches += [_nearest_leaves(network, node) for node in sorted(ends)]
    leaves = {next(branch) for branch in branches}
    for branch in branches:
        if len(leaves) < usual:
            leaves.add(next(branch, min(leaves)))
    return sorted(leaves)
