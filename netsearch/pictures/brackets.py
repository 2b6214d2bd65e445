"""Brackets that name clades, to the right of the names of their species."""

from typing import NamedTuple

from netsearch.graph.structure import Graph
from netsearch.pictures.canvas import Canvas, Pen, text_width
from netsearch.pictures.placing import MARGIN, Placing
from netsearch.pictures.rendering import GREY

_GAP = 4.0


class Bracket(NamedTuple):
    name: str
    left: float
    top: float
    bottom: float


def brackets_of(network: Graph, placing: Placing) -> tuple[list[Bracket], float]:
    """For the named groups that are clades, and the width that they add. Outer ones lie further out."""
    columns: dict[int, int] = {}
    for clade in (each for each in reversed(network.clade_names) if each in network.major_clusters):
        columns[clade] = max((column + 1 for inner, column in columns.items() if inner & clade), default=0)
    widths = [0.0] * len(set(columns.values()))
    for clade, column in columns.items():
        widths[column] = max(widths[column], text_width(network.clade_names[clade], placing.type_size) + 2 * _GAP)
    found, reach = [], 0.4 * placing.type_size
    for clade, column in columns.items():
        rows = [y for leaf, (_, y) in enumerate(placing.points[: len(network.taxa)]) if clade >> leaf & 1]
        left = placing.width - MARGIN + _GAP + sum(widths[:column])
        found.append(Bracket(network.clade_names[clade], left, min(rows) - reach, max(rows) + reach))
    return found, sum(widths)


def draw_brackets(canvas: Canvas, brackets: list[Bracket], size: float) -> None:
    for name, left, top, bottom in brackets:
        canvas.line([(left, top), (left, bottom)], Pen(GREY, width=1.2))
        canvas.label(name, size, [(left + _GAP / 2, (top + bottom) / 2, 0)])
