"""Brackets that name clades, to the right of the names of their species."""

from typing import NamedTuple

from netsearch.graph.structure import Graph, leaves_of
from netsearch.pictures.canvas import Canvas, Pen, name_width, text_width
from netsearch.pictures.names import Run, shortened
from netsearch.pictures.placing import MARGIN, Placing
from netsearch.pictures.rendering import GREY

_GAP = 4.0


class Bracket(NamedTuple):
    name: str
    left: float
    top: float
    bottom: float


def brackets_of(network: Graph, placing: Placing, names: list[list[Run]]) -> tuple[list[Bracket], float]:
    """For the named groups that are clades, and the width that they add. Outer ones lie further out."""
    size, found = placing.type_size, []
    right = [x + name_width(runs, size) + _GAP for (x, _), runs in zip(placing.points, names)]
    for clade in sorted((each for each in network.clade_names if each in network.major_clusters), key=int.bit_count):
        leaves, name = leaves_of(clade), shortened(network.clade_names[clade])
        rows, left = [placing.points[leaf][1] for leaf in leaves], max(right[leaf] for leaf in leaves) + _GAP
        found.append(Bracket(name, left, min(rows) - 0.4 * size, max(rows) + 0.4 * size))
        right[leaves[0]] = left + text_width(name, size) + _GAP
    return found, max(max(right) + MARGIN / 2 - placing.width, 0)


def draw_brackets(canvas: Canvas, brackets: list[Bracket], size: float) -> None:
    for name, left, top, bottom in brackets:
        canvas.line([(left, top), (left, bottom)], Pen(GREY, width=1.2))
        canvas.label(name, size, [(left + _GAP / 2, (top + bottom) / 2, 0)])
