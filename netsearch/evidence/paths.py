"""The lengths within quartets of the gene trees.

Two sisters A and B are set against a third taxon C and an outer one. Only measures that stay the same when A and B are
exchanged are safe: without gene flow the loci that join C with either are then alike in them.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci
from netsearch.noise.strength import Strengths
from netsearch.reconcile.kernels.path_lengths import fill_between, fill_paths
from netsearch.trees.branches import Branches, sums_above

SATURATED = 2.5  # substitutions a site on one branch: tree programs stop near here, so such a length is no measure
_UNEVEN = 0.15  # the difference of the sisters' own edges over their sum, at which the lengths no longer count
_NO_EDGE = 1e-4  # of the sum of two paths: what a tree program leaves where it saw no substitution
_MOST_CELLS = 10_000_000  # that are remembered


def are_measured(strengths: Strengths) -> np.ndarray:
    """Whether each locus has all its lengths, and none that is saturated."""
    loci, branches = strengths.loci, strengths.loci.branches
    if not (branches and strengths.has_lengths):
        return np.zeros(len(loci), bool)
    is_bad = np.isnan(branches.length) | (strengths.in_substitutions & (branches.length >= SATURATED))
    bad, positive = (np.bincount(branches.locus, each, len(loci)) for each in (is_bad, branches.length > 0))
    return np.asarray((bad == 0) & (positive > 0))


def clear_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the loci that have a value, and nearer to 0 by its standard error."""
    known, count = np.nan_to_num(values), np.maximum(~np.isnan(values) @ weights, 1)
    mean = known @ weights / count
    error = np.sqrt(np.maximum(known**2 @ weights / count - mean**2, 0) / count)
    return np.asarray(np.sign(mean) * np.maximum(np.abs(mean) - error, 0))


class QuartetLengths(NamedTuple):
    """Along the last axis, the loci. A `vote` is 1 if C goes with B, -1 if it goes with A, and otherwise 0.

    `own` is the edge of C, `height` that at which all three meet, and `reach` their distance from the outer one.
    `imbalance` is the difference of the sisters' edges over their sum, where those are joined. There too, `pull` is
    how much longer the edge of A is than that of B, times how much longer the outer one's is than that of C. Parallel
    substitutions join B with C in proportion to it. NaN is no measure.
    """

    vote: np.ndarray
    inner: np.ndarray
    own: np.ndarray
    height: np.ndarray
    reach: np.ndarray
    imbalance: np.ndarray
    pull: np.ndarray

    @staticmethod
    def of(
        ab: np.ndarray, ac: np.ndarray, bc: np.ndarray, ao: np.ndarray, bo: np.ndarray, co: np.ndarray
    ) -> "QuartetLengths":
        """From the paths between each two."""
        sisters, with_b, with_a = ab + co, bc + ao, ac + bo
        longest = np.maximum(np.maximum(sisters, with_b), with_a)
        inner = (longest - np.minimum(np.minimum(sisters, with_b), with_a)) / 2
        is_resolved = inner > _NO_EDGE * longest
        vote = np.sign(with_a - with_b) * (is_resolved & (sisters > longest - inner))
        own = np.maximum(np.minimum(bc - bo, ac - ao) + co, 0) / 2
        imbalance = np.where(is_resolved & (vote == 0) & (ab > 0), (ao - bo) / np.maximum(ab, 1e-30), np.nan)
        pull = np.where(np.isnan(imbalance), np.nan, (ao - bo) * (ao + bo - ac - bc) / 2)
        height, reach = (ab + ac + bc + 2 * inner) / 6, (ao + bo + co) / 3
        return QuartetLengths(np.nan_to_num(vote), inner * is_resolved, own, height, reach, imbalance, pull)

    def trust(self, weights: np.ndarray) -> np.ndarray:
        """From 1 for sisters of one rate to 0. A fast one keeps its rate where it joins C, which would favour it."""
        return np.asarray(np.clip(1 - np.abs(clear_mean(self.imbalance, weights)) / _UNEVEN, 0, 1))

    def weights(self, of_loci: np.ndarray) -> np.ndarray:
        """Of the votes, with a mean of 1: the square of the share of its history that C spent with its partner.

        A branch that was only attracted to another has a short inner edge and a long one of its own.
        """
        shared = (self.inner / np.maximum(self.inner + self.own, 1e-30)) ** 2
        votes, known = np.abs(self.vote), np.nan_to_num(shared)
        mean = np.maximum((known * votes) @ of_loci, 1e-30) / np.maximum(votes @ of_loci, 1e-30)
        departure = np.where(np.isnan(shared), 0, known / mean[..., None] - 1)
        return np.asarray(1 + self.trust(of_loci)[..., None] * departure)


