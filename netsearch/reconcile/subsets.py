"""Gene trees on a few of their species. Their likelihood on the same part of a network is a true marginal one."""

from dataclasses import replace

import numpy as np

from netsearch import shapes
from netsearch.loci import Loci, SparseRows, Topologies
from netsearch.reconcile.kernels.restricting import restrict_trees


class Subsets:
    """For loci that are one rooted tree each."""

    def __init__(self, loci: Loci) -> None:
        self.loci, self.packed = loci, Topologies.pack(loci.trees)

    def of(self, species: list[int]) -> Loci:
        """`species` are in order. A locus with none of them gets one leaf, which every network gives the chance 1."""
        loci, (symbols, starts) = self.loci, self.packed
        members = [index for index, each in enumerate(loci.species_of) if each in species]
        renamed = np.zeros(len(loci.individuals), np.int64)
        renamed[members] = shapes.FIRST_LEAF + np.arange(len(members))
        kept, digests = np.empty_like(symbols), np.empty(len(loci.trees), np.int64)
        restrict_trees(symbols, starts, renamed, kept, digests, np.empty((len(renamed) + 1, 3), np.int64))
        _, firsts, number = np.unique(digests, return_index=True, return_inverse=True)
        stays = kept > 0
        text, ends = kept[stays].tobytes().decode("utf-32-le"), np.append(0, np.cumsum(stays))[starts].tolist()
        return replace(
            loci,
            species=tuple(loci.species[each] for each in species),
            individuals=tuple(loci.individuals[each] for each in members),
            species_of=tuple(species.index(loci.species_of[each]) for each in members),
            trees=tuple(text[ends[tree] : ends[tree + 1]] or shapes.leaf(0) for tree in firsts.tolist()),
            samples=SparseRows(loci.samples.row, number[loci.samples.column], loci.samples.weight),
            unrooted=np.zeros(len(firsts), bool),
        )
