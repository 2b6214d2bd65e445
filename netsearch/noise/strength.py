"""How strong each gene tree edge looks, by ranks, so that the scale of supports and lengths does not matter."""

from typing import NamedTuple

import numpy as np

from netsearch.basics.cores import for_topologies
from netsearch.formats.edge_measures import EdgeMeasures, edge_measures
from netsearch.loci import Loci
from netsearch.trees import compact

_NO_LENGTH = 0.005  # of the mean inner edge: where tree programs put an edge on which they saw no substitution
_PILE_WIDTH, _MOST_FLOOR = 1.1, 0.001  # of the least length; and VeryFastTree's, of 0.00055, is the largest known
_PILE_LEAD = 3  # times as many as at twice that length
_SOME_EDGES = 0.1  # a value that fewer of the edges have is a stray label
_PILE_AT_ZERO = 0.02  # of the edges: twice what a coalescent puts there
_COALESCENT_LENGTH = 0.2  # a median inner edge this long cannot be in substitutions a site
_MOST_TREES = 0.9
_DECIMALS = 10  # so that the order in which weights are summed changes no class
_CUTS = {2: [0.35], 3: [0.2, 0.5], 4: [0.12, 0.3, 0.6], 5: [0.1, 0.25, 0.45, 0.7]}  # errors crowd among the weakest
_EDGES_PER_CLASS = 200  # fewer would leave a class's rate uncertain by more than 0.1


class Origin(NamedTuple):
    """Whether the trees show their weak edges, as those that were estimated from sequences do, and the sign of it."""

    estimated: bool
    sign: str


def _is_informative(values: np.ndarray, weights: np.ndarray) -> bool:
    known = ~np.isnan(values)
    return bool(weights @ known > _SOME_EDGES * weights.sum() and values[known].min() < values[known].max())


def _shares_before(weights: np.ndarray) -> np.ndarray:
    """The share of the whole that comes before each weight, and before the end."""
    before = np.append(0, np.cumsum(weights))
    return np.asarray(np.round(before / (before[-1] or 1), _DECIMALS))


def _ranks(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From 0 to 1, with ties at their middle, and NaN where there is no value. scipy's `rankdata` takes no weights."""
    ranks, known = np.full(len(values), np.nan), ~np.isnan(values)
    place = np.unique(values[known], return_inverse=True)[1]
    before = _shares_before(np.bincount(place, weights[known]))
    ranks[known] = (before[place] + before[place + 1]) / 2
    return ranks


def quantiles(values: np.ndarray, weights: np.ndarray, shares: list[float]) -> list[float]:
    """A value of weight n counts as n copies. There are none if no value is known."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    return values[order[np.searchsorted(_shares_before(weights[order])[1:], shares)]].tolist() if len(order) else []


def _at_floor(lengths: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The edges in a pile at the least length above 0, which a tree program gives those with no substitution.

    Lengths that were only rounded, or that count substitutions, have as many again at twice that length.
    """
    floor = np.min(lengths, where=lengths > 0, initial=np.inf)
    piled = lengths <= _PILE_WIDTH * floor
    doubled = weights @ ((lengths >= 1.7 * floor) & (lengths <= 2.3 * floor))
    pile = weights @ (piled & (lengths > 0))
    return piled & (floor < _MOST_FLOOR and pile > max(_PILE_AT_ZERO * weights.sum(), _PILE_LEAD * doubled, _PILE_LEAD))


class Strengths:
    """`strength` is the mean of an edge's ranks by support and by length, and -1 for an edge of no length.

    The checkpoints of earlier releases know their trees by the classes of one that `sees_floor` not.
    """

    def __init__(self, loci: Loci, sees_floor: bool = True) -> None:
        self.loci, self.measures = loci, edge_measures(loci)
        measures: EdgeMeasures = self.measures
        self.weights = weights = loci.weights[measures.locus]
        self.has_supports, self.has_lengths = (_is_informative(each, weights) for each in measures[2:4])
        self.is_zero = np.zeros(len(measures.locus), bool)
        if self.has_lengths:
            mean = np.nansum(measures.length * weights) / weights[~np.isnan(measures.length)].sum()
            self.is_zero = measures.length < _NO_LENGTH * mean
            self.is_zero |= sees_floor and _at_floor(measures.length, weights)
        used = [measures.support] * self.has_supports + [measures.length] * self.has_lengths
        ranks = np.array([_ranks(np.where(self.is_zero, np.nan, values), weights) for values in used])
        ranks = ranks.reshape(len(used), len(self.is_zero))
        known = (~np.isnan(ranks)).sum(axis=0)
        self.strength = np.where(known, np.nansum(ranks, axis=0) / np.maximum(known, 1), 0.5)
        self.strength[self.is_zero] = -1

    def origin(self) -> Origin:
        if self.loci.are_samples:
            return Origin(False, "each locus is a sample of trees, which shows its own doubt")
        if self.has_supports:
            return Origin(True, "they have support values")
        if not self.has_lengths:
            return Origin(False, "they have neither supports nor lengths that would show their weak edges")
        if self.weights @ self.is_zero > _PILE_AT_ZERO * self.weights.sum():
            return Origin(True, "many of their edges have no length")
        if self._look_like_substitutions:
            return Origin(True, "their lengths look like substitutions")
        return Origin(False, "their lengths look like times, which do not show their weak edges")

    @property
    def _look_like_substitutions(self) -> bool:
        is_from_sequences = self.has_supports or self.measures.three_way >= _MOST_TREES
        return is_from_sequences or quantiles(self.measures.length, self.weights, [0.5])[0] < _COALESCENT_LENGTH

    @property
    def in_substitutions(self) -> bool:
        """Whether the lengths are substitutions a site. Those of dated trees may be in any unit."""
        is_per_site = self.has_lengths and self.measures.dated <= _MOST_TREES and not self.loci.lengths_are_per_snp
        return is_per_site and self._look_like_substitutions

    def classes(self) -> np.ndarray:
        """Each edge's class, numbered without gaps from the weakest. Edges of no length are one class."""
        others, weights = self.strength[~self.is_zero], self.weights[~self.is_zero]
        bounds = quantiles(others, weights, _CUTS[int(np.clip(weights.sum() // _EDGES_PER_CLASS, 2, max(_CUTS)))])
        return np.unique(np.where(self.is_zero, -1, np.searchsorted(bounds, self.strength)), return_inverse=True)[1]

    def better_half(self) -> np.ndarray | None:
        """Whether each locus is among the better supported half; None if nothing tells them apart."""
        edges = np.bincount(self.measures.locus, minlength=len(self.loci))
        means = np.bincount(self.measures.locus, np.maximum(self.strength, 0), len(self.loci)) / np.maximum(edges, 1)
        better = means > quantiles(means, self.loci.weights, [0.5])[0]
        return better if self.origin().estimated and better.any() else None

    def collapsed(self, weak: np.ndarray) -> Loci:
        """The loci without the edges that are marked `weak`."""
        loci, measures = self.loci, self.measures
        if not weak.any():
            return loci
        nodes: list[set[int]] = [set() for _ in range(len(loci))]
        for locus, node in zip(measures.locus[weak].tolist(), measures.node[weak].tolist()):
            nodes[locus].add(node)
        rows = [(loci.trees[tree], gone) for tree, gone in zip(loci.first_trees.tolist(), nodes)]
        return loci.with_trees([[tree] for tree in for_topologies(compact.collapse, rows)])

    def resolved(self) -> Loci:
        """The loci without the edges that a tree program resolved at random, and often by the order of the names."""
        return self.collapsed(self.is_zero) if self.origin().estimated else self.loci
