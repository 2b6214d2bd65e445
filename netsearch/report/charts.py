"""The charts of the report, each a journal's column wide."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsearch.basics.phrases import some
from netsearch.criteria.base import INTERVAL_DROP
from netsearch.graph.naming import minor_edges
from netsearch.pictures.library import Axes, Figure, MaxNLocator, PercentFormatter
from netsearch.pictures.names import shortened
from netsearch.pictures.rendering import COLOURS, GREY, INK
from netsearch.results import parts
from netsearch.results.inference import Reticulation
from netsearch.results.parts import Jackknife, SampleShare
from netsearch.results.statistics import Divergence
from netsearch.results.support import Plausible

_WIDTH = 3.35  # inches
_DEEPEST_FALL, _CLOSEST_SHARES = 5.0, 0.004


def _chart(across: str, up: str, height: float = 1.9, width: float = _WIDTH) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot(xlabel=across, ylabel=up)


def score_figure(scores: Sequence[float], chosen: int, label: str) -> Figure:
    figure, axes = _chart("most reticulations allowed", label)
    axes.plot(scores, "o-", color=INK, markerfacecolor="white")
    axes.plot([chosen], [scores[chosen]], "o", color=COLOURS[1], markersize=6)
    axes.annotate("chosen", (chosen, scores[chosen]), (0, 6), textcoords="offset points", ha="center")
    axes.margins(0.1, 0.15)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    return figure


def _thinned(profile: Sequence[Sequence[float]]) -> np.ndarray:
    """Points that lie very close differ mostly by where their fits stopped."""
    kept: list[Sequence[float]] = []
    for point in sorted(profile, key=lambda each: each[1]):
        if all(abs(point[0] - other[0]) > _CLOSEST_SHARES for other in kept):
            kept.append(point)
    return np.array(sorted(map(tuple, kept)))


def profile_figure(event: Reticulation) -> Figure:
    """The root of the fall is nearly straight on either side of the peak, so that is what is interpolated."""
    assert event.interval and event.gamma is not None
    figure, axes = _chart(f"share of the genome through {event.name}", "log units below the best", 1.6, 2.5)
    shares, falls = _thinned(event.profile).T
    grid = np.linspace(shares[0], shares[-1], 200)
    roots = np.interp(grid, shares, np.sqrt(falls) * np.sign(shares - shares[falls.argmin()]))
    axes.axvspan(*event.interval, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.axhline(INTERVAL_DROP, color=GREY, linestyle="dotted")
    axes.plot(grid, roots**2, color=INK)
    axes.plot(shares, falls, "o", color=INK, markersize=2)
    axes.set_ylim(_DEEPEST_FALL, -0.3)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    return figure


def rivals_figure(rivals: Sequence[Plausible], unit: str) -> Figure:
    figure, axes = _chart(f"{unit} behind the chosen network", "", 0.6 + 0.15 * len(rivals))
    rows, errors = np.arange(len(rivals)), [2 * each.standard_error for each in rivals]
    axes.axvline(0, color=GREY, linestyle="dotted")
    axes.errorbar([each.difference for each in rivals], rows, xerr=errors, fmt="o", color=INK)
    axes.set_yticks(rows, [f"rival {row + 1}" for row in rows])
    axes.set_ylim(len(rivals) - 0.5, -0.5)
    return figure


def noise_figure(classes: Sequence[dict[str, Any]]) -> Figure:
    """Classes go by support and length together, so they are shown in their order, under what is typical of each."""
    measures = [name for name in ("support", "length") if any(each[name] is not None for each in classes)]
    figure, axes = _chart(f"median {' and '.join(measures)} of each class" if measures else "", "edges that are noise")
    rates, places = [each["rate"] for each in classes], np.arange(len(classes))
    axes.bar_label(axes.bar(places, rates, color=GREY), [f"{each['edges']:,}" for each in classes], size=5)
    ticks = [["-" if each[name] is None else f"{each[name]:.3g}" for name in measures] for each in classes]
    axes.set_xticks(places, ["\n".join(cells) or "all" for cells in ticks], size=5)
    axes.set_ylim(0, 1.1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def frequencies_figure(frequencies: np.ndarray, subtree: str) -> Figure:
    figure, axes = _chart(f"expected share of loci with a {subtree}", "observed share", 2.6, 2.8)
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="dotted")
    axes.plot(*frequencies, "o", color=COLOURS[0], markersize=2.5, markeredgewidth=0, alpha=0.6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return figure


def _rows_chart(labels: Sequence[str], across: str, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(1.3 + 1.6 * min(columns, 4), 0.7 + 0.13 * len(labels)), layout="constrained")
    panels = list(figure.subplots(1, columns, sharey=True, squeeze=False)[0])
    panels[0].set_yticks(range(len(labels)), list(map(shortened, labels)))
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    figure.supxlabel(across, size=7)
    for axes in panels:
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.xaxis.set_major_locator(MaxNLocator(3))
    return figure, panels


def shares_figure(shares: Sequence[SampleShare]) -> Figure:
    tags, samples = (list(dict.fromkeys(getattr(each, key) for each in shares)) for key in ("reticulation", "sample"))
    figure, panels = _rows_chart(samples, "the event's share by each sample", len(tags))
    for tag, axes in zip(tags, panels):
        own = [each for each in shares if each.reticulation == tag]
        rows = [samples.index(each.sample) for each in own]
        axes.hlines(rows, *zip(*(each.interval for each in own)), color=INK)
        axes.plot([each.share for each in own], rows, "o", color=COLOURS[0])
        axes.set(title=tag, xlim=(0, None))
    return figure


def jackknife_figure(found: Jackknife) -> Figure:
    names, edges = list(dict.fromkeys((each.kind, each.name) for each in found.rows)), minor_edges(found.network)
    figure, panels = _rows_chart([name for _, name in names], "the event's share without each", len(found.tags))
    marks = {parts.STAYS: ("o", COLOURS[0]), parts.TURNS: ("<", COLOURS[2]), parts.GOES: ("x", COLOURS[1])}
    for tag, axes in zip(found.tags, panels):
        axes.axvline(
            (found.network.edges[edges[tag]].gamma or 0) if tag in edges else 0, color=GREY, linestyle="dotted"
        )
        for outcome, (marker, colour) in marks.items():
            own = [each for each in found.rows if (each.reticulation, each.outcome) == (tag, outcome)]
            rows = [names.index((each.kind, each.name)) for each in own]
            axes.plot([each.gamma or 0 for each in own], rows, marker, color=colour, label=outcome, clip_on=False)
        axes.set(title=tag, xlim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def divergence_figure(found: Divergence) -> Figure:
    figure, axes = _chart(f"divergence from {shortened(some(found.third, 2))}", "loci", 1.6, 2.5)
    axes.stairs(
        found.from_sister, found.bounds, fill=True, color=COLOURS[0], alpha=0.5, label=shortened(some(found.sister, 2))
    )
    axes.stairs(found.from_other, found.bounds, color=INK, label=f"{shortened(some(found.other, 2))}: no gene flow")
    axes.set_yscale("function", functions=(lambda loci: np.sqrt(np.abs(loci)), np.square))
    axes.set_ylim(0, 1.9 * max(*found.from_sister, *found.from_other))
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.legend(frameon=False, fontsize=5, loc="upper left")
    return figure
