"""Drawing a few of a tree's sets of noisy edges, with weights under which their sum estimates the sum over all.

The edges are decided one by one. Each set so far branches in two, and the sets are thinned as Fearnhead and Clifford
thin particles: the likely ones stay, and the others go by lot and are weighted by the inverse of their chance.
"""

import math
import random
import zlib
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from netsearch.noise.pilot import Pilot
from netsearch.noise.soft_trees import SoftTree

_LOG_MASS = itemgetter(1)


class Draw(NamedTuple):
    """A set of noisy edges, the log of the mass for which it stands under the pilot, and of its inverse chance.

    `fault` numbers the tree whose edges these are: 0 is the gene tree itself, and any other one without a fault.
    """

    noise: int
    log_mass: float
    log_weight: float = 0.0
    fault: int = 0

    def boosted(self, log_factor: float) -> "Draw":
        return Draw(self.noise, self.log_mass + log_factor, self.log_weight + log_factor, self.fault)


def thinned(draws: list[Draw], most: int, lot: random.Random) -> list[Draw]:
    if len(draws) <= most:
        return draws
    draws = sorted(draws, key=_LOG_MASS, reverse=True)
    largest = draws[0].log_mass
    masses = [math.exp(max(draw.log_mass - largest, -600)) for draw in draws]
    sure = 0
    while sure < most - 1 and masses[sure] * (most - sure) >= sum(masses[sure:]):
        sure += 1
    threshold, kept, reach = sum(masses[sure:]) / (most - sure), draws[:sure], lot.random()
    for draw, mass in zip(draws[sure:], masses[sure:]):
        reach += mass / threshold
        if reach >= 1 or (draw is draws[-1] and not kept):
            reach -= 1
            kept.append(draw.boosted(math.log(threshold / mass)))
    return kept


def above(draws: list[Draw], log_least: float, lot: random.Random) -> list[Draw]:
    """The draws of at least some mass, and by lot those of the others that then stand for that much."""
    kept, reach = [], lot.random()
    for draw in draws:
        shortfall = max(log_least - draw.log_mass, 0)
        reach += math.exp(-shortfall)
        if reach >= 1:
            reach -= 1
            kept.append(draw.boosted(shortfall))
    return kept


class Drawing:
    """The sets of one tree. `sure` are its edges that are always noise, and `gains` the pilot's for the others."""

    def __init__(self, tree: SoftTree, sure: int, gains: dict[int, float], rates: np.ndarray, width: int) -> None:
        self.tree, self.sure, self.gains, self.width = tree, sure, gains, width
        self.rates = {node: float(rates[tree.classes[node]]) for node in gains}
        # The likeliest noise goes first, since collapsing it often shows that a neighbour is noise too.
        self.waiting = sorted(gains, key=lambda node: math.log(self.rates[node]) + gains[node])
        self.draws = [Draw(sure, 0.0)]
        self.lot = random.Random(zlib.crc32(repr((tree.topology, tree.classes)).encode()))

    def contexts(self) -> list[int]:
        """For each set, those of its edges on which the next edge's gain depends much."""
        node, touching = self.waiting[-1], self.tree.touching
        return [self.sure | noise & touching(node, noise) for noise, _, _, _ in self.draws]

    def branch(self, gains: Sequence[float]) -> None:
        node = self.waiting.pop()
        if_noise, if_solid = math.log(self.rates[node]), math.log1p(-self.rates[node])
        draws = [Draw(noise, mass + if_solid, weight) for noise, mass, weight, _ in self.draws]
        draws += [
            Draw(noise | 1 << node, mass + if_noise + gain, weight)
            for (noise, mass, weight, _), gain in zip(self.draws, gains)
        ]
        self.draws = thinned(draws, self.width, self.lot)

    @property
    def log_mass(self) -> float:
        return float(np.logaddexp.reduce([draw.log_mass for draw in self.draws]))


def draw_all(drawings: Sequence[Drawing], pilot: Pilot) -> None:
    """Decide the edges of all trees in step, so that the pilot scores large batches."""
    while active := [drawing for drawing in drawings if drawing.waiting]:
        contexts = [drawing.contexts() for drawing in active]
        new = [sorted(set(found) - {drawing.sure}) for drawing, found in zip(active, contexts)]
        logs = pilot.logs(
            (drawing.tree, noise)
            for drawing, masks in zip(active, new)
            for mask in masks
            for noise in (mask, mask | 1 << drawing.waiting[-1])
        )
        differences = iter((logs[1::2] - logs[::2]).tolist())
        for drawing, found, masks in zip(active, contexts, new):
            most = pilot.ceiling(drawing.tree, drawing.waiting[-1]) if masks else math.inf
            gains = {mask: min(next(differences), most) for mask in masks} | {
                drawing.sure: drawing.gains[drawing.waiting[-1]]
            }
            drawing.branch([gains[mask] for mask in found])
