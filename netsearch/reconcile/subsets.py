"""Gene trees on a few of their leaves. Their likelihood on the same part of a network is a true marginal one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from netsearch.loci import Loci, SparseRows, Topologies
from netsearch.reconcile.kernels.restricting import hash_topologies, restrict_trees
from netsearch.trees import compact

LEAVES_DRAWN = 16  # of few species: more lineages tell little more, and each can double the cost of a reticulation
_FEWEST_LEAVES = 3  # a smaller tree has one topology


class Subsets:
    def __init__(self, loci: Loci) -> None:
        self.loci, self._packed = loci, Topologies.pack([loci.trees[tree] for tree in loci.samples.column.tolist()])
        (symbols, starts), self.has = self._packed, np.zeros((len(loci), len(loci.individuals)), bool)
        is_leaf = symbols >= compact.FIRST_LEAF
        self.has[np.repeat(loci.samples.row, np.diff(starts))[is_leaf], symbols[is_leaf] - compact.FIRST_LEAF] = True
        self._members = np.split(
            np.argsort(loci.species_of, kind="stable"), np.cumsum(np.bincount(loci.species_of))[:-1]
        )

    @cached_property
    def rank(self) -> list[int]:
        """Of each species, from 0 for the one that most loci have."""
        presence = np.bincount(self.loci.species_of, self.loci.weights @ self.has, len(self.loci.species))
        return list(np.argsort(np.argsort(-presence, kind="stable")).tolist())

    def _drawn(self, stand_ins: Sequence[int], count: int) -> np.ndarray:
        """For each locus, `count` individuals of the first species that it has, drawn by lot; -1 for each too few."""
        candidates = np.concatenate([self._members[species] for species in stand_ins])
        rank = np.repeat(np.arange(len(stand_ins)), [len(self._members[species]) for species in stand_ins])
        ranks = np.where(self.has[:, candidates], rank, np.inf)
        lots = np.random.default_rng(stand_ins[0]).random(ranks.shape)
        lots[(ranks > ranks.min(axis=1, keepdims=True)) | np.isinf(ranks)] = np.inf
        order = np.argsort(lots, axis=1)[:, :count]
        return np.where(np.isfinite(np.take_along_axis(lots, order, axis=1)), candidates[order], -1)

    def of(self, tips: Sequence[Sequence[int]], each: int) -> tuple[Loci, np.ndarray]:
        """The loci that tell something of some tips, and whether each of all the loci does.

        A tip is a species, and then those that may stand in for it where it is missing. It has up to `each` leaves.
        """
        loci, names = self.loci, [self._members[tip[0]][:each].tolist() for tip in tips]
        drawn = np.hstack([self._drawn(tip, len(own)) for tip, own in zip(tips, names)])
        part = replace(
            self._with_leaves(drawn, np.arange(drawn.shape[1])),
            species=tuple(loci.species[tip[0]] for tip in tips),
            individuals=tuple(name for tip, own in zip(tips, names) for name in self._names(tip[0], len(own))),
            species_of=tuple(tip for tip, own in enumerate(names) for _ in own),
        )
        tells = (drawn >= 0).sum(axis=1) >= _FEWEST_LEAVES
        return part.reweighted(loci.weights * tells), tells

    def thinned(self, counts: Sequence[int]) -> Loci:
        """All the loci, with up to so many leaves of each species. The individuals keep their names."""
        drawn = np.hstack([self._drawn([species], count) for species, count in enumerate(counts)])
        return self._with_leaves(drawn, drawn)

    def without(self, gone: np.ndarray) -> Loci:
        """The loci that still tell something once the individuals that are marked `gone` are, with their species."""
        loci, kept = self.loci, np.flatnonzero(~gone)
        species, species_of = np.unique(np.array(loci.species_of)[kept], return_inverse=True)
        names = tuple(loci.species[each] for each in species)
        part = replace(
            self._with_leaves(np.where(self.has[:, kept], kept, -1), np.arange(len(kept))),
            species=names,
            individuals=tuple(loci.individuals[each] for each in kept),
            species_of=tuple(species_of.tolist()),
            clades=tuple((name, own) for name, taxa in loci.clades if (own := tuple(filter(names.__contains__, taxa)))),
        )
        return part.reweighted(loci.weights * (self.has[:, kept].sum(axis=1) >= _FEWEST_LEAVES))

    def _with_leaves(self, drawn: np.ndarray, numbers: np.ndarray) -> Loci:
        """Each locus keeps its `drawn` leaves, under new `numbers`."""
        loci = self.loci
        renamed = np.full((len(loci), len(loci.individuals) + 1), -1, np.int32)
        np.put_along_axis(renamed, drawn, numbers, axis=1)
        renamed = renamed[:, :-1]
        trees, unrooted, column = self._restricted(renamed)
        return replace(
            loci,
            trees=trees,
            unrooted=unrooted,
            samples=SparseRows(loci.samples.row, column, loci.samples.weight),
            branches=loci.branches and loci.branches.restricted(renamed),
        )

    def _names(self, species: int, count: int) -> list[str]:
        """Individuals that are drawn anew for each locus go by their species."""
        members, name = self._members[species], self.loci.species[species]
        return [self.loci.individuals[members[0]]] if len(members) == 1 else [f"{name}_{at + 1}" for at in range(count)]

    def _restricted(self, renamed: np.ndarray) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
        """The distinct trees in the order in which they come, whether each is unrooted, and each sample's number."""
        (symbols, starts), samples = self._packed, self.loci.samples
        kept, leaves = np.empty_like(symbols), np.where(renamed < 0, 0, renamed + compact.FIRST_LEAF)
        restrict_trees(symbols, starts, leaves[samples.row], kept)
        hashes, unrooted = np.empty(len(samples.row), np.uint64), self.loci.unrooted[samples.column]
        hash_topologies(kept, starts, np.empty(renamed.shape[1] + 1, np.uint64), hashes)
        _, firsts, column = np.unique(hashes + unrooted, return_index=True, return_inverse=True)
        text, order = kept.tobytes().decode("utf-32-le"), np.argsort(firsts)
        spans = zip(starts[firsts[order]].tolist(), starts[firsts[order] + 1].tolist())
        trees = tuple(compact.collapse(text[start:stop].replace("\0", "")) for start, stop in spans)
        return trees, unrooted[firsts[order]], np.argsort(order)[column]


def with_loci(loci: Loci, are_kept: np.ndarray) -> Loci:
    """Some of the loci, without the individuals that none of those has."""
    subsets = Subsets(part := loci.reweighted(loci.weights * are_kept))
    return subsets.without(gone) if (gone := np.logical_not(subsets.has.any(axis=0))).any() else part
