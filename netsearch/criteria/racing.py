"""Sparing the full likelihood fit of a candidate that a sample of the loci shows to be far behind."""

from dataclasses import replace
from typing import Protocol, Self

import numpy as np

from netsearch.criteria.base import Scored
from netsearch.loci import Loci, scattered
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, TooCostly

_WORK_WORTH_A_RACE = 300_000  # a lap takes about as long as this much work, however few its loci
_FIRST_SAMPLE, _GROWTH = 60, 4  # loci; the laps together then cost a third more than the last
_LARGEST_SHARE = 0.35  # of the distinct gene trees: a larger sample would save too little
_HOPELESS = 2.5  # standard errors, by a measure that overstates them for a candidate that is far behind


class Sketcher(Protocol):
    loci: Loci

    @property
    def scored_loci(self) -> Loci: ...

    def reweighted(self, weights: np.ndarray) -> Self: ...

    def sketch(
        self, network: Network, neighbour: Network | None, budget: Budget, to_beat: float = ...
    ) -> tuple[Network, np.ndarray]: ...


def _samples(whole: Sketcher) -> list[Sketcher]:
    loci = whole.loci
    place, size, samples = np.argsort(np.argsort(scattered(len(loci)))), _FIRST_SAMPLE, []
    while size < len(loci):
        sample = whole.reweighted(loci.weights * (place < size))
        if sample.scored_loci.topologies.size <= _LARGEST_SHARE * whole.scored_loci.topologies.size:
            samples.append(sample)
        size *= _GROWTH
    return samples


class Race:
    def __init__(self, criterion: Sketcher) -> None:
        self.total_weight, self.laps = float(criterion.loci.weights.sum()), _samples(criterion)
        self._leaders: dict[int, tuple[Network, np.ndarray]] = {}

    def loser(self, network: Network, neighbour: Network | None, leader: Scored, budget: Budget) -> Scored | None:
        """The candidate with an estimate of its value, if it is clearly behind `leader`. Otherwise None."""
        if leader.network is None or leader.work < _WORK_WORTH_A_RACE:
            return None
        for lap, criterion in enumerate(self.laps):
            share = float(criterion.loci.weights.sum()) / self.total_weight
            try:
                to_beat = self._logs_of_leader(lap, leader.network, Budget(budget.table_bytes))
                fitted, logs = criterion.sketch(network, neighbour, replace(budget, work=int(2 * share * budget.work)))
            except TooCostly:
                return None  # the full fit tries more node orders, and decides
            behind = (to_beat - logs) * criterion.loci.weights
            if behind.sum() > _HOPELESS * np.linalg.norm(behind):
                return Scored(leader.value - float(behind.sum()) / share, fitted)
        return None

    def _logs_of_leader(self, lap: int, leader: Network, budget: Budget) -> np.ndarray:
        """The leader is refitted too, since any network gains by being fitted to a sample."""
        known = self._leaders.get(lap)
        if known is None or known[0] != leader:
            known = self._leaders[lap] = leader, self.laps[lap].sketch(leader, None, budget)[1]
        return known[1]
