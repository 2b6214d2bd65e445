"""Samples that are nearer to another species than to their own."""

from collections.abc import Iterator

import numpy as np

from netsearch.evidence.paths import Paths
from netsearch.loci import Loci
from netsearch.noise.strength import Strengths
from netsearch.parts.samples import samples_by_species

_NEARER = 0.8  # times the distance from its own: a hybrid is about as near to either parent


def stray_samples(loci: Loci) -> Iterator[tuple[str, str, str]]:
    """Each with its species and the nearest one. Its mates are not named for being far from it."""
    if not (loci.branches and samples_by_species(loci)) or loci.ploidy:
        return
    paths, species_of = Paths(Strengths(loci), loci.branches), np.array(loci.species_of)
    for sample in np.flatnonzero(np.bincount(species_of)[species_of] > 1).tolist():
        own = paths.from_leaf(sample)[:-1].copy()
        own[sample] = np.nan
        sums, counts = (np.bincount(species_of, each.sum(axis=1)) for each in (np.nan_to_num(own), ~np.isnan(own)))
        means = np.where(counts, sums / np.maximum(counts, 1), np.inf)
        species, nearest = species_of[sample], int(means.argmin())
        if means[nearest] < _NEARER * means[species] < np.inf and _is_among(paths, species_of, nearest, means[nearest]):
            yield loci.individuals[sample], loci.species[species], loci.species[nearest]


def _is_among(paths: Paths, species_of: np.ndarray, species: int, distance: float) -> bool:
    """Whether it is as near to a species as one of its members would be, as far as those show."""
    first, *others = np.flatnonzero(species_of == species).tolist()
    within = paths.from_leaf(first)[others]
    return bool(np.isnan(within).all() or _NEARER * distance < np.nanmean(within))
