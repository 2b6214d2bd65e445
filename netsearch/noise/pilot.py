"""A rough species tree, under which the configurations of a gene tree are ranked before any network is known."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.soft_trees import SoftTree
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.mixture import Mixture
from netsearch.trees import compact

_TOLERANCE = 1e-3
_DECIMALS = 3  # so that the last bits of a processor's arithmetic change no draw
_RATE_STEPS = 200  # of expectation and maximization, each of which takes microseconds


def ceilings(trees: Sequence[SoftTree], weights: np.ndarray, strong: int) -> dict[str, float]:
    """For each clade that edges from the class `strong` up show, the most that calling it noise can gain.

    A clade that many loci show firmly is no accident, though the pilot lacks it: it is what a reticulation leaves.
    """
    firm: dict[str, float] = defaultdict(float)
    edges = 0.0
    for tree, weight in zip(trees, weights.tolist()):
        edges += weight * len(tree.soft)
        for node in tree.soft:
            if tree.classes[node] >= strong:
                firm[tree.clade(node)] += weight
    chances = weights.sum() * sum(firm.values()) / max(edges, 1)  # for a clade in every locus to be seen firmly
    return {clade: math.log(max(chances / (3 * (seen - 1)), 1)) for clade, seen in firm.items() if seen > 1}


class Pilot:
    def __init__(self, species_tree: Network, loci: Loci, budget: Budget) -> None:
        self.species_tree, self.loci, self.budget = species_tree, loci, budget
        self.ceilings: dict[str, float] = {}
        self._known: dict[str, float] = {}

    @cached_property
    def root_side(self) -> set[str]:
        """The leaves on one side of the ingroup's root."""
        ingroup = self.species_tree.clusters[-1] & ~self.loci.outgroup_cluster
        side = max({cluster & ingroup for cluster in self.species_tree.clusters} - {ingroup}, key=int.bit_count)
        return {compact.leaf(index) for index, species in enumerate(self.loci.species_of) if side >> species & 1}

    def ceiling(self, tree: SoftTree, node: int) -> float:
        return self.ceilings.get(tree.clade(node), math.inf)

    def logs(self, configurations: Iterable[tuple[SoftTree, int]]) -> np.ndarray:
        """The log-probability of each tree, given that some of its edges are noise.

        An unrooted tree counts as rooted at its top, which is near enough for drawing configurations.
        """
        topologies, shares = [], []
        for tree, noise in configurations:
            topologies.append(tree.collapsed(noise))
            shares.append(tree.log_share(noise))
        if new := [each for each in dict.fromkeys(topologies) if each not in self._known]:
            batch = self.loci.of_topologies(new)
            logs = Mixture(batch, pruned_logs(self.species_tree, batch, _TOLERANCE, self.budget).logs).locus_logs
            self._known.update(zip(new, logs.tolist()))
        return np.round(np.add(list(map(self._known.__getitem__, topologies)), shares), _DECIMALS)

    def gains(self, trees: Sequence[SoftTree], noise: Sequence[int]) -> list[dict[int, float]]:
        """For each tree's other soft edges, the log of how much likelier the tree is if that one is noise too."""
        others = [[node for node in tree.soft if not mask >> node & 1] for tree, mask in zip(trees, noise)]
        before = self.logs(zip(trees, noise)).tolist()
        toggled = ((tree, mask | 1 << node) for tree, mask, nodes in zip(trees, noise, others) for node in nodes)
        after = iter(self.logs(toggled).tolist())
        return [
            {node: min(next(after) - log, self.ceiling(tree, node)) for node in nodes}
            for tree, log, nodes in zip(trees, before, others)
        ]


def rough_rates(
    trees: Sequence[SoftTree], weights: np.ndarray, gains: list[dict[int, float]], classes: int
) -> np.ndarray:
    """Each class's rate of noise, as if no two noisy edges ever met. A class without gains has the rate 1."""
    rows = [
        (tree.classes[node], weight, gain)
        for tree, weight, found in zip(trees, weights, gains)
        for node, gain in found.items()
    ]
    kind, weight, gain = np.array(rows).reshape(-1, 3).T
    kind, odds, rates = kind.astype(np.int64), np.exp(np.clip(gain, -50, 50)), np.full(classes, 0.3)
    edges = np.bincount(kind, weight, classes)
    for _ in range(_RATE_STEPS):
        noisy = rates[kind] * odds
        posterior = np.bincount(kind, weight * noisy / (noisy + 1 - rates[kind]), classes)
        rates = np.divide(posterior, edges, out=np.ones(classes), where=edges > 0)
    return np.round(rates, _DECIMALS)
