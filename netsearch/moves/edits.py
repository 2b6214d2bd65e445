"""The moves. Each gives a new network, or None if the result would have a cycle or parallel edges.

The network must be binary. Lengths and probabilities are carried over, as starting values for a fit.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from netsearch.moves.kinds import ABOVE_ROOT, ADD, FLIP, HEAD, NEW_GAMMA, NEW_LENGTH, REMOVE, REROOT, TAIL, TURN
from netsearch.moves.semidirected import edges_rerooted, rerooted, root_places
from netsearch.network import Edge, Network, assemble


class Move(NamedTuple):
    """Do `kind` to an edge. `target` is the edge on which a new tail or head lands, or ABOVE_ROOT for a tail."""

    kind: int
    edge: int
    target: int = ABOVE_ROOT


def apply(network: Network, move: Move) -> Network | None:
    moved = _EDITS[move.kind](network, move.edge, move.target)
    if moved is None or move.kind != REMOVE:
        return None if moved is None or parallel_edge(moved) is not None else moved
    while (edge := parallel_edge(moved)) is not None:
        moved = remove(moved, edge)
    return moved


def parallel_edge(network: Network) -> int | None:
    for index, (edge, following) in enumerate(pairwise(network.edges), 1):
        if edge.child == following.child and edge.parent == following.parent:
            return index
    return None


def _is_below(network: Network, node: int, top: int) -> bool:
    """Whether `node` is `top` or descends from it."""
    pending, seen = [node], set()
    while pending:
        node = pending.pop()
        if node == top:
            return True
        if node < top and node not in seen:
            seen.add(node)
            pending += [network.edges[edge].parent for edge in network.edges_above[node]]
    return False


def _hangs_from(network: Network, node: int, top: int) -> bool:
    """Whether every way from `node` up to the root passes `top`."""
    if node >= top:
        return node == top
    return all(_hangs_from(network, network.edges[edge].parent, top) for edge in network.edges_above[node])


def _subdivide(network: Network, rows: list[Edge], edge: int, node: int, gamma: float | None = None) -> None:
    """Put `node` in the middle of an edge; `gamma` goes to the upper half."""
    if edge == ABOVE_ROOT:
        rows.append(Edge(node, network.root, NEW_LENGTH))
        return
    parent, child, length, lower_gamma, _ = rows[edge]
    half = NEW_LENGTH if length is None else length / 2
    rows[edge] = Edge(node, child, half, lower_gamma)
    rows.append(Edge(parent, node, half, gamma))


def _can_hold_tail(network: Network, edge: int, target: int) -> bool:
    if target == ABOVE_ROOT:
        return True
    return target != edge and not _is_below(network, network.edges[target].parent, network.edges[edge].child)


def add(network: Network, recipient: int, donor: int) -> Network | None:
    """A new reticulation edge from the middle of `donor` to the middle of `recipient`."""
    if not _can_hold_tail(network, recipient, donor):
        return None
    rows = list(network.edges)
    head, tail = network.root + 1, network.root + 2
    _subdivide(network, rows, recipient, head, 1 - NEW_GAMMA)
    _subdivide(network, rows, donor, tail)
    return assemble(network.taxa, [*rows, Edge(tail, head, NEW_LENGTH / 2, NEW_GAMMA)])


def remove(network: Network, edge: int, _: int = ABOVE_ROOT) -> Network:
    """Without a reticulation edge, and without any that fed only that edge."""
    return assemble(network.taxa, network.edges[:edge] + network.edges[edge + 1 :])


def move_tail(network: Network, edge: int, target: int) -> Network | None:
    """Prune an edge at its upper end and regraft it. On a tree this is subtree pruning and regrafting."""
    if len(network.edges_below[network.edges[edge].parent]) < 2 or not _can_hold_tail(network, edge, target):
        return None
    rows = list(network.edges)
    _subdivide(network, rows, target, network.root + 1)
    rows[edge] = rows[edge]._replace(parent=network.root + 1)
    return assemble(network.taxa, rows)


def move_head(network: Network, edge: int, target: int) -> Network | None:
    """Point a reticulation edge at another edge."""
    parent, _, length, gamma, _ = network.edges[edge]
    if target in (edge, ABOVE_ROOT) or _is_below(network, parent, network.edges[target].child):
        return None
    rows = list(network.edges)
    _subdivide(network, rows, target, network.root + 1, None if gamma is None else 1 - gamma)
    rows[edge] = Edge(parent, network.root + 1, length, gamma)
    return assemble(network.taxa, rows)


def flip(network: Network, edge: int, _: int = ABOVE_ROOT) -> Network | None:
    """Reverse a reticulation edge, so that its donor becomes its recipient."""
    tail, head, length, gamma, _support = network.edges[edge]
    other = sum(network.edges_above[head]) - edge
    if len(network.edges_above[tail]) != 1 or _is_below(network, network.edges[other].parent, tail):
        return None
    rows = list(network.edges)
    above = network.edges_above[tail][0]
    rows[edge] = Edge(head, tail, length, gamma)
    rows[above] = rows[above]._replace(gamma=None if gamma is None else 1 - gamma, support=None)
    return assemble(network.taxa, rows)


def turn(network: Network, edge: int, _: int = ABOVE_ROOT) -> Network | None:
    """Reverse a reticulation edge that leaves the top of its cycle, which takes moving the root into the cycle."""
    tail, head, length, gamma, _support = network.edges[edge]
    places = [each for each in root_places(network) if network.edges[each].child not in network.hybrid_nodes]
    into = [each for each in network.edges_below[tail] if each in places]
    other_parent = network.edges[sum(network.edges_above[head]) - edge].parent
    if len(into) != 1 or tail == network.root or not _hangs_from(network, other_parent, network.edges[into[0]].child):
        return None
    rows = edges_rerooted(network, into[0])
    rows[edge], rows[-1] = (
        Edge(head, tail, length, gamma),
        rows[-1]._replace(gamma=None if gamma is None else 1 - gamma),
    )
    return assemble(network.taxa, rows)


_EDITS: dict[int, Callable[[Network, int, int], Network | None]] = {
    ADD: add,
    REMOVE: remove,
    TAIL: move_tail,
    HEAD: move_head,
    FLIP: flip,
    TURN: turn,
    REROOT: lambda network, edge, _: rerooted(network, edge),
}


def made_binary(network: Network) -> Network:
    """The network with each polytomy resolved by edges of length 0, and without parallel edges."""
    rows = list(network.edges)
    fresh = network.root
    for node, below in enumerate(network.edges_below):
        upper = node
        for index in range(1, len(below) - 1):
            fresh += 1
            rows.append(Edge(upper, fresh, 0.0))
            upper = fresh
            for edge in below[index:]:
                rows[edge] = rows[edge]._replace(parent=upper)
    network = assemble(network.taxa, rows)
    while (twin := parallel_edge(network)) is not None:
        network = remove(network, twin)
    return network


def without(network: Network, edge: int) -> Network:
    """The removal of a reticulation edge, which unlike other moves is always valid."""
    smaller = apply(network, Move(REMOVE, edge))
    assert smaller
    return smaller
