"""Choosing, from the gene trees alone, the terms of the sum over their errors that every network is scored on.

A configuration of a tree says which of its edges are noise, and what fault the locus has. docs/method.md has the model.
"""

import gc
import math
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci, scattered
from netsearch.noise.drawing import Draw, Drawing, above, draw_all, thinned
from netsearch.noise.faults import FEWEST_LEAVES, Fault, can_stray, faults_of, rough_fault_rates
from netsearch.noise.pilot import Pilot, ceilings, rough_rates
from netsearch.noise.soft_trees import SOLID, SoftTree
from netsearch.noise.strength import Strengths
from netsearch.noise.terms import ErrorSample, TreeDraws, error_sample
from netsearch.trees import compact

_FIRST_LOOK = 150  # trees, from which the classes that are all noise are told
_ALL_NOISE = 0.8  # a class this noisy says almost nothing, and summing over its edges would only add variance
_LEAST_RATE = 0.01  # drawn at a lower rate, errors would be missed and their rate could not rise
_FAULT_RATES = (0.01, 0.9)  # the same for faults
_CAUTIOUS_RATE = 0.2  # the most to which `_for_copies` raises one
_WIDTHS = (256, 16, 12, 8, 6, 4, 3, 2)  # configurations for one locus: the most that the budget allows
_FEW_LEAVES = 6  # such trees have so few configurations that all but the faintest faults are affordable
_MOST_COPIES = 1000  # a tree that many loci have gets more configurations, up to this many times
_FOR_FAULTS = 8  # a tree has this many times fewer faults than configurations, since each needs a drawing of its own
_SYMBOLS_FREE, _GROWTH = 120_000, 10  # the configurations may hold this many symbols, or this many times the trees'
_MOST_MERGED = 2.5  # sorting the children merges no more than this many configurations into one, on average
_DRAWING_WORK = 150_000  # branchings that take about a second


class Choice(NamedTuple):
    """The `sample` of configurations on which every network is scored.

    The rates are those of the `fitted_classes`, of bad loci and of stray roots. The other classes are all noise.
    """

    sample: ErrorSample
    fitted_classes: list[int]
    first_rates: np.ndarray

    def reweighted(self, weights: np.ndarray) -> "Choice":
        return self._replace(sample=self.sample.reweighted(weights))


def soft_trees(strengths: Strengths, classes: np.ndarray) -> tuple[list[SoftTree], list[int]]:
    """The trees that differ in topology or in classes, and each locus's number among them."""
    loci, measures = strengths.loci, strengths.measures
    trees = loci.samples.column.tolist()
    rows = [[SOLID] * loci.trees[tree].count("(") for tree in trees]
    for locus, node, kind in zip(measures.locus.tolist(), measures.node.tolist(), classes.tolist()):
        rows[locus][node] = kind
    keys = [(loci.trees[tree], tuple(row), bool(loci.unrooted[tree])) for tree, row in zip(trees, rows)]
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    outgroup = "".join(compact.leaf(at) for at, each in enumerate(loci.species_of) if loci.outgroup_cluster >> each & 1)
    return [SoftTree(*key, outgroup).planted() for key in number], [number[key] for key in keys]


def _classes_of_noise(trees: list[SoftTree], weights: np.ndarray, count: int, pilot: Pilot) -> list[int]:
    sample = np.argsort(scattered(len(trees)))[:_FIRST_LOOK]
    few = [trees[index] for index in sample]
    first = rough_rates(few, weights[sample], pilot.gains(few, [0] * len(few)), count)
    # What looks like noise in the strongest class is hybridization, which the pilot lacks.
    is_noise = first[:-1] - first[-1:] >= _ALL_NOISE * (1 - first[-1:])
    return list(range(int(np.cumprod(is_noise).sum())))


def _for_copies(rates: np.ndarray, copies: int) -> np.ndarray:
    """The rates at which a tree that many loci share is drawn.

    A rare draw has a great weight, and would count in all those loci once a poor network had raised the rates.
    """
    return np.asarray(np.maximum(rates, min(_LEAST_RATE * math.sqrt(copies), _CAUTIOUS_RATE)))


def _likely_faults(drawing: Drawing, faults: list[Fault], rates: np.ndarray) -> list[tuple[Fault, Draw]]:
    """Some of a tree's faults, each with its share in the tree's probability as its mass."""
    logs = np.array([0, *(math.log(rates[each.kind] / (1 - rates.sum() / 2)) + each.log_ratio for each in faults)])
    draws = [Draw(at, log) for at, log in enumerate((logs[1:] - np.logaddexp.reduce(logs)).tolist())]
    return [(faults[each.noise], each) for each in above(draws, math.log(_FOR_FAULTS / drawing.width), drawing.lot)]


