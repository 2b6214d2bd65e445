"""Sparing the full likelihood fit of a candidate that a sample of the loci shows to be far behind."""

from dataclasses import replace

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.search.criteria import Likelihood, Scored, scattered

_WORK_WORTH_A_RACE = 3_000_000  # a race can err, so fits that take a moment are simply made
_FIRST_SAMPLE, _GROWTH = 100, 8
_LARGEST_SHARE = 0.3  # of the distinct gene trees: a larger sample would save too little
_HOPELESS = 3.0  # standard errors


def _samples(loci: Loci) -> list[Loci]:
    place, size, samples = np.argsort(np.argsort(scattered(len(loci)))), _FIRST_SAMPLE, []
    while size < len(loci):
        sample = loci.reweighted(loci.weights * (place < size))
        if sample.topologies.size <= _LARGEST_SHARE * loci.topologies.size:
            samples.append(sample)
        size *= _GROWTH
    return samples


class Race:
    def __init__(self, loci: Loci, longest: float) -> None:
        self.total_weight = float(loci.weights.sum())
        self.laps = [Likelihood(sample, longest) for sample in _samples(loci)]
        self._marks: dict[int, tuple[Network, np.ndarray]] = {}

    def loser(self, network: Network, like: Network | None, mark: Scored, budget: Budget) -> Scored | None:
        """The candidate with an estimate of its value, if it is clearly behind `mark`. Otherwise None."""
        if mark.network is None or mark.tag < _WORK_WORTH_A_RACE:
            return None
        for lap, criterion in enumerate(self.laps):
            share = float(criterion.loci.weights.sum()) / self.total_weight
            try:
                to_beat = self._logs_of_mark(lap, mark.network, replace(Budget(), table_bytes=budget.table_bytes))
                fitted, logs = criterion.sketch(network, like, replace(budget, work=int(2 * share * budget.work)))
            except TooCostly:
                return None  # the full fit tries more node orders, and decides
            behind = (to_beat - logs) * criterion.loci.weights
            if behind.sum() > _HOPELESS * np.linalg.norm(behind):
                return Scored(mark.value - float(behind.sum()) / share, fitted)
        return None

    def _logs_of_mark(self, lap: int, mark: Network, budget: Budget) -> np.ndarray:
        """The mark is refitted too, since any network gains by being fitted to a sample."""
        known = self._marks.get(lap)
        if known is None or known[0] != mark:
            known = self._marks[lap] = mark, self.laps[lap].sketch(mark, None, budget)[1]
        return known[1]
