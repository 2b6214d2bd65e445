"""What can befall a whole locus: one misplaced leaf, two swapped names, or a root that has strayed along the tree.

Only some of a tree's faults are looked at. Every one has a chance to be, and is weighted by its inverse.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch.noise.drawing import Draw, Drawing, thinned
from netsearch.noise.pilot import Pilot
from netsearch.noise.soft_trees import SoftTree, log_resolutions
from netsearch.trees import compact

BAD_LOCUS, STRAY_ROOT = 0, 1
FEWEST_LEAVES = 4  # of the ingroup: in a smaller tree any discordance is one misplaced leaf
_SUSPECTS, _OF_THE_REST = 0.25, 0.1  # the least likely trees are searched for a bad leaf, and this share of the others
_DROPS_FOR_FREE = 6000  # with no more leaves than this in all the trees, every tree is
_ROOT_DECAY = 3  # a root that puts k leaves on the wrong side is looked at (1 + k) ** -3 times as often as the pilot's
_RATE_STEPS = 100


class Fault(NamedTuple):
    """A tree as it would be without a fault, and the log of its weight in the sum over all faults of its `kind`.

    `log_ratio` is about how much likelier that makes the gene tree, under the pilot, than it is without any fault.
    """

    tree: SoftTree
    kind: int
    log_weight: float
    log_ratio: float = 0.0


def _by_lot(log_masses: Sequence[float], most: int, lot: random.Random) -> Iterator[tuple[int, float]]:
    """The places of a few of the masses, each with the log of its inverse chance."""
    kept = thinned([Draw(place, mass) for place, mass in enumerate(log_masses)], most, lot)
    return ((draw.noise, draw.log_weight) for draw in kept)


def _fault(tree: SoftTree, repaired: SoftTree, kind: int, log_chance: float) -> Fault:
    return Fault(repaired, kind, log_chance + tree.log_all_resolutions - repaired.log_all_resolutions)


def _drops(drawing: Drawing, log_weight: float) -> list[Fault]:
    """Half the bad loci have one leaf, any of the ingroup's, on any edge."""
    tree, leaves = drawing.tree, drawing.tree.ingroup_leaves
    log_chance = log_weight - math.log(2 * len(leaves) * (2 * (len(leaves) - tree.unrooted) - 3))
    return [_fault(tree, tree.without(leaf), BAD_LOCUS, log_chance) for leaf in leaves]


def _swaps(drawing: Drawing, log_weight: float, drops: list[Fault], most: int) -> list[Fault]:
    """The other half have any two names swapped. Both leaves then look misplaced."""
    tree, leaves = drawing.tree, drawing.tree.ingroup_leaves
    pairs = list(combinations(range(len(leaves)), 2))
    drawn = _by_lot([drops[one].log_ratio + drops[other].log_ratio for one, other in pairs], most, drawing.lot)
    log_chance = log_weight - math.log(2 * len(pairs))
    return [Fault(tree.swapped(*(leaves[each] for each in pairs[at])), BAD_LOCUS, log_chance + by) for at, by in drawn]


def _strays(drawing: Drawing, root_side: set[str], strongest: int, most: int) -> list[Fault]:
    """A stray root lies on any edge of the ingroup. `root_side` has the leaves on one side of the pilot's."""
    tree, leaves = drawing.tree, set(drawing.tree.ingroup_leaves)
    places, side = tree.root_places(), root_side & leaves
    wrong = [len(side.symmetric_difference(compact.leaves(tree.topology[start:stop]))) for start, stop in places]
    drawn = _by_lot([-_ROOT_DECAY * math.log1p(min(each, len(leaves) - each)) for each in wrong], most, drawing.lot)
    return [
        _fault(tree, tree.rerooted(places[at][0], strongest), STRAY_ROOT, by - math.log(len(places)))
        for at, by in drawn
    ]


def _suspects(drawings: Sequence[Drawing], logs: np.ndarray, most: list[int]) -> dict[int, float]:
    """The trees in which to look for a bad leaf, with the logs of their inverse chances."""
    trees = [drawing.tree for drawing in drawings]
    sizes = np.array([len(compact.leaves(tree.topology)) for tree in trees])
    by_chance = [tree.log_all_resolutions - log_resolutions(size - tree.unrooted) for tree, size in zip(trees, sizes)]
    worst_first = np.argsort(np.round((logs - by_chance) / sizes, 6), kind="stable").tolist()
    sure = len(trees) if sizes.sum() <= _DROPS_FOR_FREE else math.ceil(_SUSPECTS * len(trees))
    others = [index for index in worst_first[sure:] if drawings[index].lot.random() < _OF_THE_REST]
    found = dict.fromkeys(worst_first[:sure], 0.0) | dict.fromkeys(others, -math.log(_OF_THE_REST))
    found |= dict.fromkeys(np.flatnonzero(most >= 2 * sizes).tolist(), 0.0)  # trees that many loci have
    return {index: by for index, by in found.items() if len(trees[index].ingroup_leaves) >= FEWEST_LEAVES}


def faults_of(
    drawings: Sequence[Drawing], sure_classes: list[int], strongest: int, pilot: Pilot, most: list[int]
) -> list[list[Fault]]:
    """For each tree whose noise has been drawn. `most` are the numbers of swaps, and of roots, to look at."""
    by_noise = np.array([each.log_mass for each in drawings])
    logs = pilot.logs((each.tree, each.sure) for each in drawings) + by_noise
    # A repaired tree's noise is not yet drawn. It is taken to explain as much as in the usual tree.
    to_beat = logs - np.minimum(by_noise, np.median(by_noise))

    def weighed(indexes: Sequence[int], faults: Callable[[int], list[Fault]]) -> dict[int, list[Fault]]:
        rows = {index: faults(index) for index in indexes}
        found = iter(pilot.logs((each.tree, each.tree.mask_of(sure_classes)) for row in rows.values() for each in row))
        return {
            index: [each._replace(log_ratio=float(next(found) + each.log_weight - to_beat[index])) for each in row]
            for index, row in rows.items()
        }

    suspects = _suspects(drawings, logs, most)
    drops = weighed(list(suspects), lambda at: _drops(drawings[at], suspects[at]))
    swaps = weighed(list(suspects), lambda at: _swaps(drawings[at], suspects[at], drops[at], most[at]))
    rooted = [index for index, each in enumerate(drawings) if can_stray(each.tree)]
    strays = weighed(rooted, lambda at: _strays(drawings[at], pilot.root_side, strongest, most[at]))
    return [[each for found in (drops, swaps, strays) for each in found.get(at, ())] for at in range(len(drawings))]


def can_stray(tree: SoftTree) -> bool:
    return not tree.unrooted and len(tree.ingroup_leaves) >= FEWEST_LEAVES


def rough_fault_rates(faults: list[list[Fault]], weights: np.ndarray) -> np.ndarray:
    """The shares of bad loci and of stray roots under the pilot, by expectation and maximization."""
    ratios = np.zeros((len(faults), 3))
    for index, row in enumerate(faults):
        for each in row:
            ratios[index, each.kind] += math.exp(min(each.log_ratio, 50))
    ratios[:, -1], rates = 1, np.array([0.1, 0.1, 0.8])
    for _ in range(_RATE_STEPS):
        rates = np.average(ratios * rates / (ratios @ rates)[:, None], axis=0, weights=weights)
    return np.round(rates[:-1], 3)
