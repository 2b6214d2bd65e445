"""The chart of introgression along the genome."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import LocusRows
from netsearch.loci import Loci
from netsearch.pictures.library import Axes, Figure
from netsearch.pictures.rendering import COLOURS, GREY
from netsearch.results.questions import Tracts

_MOST_NAMED = 30  # chromosomes; scaffolds come in thousands
_MOST_PANELS = 12
_SMOOTHED, _MOST_DOTS = 0.02, 3000  # the running mean takes this share of the loci


class Stretch(NamedTuple):
    """A chromosome's loci in their order, and their places along it."""

    name: str
    loci: np.ndarray
    places: np.ndarray


def stretches(loci: Loci) -> list[Stretch]:
    """None unless a table gave positions, or --block said that the loci are in their order."""
    places: dict[str, list[tuple[float, int]]] = {}
    for locus, position in enumerate(loci.positions):
        if position and position.start is not None:
            middle = (position.start + (position.start if position.end is None else position.end)) / 2
            places.setdefault(position.chromosome or "", []).append((middle, locus))
    if not places and loci.blocks is not None:
        places[""] = [(locus + 1, locus) for locus in range(len(loci))]
    ordered = {name: np.array(sorted(found)).T for name, found in places.items()}
    return [Stretch(name, numbers.astype(int), middles) for name, (middles, numbers) in ordered.items()]


def running_mean(values: np.ndarray, width: int) -> np.ndarray:
    sums, places = np.append(0, np.cumsum(values)), np.arange(len(values))
    low, high = np.maximum(places - width // 2, 0), np.minimum(places + width // 2 + 1, len(values))
    return np.asarray((sums[high] - sums[low]) / (high - low))


def smoothing_width(traced: LocusRows) -> int:
    return max(5, int(_SMOOTHED * len(traced.rows))) | 1


def _panels(genome: list[Stretch], tags: list[str]) -> tuple[Figure, list[Axes], np.ndarray]:
    """One for each tag, and where each chromosome starts in them."""
    figure = Figure(figsize=(5.2, 0.5 + 0.9 * len(tags)), layout="constrained")
    panels = list(figure.subplots(len(tags), sharex=True, squeeze=False)[:, 0])
    ends = np.cumsum([each.places[-1] + each.places[0] + 1 for each in genome])
    starts = np.append(0, ends[:-1])
    for tag, axes in zip(tags, panels):
        axes.set(ylabel=tag, xlim=(0, ends[-1]))
        for boundary in starts[1:] if len(genome) <= _MOST_NAMED else ():
            axes.axvline(boundary, color=GREY, linewidth=0.4)
    if len(genome) == 1:
        panels[-1].set_xlabel(f"position along {genome[0].name or 'the genome'}")
    else:
        named = genome if len(genome) <= _MOST_NAMED else []
        panels[-1].set_xticks(
            ((starts + ends) / 2)[: len(named)], [each.name for each in named], rotation=90 * (len(named) > 8)
        )
        panels[-1].set_xlabel(f"position along {len(genome):,} chromosomes or scaffolds")
    return figure, panels, starts


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    """With a break after each chromosome."""
    return np.concatenate([np.append(each, np.nan) for each in parts])


def genome_figure(genome: list[Stretch], traced: LocusRows, tags: list[str]) -> Figure:
    figure, panels, starts = _panels(genome, tags)
    across, width = _joined(start + each.places for start, each in zip(starts, genome)), smoothing_width(traced)
    for order, (tag, axes) in enumerate(zip(tags, panels)):
        values = np.array([row[traced.ranked_by][tag] for row in traced.rows], float)
        style = {"markersize": 1.2, "markeredgewidth": 0, "alpha": 0.5, "rasterized": len(across) > _MOST_DOTS}
        axes.plot(across, _joined(values[each.loci] for each in genome), "o", color=GREY, **style)  # type: ignore[arg-type]
        means = _joined(running_mean(values[each.loci], width) for each in genome)
        axes.plot(across, means, color=COLOURS[order % len(COLOURS)])
    return figure


def tracts_figure(genome: list[Stretch], found: Tracts) -> Figure:
    figure, panels, starts = _panels(genome, list(found.posteriors)[:_MOST_PANELS] or ["lone tracts"])
    across, offsets = (
        _joined(start + each.places for start, each in zip(starts, genome)),
        dict(zip((each.name for each in genome), starts)),
    )
    for order, (posteriors, axes) in enumerate(zip(map(np.array, found.posteriors.values()), panels)):
        heights, colour = _joined(posteriors[each.loci] for each in genome), COLOURS[order % len(COLOURS)]
        axes.fill_between(across, heights, color=colour, linewidth=0, rasterized=len(across) > _MOST_DOTS)
    for axes, tract in product(panels, (each for each in found.tracts if not each.reticulation)):
        offset = offsets.get(tract.chromosome, 0)
        axes.axvspan(offset + tract.start, offset + tract.end, color=GREY, alpha=0.4)
    return figure
