"""Moving the root of a network while every reticulation edge keeps its direction."""

from netsearch.network import Edge, Network, assemble


def root_places(network: Network) -> list[int]:
    """The edges that could hold the root: those with no reticulation above them."""
    clear = [True] * (network.root + 1)
    for parent, child, *_ in reversed(network.edges):
        clear[child] = clear[parent] and len(network.edges_above[child]) == 1
    return [index for index, edge in enumerate(network.edges) if clear[edge.parent]]


def edges_rerooted(network: Network, place: int) -> list[Edge]:
    """The edges, each still in its place, with a new root in the middle of `place`. Its other edge comes last."""
    rows = list(network.edges)
    node, child, length, gamma, support = network.edges[place]
    half, root = None if length is None else length / 2, network.root + 1
    rows[place] = Edge(root, child, half, gamma, support)
    rows.append(Edge(root, node, half, None, support if gamma is None else None))
    while node != network.root:
        index = network.edges_above[node][0]
        rows[index] = network.edges[index]._replace(parent=node, child=network.edges[index].parent)
        node = network.edges[index].parent
    return rows


def rerooted(network: Network, place: int) -> Network:
    """The network with its root in the middle of one of the `root_places`."""
    return assemble(network.taxa, edges_rerooted(network, place))


def unrooted(network: Network) -> Network:
    """Without a root of two children. Its edges become one, which has a length if either of them has."""
    below = [network.edges[index] for index in network.edges_below[network.root]]
    forks = [edge for edge in below if len(network.edges_below[edge.child]) > 1]
    if len(below) != 2 or not forks:
        return network

    def fitness(edge: Edge) -> tuple[bool, int, int]:
        children = [network.edges[index].child for index in network.edges_below[edge.child]]
        is_donor = any(child in network.hybrid_nodes for child in children)
        return not is_donor, network.clusters[edge.child].bit_count(), network.node_keys[edge.child]

    top = max(forks, key=fitness)
    (other,) = (edge for edge in below if edge is not top)
    lengths = [edge.length for edge in below if edge.length is not None]
    joined = Edge(top.child, other.child, sum(lengths) if lengths else None, other.gamma, other.support)
    return assemble(network.taxa, [*(edge for edge in network.edges if edge.parent != network.root), joined])


def root_sides(network: Network) -> set[int]:
    return {network.clusters[network.edges[edge].child] for edge in network.edges_below[network.root]}


def rooted_on(network: Network, outgroup: int) -> Network | None:
    """The network rooted on the edge between some taxa and the rest; None if there is none that can hold a root."""
    sides = {outgroup, network.clusters[network.root] & ~outgroup}
    if root_sides(network) == sides and len(network.edges_below[network.root]) == 2:
        return network
    for place in root_places(network):
        child = network.edges[place].child
        if network.clusters[child] in sides and child not in network.hybrid_nodes:
            candidate = rerooted(network, place)
            if root_sides(candidate) == sides:
                return candidate
    return None


def nearest_place(network: Network, side: int) -> int:
    """Of the `root_places` above no reticulation, the one that best parts the taxa of `side` from the rest."""

    def misplaced(place: int) -> int:
        count = (network.major_clusters[network.edges[place].child] ^ side).bit_count()
        return min(count, len(network.taxa) - count)

    return min(
        (each for each in root_places(network) if network.edges[each].child not in network.hybrid_nodes), key=misplaced
    )


def rooted_near(network: Network, side: int) -> Network:
    return rerooted(network, nearest_place(network, side))


def centred(network: Network) -> Network:
    """The one rooting that stands for all: on the edge that shares out the taxa most evenly."""
    network = unrooted(network)
    weights = [0] * (network.root + 1)  # a reticulation's taxa count once for each of its parents
    for parent, child, *_ in network.edges:
        is_end = child < len(network.taxa) or child in network.hybrid_nodes
        weights[child] = network.clusters[child].bit_count() if is_end else weights[child]
        weights[parent] += weights[child]
    places = [place for place in root_places(network) if network.edges[place].child not in network.hybrid_nodes]
    uneven = [abs(weights[-1] - 2 * weights[network.edges[place].child]) for place in places]
    best = (rerooted(network, place) for place, each in zip(places, uneven) if each == min(uneven))
    return min(best, key=lambda each: each.key)
