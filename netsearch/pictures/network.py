"""The picture of a network. All lengths here are in points."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Bbox

from netsearch.graph.naming import hybrid_tags
from netsearch.graph.structure import Graph
from netsearch.pictures.layout import lay_out
from netsearch.pictures.rendering import COLOURS, INK, inline_svg, render

_NAME_SIZE, _NOTE_SIZE, _MARGIN, _SAG = 10, 7.5, 12, 9
Point = tuple[float, float]


def _width(text: str, size: float) -> float:
    return float(TextToPath().get_text_width_height_descent(text, FontProperties(size=size), False)[0]) * 1.04


def _sag(start: Point, end: Point) -> float:
    """A level arrow is bent, since it would lie on the major edge."""
    return _SAG if abs(start[1] - end[1]) < 3 else 0


def _on_arrow(start: Point, end: Point, share: float) -> Point:
    x, y = (near + (far - near) * share for near, far in zip(start, end))
    return x, y + 4 * share * (1 - share) * _sag(start, end)


class _Canvas:
    """Remembers what is drawn, so that each label can go where it covers least."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 72, height / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()
        self.frame = Bbox.from_bounds(0, 0, width, height)
        self.labels: list[Bbox] = []
        self.strokes: list[Point] = []

    def _remember(self, start: Point, end: Point) -> None:
        steps = int(max(abs(end[0] - start[0]), abs(end[1] - start[1])) / 3) + 1
        self.strokes += [
            (start[0] + (end[0] - start[0]) * i / steps, start[1] + (end[1] - start[1]) * i / steps)
            for i in range(steps + 1)
        ]

    def elbow(self, start: Point, end: Point) -> None:
        self.axes.plot(
            [start[0], start[0], end[0]],
            [start[1], end[1], end[1]],
            color=INK,
            linewidth=1.2,
            solid_capstyle="projecting",
        )
        self._remember(start, (start[0], end[1]))
        self._remember((start[0], end[1]), end)

    def arrow(self, start: Point, end: Point, colour: str) -> None:
        bend = 2 * _sag(start, end) / max(end[0] - start[0], 1)
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 10, "linewidth": 1.3, "shrinkA": 0, "zorder": 3}
        self.axes.add_patch(FancyArrowPatch(start, end, color=colour, connectionstyle=f"arc3,rad={bend}", **style))
        self.axes.plot(*zip(start, end), "o", color=colour, markersize=3, zorder=4)
        for step in range(12):
            self._remember(_on_arrow(start, end, step / 12), _on_arrow(start, end, (step + 1) / 12))

    def label(self, text: str, size: float, colour: str, places: Sequence[tuple[float, float, float]]) -> None:
        """Each place is (x, y, how much of the text lies left of x); earlier places are preferred."""
        width = _width(text, size)
        boxes = [Bbox.from_bounds(x - share * width - 1, y - size / 2, width + 2, size) for x, y, share in places]

        def badness(index: int) -> float:
            box = boxes[index]
            outside = not (self.frame.contains(*box.p0) and self.frame.contains(*box.p1))
            return float(
                1000 * (box.count_overlaps(self.labels) + outside) + box.count_contains(self.strokes) + 0.05 * index
            )

        box = boxes[min(range(len(boxes)), key=badness) if len(boxes) > 1 else 0]
        self.labels.append(box)
        self.axes.text(
            box.x0 + 1, (box.y0 + box.y1) / 2, text, size=size, color=colour, ha="left", va="center_baseline", zorder=5
        )


def network_figure(network: Graph) -> Figure:
    layout, tags = lay_out(network), hybrid_tags(network)
    row_height = 22 if len(network.taxa) <= 30 else 16
    step = max(24.0, min(48.0, 420 / max(layout.column)))
    points = [
        (_MARGIN + 8 + column * step, _MARGIN + 8 + row * row_height) for column, row in zip(layout.column, layout.row)
    ]
    names_width = max(_width(name, _NAME_SIZE) for name in network.taxa)
    canvas = _Canvas(points[0][0] + names_width + 5 + _MARGIN, (layout.rows - 1) * row_height + 2 * _MARGIN + 16)
    canvas.elbow((_MARGIN, points[-1][1]), points[-1])
    for index, edge in enumerate(network.edges):
        if index not in layout.minor:
            canvas.elbow(points[edge.parent], points[edge.child])
    colours = {node: COLOURS[order % len(COLOURS)] for order, node in enumerate(tags)}
    for edge in (network.edges[index] for index in layout.minor):
        canvas.arrow(points[edge.parent], points[edge.child], colours[edge.child])
    for name, (x, y) in zip(network.taxa, points):
        canvas.label(name, _NAME_SIZE, INK, [(x + 4, y, 0)])
    for index, edge in enumerate(network.edges):
        if edge.support is not None and index not in layout.minor:
            x, y = points[edge.child]
            canvas.label(
                f"{edge.support:.3g}", _NOTE_SIZE, "#555555", [(x - 3, y - 5.5, 1), (x - 3, y + 6, 1), (x + 4, y, 0)]
            )
    for edge in (network.edges[index] for index in layout.minor):
        text = tags[edge.child] + ("" if edge.gamma is None else f" {edge.gamma:.2g}")
        text += "" if edge.support is None else f" ({edge.support:.3g})"
        canvas.label(text, _NOTE_SIZE, colours[edge.child], _beside_arrow(points[edge.parent], points[edge.child]))
    return canvas.figure


def _beside_arrow(start: Point, end: Point) -> list[tuple[float, float, float]]:
    """Places for a label, from the middle outwards."""
    along = [_on_arrow(start, end, step / 12) for step in sorted(range(13), key=lambda step: abs(step - 6.1))]
    offsets = [(side * gap, rise, (1 - side) / 2) for gap, rise in ((5, 0), (7, -7), (7, 7)) for side in (1, -1)]
    return [(x + dx, y + dy, share) for dx, dy, share in offsets for x, y in along]


def svg_text(network: Graph) -> str:
    return inline_svg(render(network_figure, network))
