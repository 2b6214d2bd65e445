"""Whether neighbouring loci are more alike than chance, as windows along a genome are."""

import numpy as np

from netsearch import shapes
from netsearch.loci import Loci

_FEWEST_LOCI, _MOST_LOCI = 40, 2000  # fewer could show nothing, and more would show nothing new
_SURE, _MUCH = 5.0, 0.05  # standard errors, and the share of the way from chance to being the same tree
_FADED = 0.2  # of the neighbours' excess: blocks of twice this distance hold nearly all of it


def linkage_warning(loci: Loci) -> str | None:
    if loci.blocks is not None or len(loci) < _FEWEST_LOCI:
        return None
    trees = loci.first_trees[:_MOST_LOCI].tolist()
    known = {tree: shapes.clades(loci.trees[tree]) for tree in set(trees)}
    clades = [known[tree] for tree in trees]

    def likeness(others: list[set[int]]) -> np.ndarray:
        return np.array([len(one & other) / max(len(one | other), 1) for one, other in zip(clades, others)])

    near, chance = likeness(clades[1:]), likeness([clades[i] for i in np.random.default_rng(0).permutation(len(trees))])
    excess = near.mean() - chance.mean()
    if excess <= max(_SURE * np.sqrt((near.var() + chance.var()) / len(near)), _MUCH * (1 - chance.mean())):
        return None
    distance = 2
    while 20 * distance < len(trees) and likeness(clades[distance:]).mean() - chance.mean() > _FADED * excess:
        distance *= 2
    return (
        f"Neighbouring loci share {near.mean():.0%} of their clades, and any two share {chance.mean():.0%}. If they "
        f"are windows in genome order they are linked, and all doubt is understated: add --block {2 * distance}."
    )
