"""A quick look at a candidate: where it differs from a fitted network, with all the rest held still.

Only the taxa around that place are kept. Each way to read a gene tree weighs what it does under a species tree, times
the factor by which the candidate makes its part on those taxa likelier. docs/method.md says how close that comes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from netsearch.criteria.approximate import Fitter
from netsearch.criteria.base import HOPELESS, ROUGH_LOSS, Estimate
from netsearch.criteria.fitting import borrowed_vector
from netsearch.criteria.precision import HASTY, LOOSE
from netsearch.loci import SparseRows, scattered_ranks
from netsearch.moves.places import Nearby, own_nodes, place_of_difference
from netsearch.moves.skeleton import Skeleton, skeleton_of
from netsearch.network import Network
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.parameters import Layout, raised_to
from netsearch.reconcile.subsets import Subsets

_FEWEST_LEAVES, _INDIVIDUALS = 7, 2  # of a place, and of each species in it
_MOST_LEAVES = 0.8  # of all: a larger place would save too little
_MISSED = 0.3  # of a lead and of its standard error: about what the taxa outside the place may change
_FIRST_SAMPLE, _GROWTH = 50, 4  # loci; the samples together then cost a third more than the last
_LARGEST_SHARE = 0.3  # of the loci: a larger sample would save too little
_WORK_WORTH_HALVING = 150_000  # a fit to a sample takes about as long as this much work, however few its loci
_REMEMBERED = 32

Tips = tuple[tuple[int, ...], ...]


class Posterior(NamedTuple):
    """A fitted `pilot` tree, and the rooted `trees` of each kind of locus with their probabilities under it."""

    pilot: Network
    trees: Subsets
    kinds: np.ndarray


class _Baseline(NamedTuple):
    network: Network
    logs: np.ndarray
    work: int


class _Ladder:
    """Successive halving: a candidate meets growing samples of the loci, and is dropped once they show it has lost."""

    def __init__(self, whole: Fitter) -> None:
        self.whole, self._rung, self.baseline = whole, cache(self._sample), lru_cache(8)(self._fitted_alike)
        self._place = scattered_ranks(len(whole.loci))

    def _sample(self, count: int) -> Fitter:
        return self.whole.sampled(self._place < count) if count else self.whole

    def _fitted_alike(self, count: int, network: Network) -> _Baseline:
        """Any network gains by a fit to a sample or to a place, and loses by pruning."""
        fit = self._rung(count).approximate_fit(network, None, Budget(), HASTY if count else LOOSE)
        return _Baseline(fit.network, fit.logs, fit.work)

    def loss(self, network: Network, other: Network, needed: float, budget: Budget) -> Estimate | None:
        """None unless some of the loci show that a network does not lead another by what is `needed`."""
        count = _FIRST_SAMPLE
        while count <= _LARGEST_SHARE * len(self.whole.loci) and needed > -np.inf:
            fitter, logs = self._rung(count), self.baseline(count, other).logs
            weights = fitter.loci.weights
            share = float(weights.sum() / self.whole.loci.weights.sum())
            fit = fitter.approximate_fit(network, other, replace(budget, work=int(2 * share * budget.work)), HASTY)
            gains = np.round((fit.logs - logs) * weights, 4)
            lead, error = float(gains.sum()), float(np.sqrt(gains**2 @ (1 / np.maximum(weights, 1))))
            if needed * share - lead > ROUGH_LOSS + HOPELESS * error:
                return Estimate(fit.network, lead / share, error / share)
            count *= _GROWTH
        return None


def _lifted(skeleton: Skeleton, fitted: Network, nodes: list[int]) -> Network:
    """The whole network with the parameters that were fitted to its part at some nodes. The rest is seen in part."""
    whole = skeleton.whole
    lengths, gammas = [edge.length for edge in whole.edges], [edge.gamma for edge in whole.edges]
    for (lowest, *higher), edge in zip(skeleton.paths, fitted.edges):
        if not higher and edge.length is not None and {*whole.edges[lowest].ends} & {*nodes}:
            lengths[lowest] = edge.length
        if edge.gamma is not None and whole.edges[lowest].child in nodes:
            gammas[lowest] = edge.gamma
    return whole.with_parameters(lengths, gammas)


def _with_parameters_of(network: Network, other: Network) -> Network:
    layout = Layout(network)
    vector = borrowed_vector(layout, layout.vector(), other)
    return layout.network(vector, layout.free([1 + (edge.length is not None) for edge in network.edges]))


class Places:
    """Unrooted gene trees have a `posterior` for each `root_place`. A candidate with another root has no place."""

    def __init__(
        self, whole: Fitter, root_place: Callable[[Network], int], posterior: Callable[[int], Posterior]
    ) -> None:
        self.whole, self._root_place, self._posterior = _Ladder(whole), root_place, lru_cache(2)(posterior)
        self._ladder = lru_cache(_REMEMBERED)(self._on_tips)
        self._sizes = np.minimum(whole.loci.sampling.max(axis=0), _INDIVIDUALS).tolist()

    def _on_tips(self, root_place: int, tips: Tips) -> tuple[_Ladder, np.ndarray]:
        """With the kinds of loci that tell something of them."""
        from scipy.sparse import coo_array

        pilot, trees, _ = self._posterior(root_place)
        loci, are_telling = trees.of(tips, _INDIVIDUALS)
        row, column, share = SparseRows.of_matrix(coo_array((loci.samples.weight, loci.samples[:2])))
        part = skeleton_of(pilot, sum(1 << tip[0] for tip in tips), 0).part
        logs = pruned_logs(part, loci, LOOSE.pruning.tolerance, Budget()).logs[loci.rootings.column]
        weights = share * np.exp(-logs[column])
        samples = SparseRows(row, column, weights / np.bincount(row, weights)[row])
        return _Ladder(Fitter(replace(loci, samples=samples), self.whole.whole.longest)), are_telling

    def _place(self, network: Network, other: Network, root_place: int) -> tuple[Skeleton, Skeleton, Tips] | None:
        if self._root_place(network) != root_place:
            return None
        rank = self._posterior(root_place).trees.rank
        both = Nearby(network, rank, 0), Nearby(other, rank, 0)
        leaves = place_of_difference(*both, self._sizes, _FEWEST_LEAVES)
        own, theirs = (each.skeleton(leaves) for each in both)
        tips = tuple(
            tuple(leaf for leaf in both[0].stand_ins(own, tip) if leaf in both[1].stand_ins(theirs, tip))
            for tip in range(len(own.part.taxa))
        )
        is_small = sum(self._sizes[tip[0]] for tip in tips) <= _MOST_LEAVES * self.whole.whole.loci.most_leaves
        return (own, theirs, tips) if is_small and own.part.key != theirs.part.key else None

    def estimate(self, network: Network, other: Network, needed: float, budget: Budget) -> Estimate | None:
        root_place, floors = self._root_place(other), self.whole.whole.layout(network).floors
        if not (place := self._place(_with_parameters_of(network, other), other, root_place)):
            return self.whole.loss(network, other, needed, budget)
        (own, theirs, tips), kinds = place, self._posterior(root_place).kinds
        ladder, are_telling = self._ladder(root_place, tips)
        start, baseline = (
            skeleton_of(network, sum(1 << tip[0] for tip in tips), 0).part,
            ladder.baseline(0, theirs.part),
        )
        found = baseline.work >= _WORK_WORTH_HALVING and ladder.loss(start, baseline.network, needed, budget)
        if not found:
            fit = ladder.whole.approximate_fit(start, baseline.network, budget, LOOSE)
            gains = np.zeros(len(are_telling))
            gains[are_telling] = np.round(fit.logs - baseline.logs, 6)
            gains, weights = gains[kinds], self.whole.whole.loci.weights
            found = Estimate(fit.network, float(gains @ weights), _MISSED * float(np.sqrt(gains**2 @ weights)), gains)
        doubt = found.doubt + _MISSED * max(found.leads, 0)
        return found._replace(
            network=raised_to(_lifted(own, found.network, own_nodes(own.whole, other)), floors), doubt=doubt
        )
