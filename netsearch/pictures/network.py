"""The picture of a network. Line styles, and not colours, carry the meaning, so it can be printed in grey."""

import math

import numpy as np

from netsearch.basics.phrases import whole_percent
from netsearch.graph.naming import own_tags
from netsearch.graph.structure import Edge, Graph
from netsearch.pictures.brackets import brackets_of, draw_brackets
from netsearch.pictures.canvas import Canvas, Pen, Place, Point, text_width
from netsearch.pictures.layout import lay_out, scaled
from netsearch.pictures.library import Figure
from netsearch.pictures.marks import NO_MARKS, Marks
from netsearch.pictures.names import runs_of, shortened
from netsearch.pictures.placing import MARGIN, around_centre, from_left
from netsearch.pictures.rendering import COLOURS, GREY, INK, inline_svg, render

_NOTE_SIZE, _KEY_ROW, _LONGEST_BAR = 6.0, 9.0, 45.0
_BRANCH, _BAND_WIDTH = Pen(INK, width=0.8), 4.0
_UNMEASURED = Pen(INK, (0, (1, 2)), 0.8)
_POLYPLOIDY_WIDTH = 2.2
_UNFINISHED = "UNFINISHED: the search was stopped. This is its best network so far."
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


def _under(left: float, right: float, y: float, width: float) -> list[Place]:
    """Places for a length within the ends of its own branch: under it from the middle outwards, or else over it."""
    room = (right - left - width) / 2 - 1
    shifts = sorted(np.linspace(-room, room, 9), key=abs) if room >= 0 else []
    return [((left + right) / 2 + shift, y + rise, 0.5) for rise in (4.2, -4.2) for shift in shifts]


