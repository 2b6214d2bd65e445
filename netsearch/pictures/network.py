"""The picture of a network. Line styles, and not colours, carry the meaning, so it can be printed in grey."""

import numpy as np
from matplotlib.figure import Figure

from netsearch.graph.naming import own_tags
from netsearch.graph.structure import Graph
from netsearch.pictures.brackets import brackets_of, draw_brackets
from netsearch.pictures.canvas import Canvas, Pen, Place, Point
from netsearch.pictures.layout import lay_out
from netsearch.pictures.marks import NO_MARKS, Marks
from netsearch.pictures.placing import MARGIN, around_centre, from_left
from netsearch.pictures.rendering import COLOURS, GREY, INK, inline_svg, render

_NOTE_SIZE, _KEY_ROW = 6.0, 9.0
_BRANCH, _RIVAL = Pen(INK, width=0.8), Pen(GREY, (0, (1, 1.6)), 0.9)
_POLYPLOIDY = Pen(COLOURS[2], width=2.2)
_DASHES = {True: "solid", False: (0, (3.5, 1.8))}
_FEW_TAXA = 12  # round a circle, more names would run into each other unless they were turned
_MANY_TAXA = 20  # past this, full support is left unwritten


def _along(curve: np.ndarray) -> list[Place]:
    """Places for an arrow's label, from its middle outwards."""
    steps = sorted(range(13), key=lambda step: abs(step - 6.1))
    points = [curve[step * (len(curve) - 1) // 12] for step in steps]
    offsets = [(side * gap, rise, (1 - side) / 2) for gap, rise in ((3, 0), (3, -6), (3, 6)) for side in (1, -1)]
    offsets += [(0, rise, share) for rise in (-5, 5, -11, 11, -17, 17) for share in (0.5, 1, 0)]
    return [(x + dx, y + dy, share) for dx, dy, share in offsets for x, y in points]


def _near(point: Point, share: float, side: int) -> list[Place]:
    """Places for a number on a branch: on one `side` of it, or else wherever there is room."""
    x, y = point
    rises = (4.2 * side, -4.2 * side, 0, 10 * side, -10 * side)
    return [(x + dx, y + dy, each) for dy in rises for dx, each in ((-1.5 * share, share), (-1.5, 1), (2, 0), (-9, 1))]


class _Picture:
    def __init__(self, network: Graph, marks: Marks) -> None:
        self.network, self.marks, self.layout = network, marks, lay_out(network)
        self.placing = (from_left if network.is_rooted else around_centre)(network, self.layout)
        self.points, self.least_hidden = self.placing.points, 99.95 if len(network.taxa) > _MANY_TAXA else np.inf
        self.branches = [edge for index, edge in enumerate(network.edges) if index not in self.layout.minor]
        self.key = self._key()
        self.brackets, wider = brackets_of(network, self.placing) if network.is_rooted else ([], 0.0)
        self.canvas = Canvas(self.placing.width + wider, self.placing.height + _KEY_ROW * len(self.key))

    def _key(self) -> list[tuple[Pen | None, str]]:
        verdicts, key = set((self.marks.confirmed or {}).values()), list[tuple[Pen | None, str]]()
        for is_confirmed in sorted(verdicts, reverse=True):
            key.append(
                (
                    Pen(COLOURS[0], _DASHES[is_confirmed]),
                    f"gene flow, {'not ' * (not is_confirmed)}confirmed by quartets",
                )
            )
        key += [(_POLYPLOIDY, "polyploidy: a whole genome from each parent")] * bool(self.network.polyploidies)
        key += [(_RIVAL, "a rival: gene flow in a network that fits about as well")] * bool(self.marks.rivals)
        if any(edge.support is not None for edge in self.network.edges):
            unwritten = "; 100 is not shown" * (self.least_hidden < 100)
            key.append((None, f"Grey and bracketed numbers: support{unwritten}."))
        key += [(None, "Numbers in italics: lengths in coalescent units.")] * self.marks.lengths
        return key + [(None, "The root is not known.")] * (not self.network.is_rooted)

    def _on_branch(self, node: int, share: float) -> Point:
        """A point on the branch above a node, a `share` of the way up."""
        (x, y), above = self.points[node], [edge.parent for edge in self.branches if edge.child == node]
        top_x, top_y = self.points[above[0]] if above else (MARGIN, y) if self.network.is_rooted else (x, y)
        return x + share * (top_x - x), y if self.network.is_rooted else y + share * (top_y - y)

    def draw_tree(self) -> None:
        canvas, size = self.canvas, self.placing.type_size
        for edge in self.branches:
            canvas.line([self.points[edge.parent], self._on_branch(edge.child, 1), self.points[edge.child]], _BRANCH)
        if self.placing.angles:
            for name, point, angle in zip(self.network.taxa, self.points, self.placing.angles):
                canvas.radial_label(name, size, point, angle, is_level=self.layout.rows <= _FEW_TAXA)
            return self._name_branches()
        draw_brackets(canvas, self.brackets, size)
        canvas.line([self._on_branch(self.network.root, 1), self.points[-1]], _BRANCH)
        for name, (x, y) in zip(self.network.taxa, self.points):
            canvas.label(name, size, [(x + 3, y, 0)])

    def _name_branches(self) -> None:
        """Without a root, a clade's name stands on the branch that leads to it."""
        network, unused = self.network, dict(self.network.clade_names)
        for node, cluster in enumerate(network.major_clusters[:-1]):
            if name := unused.pop(cluster, None) or unused.pop(network.clusters[-1] & ~cluster, None):
                self.canvas.label(name, _NOTE_SIZE, _near(self._on_branch(node, 0.5), 0.5, -1), weight="bold")

    def draw_arrows(self) -> None:
        """All arrows are drawn before any is labelled, so that the labels can keep clear of them."""
        network, tags, drawn = self.network, own_tags(self.network), []
        minor = [network.edges[index] for index in self.layout.minor]
        self.canvas.arrow_ends = np.reshape([self.points[node] for edge in minor for node in edge.ends], (-1, 2))
        for edge in minor:
            colour = COLOURS[list(tags).index(edge.child) % len(COLOURS)]
            pen = Pen(colour, _DASHES[(self.marks.confirmed or {}).get(edge.child, True)])
            pen = _POLYPLOIDY if edge.child in network.polyploidies else pen
            text = tags[edge.child] + ("" if edge.gamma is None or pen is _POLYPLOIDY else f" {edge.gamma:.2g}")
            text += "" if edge.support is None else f" ({edge.support:.0f})"
            drawn.append((self.canvas.arrow(self.points[edge.parent], self.points[edge.child], pen), text, pen.colour))
        for donor, recipient, note in self.marks.rivals:
            curve = self.canvas.arrow(self._on_branch(donor, 0.6), self._on_branch(recipient, 0.35), _RIVAL)
            drawn.append((curve, note, GREY))
        for curve, text, colour in drawn:
            self.canvas.label(text, _NOTE_SIZE, _along(curve), colour)

    def write_numbers(self) -> None:
        share = 1 if self.network.is_rooted else 0.5
        for edge in self.branches:
            if edge.support is not None and edge.support < self.least_hidden:
                places = _near(self._on_branch(edge.child, 1 - share), share, -1)
                self.canvas.label(f"{edge.support:.3g}", _NOTE_SIZE, places, GREY)
        for edge in self.branches if self.marks.lengths else ():
            if edge.length is not None:
                places = _near(self._on_branch(edge.child, 0.5), 0.5, 1)
                self.canvas.label(f"{round(edge.length, 2):.3g}", _NOTE_SIZE, places, style="italic")

    def draw_key(self) -> None:
        for row, (pen, text) in enumerate(self.key):
            y = self.placing.height + _KEY_ROW * row
            if pen:
                self.canvas.arrow((MARGIN, y), (MARGIN + 18, y), pen)
            self.canvas.label(text, _NOTE_SIZE, [(MARGIN + 22 * bool(pen), y, 0)], GREY)


def network_figure(network: Graph, marks: Marks = NO_MARKS) -> Figure:
    picture = _Picture(network, marks)
    picture.draw_tree()
    picture.draw_key()
    picture.draw_arrows()
    picture.write_numbers()
    return picture.canvas.figure


def svg_text(network: Graph, marks: Marks = NO_MARKS) -> str:
    return inline_svg(render(network_figure, network, marks))