def _with_faults(
    drawings: list[Drawing],
    faults: list[list[tuple[Fault, Draw]]],
    sure: list[int],
    rates: list[np.ndarray],
    pilot: Pilot,
) -> list[TreeDraws]:
    """The noise of each tree without a fault is drawn like any other, as widely as its share deserves."""
    trees = [fault.tree for row in faults for fault, _ in row]
    masks = [tree.mask_of(sure) for tree in trees]
    widths = [
        math.ceil(each.width * math.exp(drawn.log_mass)) for each, row in zip(drawings, faults) for _, drawn in row
    ]
    own_rates = [own for own, row in zip(rates, faults) for _ in row]
    redrawn = list(map(Drawing, trees, masks, pilot.gains(trees, masks), own_rates, widths))
    draw_all(redrawn, pilot)
    found, waiting = [], iter(redrawn)
    for drawing, row in zip(drawings, faults):
        faulty = [
            Draw(draw.noise, draw.log_mass - own.log_mass + drawn.log_mass, draw.log_weight + drawn.log_weight, number)
            for number, ((_, drawn), own) in enumerate(zip(row, waiting), 1)
            for draw in own.draws
        ]
        tree = drawing.tree
        can_have = (len(tree.ingroup_leaves) >= FEWEST_LEAVES, can_stray(tree))
        found.append(TreeDraws(tree, [fault for fault, _ in row], can_have, drawing.draws, faulty))
    return found


def _within_budget(
    draws: list[TreeDraws], lots: list[random.Random], copies: list[int], allowed: float, widths: Sequence[int]
) -> list[TreeDraws]:
    """ErrorSample with a fault are added to the others, never traded for them: the odd leaf may be a hybrid."""
    in_order = cache(compact.collapse)
    for width in widths:
        draws = [
            each._replace(
                sound=thinned(each.sound, width * count, lot), faulty=above(each.faulty, -math.log(width * count), lot)
            )
            for each, count, lot in zip(draws, copies, lots)
        ]
        if sum(len(each.tree.topology) * (len(each.sound) + len(each.faulty)) for each in draws) <= allowed:
            break
        written = {each.topology(draw) for each in draws for draw in each.sound + each.faulty}
        if sum(map(len, written)) <= _MOST_MERGED * allowed and sum(map(len, set(map(in_order, written)))) <= allowed:
            break
    return draws


@contextmanager
def _without_collection() -> Iterator[None]:
    """The draws are millions of small tuples with no cycles, and looking for cycles would take half the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def sample_configurations(
    strengths: Strengths, pilot: Pilot, named: Loci, old_leaf: dict[str, str], width: int | None = None
) -> Choice:
    """`strengths` are of the loci `named`, with other leaves.

    `width` fixes the configurations of a tree, where otherwise the cost decides. If it is large the sum is whole.
    """
    loci, classes = strengths.loci, strengths.classes()
    trees, tree_of = soft_trees(strengths, classes)
    weights, count = np.bincount(tree_of, loci.weights), int(classes.max(initial=0)) + 1
    pilot.ceilings = ceilings(trees, weights, max(count - 2, 1))
    sure_classes = _classes_of_noise(trees, weights, count, pilot)
    fitted, sure = list(range(len(sure_classes), count)), [tree.mask_of(sure_classes) for tree in trees]
    gains = pilot.gains(trees, sure)
    rates = np.clip(rough_rates(trees, weights, gains, count), _LEAST_RATE, 1 - _LEAST_RATE)
    copies = np.minimum(np.ceil(np.round(weights, 9)), _MOST_COPIES).astype(int).tolist()
    affordable = max(
        4, _DRAWING_WORK // max(1, sum(min(len(each) * times, 1 << len(each)) for each, times in zip(gains, copies)))
    )
    is_small = loci.most_leaves <= _FEW_LEAVES and affordable >= 2 * _WIDTHS[1]
    widest = _WIDTHS[0] if is_small else min(_WIDTHS[1], 2 * affordable)
    widths = [width] if width else [each for each in _WIDTHS if each <= widest]
    drawn_at = [_for_copies(rates, times) for times in copies]
    drawings = list(map(Drawing, trees, sure, gains, drawn_at, [widths[0] * times for times in copies]))
    draw_all(drawings, pilot)

    faults = faults_of(
        drawings, sure_classes, count - 1, pilot, [max(2, each.width // _FOR_FAULTS) for each in drawings]
    )
    fault_rates = np.clip(rough_fault_rates(faults, weights), *_FAULT_RATES)
    likely = list(map(_likely_faults, drawings, faults, (_for_copies(fault_rates, times) for times in copies)))
    draws, lots = _with_faults(drawings, likely, sure_classes, drawn_at, pilot), [drawing.lot for drawing in drawings]
    allowed = max(_SYMBOLS_FREE, _GROWTH * sum(map(len, loci.trees)))
    draws = _within_budget(draws, lots, copies, allowed, widths)

    in_order = cache(partial(compact.relabel, new_leaf=old_leaf))
    sample = error_sample(named, draws, tree_of, fitted, in_order)
    return Choice(sample, fitted, np.append(rates[fitted], fault_rates))
