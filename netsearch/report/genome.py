"""The chart of introgression along the genome."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from netsearch.criteria.base import LocusRows
from netsearch.loci import Loci
from netsearch.pictures.rendering import COLOURS, GREY

_MOST_NAMED = 30  # chromosomes; scaffolds come in thousands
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


def genome_figure(genome: list[Stretch], traced: LocusRows, tags: list[str]) -> Figure:
    figure = Figure(figsize=(5.2, 0.5 + 0.9 * len(tags)), layout="constrained")
    panels = figure.subplots(len(tags), sharex=True, squeeze=False)[:, 0]
    ends = np.cumsum([each.places[-1] + each.places[0] + 1 for each in genome])
    starts = np.append(0, ends[:-1])
    for order, (tag, axes) in enumerate(zip(tags, panels)):
        values = np.array([row[traced.ranked_by][tag] for row in traced.rows], float)
        across = [np.append(start + each.places, np.nan) for start, each in zip(starts, genome)]
        means = [np.append(running_mean(values[each.loci], smoothing_width(traced)), np.nan) for each in genome]
        dots = np.concatenate([np.append(values[each.loci], np.nan) for each in genome])
        style = {"markersize": 1.2, "markeredgewidth": 0, "alpha": 0.5, "rasterized": len(dots) > _MOST_DOTS}
        axes.plot(np.concatenate(across), dots, "o", color=GREY, **style)
        axes.plot(np.concatenate(across), np.concatenate(means), color=COLOURS[order % len(COLOURS)])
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
    return figure
