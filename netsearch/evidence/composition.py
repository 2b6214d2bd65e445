"""How much of an asymmetry a convergence in base composition could give. Only the sequences can tell."""

import numpy as np

from netsearch.evidence.paths import Paths
from netsearch.evidence.weighted_votes import Roles
from netsearch.loci import Loci

# Two lineages converge only where the ancestor had the other bases, which doubles the product of their shifts, and
# most at the fast sites.
_CONVERGENCE = 6.0


def share_by_composition(loci: Loci, paths: Paths, roles: Roles) -> float:
    """Of the substitutions by which B is nearer to C than A is, in the quartets that vote for an edge."""
    letters = len(next(iter(loci.composition.values())))
    shifts = np.array([loci.composition.get(name, (0.0,) * letters) for name in loci.individuals])
    is_outside = np.array([loci.outgroup_cluster >> each & 1 for each in loci.species_of], bool)
    shifts = np.vstack([shifts, shifts[is_outside].sum(axis=0) / max(is_outside.sum(), 1)])
    quartets, weights, _ = roles
    if not len(quartets):
        return 0.0
    (a, b, c, outer), lengths = shifts[quartets.T], paths.of_quartets(quartets)
    excess = (
        np.nan_to_num(lengths.vote * lengths.inner)
        @ loci.weights
        / np.maximum(~np.isnan(lengths.inner) @ loci.weights, 1)
    )
    converged = _CONVERGENCE * ((b - a) * (c - outer)).sum(axis=1) @ weights / 2
    return float(np.clip(converged / max(excess @ weights, 1e-9), 0, 1))
