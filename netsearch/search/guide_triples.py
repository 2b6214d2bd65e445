"""The triples that guide a search: all of them, or for many species a sample that has every kind."""

from functools import cached_property

import numpy as np

from netsearch.network import Network
from netsearch.reconcile.triples import species_triples
from netsearch.start import triple_kinds

_MOST_WITH_ALL_TRIPLES = 40  # species; up to here a sample would be no smaller
_PAIRS_IN_ALL = 240  # enough for each node of a small tree to have several, and for a large tree two


def _index(triples: np.ndarray) -> np.ndarray:
    a, b, c = np.sort(triples, axis=-1).astype(np.int64).transpose(-1, *range(triples.ndim - 1))
    return c * (c - 1) * (c - 2) // 6 + b * (b - 1) // 2 + a


def _sampled_pairs(tree: Network) -> np.ndarray:
    """For each node of a species tree, a few pairs of leaves that meet there."""
    generator, each = np.random.default_rng(0), max(2, _PAIRS_IN_ALL // len(tree.taxa))
    pairs: list[tuple[int, ...]] = []
    for below in tree.edges_below[len(tree.taxa) :]:
        clusters = (tree.clusters[tree.edges[edge].child] for edge in below)
        sides = [[leaf for leaf in range(len(tree.taxa)) if cluster >> leaf & 1] for cluster in clusters]
        pairs += zip(*(np.resize(generator.permutation(side), each) for side in sides))
    return np.unique(np.sort(pairs, axis=1), axis=0)


class GuideTriples:
    """Every species with each of some `pairs`. `rows` are their places in a table of all triples."""

    def __init__(self, tree: Network) -> None:
        self.species, self.tree = len(tree.taxa), tree
        is_whole = self.species <= _MOST_WITH_ALL_TRIPLES
        self.pairs = np.column_stack(np.tril_indices(self.species, -1)[::-1]) if is_whole else _sampled_pairs(tree)
        x, (b, c) = np.arange(self.species)[:, None], self.pairs.T
        self._with_each = np.stack(np.broadcast_arrays(x, b, c), axis=-1)
        self._distinct = (x != b) & (x != c)
        self.rows = np.unique(_index(self._with_each[self._distinct]))
        self.triples = species_triples(self.species)[self.rows]

    def counts(self, all_counts: np.ndarray) -> np.ndarray:
        """The sample's counts, scaled so that each kind of triple weighs what it does among all."""
        if len(self.rows) == len(all_counts):
            return all_counts
        kinds, totals = triple_kinds(self.tree), all_counts.sum(axis=1)
        sampled = np.bincount(kinds[self.rows], totals[self.rows])[kinds[self.rows]]
        scale = np.divide(np.bincount(kinds, totals)[kinds[self.rows]], sampled, out=sampled * 0, where=sampled > 0)
        return all_counts[self.rows] * scale[:, None]

    @cached_property
    def cells(self) -> np.ndarray:
        """cells[x, pair, i] is the place in the counts of the outcome that leaves out the i-th of x, b and c."""
        ranks = np.argsort(np.argsort(self._with_each, axis=-1), axis=-1)
        cells = 3 * np.searchsorted(self.rows, _index(self._with_each))[..., None] + ranks
        return np.where(self._distinct[..., None], cells, self.triples.size).astype(np.int32)
