"""From rows and columns to points on the page, at the size at which a journal prints them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from netsearch.graph.structure import Graph
from netsearch.pictures.canvas import Point, name_width
from netsearch.pictures.layout import Layout
from netsearch.pictures.names import Run

COLUMN_WIDTH, MARGIN = 241.0, 8.0  # 85 mm
_PAGE_HEIGHT = 640.0
_SMALLEST_TYPE, _LARGEST_TYPE, _WIDEST_ROW, _NARROWEST_STEP = 6.0, 8.0, 18.0, 6.0
_STEM, _LEAST_RADIUS = 6.0, 75.0
NUMBERED_STEP, _NUMBERED_ROW = 24.0, 15.0  # room for a number on each side of every branch


class Placing(NamedTuple):
    """`step` is the width of a column. `angles` point outwards from the leaves of a picture without a root."""

    points: list[Point]
    width: float
    height: float
    type_size: float
    step: float = 0.0
    angles: list[float] | None = None


def _names_width(names: Sequence[list[Run]], size: float) -> float:
    return max(name_width(runs, size) for runs in names) + 5


def from_left(layout: Layout, names: Sequence[list[Run]], has_lengths: bool = False) -> Placing:
    """One column wide and at most a page high, unless the names, the lengths or the number of taxa forbid it."""
    row_height = min(max(_PAGE_HEIGHT / layout.rows, 1.08 * _SMALLEST_TYPE, _NUMBERED_ROW * has_lengths), _WIDEST_ROW)
    size = min(row_height / 1.08, _LARGEST_TYPE)
    fixed, columns = 2 * MARGIN + _STEM + _names_width(names, size), max(layout.column)
    step = max((COLUMN_WIDTH - fixed) / columns, _NARROWEST_STEP, min(90 / columns, 30), NUMBERED_STEP * has_lengths)
    points = [
        (MARGIN + _STEM + column * step, 2 * MARGIN + row * row_height)
        for column, row in zip(layout.column, layout.row)
    ]
    return Placing(points, fixed + columns * step, (layout.rows - 1) * row_height + 4 * MARGIN, size, step)


def around_centre(network: Graph, layout: Layout, names: Sequence[list[Run]]) -> Placing:
    """The leaves lie on a circle, and each node stays within the chord of its own leaves, so no branches cross."""
    size = _LARGEST_TYPE if len(network.taxa) <= 40 else _SMALLEST_TYPE
    widest = _names_width(names, size)
    radius = max(COLUMN_WIDTH / 2 - MARGIN - widest, _LEAST_RADIUS, 1.1 * size * layout.rows / math.tau)
    middle, turn = radius + widest + MARGIN, math.tau / layout.rows
    first, last = list(layout.row), list(layout.row)
    for index, (parent, child, *_) in enumerate(network.edges):
        if index not in layout.minor:
            first[parent], last[parent] = min(first[parent], first[child]), max(last[parent], last[child])
    angles = [turn * (low + high + 1) / 2 - math.pi / 2 for low, high in zip(first, last)]
    points = []
    for column, angle, low, high in zip(layout.column, angles, first, last):
        reach = radius * column / max(layout.column) * max(math.cos(turn * (high - low) / 2), 0.3)
        points.append((middle + reach * math.cos(angle), middle + reach * math.sin(angle)))
    return Placing(points, 2 * middle, 2 * middle, size, angles=angles)
