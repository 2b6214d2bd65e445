"""A first species tree of any size: neighbour joining on how many edges part each two species, as in ASTRID."""

import numpy as np

from netsearch.loci import Loci
from netsearch.moves.semidirected import rooted_on
from netsearch.network import Network, restrict
from netsearch.reconcile.start import joined_tree
from netsearch.regions.kernels import TreeIndex, add_distances


def _completed(distances: np.ndarray) -> np.ndarray:
    """Two species that no gene tree has together are as far apart as the nearest third one is from the further."""
    while np.isinf(distances).any():
        for row in distances:
            missing = np.isinf(row)
            row[missing] = np.maximum(distances[:, missing], row[:, None]).min(axis=0)
    return np.minimum(distances, distances.T)


def _mean_distances(loci: Loci, index: TreeIndex) -> np.ndarray:
    """Between the species, and last the gene trees' root."""
    sums = np.zeros((len(loci.individuals) + 1,) * 2 + (2,))
    add_distances(index, loci.tree_weights, sums)
    firsts = np.flatnonzero(np.diff([*loci.species_of, -2], prepend=-1))
    totals, weights = np.add.reduceat(np.add.reduceat(sums + sums.transpose(1, 0, 2), firsts), firsts, axis=1).T
    distances = np.divide(totals, weights, out=np.full_like(totals, np.inf), where=weights > 0)
    np.fill_diagonal(distances, 0)
    return _completed(distances)


def backbone(loci: Loci, index: TreeIndex) -> Network:
    """Rooted on the outgroup, or as the gene trees are. If they have no root, its own means nothing."""
    distances = _mean_distances(loci, index)
    if loci.outgroup_cluster or loci.are_mostly_unrooted:
        taxa, outgroup, distances = loci.species, loci.outgroup_cluster, distances[:-1, :-1]
    else:
        taxa, outgroup = (*loci.species, max(loci.species) + " root"), 1 << len(loci.species)
    tree = joined_tree(taxa, distances / (distances.max() or 1), outgroup, is_ultrametric=False)
    return restrict((outgroup and rooted_on(tree, outgroup)) or tree, loci.species)
