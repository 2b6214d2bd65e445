"""From rows and columns to points on the page, at the size at which a journal prints them."""

import math
from typing import NamedTuple

from netsearch.graph.structure import Graph
from netsearch.pictures.canvas import Point, text_width
from netsearch.pictures.layout import Layout

COLUMN_WIDTH, MARGIN = 241.0, 8.0  # 85 mm
_PAGE_HEIGHT = 640.0
_SMALLEST_TYPE, _LARGEST_TYPE, _WIDEST_ROW, _NARROWEST_STEP = 6.0, 8.0, 18.0, 6.0
_STEM, _LEAST_RADIUS = 6.0, 75.0


class Placing(NamedTuple):
    """`angles` point outwards from the leaves of a picture without a root."""

    points: list[Point]
    width: float
    height: float
    type_size: float
    angles: list[float] | None = None


def _names_width(network: Graph, size: float) -> float:
    return max(text_width(name, size) for name in network.taxa) + 4


def from_left(network: Graph, layout: Layout) -> Placing:
    """One column wide and at most a page high, unless the names or the number of taxa forbid it."""
    row_height = min(max(_PAGE_HEIGHT / layout.rows, 1.08 * _SMALLEST_TYPE), _WIDEST_ROW)
    size = min(row_height / 1.08, _LARGEST_TYPE)
    fixed, columns = 2 * MARGIN + _STEM + _names_width(network, size), max(layout.column)
    step = max((COLUMN_WIDTH - fixed) / columns, _NARROWEST_STEP, min(90 / columns, 30))
    points = [
        (MARGIN + _STEM + column * step, 2 * MARGIN + row * row_height)
        for column, row in zip(layout.column, layout.row)
    ]
    return Placing(points, fixed + columns * step, (layout.rows - 1) * row_height + 4 * MARGIN, size)


def around_centre(network: Graph, layout: Layout) -> Placing:
    """The leaves lie on a circle, and each node stays within the chord of its own leaves, so no branches cross."""
    size = _LARGEST_TYPE if len(network.taxa) <= 40 else _SMALLEST_TYPE
    names = _names_width(network, size)
    radius = max(COLUMN_WIDTH / 2 - MARGIN - names, _LEAST_RADIUS, 1.1 * size * layout.rows / math.tau)
    middle, turn = radius + names + MARGIN, math.tau / layout.rows
    first, last = list(layout.row), list(layout.row)
    for index, (parent, child, *_) in enumerate(network.edges):
        if index not in layout.minor:
            first[parent], last[parent] = min(first[parent], first[child]), max(last[parent], last[child])
    angles = [turn * (low + high + 1) / 2 - math.pi / 2 for low, high in zip(first, last)]
    points = []
    for column, angle, low, high in zip(layout.column, angles, first, last):
        reach = radius * column / max(layout.column) * max(math.cos(turn * (high - low) / 2), 0.3)
        points.append((middle + reach * math.cos(angle), middle + reach * math.sin(angle)))
    return Placing(points, 2 * middle, 2 * middle, size, angles)
