"""A drawing surface that remembers what is on it, so that arrows and labels can go where they cover least.

All lengths are in points, and y runs downwards.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netsearch.pictures.library import Bbox, FancyArrowPatch, Figure, FontProperties, TextToPath
from netsearch.pictures.names import Run
from netsearch.pictures.rendering import INK

Point = tuple[float, float]
Place = tuple[float, float, float]  # x, y, and the share of a text that lies left of x
_BENDS = (0.0, *(side * bend for bend in (0.15, 0.3, 0.45, 0.6) for side in (1, -1)))
_CLEARANCE, _SPACING = 2.5, 1.5
_HEAD = 4.5  # the length of an arrow's head
_PRICE_OF_BENDING = 8  # a bend of 1 is as bad as running this far along a line


class Pen(NamedTuple):
    colour: str
    dashes: Any = "solid"
    width: float = 1.1


def text_width(text: str, size: float) -> float:
    return float(TextToPath().get_text_width_height_descent(text, FontProperties(size=size), False)[0]) * 1.04


def name_width(runs: list[Run], size: float) -> float:
    return sum(_run_widths(runs, size))


def _run_widths(runs: list[Run], size: float) -> list[float]:
    """The bars keep the spaces at a run's ends."""
    return [text_width(f"|{run.text}|", size) - text_width("||", size) for run in runs]


def _curve(start: Point, end: Point, bend: float) -> np.ndarray:
    """Points along matplotlib's arc3."""
    near, far = np.array(start), np.array(end)
    control = (near + far) / 2 + bend * np.array([near[1] - far[1], far[0] - near[0]])
    share = np.linspace(0, 1, int(np.linalg.norm(far - near) / _SPACING) + 2)[:, None]
    return np.asarray((1 - share) ** 2 * near + 2 * share * (1 - share) * control + share**2 * far)


class Canvas:
    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 72, height / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()
        self.frame = Bbox.from_bounds(0, 0, width, height)
        self.labels: list[Bbox] = []
        self.heads: list[Bbox] = []
        self.strokes = np.empty((0, 2))
        self.arrow_ends = np.empty((0, 2))  # an arrow that passed through another's end would seem to start there

    def line(self, points: Sequence[Point], pen: Pen) -> None:
        style = {"linestyle": pen.dashes, "linewidth": pen.width, "solid_capstyle": "round"}
        self.axes.plot(*zip(*points), color=pen.colour, **style)
        self.strokes = np.vstack([self.strokes, *(_curve(*ends, 0) for ends in pairwise(points))])

    def _crowding(self, curve: np.ndarray) -> float:
        """How far a curve runs along other lines, over labels or off the page."""
        box = Bbox([curve.min(axis=0), curve.max(axis=0)]).padded(_CLEARANCE)
        near = self.strokes[((self.strokes >= box.p0) & (self.strokes <= box.p1)).all(axis=1)]
        touches = (np.linalg.norm(curve[:, None] - near, axis=2) < _CLEARANCE).any(axis=1).sum()
        covers = sum(label.count_contains(curve) for label in self.labels if label.overlaps(box))
        covers += 3 * (np.linalg.norm(curve[4:-4, None] - self.arrow_ends, axis=2) < 2 * _CLEARANCE).sum()
        return float(
            _SPACING * (touches + 3 * covers + 100 * (len(curve) - self.frame.padded(-4).count_contains(curve)))
        )

    def arrow(self, start: Point, end: Point, pen: Pen) -> np.ndarray:
        """It bends if that keeps it clear of what is drawn. The points along it are returned."""
        bend = min(_BENDS, key=lambda each: self._crowding(_curve(start, end, each)) + _PRICE_OF_BENDING * abs(each))
        curve = _curve(start, end, bend)
        # The head is drawn apart, or it would be dashed too.
        self.axes.plot(*curve[: max(2, len(curve) - 2)].T, color=pen.colour, linestyle=pen.dashes, linewidth=pen.width)
        head: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        self.axes.add_patch(FancyArrowPatch(curve[-2], end, color=pen.colour, zorder=3, **head))
        self.axes.plot(*start, "o", color=pen.colour, markersize=2.2, zorder=4)
        self.strokes = np.vstack([self.strokes, curve])
        back = curve[-2] - curve[-1]
        middle = curve[-1] + back * _HEAD / 2 / max(float(np.linalg.norm(back)), 1e-9)
        self.heads.append(Bbox([middle, middle]).padded(_HEAD / 2))
        return curve

    def label(self, text: str, size: float, places: Sequence[Place], colour: str = INK, **style: Any) -> None:
        """Earlier places are preferred."""
        width = text_width(text, size)
        boxes = [Bbox.from_bounds(x - share * width - 0.5, y - size / 2, width + 1, size) for x, y, share in places]

        def badness(index: int) -> float:
            box = boxes[index]
            outside = not (self.frame.contains(*box.p0) and self.frame.contains(*box.p1))
            covered = box.count_overlaps(self.labels + self.heads) + 2 * outside
            return float(1000 * covered + box.count_contains(self.strokes) + 0.02 * index)

        box = boxes[min(range(len(boxes)), key=badness) if len(boxes) > 1 else 0]
        self.labels.append(box)
        if box.count_contains(self.strokes) and len(boxes) > 1:
            style["bbox"] = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0}
        middle = (box.y0 + box.y1) / 2
        self.axes.text(box.x0 + 0.5, middle, text, size=size, color=colour, va="center_baseline", zorder=5, **style)

    def name(self, runs: list[Run], size: float, point: Point, angle: float = 0, is_level: bool = True) -> None:
        """It lies outwards from a leaf at `angle`, in radians, and is never upside down."""
        is_left, outwards = np.cos(angle) < 0, np.array([np.cos(angle), np.sin(angle)])
        start, along = point + 3.5 * outwards, np.array([1.0 - 2 * is_left, 0]) if is_level else outwards
        style: dict[str, Any] = {"rotation": 0 if is_level else 180 * is_left - np.degrees(angle)}
        style |= {"rotation_mode": "anchor"}
        style |= {"size": size, "color": INK, "va": "center_baseline", "ha": "right" if is_left else "left"}
        reach = 0.0
        for run, width in list(zip(runs, _run_widths(runs, size)))[:: -1 if is_left else 1]:
            spaces = len(run.text) - len(run.text.rstrip() if is_left else run.text.lstrip())
            x, y = start + (reach + spaces * size / 3) * along
            self.axes.text(x, y, run.text.strip(), style="italic" if run.is_italic else "normal", **style)
            reach += width
        steps = [0, reach] if is_level else np.arange(0, reach + size, size)
        for near, far in pairwise(start + step * along for step in steps):
            margin = np.array([0 if is_level else size / 4, size / 2])
            self.labels.append(Bbox([np.minimum(near, far) - margin, np.maximum(near, far) + margin]))
