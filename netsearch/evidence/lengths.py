"""What the branch lengths say of gene flow, which makes loci young where lineage sorting never does."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from netsearch.evidence.dated_triples import Fitted, Model, cells_of, relative_rates
from netsearch.evidence.paths import Paths, QuartetLengths
from netsearch.evidence.trios import Trio, children_of, nearest_thirds
from netsearch.graph.structure import leaves_of
from netsearch.moves.places import unmixed_clusters
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.resampling import Units
from netsearch.results.statistics import GHOST, INFLOW, OUTFLOW, TREE, Course, Divergence

_DRAWS = 3  # of individuals, where a group has several
_FEWEST_LOCI = 30  # with all three taxa, for a model of seven parameters
_YOUNGEST = np.array([1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2])  # shares of the loci that vote
_WORTH_A_FIT, _NEEDLESS = 3.6, 6.0  # the z of the youngest loci, and that of the votes
_STAKES = np.array([0.35, 0.7, 1.0, 1.5])
_LEAN_OF_UNEVEN = 0.12  # by which a bet may favour one sister where their rates are barely trusted
_MISFIT_OF_SHARES = 0.4  # in log odds, in simulations
_FITS_IN_A_FORK, _BARS = 2, 25


def z_of_e_value(log_e: float) -> float:
    """The z of the p-value that it bounds."""
    from scipy.special import ndtri_exp

    return max(0.0, -float(ndtri_exp(-max(log_e, 1e-9))))


def widened_odds(draws: np.ndarray, misfit: float) -> tuple[float, float]:
    """The middle 95% of draws of a share, once their log odds have got a further error with that standard deviation."""
    odds = draws / np.maximum(1 - draws, 1e-9) * np.random.default_rng(1).lognormal(0, misfit, len(draws))
    low, high = np.round(np.quantile(odds / (1 + odds), [0.025, 0.975]), 4).tolist()
    return low, high


def _youngest_z(lengths: QuartetLengths, weights: np.ndarray) -> np.ndarray:
    """For each row, the best z of the youngest loci that vote. It only says where the model is worth fitting."""
    is_known, rates = ~np.isnan(lengths.height), np.ones(lengths.height.shape)
    if is_known.sum() > 2:
        rates[is_known] = relative_rates(lengths.height[is_known], lengths.reach[is_known])
    order = np.argsort(np.where(lengths.vote, (lengths.height - lengths.inner) / rates, np.inf), axis=1)
    votes = np.take_along_axis(lengths.vote * weights, order, axis=1)
    sums, sizes = np.cumsum(votes, axis=1), np.cumsum(np.abs(votes), axis=1)
    ends = (np.count_nonzero(votes, axis=1)[:, None] * _YOUNGEST).astype(int)
    z = np.take_along_axis(sums, ends, axis=1) / np.sqrt(np.maximum(np.take_along_axis(sizes, ends, axis=1), 1))
    return np.asarray(z[np.arange(len(z)), np.abs(z).argmax(axis=1)])


class Lengths:
    def __init__(self, strengths: Strengths) -> None:
        assert strengths.loci.branches
        self.loci, self.paths, self.units = (
            strengths.loci,
            Paths(strengths, strengths.loci.branches),
            Units(strengths.loci),
        )
        species_of = np.array(self.loci.species_of)
        self._of_species = [np.flatnonzero(species_of == each).tolist() for each in range(len(self.loci.species))]
        self.are_substitutions = strengths.in_substitutions
        self._draws, self.tree = lru_cache(8)(self._drawn), lru_cache(64)(self._fitted_tree)
        self.flow, self._mirror_z = lru_cache(128)(self._fitted_flow), cache(self._mirrored)
        self.course = cache(self._course)
        self._at_fork = cache(self._around_fork)  # a network that has changed keeps most of its forks

    def members(self, cluster: int) -> list[int]:
        return sorted(chain.from_iterable(self._of_species[each] for each in leaves_of(cluster)))

    def _drawn(self, trio: Trio) -> list[QuartetLengths]:
        other, sister, third = map(self.members, trio)
        turns = min(_DRAWS, len(other) * len(sister) * len(third))
        return [self.paths.of_trio(other, sister, third, turn) for turn in range(turns)]

    def has_enough(self, trio: Trio) -> bool:
        return bool(self.loci.weights @ ~np.isnan(self._draws(trio)[0].height) >= _FEWEST_LOCI)

    def trust(self, trio: Trio) -> float:
        return float(self._draws(trio)[0].trust(self.loci.weights)) * self.has_enough(trio)

    def _fitted_tree(self, trio: Trio) -> Fitted:
        cells = cells_of(self._draws(trio), self.loci.weights)
        return Model(cells, cells.counts(self.loci.weights), TREE).fit()

    def _fitted_flow(self, trio: Trio, history: str) -> Fitted:
        return self.tree(trio).with_flow(history)

    def bets(self, mirrored: Fitted) -> np.ndarray:
        """Each locus's on the sister: half the log odds that it would be like this with that one and not the other."""
        logs = mirrored.model._replace(is_mirrored=False).logs(mirrored.vector)
        return mirrored.model.cells.by_locus(np.array([0 * logs[0], logs[1] - logs[2], logs[2] - logs[1]]) / 2)

    def _mirrored(self, trio: Trio) -> float:
        """Without gene flow a unit's bet is as likely to have either sign, so the mean of the winnings is at most 1."""
        from scipy.special import logsumexp

        lean, tree = _LEAN_OF_UNEVEN * (1 - self.trust(trio)), self.tree(trio)
        bets = [self.units.sums(self.bets(tree.with_flow(each, is_mirrored=True))) for each in (INFLOW, OUTFLOW)]
        stakes = np.multiply.outer(_STAKES, bets)
        fair = np.logaddexp(np.abs(stakes) + math.log1p(lean), -np.abs(stakes) + math.log1p(-lean)) - math.log(2)
        winnings = (stakes - fair) @ self.units.copies
        return z_of_e_value(float(logsumexp(winnings)) - math.log(winnings.size))

    def mirror_z(self, trio: Trio, by_votes: float) -> float:
        """The model is fitted only where the youngest loci promise more than the votes gave."""
        if by_votes >= _NEEDLESS or not self.trust(trio):
            return 0.0
        draws = QuartetLengths(*map(np.array, zip(*self._draws(trio))))
        return self._mirror_z(trio) if _youngest_z(draws, self.loci.weights).max() >= _WORTH_A_FIT else 0.0

    def at_forks(self, network: Network, forks: list[int]) -> np.ndarray:
        """z[fork, species] for its sharing more with the second side than with the first."""
        found, unmixed = np.zeros((len(forks), len(network.taxa))), unmixed_clusters(network)
        for row, fork in zip(found, forks):
            outgroup = self.loci.outgroup_cluster
            if not network.clusters[fork] & outgroup and (thirds := nearest_thirds(network, fork, outgroup)):
                one, other = (unmixed[each] for each in children_of(network, fork))
                row[thirds] = self._at_fork(one, other, tuple(thirds))
        return found

    def _around_fork(self, one: int, other: int, thirds: Sequence[int]) -> np.ndarray:
        sides, weights = (self.members(one), self.members(other)), self.loci.weights
        groups = [self.members(1 << each) for each in thirds]
        draws = [
            self.paths.around_fork(*sides, groups, turn)
            for turn in range(min(_DRAWS, max(map(len, [*sides, *groups]))))
        ]
        z = np.array(list(map(self.units.z, np.sum([each.vote * each.weights(weights) for each in draws], axis=0))))
        youngest = _youngest_z(draws[0], weights)
        for at in np.argsort(-np.abs(youngest), kind="stable")[:_FITS_IN_A_FORK]:
            if abs(youngest[at]) >= _WORTH_A_FIT:
                sign = np.sign(youngest[at])
                trio = Trio(one, other, 1 << thirds[at]) if sign > 0 else Trio(other, one, 1 << thirds[at])
                z[at] = max(z[at], sign * self.mirror_z(trio, sign * z[at]), key=abs)
        return np.round(z, 4)

    def lead(self, one: Fitted, other: Fitted) -> tuple[float, float]:
        """In log units, which linked loci count for less, and in standard errors."""
        by_locus = one.model.cells.by_locus(one.logs - other.logs)
        total = float(by_locus @ self.loci.weights)
        return total / self.units.inflation(by_locus), total / max(math.sqrt(self.units.variance(by_locus)), 1e-9)

    def _course(self, trio: Trio, history: str) -> Course | None:
        if not self.trust(trio):
            return None
        best = max((INFLOW, OUTFLOW, GHOST), key=lambda each: round(self.flow(trio, each).value, 6))
        deficit, z = self.lead(self.flow(trio, best), self.flow(trio, history))
        own = self.flow(trio, history)
        low, high = widened_odds(own.plausible(self.units).share, _MISFIT_OF_SHARES)
        return Course(history, best, round(deficit, 2), round(z, 2), round(float(own.times.share), 4), (low, high))

    def lead_over_reverse(self, trio: Trio, history: str) -> float:
        if history == GHOST or not self.trust(trio):
            return 0.0
        return self.lead(self.flow(trio, history), self.flow(trio, OUTFLOW if history == INFLOW else INFLOW))[0]

    def divergence(self, trio: Trio) -> Divergence | None:
        """Measured by the heights at which the pairs meet, which the sisters' own rates do not move."""
        own = self._draws(trio)[0]
        if (is_known := ~np.isnan(own.height)).sum() < _FEWEST_LOCI:
            return None
        rates, weights = relative_rates(own.height[is_known], own.reach[is_known]), self.loci.weights[is_known]
        sister, other = ((own.height - own.inner * (own.vote == sign))[is_known] / rates for sign in (1, -1))
        bounds = np.linspace(0, 2, _BARS + 1)
        scaled = (np.clip(each / (np.median(other) or 1), 0, 2) for each in (sister, other))
        from_sister, from_other = (tuple(np.histogram(each, bounds, weights=weights)[0].tolist()) for each in scaled)
        a, b, c = (tuple(self.loci.species[each] for each in leaves_of(group)) for group in trio)
        return Divergence(a, b, c, tuple(np.round(bounds, 6).tolist()), from_sister, from_other)
