"""Moving the root of a network while every reticulation edge keeps its direction."""

from netsearch.network import Edge, Network, assemble


def root_places(network: Network) -> list[int]:
    """The edges that could hold the root: those with no reticulation above them."""
    clear = [True] * (network.root + 1)
    for parent, child, *_ in reversed(network.edges):
        clear[child] = clear[parent] and len(network.edges_above[child]) == 1
    return [index for index, edge in enumerate(network.edges) if clear[edge.parent]]


def rerooted(network: Network, place: int) -> Network:
    """The network with its root in the middle of one of the `root_places`."""
    rows = list(network.edges)
    node, child, length, gamma, support = network.edges[place]
    half, root = None if length is None else length / 2, network.root + 1
    rows[place] = Edge(root, child, half, gamma, support)
    rows.append(Edge(root, node, half, None, support if gamma is None else None))
    while node != network.root:
        index = network.edges_above[node][0]
        rows[index] = network.edges[index]._replace(parent=node, child=network.edges[index].parent)
        node = network.edges[index].parent
    return assemble(network.taxa, rows)
