"""Numbering the edges of a graph as a network has them."""

from collections.abc import Iterable

from netsearch.graph.structure import Edge


def numbered_edges(leaves: int, edges: Iterable[Edge]) -> tuple[Edge, ...]:
    """The edges of a rooted acyclic graph whose leaves are 0 to `leaves` - 1, in order.

    Dead ends are dropped, nodes with one parent and one child are smoothed away, and the rest is numbered.
    """
    above: dict[int, list[Edge]] = {}
    waiting: dict[int, int] = {}
    for edge in edges:
        above.setdefault(edge.child, []).append(edge)
        waiting[edge.parent] = waiting.get(edge.parent, 0) + 1
    _drop_dead_ends(leaves, above, waiting)
    _smooth(above, waiting)
    order = list(range(leaves))
    for node in order:
        for edge in above.get(node, ()):
            waiting[edge.parent] -= 1
            if not waiting[edge.parent]:
                order.append(edge.parent)
    number = {node: index for index, node in enumerate(order)}
    new = tuple.__new__  # twice as quick as Edge(), and a search makes millions
    rows = [
        new(Edge, (number[parent], number[node], length, gamma, support))
        for node in order
        for parent, _, length, gamma, support in above.get(node, ())
    ]
    return tuple(rows)


def _drop_dead_ends(leaves: int, above: dict[int, list[Edge]], children: dict[int, int]) -> None:
    dead = [node for node in above if node >= leaves and node not in children]
    for node in dead:
        for edge in above.pop(node, ()):
            children[edge.parent] -= 1
            if not children[edge.parent]:
                del children[edge.parent]
                dead.append(edge.parent)


def _smooth(above: dict[int, list[Edge]], children: dict[int, int]) -> None:
    lone = {node for node, count in children.items() if count == 1 and len(above.get(node, ())) < 2}
    for node, edges in above.items():
        if len(edges) == 1 and edges[0].gamma is not None:
            edges[0] = edges[0]._replace(gamma=None)
        if node in lone:
            continue
        for index, edge in enumerate(edges):
            while edge.parent in lone and edge.parent in above:
                upper = above[edge.parent][0]
                length = _total_length(edge.length, upper.length)
                edges[index] = edge = Edge(upper.parent, node, length, edge.gamma, edge.support)
        if edges[0].parent in lone:
            edges.clear()  # only a stem lies above this node, so it is the root


def _total_length(lower: float | None, upper: float | None) -> float | None:
    return upper if lower is None else lower if upper is None else lower + upper
