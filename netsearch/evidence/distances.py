"""Distances between groups of species in the gene trees.

Loci are compared with each other, each scaled by its own mean distance, so that the rates of loci and lineages cancel.
"""

from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from netsearch.noise.strength import Strengths, quantiles
from netsearch.reconcile.resampling import Units
from netsearch.results.statistics import Twins
from netsearch.trees.branches import Branches

_FEWEST_LEADING, _REMEMBERED = 3, 256
# Of two tips' usual distance, and of that between neighbours. Gene flow from afar passes the first, but leaves as much
# difference as there is within a population.
_SAME_SEQUENCE, _CLOSER_THAN_KIN = 0.2, 0.6
_WORTH_A_CHECK = 0.5  # of a signal: twins that hold less of it are no account of it anyway
_CLEAR = 3.0  # standard errors: a smaller sum of votes is so near 0 that any locus could be most of it
_MOST_PAIRS = 16  # a mixed sample joins two tips, which a search may widen to their small clades
_IN_RUNS, _BY_CHANCE = 2.0, 0.001  # times the variance among blocks that scattered loci would give, and its p-value
_REMOTE = 1.3  # times the usual species' distance from the others: such a one is the outgroup, if none was named


class Distances:
    """Between groups of species, which are bit masks."""

    def __init__(self, strengths: Strengths, branches: Branches) -> None:
        self.loci, self.branches, self.are_substitutions = strengths.loci, branches, strengths.in_substitutions
        self._between = lru_cache(_REMEMBERED)(self._measured)
        self.everyone = (1 << len(self.loci.species)) - 1

    def members(self, cluster: int) -> np.ndarray:
        return np.array([cluster >> species & 1 for species in self.loci.species_of], bool)

    def _measured(self, one: bytes, other: bytes) -> np.ndarray:
        return self.branches.distances(np.frombuffer(one, bool), np.frombuffer(other, bool))

    def between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Each locus's mean distance from some individuals to others. Many candidates ask for the same."""
        return self._between(one.tobytes(), other.tobytes())

    def _median(self, values: np.ndarray, among: np.ndarray | bool = True) -> float:
        return next(iter(quantiles(np.where(among, values, np.nan), self.loci.weights, [0.5])), 0.0)

    def substitutions(self, one: int, other: int) -> float:
        distances = self.between(self.members(one), self.members(other))
        return self._median(distances) if self.are_substitutions else 0.0

    @cached_property
    def outgroup(self) -> int:
        if self.loci.outgroup_cluster or not self.are_substitutions:
            return self.loci.outgroup_cluster
        apart = [self.substitutions(1 << each, self.everyone) for each in range(len(self.loci.species))]
        return 1 << int(np.argmax(apart)) if max(apart) > _REMOTE * np.median(apart) else 0

    @cached_property
    def remoteness(self) -> float:
        return self.substitutions(self.outgroup, self.everyone & ~self.outgroup)

    @cached_property
    def breadth(self) -> np.ndarray:
        ingroup = self.members(self.everyone & ~self.outgroup)
        means = self.between(ingroup, ingroup)
        return np.where(means > 0, means, np.nan)

    @cached_property
    def _between_neighbours(self) -> float:
        """Twice the usual branch of a tip, as a share of its locus's breadth."""
        tips = self.branches.stop - self.branches.first == 1
        locus = self.branches.locus[tips]
        scaled = self.branches.length[tips] / self.breadth[locus]
        return 2 * next(iter(quantiles(scaled, self.loci.weights[locus], [0.5])), 0.0)

    def ratio(self, one: int, other: int, leading: np.ndarray, scale: np.ndarray) -> float | None:
        scaled = self.between(self.members(one), self.members(other)) / scale
        parts = [self.loci.weights * (part & ~np.isnan(scaled)) for part in (leading, ~leading)]
        if min(part.sum() for part in parts) < _FEWEST_LEADING:
            return None
        near, usual = (np.average(np.nan_to_num(scaled), weights=part) for part in parts)
        return round(float(near / usual), 6) if usual else None

    def twins(self, one: int, other: int, leading: np.ndarray, votes: np.ndarray, gamma: float) -> Twins | None:
        """The two individuals, one of each group, whose nearly identical loci hold most of the votes."""
        pairs = list(product(*(np.flatnonzero(self.members(each)).tolist() for each in (one, other))))
        loci, found = self.loci, []
        total = max(votes @ loci.weights, _CLEAR * np.sqrt(votes**2 @ loci.weights))
        for first, second in pairs if len(pairs) <= _MOST_PAIRS and total else ():
            scaled = self._scaled(first, second)
            bound = min(_SAME_SEQUENCE * self._median(scaled, ~leading), _CLOSER_THAN_KIN * self._between_neighbours)
            is_same = scaled < bound
            share = float(votes * is_same @ loci.weights / total)
            share = max(share, np.average(is_same & (votes > 0), weights=loci.weights) / gamma)
            if share >= _WORTH_A_CHECK and (
                2 * self._alike_anyway(first, second, bound) >= loci.weights @ is_same or self._are_tracts(is_same)
            ):
                continue
            names = tuple(loci.names[locus] for locus in np.flatnonzero(is_same))
            pair = loci.individuals[first], loci.individuals[second]
            found.append(Twins(pair, names, share, float(np.average(is_same, weights=loci.weights))))
        return max(found, key=lambda each: each.share, default=None)

    def _are_tracts(self, is_same: np.ndarray) -> bool:
        """Recent gene flow leaves runs of such loci along the chromosomes, and a mixed sample scatters them."""
        from scipy.special import chdtri

        if not self.loci.has_starts:
            return False
        units = Units(self.loci)
        freedom = max(units.count - 1, 1)
        return bool(units.inflation(1.0 * is_same) >= max(_IN_RUNS, chdtri(freedom, _BY_CHANCE) / freedom))

    def _scaled(self, first: int, second: int) -> np.ndarray:
        each_one = np.arange(len(self.loci.individuals))
        return np.asarray(self.between(each_one == first, each_one == second) / self.breadth)

    def _alike_anyway(self, first: int, second: int, bound: float) -> float:
        """In how many loci one of two individuals is as near to the usual third. Slow loci make any two identical."""
        thirds = [each for each in range(len(self.loci.individuals)) if each not in (first, second)]
        counts = [[self.loci.weights @ (self._scaled(own, each) < bound) for each in thirds] for own in (first, second)]
        return float(np.median(counts, axis=1).min()) if thirds else 0.0
