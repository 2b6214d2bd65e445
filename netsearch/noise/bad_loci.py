"""Finding, for the loci that fit worst, the one misplaced leaf or the two swapped names that would explain them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.noise.pilot import Pilot
from netsearch.noise.soft_trees import SoftTree, log_resolutions

_SUSPECTS = 0.25  # the share of the trees, from the least likely up, that are searched for a fault
_FEWEST_LEAVES = 5  # in a smaller tree any discordance is one misplaced leaf
_WORTH_DRAWING = 3.0  # log units by which a repair must beat the tree as it is; a bad locus's rarity costs about that


class Repair(NamedTuple):
    """A tree as it would be without its fault, and the log of the chance that a bad locus has that very fault."""

    tree: SoftTree
    log_chance: float


def _dropped(tree: SoftTree, leaf: str) -> Repair:
    """Half the bad loci have one leaf, any of them, on any edge."""
    leaves, rest = len(shapes.leaves(tree.shape)), tree.without(leaf)
    places = 2 * (leaves - tree.unrooted) - 3
    return Repair(rest, tree.log_all_resolutions - rest.log_all_resolutions - math.log(2 * leaves * places))


def _swapped(tree: SoftTree, leaf: str, other: str) -> Repair:
    """The other half have any two names swapped."""
    return Repair(tree.swapped(leaf, other), -math.log(2 * math.comb(len(shapes.leaves(tree.shape)), 2)))


def _best(options: list[list[Repair]], sure_classes: list[int], pilot: Pilot) -> list[tuple[float, int]]:
    logs = iter(pilot.logs((each.tree, each.tree.mask_of(sure_classes)) for row in options for each in row).tolist())
    return [max((next(logs) + each.log_chance, index) for index, each in enumerate(row)) for row in options]


def _suspects(trees: Sequence[SoftTree], logs: np.ndarray) -> list[int]:
    """The trees that are least likely for their size, against all trees being equally likely."""
    sizes = np.array([len(shapes.leaves(tree.shape)) for tree in trees])
    by_chance = [tree.log_all_resolutions - log_resolutions(size - tree.unrooted) for tree, size in zip(trees, sizes)]
    worst = np.argsort((logs - by_chance) / sizes, kind="stable")[: math.ceil(_SUSPECTS * len(trees))]
    return [index for index in worst.tolist() if sizes[index] >= _FEWEST_LEAVES and trees[index].movable_leaves()]


def likeliest_repairs(
    trees: Sequence[SoftTree], log_gains: np.ndarray, sure_classes: list[int], pilot: Pilot
) -> dict[int, Repair]:
    """By the index of the tree. `log_gains` are what noisy edges explain. Only the best leaf to drop is swapped."""
    written = pilot.logs((tree, tree.mask_of(sure_classes)) for tree in trees)
    suspects = _suspects(trees, written + log_gains)
    leaves = {index: trees[index].movable_leaves() for index in suspects}
    drops = [[_dropped(trees[index], leaf) for leaf in leaves[index]] for index in suspects]
    as_written = written[suspects]
    options = []
    for index, row, (log, best), plain in zip(suspects, drops, _best(drops, sure_classes, pilot), as_written):
        others = [leaf for leaf in leaves[index] if leaf != leaves[index][best] and log > plain - _WORTH_DRAWING]
        options.append([row[best], *(_swapped(trees[index], leaves[index][best], other) for other in others)])
    return {
        index: row[best]
        for index, row, (log, best), plain in zip(suspects, options, _best(options, sure_classes, pilot), as_written)
        if log > plain + _WORTH_DRAWING
    }
