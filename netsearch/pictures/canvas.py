"""A drawing surface that remembers what is on it, so that arrows and labels can go where they cover least.

All lengths are in points, and y runs downwards.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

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


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """overlaps[box, other]"""
    (left, top, right, bottom), other = boxes.T[..., None], others.T
    return np.asarray((left < other[2]) & (right > other[0]) & (top < other[3]) & (bottom > other[1]))


class Canvas:
    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 72, height / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()
        self.frame = Bbox.from_bounds(0, 0, width, height)
        self.labels, self.heads = np.empty((0, 4)), np.empty((0, 4))  # boxes, as left, top, right and bottom
        self._by_height = np.empty((2, 0))  # the strokes
        self.strokes = np.empty((0, 2))
        self.arrow_ends = np.empty((0, 2))  # an arrow that passed through another's end would seem to start there

    def line(self, points: Sequence[Point], pen: Pen) -> None:
        style = {"linestyle": pen.dashes, "linewidth": pen.width, "solid_capstyle": "round"}
        self.axes.plot(*zip(*points), color=pen.colour, **style)
        self.strokes = np.vstack([self.strokes, *(_curve(*ends, 0) for ends in pairwise(points))])

    def _crowding(self, curve: np.ndarray, strokes: KDTree) -> float:
        """How far a curve runs along other lines, over labels or off the page."""
        touches = np.isfinite(strokes.query(curve, distance_upper_bound=_CLEARANCE)[0]).sum()
        near = self.labels[_overlaps(np.array([[*curve.min(axis=0), *curve.max(axis=0)]]), self.labels)[0]]
        covers = _overlaps(np.tile(curve, 2), near).sum()
        covers += 3 * (cdist(curve[4:-4], self.arrow_ends) < 2 * _CLEARANCE).sum()
        return float(
            _SPACING * (touches + 3 * covers + 100 * (len(curve) - self.frame.padded(-4).count_contains(curve)))
        )

    def _strokes_in(self, box: np.ndarray) -> int:
        if self._by_height.shape[1] < len(self.strokes):
            self._by_height = self.strokes[np.argsort(self.strokes[:, 1])].T.copy()
        xs = self._by_height[0, slice(*np.searchsorted(self._by_height[1], box[1::2]))]
        return int(np.count_nonzero((xs > box[0]) & (xs < box[2])))

    def band(self, points: Sequence[Point], colour: str, width: float) -> None:
        """A pale stroke behind the lines."""
        self.axes.plot(*zip(*points), color=colour, linewidth=width, alpha=0.25, solid_capstyle="butt", zorder=1)

    def arrow(self, start: Point, end: Point, pen: Pen, has_two_heads: bool = False) -> np.ndarray:
        """It bends if that keeps it clear of what is drawn. The points along it are returned."""
        strokes = KDTree(self.strokes, balanced_tree=False)
        bend = min(
            _BENDS, key=lambda each: self._crowding(_curve(start, end, each), strokes) + _PRICE_OF_BENDING * abs(each)
        )
        curve = _curve(start, end, bend)
        # The head is drawn apart, or it would be dashed too.
        self.axes.plot(*curve[: max(2, len(curve) - 2)].T, color=pen.colour, linestyle=pen.dashes, linewidth=pen.width)
        head: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        self.axes.add_patch(FancyArrowPatch(curve[-2], end, color=pen.colour, zorder=3, **head))
        if has_two_heads:
            self.axes.add_patch(FancyArrowPatch(curve[1], start, color=pen.colour, zorder=3, **head))
        else:
            self.axes.plot(*start, "o", color=pen.colour, markersize=2.2, zorder=4)
        self.strokes = np.vstack([self.strokes, curve])
        back = curve[-2] - curve[-1]
        middle = curve[-1] + back * _HEAD / 2 / max(float(np.linalg.norm(back)), 1e-9)
        self.heads = np.vstack([self.heads, [*middle - _HEAD / 2, *middle + _HEAD / 2]])
        return curve

    def label(self, text: str, size: float, places: Sequence[Place], colour: str = INK, **style: Any) -> None:
        """Earlier places are preferred."""
        width, (x, y, share) = text_width(text, size), np.array(places, float).T
        boxes = np.column_stack([x - share * width - 0.5, y - size / 2, x + (1 - share) * width + 0.5, y + size / 2])
        is_outside = (boxes[:, :2] < self.frame.p0).any(axis=1) | (boxes[:, 2:] > self.frame.p1).any(axis=1)
        covered = _overlaps(boxes, np.vstack([self.labels, self.heads])).sum(axis=1) + 2 * is_outside
        clearest = np.flatnonzero(covered == covered.min()).tolist()
        box = boxes[min(clearest, key=lambda at: self._strokes_in(boxes[at]) + 0.02 * at) if places[1:] else 0]
        self.labels = np.vstack([self.labels, box])
        if places[1:] and self._strokes_in(box):
            style["bbox"] = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0}
        self.axes.text(
            box[0] + 0.5, (box[1] + box[3]) / 2, text, size=size, color=colour, va="center_baseline", zorder=5, **style
        )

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
            self.labels = np.vstack([self.labels, [*np.minimum(near, far) - margin, *np.maximum(near, far) + margin]])
