"""Choosing, from the gene trees alone, the terms of the sum over their errors that every network is scored on.

A reading of a tree says which of its edges are noise, and whether the locus is bad. docs/method.md has the model.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.loci import Loci, scattered
from netsearch.noise.bad_loci import likeliest_repairs
from netsearch.noise.drawing import Draw, Drawing, draw_all, thinned
from netsearch.noise.pilot import Pilot, ceilings, rough_rates
from netsearch.noise.soft_trees import SOLID, SoftTree
from netsearch.noise.strength import Strengths
from netsearch.reconcile.mixture import Coefficients

_FIRST_LOOK = 150  # trees, from which the classes that are all noise are told
_ALL_NOISE = 0.8  # a class this noisy says almost nothing, and summing over its edges would only add variance
_LEAST_RATE = 0.01  # drawn at a lower rate, a class's errors would be missed and its rate could not rise
_BAD_LOCI = 0.02  # the share at which repairs are drawn and fits start
_LEAST_REPAIR = 0.05  # of a locus's probability: a repair that explains less is left out
_WIDTHS = (32, 16, 8, 6, 4, 3, 2)  # readings for one locus: the most that the budget allows
_SYMBOLS_FREE, _GROWTH = 30_000, 2.5  # the readings may hold this many symbols, or this many times the trees' own
_MOST_MERGED = 2.5  # sorting the children merges no more than this many readings into one, on average
_DRAWING_WORK = 150_000  # branchings that take about a second


@dataclass(frozen=True, eq=False)
class Readings:
    """`loci` has the readings as each locus's trees, and `coefficients` their weights, given the rates.

    The rates are those of the `fitted_classes` and then that of bad loci. The other classes are all noise.
    `one_each` has one reading for each locus, drawn by its weight under the pilot, for a quick look at a network.
    """

    loci: Loci
    coefficients: Coefficients
    fitted_classes: list[int]
    first_rates: np.ndarray
    one_each: Loci

    def reweighted(self, weights: np.ndarray) -> "Readings":
        kept = weights[self.loci.samples.row] > 0
        coefficients = Coefficients(*(array[kept] for array in self.coefficients))
        return replace(
            self,
            loci=self.loci.reweighted(weights),
            coefficients=coefficients,
            one_each=self.one_each.reweighted(weights),
        )

    def at_rates(self, rates: np.ndarray) -> Loci:
        samples = self.loci.samples._replace(weight=np.exp(self.coefficients.logs(rates)))
        return replace(self.loci, samples=samples)


class _Term(NamedTuple):
    shape: str
    log_constant: float
    hits: list[int]
    misses: list[int]


def soft_trees(strengths: Strengths, classes: np.ndarray) -> tuple[list[SoftTree], list[int]]:
    """The trees that differ in shape or in classes, and each locus's number among them."""
    loci, measures = strengths.loci, strengths.measures
    trees = loci.samples.column.tolist()
    rows = [[SOLID] * loci.trees[tree].count("(") for tree in trees]
    for locus, node, kind in zip(measures.locus.tolist(), measures.node.tolist(), classes.tolist()):
        rows[locus][node] = kind
    keys = [(loci.trees[tree], tuple(row), bool(loci.unrooted[tree])) for tree, row in zip(trees, rows)]
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    return [_soft_tree(*key) for key in number], [number[key] for key in keys]


def _soft_tree(shape: str, classes: tuple[int, ...], unrooted: bool) -> SoftTree:
    """An unrooted tree that was written with a root loses it, so that each of its edges has one pair of brackets."""
    tree = SoftTree(shape, classes, unrooted)
    if unrooted and len(classes) > 1 and len(shapes.children_of(shape)) == 2:
        return SoftTree(tree.collapsed(1 << 1), classes[:1] + classes[2:], unrooted)
    return tree


def _terms(drawing: Drawing, draws: Sequence[Draw], fitted: list[int], log_fault: float | None) -> list[_Term]:
    tree, is_bad = drawing.tree, log_fault is not None
    masks = [tree.mask_of([kind]) for kind in fitted]
    return [
        _Term(
            shapes.collapse(tree.collapsed(noise)),
            tree.log_share(noise) + log_weight + (log_fault or 0),
            [*((mask & noise).bit_count() for mask in masks), is_bad],
            [*((mask & ~noise).bit_count() for mask in masks), not is_bad],
        )
        for noise, _, log_weight in draws
    ]