class _Picture:
    def __init__(self, network: Graph, marks: Marks) -> None:
        self.network, self.marks, self.layout = network, marks, lay_out(network)
        self.colours = marks.colours or COLOURS
        self.polyploidy = Pen(self.colours[2 % len(self.colours)], width=_POLYPLOIDY_WIDTH)
        major = {index: edge for index, edge in enumerate(network.edges) if index not in self.layout.minor}
        self.branches = list(major.values())
        if marks.to_scale:
            measured = {index: edge.length or 0.0 for index, edge in major.items() if self._is_measured(edge)}
            self.layout, self.unit = scaled(network, self.layout, measured)
        self.names = [runs_of(taxon, marks.display_names) for taxon in network.taxa]
        # Lengths need level branches, whether there is a root or not.
        self.is_level = network.is_rooted or marks.lengths or marks.to_scale
        if self.is_level:
            self.placing = from_left(self.layout, self.names, marks.lengths)
        else:
            self.placing = around_centre(network, self.layout, self.names)
        self.points, self.least_hidden = self.placing.points, 99.95 if len(network.taxa) > _MANY_TAXA else np.inf
        self.to_percent = 100 if max(edge.support or 0 for edge in network.edges) <= 1 else 1
        self.key = self._key()
        self.brackets, wider = brackets_of(network, self.placing, self.names) if self.is_level else ([], 0.0)
        widest_key = max((text_width(text, _NOTE_SIZE) + 22 * bool(pen) for pen, text in self.key), default=0)
        self.canvas = Canvas(
            max(self.placing.width + wider, widest_key + 2 * MARGIN),
            self.placing.height + _KEY_ROW * (len(self.key) + marks.to_scale),
        )

    def _is_measured(self, edge: Edge) -> bool:
        return edge.length not in (None, self.marks.longest)

    def _key(self) -> list[tuple[Pen | None, str]]:
        marks, key = self.marks, list[tuple[Pen | None, str]]()
        key += [(None, _UNFINISHED)] * marks.is_unfinished
        for is_firm in sorted(set((marks.firm or {}).values()), reverse=True):
            key.append((Pen(self.colours[0], _DASHES[is_firm]), f"gene flow, {'firm' if is_firm else 'tentative'}"))
        key += [(self.polyploidy, "polyploidy: a whole genome from each parent")] * bool(self.network.polyploidies)
        key += [(None, "Two heads: the direction is not settled.")] * any(
            each.is_direction_open for each in marks.doubts
        )
        key += [(None, "Shaded branches: where an unsettled end of that colour's arrow may lie.")] * any(
            each.branches for each in marks.doubts
        )
        if any(edge.support is not None for edge in self.network.edges):
            unwritten = "; 100 is not shown" * (self.least_hidden < 100)
            key.append((None, f"Grey and bracketed numbers: support in %{unwritten}."))
        key += [(None, "Green numbers: gene concordance factors, in %.")] * bool(marks.concordance)
        if marks.lengths:
            key.append((None, f"Black numbers: lengths in coalescent units{', where they fit' * marks.to_scale}."))
            key += [(None, "long: too long to measure.")] * any(each.length == marks.longest for each in self.branches)
        has_dotted = marks.to_scale and not all(map(self._is_measured, self.branches))
        key += [(None, "Dotted branches have no measured length.")] * has_dotted
        if marks.stands_for > (drawn := len(self.network.taxa)):
            key.append((None, f"An overview: {drawn} of the {marks.stands_for:,} species are drawn."))
        return key + [(None, "The root is not known.")] * (not self.network.is_rooted)

    def _on_branch(self, node: int, share: float) -> Point:
        """A point on the branch above a node, a `share` of the way up."""
        (x, y), above = self.points[node], [edge.parent for edge in self.branches if edge.child == node]
        top_x, top_y = self.points[above[0]] if above else (MARGIN, y) if self.network.is_rooted else (x, y)
        return x + share * (top_x - x), y if self.is_level else y + share * (top_y - y)

    def _along_branch(self, node: int) -> list[Point]:
        """From a node up to the next fork of the tree, past the ends of any arrows."""
        points, clusters = [self.points[node]], self.network.major_clusters
        while above := [edge.parent for edge in self.branches if edge.child == node]:
            points.append(self._on_branch(node, 1))
            if clusters[above[0]] != clusters[node]:
                return points
            node = above[0]
        return [*points, self._on_branch(node, 1)]

    def draw_tree(self) -> None:
        canvas, size = self.canvas, self.placing.type_size
        for edge in self.branches:
            corner, is_dotted = self._on_branch(edge.child, 1), self.marks.to_scale and not self._is_measured(edge)
            canvas.line([self.points[edge.parent], corner], _BRANCH)
            canvas.line([corner, self.points[edge.child]], _UNMEASURED if is_dotted else _BRANCH)
        if self.placing.angles:
            for runs, point, angle in zip(self.names, self.points, self.placing.angles):
                canvas.name(runs, size, point, angle, is_level=self.layout.rows <= _FEW_TAXA)
            return self._name_branches()
        draw_brackets(canvas, self.brackets, size)
        canvas.line([self._on_branch(self.network.root, 1), self.points[-1]], _BRANCH)
        for runs, point in zip(self.names, self.points):
            canvas.name(runs, size, point)

    def _name_branches(self) -> None:
        """Without a root, a clade's name stands on the branch that leads to it."""
        network, unused = self.network, dict(self.network.clade_names)
        for node, cluster in enumerate(network.major_clusters[:-1]):
            if name := unused.pop(cluster, None) or unused.pop(network.clusters[-1] & ~cluster, None):
                self.canvas.label(
                    shortened(name), _NOTE_SIZE, _near(self._on_branch(node, 0.5), 0.5, -1), weight="bold"
                )

    def draw_arrows(self) -> list[tuple[np.ndarray, str, str]]:
        """Each with its label and colour. All are drawn before any is labelled, so that labels can keep clear."""
        network, tags, drawn = self.network, own_tags(self.network), []
        minor = [network.edges[index] for index in self.layout.minor]
        self.canvas.arrow_ends = np.reshape([self.points[node] for edge in minor for node in edge.ends], (-1, 2))
        for edge in minor:
            colour = self.colours[list(tags).index(edge.child) % len(self.colours)]
            pen = Pen(colour, _DASHES[(self.marks.firm or {}).get(edge.child, True)])
            pen = self.polyploidy if edge.child in network.polyploidies else pen
            text = shortened(tags[edge.child]) + (
                "" if edge.gamma is None or pen is self.polyploidy else f" {edge.gamma:.2g}"
            )
            text += "" if edge.support is None else f" ({whole_percent(self.to_percent * edge.support)})"
            doubt = next((each for each in self.marks.doubts if each.hybrid == edge.child), None)
            curve = self.canvas.arrow(
                self.points[edge.parent], self.points[edge.child], pen, bool(doubt and doubt.is_direction_open)
            )
            drawn.append((curve, text, pen.colour))
            for node in doubt.branches if doubt else ():
                self.canvas.band(self._along_branch(node), colour, _BAND_WIDTH)
        return drawn

    def write_lengths(self) -> None:
        """They come before other labels, because each has only its own branch to stand on."""
        for edge in (each for each in self.branches if each.length is not None):
            text = f"{round(edge.length or 0, 2):.3g}" if self._is_measured(edge) else "long"
            (left, y), (right, _) = self._on_branch(edge.child, 1), self.points[edge.child]
            if places := _under(left, right, y, text_width(text, _NOTE_SIZE)):
                self.canvas.label(text, _NOTE_SIZE, places)

    def write_support(self) -> None:
        share = 1 if self.is_level else 0.5
        for edge in self.branches:
            if edge.support is not None and (support := self.to_percent * edge.support) < self.least_hidden:
                places = _near(self._on_branch(edge.child, 1 - share), share, -1)
                self.canvas.label(str(whole_percent(support)), _NOTE_SIZE, places, GREY)

    def write_concordance(self) -> None:
        share, unused = 1 if self.is_level else 0.5, dict(self.marks.concordance or {})
        clusters = self.network.major_clusters
        for node, cluster in enumerate(clusters[:-1]):
            side = cluster if cluster in unused or clusters[-1] & ~cluster in clusters else clusters[-1] & ~cluster
            if (value := unused.pop(side, None)) is not None:
                places = _near(self._on_branch(node, 1 - share), share, 1)
                self.canvas.label(f"{value:.0f}", _NOTE_SIZE, places, COLOURS[2])

    def draw_key(self) -> None:
        for row, (pen, text) in enumerate(self.key, self.marks.to_scale):
            y = self.placing.height + _KEY_ROW * row
            if pen:
                self.canvas.arrow((MARGIN, y), (MARGIN + 18, y), pen)
            self.canvas.label(text, _NOTE_SIZE, [(MARGIN + 22 * bool(pen), y, 0)], INK if text is _UNFINISHED else GREY)

    def draw_scale(self) -> None:
        """The bar has a round length."""
        per_unit, y = self.placing.step / self.unit, self.placing.height
        power = 10 ** math.floor(math.log10(_LONGEST_BAR / per_unit))
        length = max(each * power for each in (1, 2, 5) if each == 1 or each * power * per_unit <= _LONGEST_BAR)
        self.canvas.line([(MARGIN, y), (right := MARGIN + length * per_unit, y)], _BRANCH)
        self.canvas.label(f"{length:g} coalescent unit{'s' * (length != 1)}", _NOTE_SIZE, [(right + 4, y, 0)], GREY)


def network_figure(network: Graph, marks: Marks = NO_MARKS) -> Figure:
    picture = _Picture(network, marks)
    picture.draw_tree()
    picture.draw_key()
    if marks.to_scale:
        picture.draw_scale()
    arrows = picture.draw_arrows()
    if marks.lengths:
        picture.write_lengths()
    for curve, text, colour in arrows:
        picture.canvas.label(text, _NOTE_SIZE, _along(curve), colour)
    picture.write_support()
    picture.write_concordance()
    return picture.canvas.figure


def svg_text(network: Graph, marks: Marks = NO_MARKS) -> str:
    return inline_svg(render(network_figure, network, marks))
