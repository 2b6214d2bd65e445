"""Where the nodes of a network go in a picture.

The major edges form a tree, drawn left to right. A node's column is its height in steps, not in time, so that every
edge runs rightwards even when the lengths are not time-consistent or not known. To scale, it is the distance from
the root.
"""

from itertools import combinations
from statistics import median
from typing import NamedTuple

from netsearch.graph.structure import Graph

_DEAD_END_ROWS = 0.8
_UNMEASURED = 0.8  # columns


class Layout(NamedTuple):
    column: list[float]
    row: list[float]
    minor: list[int]
    rows: float


def _rows(network: Graph, children: list[list[int]]) -> tuple[list[float], float]:
    row, next_row, pending = [0.0] * (network.root + 1), 0.0, [network.root]
    while pending:
        node = pending.pop()
        pending += reversed(children[node])
        if not children[node]:
            row[node] = next_row
            next_row += 1 if node < len(network.taxa) else _DEAD_END_ROWS
    for node, below in enumerate(children):
        if below:
            row[node] = (row[below[0]] + row[below[-1]]) / 2
    return row, next_row


def _span(network: Graph, minor: list[int], children: list[list[int]]) -> float:
    """The rows that the arrows cross, which is about the number of edges that they cross."""
    row, _ = _rows(network, children)
    return sum(abs(row[network.edges[edge].parent] - row[network.edges[edge].child]) for edge in minor)


def _untangle(network: Graph, minor: list[int], children: list[list[int]]) -> None:
    """Turn nodes, one or two at a time, while that shortens the arrows."""
    involved = {node for edge in minor for node in network.edges[edge].ends}
    for node, below in enumerate(children):
        if involved.intersection(below):
            involved.add(node)
    forks = [node for node in sorted(involved) if len(children[node]) > 1]
    turns = [(node,) for node in forks] + (list(combinations(forks, 2)) if len(forks) <= 40 else [])
    best, improved = _span(network, minor, children), True
    while improved:
        improved = False
        for nodes in turns:
            for node in nodes:
                children[node].reverse()
            if (span := _span(network, minor, children)) < best - 1e-9:
                best, improved = span, True
            else:
                for node in nodes:
                    children[node].reverse()


def lay_out(network: Graph) -> Layout:
    minor = [network.major_and_minor(node)[1] for node in network.hybrid_nodes]
    children = [
        sorted(
            (network.edges[edge].child for edge in below if edge not in minor),
            key=lambda node: (-network.clusters[node].bit_count(), network.clusters[node]),
        )
        for below in network.edges_below
    ]
    _untangle(network, minor, children)
    height = [0.0] * (network.root + 1)
    for index, edge in enumerate(network.edges):
        height[edge.parent] = max(height[edge.parent], height[edge.child] + (0.6 if index in minor else 1))
    row, rows = _rows(network, children)
    return Layout([height[network.root] - value for value in height], row, minor, rows)


def scaled(network: Graph, layout: Layout, measured: dict[int, float]) -> tuple[Layout, float]:
    """With each `measured` edge in proportion to its length, and the length of a column. The usual edge is one."""
    unit = median([length for length in measured.values() if length] or [1.0])
    unit = max(unit, max(measured.values(), default=0) / max(layout.column))
    column = [0.0] * (network.root + 1)
    for index, edge in sorted(enumerate(network.edges), key=lambda each: -each[1].parent):
        if index not in layout.minor:
            column[edge.child] = column[edge.parent] + (measured[index] / unit if index in measured else _UNMEASURED)
    return layout._replace(column=column), unit