def _within_budget(drawings: list[Drawing], copies: list[int], loci: Loci, widths: Sequence[int]) -> list[list[Draw]]:
    """Thin the draws until scoring them costs a few times what the trees as they are would."""
    allowed = max(_SYMBOLS_FREE, _GROWTH * sum(map(len, loci.trees)))
    kept, in_order = [drawing.draws for drawing in drawings], cache(shapes.collapse)
    for width in widths:
        kept = [thinned(draws, width * count, drawing.lot) for draws, count, drawing in zip(kept, copies, drawings)]
        written = {drawing.tree.collapsed(draw.noise) for drawing, draws in zip(drawings, kept) for draw in draws}
        if sum(map(len, written)) <= _MOST_MERGED * allowed and sum(map(len, set(map(in_order, written)))) <= allowed:
            break
    return kept


def choose_readings(strengths: Strengths, pilot: Pilot, width: int | None = None) -> Readings:
    """`width` fixes the readings of a tree, where otherwise the cost decides. If it is large the sum is whole."""
    loci, classes = strengths.loci, strengths.classes()
    trees, tree_of = soft_trees(strengths, classes)
    weights, count = np.bincount(tree_of, loci.weights), int(classes.max(initial=-1)) + 1
    pilot.ceilings = ceilings(trees, weights, max(count - 2, 1))
    sample = np.argsort(scattered(len(trees)))[:_FIRST_LOOK]
    few = [trees[index] for index in sample]
    first = rough_rates(few, weights[sample], pilot.gains(few, [0] * len(few)), count)
    # What looks like noise in the strongest class is hybridization, which the pilot lacks.
    is_noise = first[:-1] - first[-1:] >= _ALL_NOISE * (1 - first[-1:])
    sure_classes = list(range(int(np.cumprod(is_noise).sum())))
    fitted = list(range(len(sure_classes), count))

    sure = [tree.mask_of(sure_classes) for tree in trees]
    gains = pilot.gains(trees, sure)
    rates = np.clip(rough_rates(trees, weights, gains, count), _LEAST_RATE, 1 - _LEAST_RATE)
    copies = np.ceil(weights).astype(int).tolist()
    affordable = max(4, _DRAWING_WORK // max(1, sum(len(found) * times for found, times in zip(gains, copies))))
    widths = [width] if width else [each for each in _WIDTHS if each <= 2 * affordable]
    drawings = [
        Drawing(tree, mask, found, rates, widths[0] * times)
        for tree, mask, found, times in zip(trees, sure, gains, copies)
    ]
    draw_all(drawings, pilot)

    terms: dict[int, list[_Term]] = defaultdict(list)
    kept = _within_budget(drawings, copies, loci, widths)
    drawn = ((trees[index], thinned(kept[index], 1, drawings[index].lot)[0].noise) for index in tree_of)
    one_each = loci.with_trees([[shapes.collapse(tree.collapsed(noise))] for tree, noise in drawn])
    for index, draws in enumerate(kept):
        terms[index] = _terms(drawings[index], draws, fitted, None)
    for index, (repaired, log_fault) in _repaired(drawings, sure_classes, rates, pilot).items():
        terms[index] += _terms(repaired, repaired.draws, fitted, log_fault)
    rows = [terms[index] for index in tree_of]
    _, constants, hits, misses = zip(*(term for row in rows for term in row))
    coefficients = Coefficients(np.array(constants), np.array(hits, float), np.array(misses, float))
    read = loci.with_trees([[term.shape for term in row] for row in rows])
    return Readings(read, coefficients, fitted, np.append(rates[fitted], _BAD_LOCI), one_each)


def _repaired(
    drawings: list[Drawing], sure_classes: list[int], rates: np.ndarray, pilot: Pilot
) -> dict[int, tuple[Drawing, float]]:
    """Readings as a bad locus are added to the others, never traded for them: the odd leaf may be a hybrid."""
    trees = [drawing.tree for drawing in drawings]
    repairs = likeliest_repairs(trees, np.array([drawing.log_mass for drawing in drawings]), sure_classes, pilot)
    mended = [repair.tree for repair in repairs.values()]
    sure = [tree.mask_of(sure_classes) for tree in mended]
    redrawn = [Drawing(*each, rates, _WIDTHS[-1]) for each in zip(mended, sure, pilot.gains(mended, sure))]
    draw_all(redrawn, pilot)
    gains = pilot.logs(zip(mended, sure)) - pilot.logs((trees[index], drawings[index].sure) for index in repairs)
    return {
        index: (drawing, repair.log_chance)
        for (index, repair), drawing, gain in zip(repairs.items(), redrawn, gains)
        if gain + repair.log_chance + drawing.log_mass - drawings[index].log_mass > math.log(_LEAST_REPAIR / _BAD_LOCI)
    }
