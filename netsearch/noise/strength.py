"""How strong each gene tree edge looks, by ranks, so that the scale of supports and lengths does not matter."""

from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.formats.edge_measures import EdgeMeasures, edge_measures
from netsearch.loci import Loci

_NO_LENGTH = 0.005  # of the mean inner edge: where tree programs put an edge on which they saw no substitution
_SOME_EDGES = 0.1  # a value that fewer of the edges have is a stray label
_PILE_AT_ZERO = 0.02  # of the edges: twice what a coalescent puts there
_COALESCENT_LENGTH = 0.2  # a median inner edge this long cannot be in substitutions a site
_MOST_TREES = 0.9
_CUTS = {2: [0.35], 3: [0.2, 0.5], 4: [0.12, 0.3, 0.6], 5: [0.1, 0.25, 0.45, 0.7]}  # errors crowd among the weakest
_EDGES_PER_CLASS = 200  # fewer would leave a class's rate uncertain by more than 0.1


class Origin(NamedTuple):
    """Whether the trees were estimated from sequences, or None if nothing tells, and the sign of it."""

    estimated: bool | None
    sign: str


def _is_informative(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known) > _SOME_EDGES * len(values) and known.min() < known.max())


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to 1, with ties at their middle, and NaN where there is no value."""
    known = np.sort(values[~np.isnan(values)])
    places = np.searchsorted(known, values, "left") + np.searchsorted(known, values, "right")
    return np.where(np.isnan(values), np.nan, places / (2 * max(len(known), 1)))


class Strengths:
    """`strength` is the mean of an edge's ranks by support and by length, and -1 for an edge of no length."""

    def __init__(self, loci: Loci) -> None:
        self.loci, self.measures = loci, edge_measures(loci)
        measures: EdgeMeasures = self.measures
        self.has_supports, self.has_lengths = _is_informative(measures.support), _is_informative(measures.length)
        self.is_zero = np.zeros(len(measures.locus), bool)
        if self.has_lengths:
            self.is_zero = measures.length < _NO_LENGTH * np.nanmean(measures.length)
        used = [measures.support] * self.has_supports + [measures.length] * self.has_lengths
        ranks = np.array([_ranks(np.where(self.is_zero, np.nan, values)) for values in used])
        ranks = ranks.reshape(len(used), len(self.is_zero))
        known = (~np.isnan(ranks)).sum(axis=0)
        self.strength = np.where(known, np.nansum(ranks, axis=0) / np.maximum(known, 1), 0.5)
        self.strength[self.is_zero] = -1

    def origin(self) -> Origin:
        measures = self.measures
        if len(self.loci.samples.row) > len(self.loci):
            return Origin(None, "each locus is a sample of trees, which shows its own doubt")
        if self.has_supports:
            return Origin(True, "they have support values")
        if not self.has_lengths:
            return Origin(None, "they have neither supports nor lengths that would show their weak edges")
        if measures.dated > _MOST_TREES:
            return Origin(False, "their leaves are level and they have no supports, as simulated genealogies")
        if self.is_zero.mean() > _PILE_AT_ZERO:
            return Origin(True, "many of their edges have no length")
        if measures.three_way < _MOST_TREES and np.nanmedian(measures.length) > _COALESCENT_LENGTH:
            return Origin(False, "their lengths look like coalescent units, as in simulated genealogies")
        return Origin(True, "their lengths look like substitutions")

    def classes(self) -> np.ndarray:
        """Each edge's class, numbered without gaps from the weakest. Edges of no length are one class."""
        others = self.strength[~self.is_zero]
        cuts = _CUTS[int(np.clip(len(others) // _EDGES_PER_CLASS, min(_CUTS), max(_CUTS)))]
        bounds = np.quantile(others, cuts) if len(others) else others
        return np.unique(np.where(self.is_zero, -1, np.searchsorted(bounds, self.strength)), return_inverse=True)[1]

    def better_half(self) -> np.ndarray | None:
        """Whether each locus is among the better supported half; None if nothing tells them apart."""
        edges = np.bincount(self.measures.locus, minlength=len(self.loci))
        means = np.bincount(self.measures.locus, np.maximum(self.strength, 0), len(self.loci)) / np.maximum(edges, 1)
        better = means > np.median(means)
        return better if self.origin().estimated and better.any() else None

    def collapsed(self, weak: np.ndarray) -> Loci:
        """The loci without the edges that are marked `weak`."""
        loci, measures = self.loci, self.measures
        if not weak.any():
            return loci
        nodes: list[set[int]] = [set() for _ in range(len(loci))]
        for locus, node in zip(measures.locus[weak].tolist(), measures.node[weak].tolist()):
            nodes[locus].add(node)
        trees = loci.first_trees.tolist()
        return loci.with_trees([[shapes.collapse(loci.trees[tree], gone)] for tree, gone in zip(trees, nodes)])

    def resolved(self) -> Loci:
        """The loci without the edges that a tree program resolved at random, and often by the order of the names."""
        return self.collapsed(self.is_zero) if self.origin().estimated else self.loci