class Paths:
    """The root is a last individual. It stands for the mean of any outgroup, and else is where it was written."""

    def __init__(self, strengths: Strengths, branches: Branches) -> None:
        self.loci, individuals = strengths.loci, len(strengths.loci.individuals)
        lengths, self._leaves = np.maximum(np.nan_to_num(branches.length), 0), branches.leaves.astype(np.int64)
        self._starts, self._depths = np.append(0, np.cumsum(branches.sizes)), sums_above(branches, lengths)
        self._meetings = sums_above(branches._replace(first=branches.first + 1), lengths)
        locus = np.repeat(np.arange(len(self.loci)), branches.sizes)
        self._places = np.full((individuals + 1, len(self.loci)), -1)
        self._places[self._leaves, locus] = np.where(are_measured(strengths)[locus], np.arange(len(locus)), -1)
        self._from_root = self._root_paths(self.loci)
        self.from_leaf = lru_cache(max(4, _MOST_CELLS // self._places.size))(self._measured_from)

    def _root_paths(self, loci: Loci) -> np.ndarray:
        outside = [at for at, species in enumerate(loci.species_of) if loci.outgroup_cluster >> species & 1]
        if outside:
            paths = np.array([self._from(self._places[each]) for each in outside])
            counts = (~np.isnan(paths)).sum(axis=0)
            return np.asarray(np.nansum(paths, axis=0) / np.where(counts, counts, np.nan), np.float32)
        is_real = (self._places >= 0) & ~loci.unrooted[loci.first_trees] & (not loci.outgroup)
        return np.where(is_real, self._depths[self._places], np.nan).astype(np.float32)

    def _from(self, chosen: np.ndarray) -> np.ndarray:
        paths = np.full(self._places.shape, np.nan, np.float32)
        fill_paths(self._leaves, self._depths, self._meetings, self._starts, chosen, paths)
        return paths

    def drawn(self, members: Sequence[int], turn: int = 0) -> np.ndarray:
        """For each locus, one of some individuals that it has if it has any. They take turns."""
        if not members[1:]:
            return np.full(len(self.loci), members[0])
        order = (np.arange(len(members))[:, None] + np.arange(len(self.loci)) + turn) % len(members)
        candidates, loci = np.array(members)[order], np.arange(len(self.loci))
        return np.asarray(candidates[np.argmax(self._places[candidates, loci] >= 0, axis=0), loci])

    def _measured_from(self, individual: int) -> np.ndarray:
        """paths[individual, locus]."""
        if individual == len(self.loci.individuals):
            return self._from_root
        paths = self._from(self._places[individual])
        paths[-1] = self._from_root[individual]
        return paths

    def of_quartets(self, quartets: np.ndarray) -> QuartetLengths:
        """A row for each four individuals, in the order A, B, C and the outer one."""
        pairs = ((0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3))
        rows = quartets.tolist()
        return QuartetLengths.of(
            *(np.array([self.from_leaf(row[one])[row[other]] for row in rows]) for one, other in pairs)
        )

    def around_fork(
        self, one: Sequence[int], other: Sequence[int], thirds: Sequence[Sequence[int]], turn: int
    ) -> QuartetLengths:
        """A row for each of the `thirds`, with one individual drawn from each group, and the root as the outer one."""
        a, b, loci = self.drawn(one, turn), self.drawn(other, turn + turn // len(one)), np.arange(len(self.loci))
        c = np.array([self.drawn(each, turn) for each in thirds])
        to_root = (self._from_root[each, loci] for each in (a, b, c))
        return QuartetLengths.of(self._between(a, b[None])[0], self._between(a, c), self._between(b, c), *to_root)

    def _between(self, one: np.ndarray, others: np.ndarray) -> np.ndarray:
        loci, paths = np.arange(len(self.loci)), np.full(others.shape, np.nan, np.float32)
        fill_between(self._depths, self._meetings, self._places[one, loci], self._places[others, loci], paths)
        return paths

    def of_trio(self, one: Sequence[int], other: Sequence[int], third: Sequence[int], turn: int) -> QuartetLengths:
        return QuartetLengths(*(each[0] for each in self.around_fork(one, other, [third], turn)))
