"""The triples or quartets that steer a search: all of them, or for many species a sample that has every kind."""

import math
from functools import cached_property
from itertools import combinations

import numpy as np

from netsearch.network import Network
from netsearch.reconcile.pseudo import Subtrees, sorted_outcomes
from netsearch.reconcile.start import subtree_kinds

_MOST_UNSAMPLED = 10_000  # the triples of 40 species, or the quartets of 23; a sample would be no smaller
_OTHERS_IN_ALL = 240  # enough for each node of a small tree to have several, and for a large tree two


def _meeting_at_each_node(tree: Network, width: int, each: int) -> np.ndarray:
    """A leaf on either side below each node of a species tree and, for a `width` of three, one that is not below."""
    generator, rows = np.random.default_rng(0), list[tuple[int, ...]]()
    for node in range(len(tree.taxa), tree.root + 1):
        clusters = [*(tree.clusters[tree.edges[edge].child] for edge in tree.edges_below[node]), ~tree.clusters[node]]
        sides = [[leaf for leaf in range(len(tree.taxa)) if cluster >> leaf & 1] for cluster in clusters[:width]]
        if all(sides):
            rows += zip(*(np.resize(generator.permutation(side), each) for side in sides))
    return np.unique(np.sort(rows, axis=1), axis=0)


def _all_others(starts: np.ndarray) -> np.ndarray:
    width = starts.shape[1] - 1
    rows = np.concatenate([starts[:, columns] for columns in combinations(range(width + 1), width)])
    return np.unique(rows[np.diff(rows, axis=1).all(axis=1)], axis=0)


class SurrogateSample:
    """Every species with each row of `others`. `rows` are the places of those among all the subtrees."""

    def __init__(self, subtrees: Subtrees, tree: Network) -> None:
        (total, width), species = subtrees.starts.shape, len(tree.taxa)
        self.subtrees, self.tree = subtrees, tree
        if total <= _MOST_UNSAMPLED:
            self.others, self.rows = _all_others(subtrees.starts), np.arange(total)
        else:
            rarity = max(1, math.comb(species, width) // total)  # a table may have only some of the quartets
            self.others = _meeting_at_each_node(tree, width - 1, max(2, _OTHERS_IN_ALL // species) * rarity)
            self.rows = np.setdiff1d(subtrees.rows_of(self._with_each()), [-1])
        self.starts = subtrees.starts[self.rows]

    def _with_each(self) -> np.ndarray:
        return np.stack(np.broadcast_arrays(np.arange(len(self.tree.taxa))[:, None], *self.others.T), axis=-1)

    def counts(self, all_counts: np.ndarray) -> np.ndarray:
        """The sample's counts, scaled so that each kind of subtree weighs what it does among all."""
        if len(self.rows) == len(all_counts):
            return all_counts
        kinds, totals = subtree_kinds(self.tree, self.subtrees.starts), all_counts.sum(axis=1)
        sampled = np.bincount(kinds[self.rows], totals[self.rows])[kinds[self.rows]]
        scale = np.divide(np.bincount(kinds, totals)[kinds[self.rows]], sampled, out=sampled * 0, where=sampled > 0)
        return all_counts[self.rows] * scale[:, None]

    @cached_property
    def cells(self) -> np.ndarray:
        """cells[x, row, i] is the place in the counts of outcome i of x and a row of others; past the end if none."""
        ordered, outcomes = sorted_outcomes(self._with_each())
        rows = self.subtrees.rows_of(ordered)
        cells, is_known = 3 * np.searchsorted(self.rows, rows)[..., None] + outcomes, rows >= 0
        return np.where(is_known[..., None], cells, 3 * len(self.rows)).astype(np.int32)
