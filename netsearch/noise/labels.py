"""Numbering the taxa by their places in the gene trees, so that their names change nothing that is drawn by lot."""

from dataclasses import replace

import numpy as np

from netsearch.loci import Loci
from netsearch.trees import compact
from netsearch.trees.branches import Spans, sums_above, sums_below

_ROUNDS = 3  # the first tells leaves by the sizes of their clades, and each later one by who else is in those
_DECIMALS = 10  # so that the order in which the loci are summed changes no rank


def _mixed(values: np.ndarray) -> np.ndarray:
    """The finalizer of SplitMix64, a hash."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ values >> np.uint64(shift)) * np.uint64(factor)
    return values ^ values >> np.uint64(31)


def _ranks(loci: Loci) -> np.ndarray:
    """Equal only for individuals that the trees cannot tell apart."""
    nodes, ranks = Spans.of(list(loci.trees)), np.zeros(len(loci.individuals), np.int64)
    weights = np.repeat(loci.tree_weights / loci.weights.sum(), (nodes.stop - nodes.first)[nodes.depth == 0])
    for _ in range(_ROUNDS):
        clades = _mixed(sums_below(nodes, _mixed(ranks.astype(np.uint64) + np.uint64(1))))
        signs = np.bincount(nodes.leaves, weights * (sums_above(nodes, clades) / 2.0**64), len(ranks))
        ranks = np.unique(np.round(signs, _DECIMALS), return_inverse=True)[1]
    return ranks


def nameless(loci: Loci) -> tuple[Loci, dict[str, str]]:
    """The loci with their taxa in an order of the trees' own, and for each new leaf the old one."""
    ranks, species_of = _ranks(loci), np.array(loci.species_of)
    first = np.full(len(loci.species), len(ranks))
    np.minimum.at(first, species_of, ranks)
    species = np.argsort(np.argsort(first, kind="stable"))
    old = np.lexsort((ranks, species[species_of]))
    new, names = np.argsort(old), [f"{index:07}" for index in range(len(old))]
    new_leaf = {compact.leaf(index): compact.leaf(place) for index, place in enumerate(new.tolist())}
    renamed = replace(
        loci,
        species=tuple(names[: len(species)]),
        individuals=tuple(names),
        species_of=tuple(species[species_of[old]].tolist()),
        trees=tuple(compact.relabel(tree, new_leaf) for tree in loci.trees),
        branches=loci.branches and loci.branches._replace(leaves=new[loci.branches.leaves]),
        outgroup=tuple(names[place] for name, place in zip(loci.species, species.tolist()) if name in loci.outgroup),
    )
    return renamed, {leaf: before for before, leaf in new_leaf.items()}
