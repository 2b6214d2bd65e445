"""The rungs of successive halving under the likelihood: growing samples of the loci, and then all."""

from dataclasses import replace
from functools import partial

import numpy as np

from netsearch.criteria.approximate import Fitter
from netsearch.criteria.base import ROUGH_LOSS, Rung, Trial
from netsearch.criteria.precision import HASTY, ROUGH, Precision
from netsearch.criteria.rootings import LikelyRootings
from netsearch.loci import Loci, scattered
from netsearch.moves.semidirected import centred
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning, Recording

_FIRST_SAMPLE, _GROWTH = 50, 4  # loci; the samples together then cost a third more than the last
_LARGEST_SHARE = 0.35  # of the distinct gene trees: a larger sample would save too little
_PRUNED_LOSS = 3e-5  # the share of the score by which two networks' rough fits may err differently


class Ladder:
    """Its rungs have the loci of those of the ladder that it is `like`, if any."""

    def __init__(self, whole: Fitter, like: "Ladder | None" = None) -> None:
        loci, count, self.fitters = whole.loci, _FIRST_SAMPLE, dict[float, Fitter]()
        place = np.argsort(np.argsort(scattered(len(loci))))
        while count < len(loci):
            sample = loci.reweighted(loci.weights * (place < count))
            share = float(sample.weights.sum() / loci.weights.sum())
            if share in like.fitters if like else sample.topologies.size <= _LARGEST_SHARE * loci.topologies.size:
                self.fitters[share] = whole.on(sample)
            count *= _GROWTH
        self.fitters[1.0] = whole
        self.rungs = [Rung(share, partial(self.trial, share)) for share in self.fitters]
        self._best_logs: dict[float, tuple[Network, np.ndarray]] = {}

    def trial(
        self, share: float, network: Network, near: Network | None, best: Network | None, budget: Budget
    ) -> Trial:
        fitter, precision = self.fitters[share], HASTY if share < 1 else ROUGH
        logs, weights = self._logs_of(best, share, precision, budget), fitter.loci.weights
        doubt = _PRUNED_LOSS * abs(float(logs @ weights)) * (share == 1)
        to_beat = float(logs @ weights) - doubt - ROUGH_LOSS if best else -np.inf
        budget = replace(budget, work=int(min(2 * share, 1) * budget.work))
        fit = fitter.approximate_fit(network, near, budget, precision, to_beat)
        gains = np.round((fit.logs - logs) * weights, 4)
        told = gains.tolist() if share < 1 else [float(gains.sum()) + doubt]
        return Trial(fit.network, told, int(fit.work / share), float(np.linalg.norm(gains)))

    def _logs_of(self, best: Network | None, share: float, precision: Precision, budget: Budget) -> np.ndarray:
        """The best network is fitted alike, since any network gains by a fit to a sample and loses by pruning."""
        if best is None:
            return np.zeros(len(self.fitters[share].loci))
        known = self._best_logs.get(share)
        if known is None or known[0] != best:
            fit = self.fitters[share].approximate_fit(best, None, replace(budget, work=Budget().work), precision)
            known = self._best_logs[share] = best, fit.logs
        return known[1]


class _OverRootings(Fitter):
    def __init__(self, rootings: LikelyRootings, longest: float) -> None:
        super().__init__(rootings.loci, longest)
        self.rootings = rootings

    def on(self, loci: Loci) -> Fitter:
        return _OverRootings(LikelyRootings(loci, self.rootings.pilot), self.longest)

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return Recording(network, self.rootings.likely(network), reference, budget, *pruning)


class UnrootedLadder:
    """A ladder for each place of the species' root, on which every gene tree has its likeliest rooting alone.

    One rooting cannot judge between two roots, so a candidate with another root than the best has all the likely ones.
    """

    def __init__(self, rootings: LikelyRootings, longest: float) -> None:
        self.rootings, self.longest, self._ladders = rootings, longest, dict[int, Ladder]()
        first = self._at(rootings.place(centred(rootings.pilot)))
        self._between_roots = Ladder(_OverRootings(rootings, longest), first)
        self.rungs = [Rung(share, partial(self.trial, share)) for share in first.fitters]

    def _at(self, place: int) -> Ladder:
        if place not in self._ladders:
            loci, first = self.rootings.loci, next(iter(self._ladders.values()), None)
            rooted = loci.with_topologies(self.rootings.likeliest(place), np.zeros(len(loci.trees), bool))
            self._ladders[place] = Ladder(Fitter(rooted, self.longest), first)
        return self._ladders[place]

    def trial(
        self, share: float, network: Network, near: Network | None, best: Network | None, budget: Budget
    ) -> Trial:
        place = self.rootings.place(network)
        ladder = self._at(place) if best is None or self.rootings.place(best) == place else self._between_roots
        return ladder.trial(share, network, near, best, budget)
