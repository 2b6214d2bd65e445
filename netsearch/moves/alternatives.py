"""Other readings of a network's features, which a test of its support must meet."""

from collections.abc import Iterator
from itertools import product

from netsearch.graph.naming import event_of
from netsearch.moves.edits import Move, apply, without
from netsearch.moves.kinds import ABOVE_ROOT, ADD, TAIL
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network


def interchanges(network: Network, edge: int) -> list[Move]:
    """The two other ways to resolve an edge between two forks."""
    parent, child = network.edges[edge].ends
    siblings, children = [each for each in network.edges_below[parent] if each != edge], network.edges_below[child]
    return [Move(TAIL, moved, siblings[0]) for moved in children] if len(siblings) == 1 and len(children) == 2 else []


def recipient_changes(network: Network, hybrid: int) -> list[Move]:
    """A branch beside either parent joins the recipient, or one of the recipient's leaves it for such a place.

    The way between the two leads through the reticulation, so no short move makes these.
    """
    (stem,), edges = network.edges_below[hybrid], network.edges
    parents = [edges[edge].parent for edge in network.edges_above[hybrid]]
    nodes = parents + [edges[edge].parent for node in parents for edge in network.edges_above[node]]
    beside = sorted({edge for node in nodes for edge in network.edges_below[node] if edges[edge].child != hybrid})
    inside = network.edges_below[edges[stem].child]
    pairs = [*product(beside, [stem]), *product(inside, beside)]
    own = set(reticulation_edges(network))  # to move one of these changes a donor
    return [
        Move(TAIL, edge, to) for edge, to in pairs if edge not in own and network.edges_below[edges[edge].parent][1:]
    ]


def _lowest_edge_above(network: Network, cluster: int) -> int:
    """The edge just above the lowest node that has all of some taxa below it."""
    node = next(node for node, below in enumerate(network.clusters) if not cluster & ~below)
    return network.edges_above[node][0] if network.edges_above[node] else ABOVE_ROOT


def _donors_outside(network: Network, cluster: int) -> list[int]:
    """The edges where an unsampled lineage outside a clade could join: its stem, the stem's sister, and above both."""
    stem = _lowest_edge_above(network, cluster)
    if stem == ABOVE_ROOT:
        return [ABOVE_ROOT]
    parent = network.edges[stem].parent
    return [*network.edges_below[parent], *(network.edges_above[parent] or [ABOVE_ROOT])]


def ghost_alternatives(network: Network, hybrid: int) -> Iterator[Network]:
    """The networks in which, for one reticulation, a lineage outside it gave genes to one of the three groups in it.

    Genes from outside make their recipient look distant, and so the other two look as if they had exchanged some.
    """
    events = [event_of(network, edge) for edge in network.edges_above[hybrid]]
    groups = list(dict.fromkeys(group for event in events for group in event if group))
    everyone = events[0].recipient | events[0].donor | events[1].donor
    for edge in network.edges_above[hybrid]:
        smaller = without(network, edge)
        for recipient in {_lowest_edge_above(smaller, group) for group in groups} - {ABOVE_ROOT}:
            for donor in _donors_outside(smaller, everyone):
                if (
                    ghost := apply(smaller, Move(ADD, recipient, donor))
                ) and ghost.reticulations == network.reticulations:
                    yield ghost
