"""The charts of the report."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from netsearch.pictures.rendering import COLOURS, INK


def score_figure(scores: Sequence[float], chosen: int, label: str) -> Figure:
    figure = Figure(figsize=(4.6, 2.8), layout="constrained")
    axes = figure.add_subplot(xlabel="most reticulations allowed", ylabel=label)
    axes.plot(scores, "o-", color=INK, markerfacecolor="white")
    axes.plot([chosen], [scores[chosen]], "o", color=COLOURS[1], markersize=8, label="chosen")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
