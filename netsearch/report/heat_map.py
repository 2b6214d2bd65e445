"""The heat map of a scan, with the tree along two of its sides, as Dsuite draws its f-branch."""

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.pictures.canvas import text_width
from netsearch.pictures.library import Axes, Figure, LineCollection, PercentFormatter, colormaps
from netsearch.pictures.names import runs_of, shortened
from netsearch.pictures.rendering import GREY, INK
from netsearch.results.questions import Sharing

_MOST_NAMED = 130  # species
_LONGEST_NAME = 50  # characters: names stand along two sides, so the picture's area grows as their square
_CELL, _SIDES = 0.16, (2.2, 6.5)  # inches: of a cell, and the least and most of the whole map
_LEAST_SCALE, _UNTESTED = 0.1, "#E4E4E4"


def _in_order(tree: Graph) -> list[int]:
    """Each node between its two children, so that each branch has a row of its own."""
    order, pending = [], [tree.root]
    while pending:
        if (node := pending.pop()) < 0 or not tree.edges_below[node]:
            order.append(max(node, ~node))
        else:
            small, large = sorted(
                (tree.edges[edge].child for edge in tree.edges_below[node]),
                key=lambda each: tree.clusters[each].bit_count(),
            )
            pending += [small, ~node, large]
    return order


def _draw_tree(axes: Axes, tree: Graph, order: list[int], is_upright: bool) -> None:
    """A dotted line leads from each inner branch to its row."""
    row, height = dict(map(reversed, enumerate(order))), [0] * (tree.root + 1)  # type: ignore[arg-type,var-annotated]
    for edge in tree.edges:
        height[edge.parent] = max(height[edge.parent], height[edge.child] + 1)
    branches = [
        [(height[up], row[up]), (height[up], row[down]), (height[down], row[down])] for up, down, *_ in tree.edges
    ]
    leads = [[(height[node], row[node]), (0, row[node])] for node in range(len(tree.taxa), tree.root)]
    width = min(0.8, 60 / len(order))
    for lines, style in ((branches, {"color": INK}), (leads, {"color": GREY, "linestyle": "dotted"})):
        points = [np.array(line)[:, ::-1] if is_upright else np.array(line) for line in lines]
        axes.add_collection(LineCollection(points, linewidth=width, **style))  # type: ignore[arg-type]
    rows, heights = (len(order) - 0.5, -0.5), (height[-1] + 0.2, 0)
    axes.set(xlim=rows[::-1] if is_upright else heights, ylim=heights[::-1] if is_upright else rows)
    axes.set_axis_off()


def heat_map(sharing: Sharing) -> Figure:
    tree, order = sharing.tree, _in_order(sharing.tree)
    side = float(np.clip(_CELL * len(order), *_SIDES))
    size, arm = min(7.0, 1.9 * 72 * side / len(order)), 0.2 * side + 0.3
    leaves = {at: tree.taxa[node] for at, node in enumerate(order) if node < len(tree.taxa) <= _MOST_NAMED}
    labels = {at: runs_of(taxon)[0].text for at, taxon in leaves.items()}
    labels |= {at: name for at, node in enumerate(order) if (name := tree.clade_names.get(tree.clusters[node]))}
    labels = {at: shortened(label, _LONGEST_NAME) for at, label in labels.items()}
    names = max((text_width(each, size) for each in labels.values()), default=0) / 72 + 0.15
    whole = arm + side + names
    figure = Figure(figsize=(whole, whole + 0.55))

    def panel(left: float, top: float, width: float, height: float) -> Axes:
        return figure.add_axes(
            (left / whole, 1 - (top + height) / (whole + 0.55), width / whole, height / (whole + 0.55))
        )

    _draw_tree(panel(0.05, arm, arm - 0.07, side), tree, order, False)
    _draw_tree(panel(arm, 0.05, side, arm - 0.07), tree, order, True)
    axes, (excess, z) = panel(arm, arm, side, side), (each[np.ix_(order, order)] for each in sharing[1:3])
    is_clear = np.nan_to_num(z) >= sharing.threshold
    colours, top = colormaps["Reds"].with_extremes(bad=_UNTESTED), float(excess[is_clear].max(initial=_LEAST_SCALE))
    image = axes.imshow(excess, cmap=colours, vmin=0, vmax=top, interpolation="none", aspect="auto")
    axes.plot(
        *np.nonzero(is_clear)[::-1],
        "o",
        color=INK,
        markersize=size / 2.2,
        markeredgewidth=size / 14,
        markeredgecolor="white",
        rasterized=len(order) > 100,
    )
    axes.set_xticks(list(labels), list(labels.values()), rotation=90, size=size)
    axes.set_yticks(list(labels), list(labels.values()), size=size)
    axes.tick_params(length=0, labelleft=False, labelright=True)
    for ticks in (axes.get_xticklabels(), axes.get_yticklabels()):
        for tick in ticks[: len(leaves)]:
            tick.set_fontstyle("italic")
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(
        image, panel(arm, whole + 0.05, min(side, 2.2), 0.08), orientation="horizontal", format=PercentFormatter(1, 0)
    )
    bar.set_label("excess of sharing, in loci")
    return figure
