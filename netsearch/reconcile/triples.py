"""The rooted triples of the gene trees, for the pseudo-likelihood of Yu and Nakhleh (2015)."""

from functools import lru_cache

import numpy as np

from netsearch.basics.limits import MAX_SPECIES_FOR_TRIPLES
from netsearch.errors import LimitError
from netsearch.loci import Loci, Topologies
from netsearch.reconcile.kernels.triples import new_tally, tally
from netsearch.reconcile.pseudo import Subtrees


@lru_cache(maxsize=4)
def species_triples(species: int) -> np.ndarray:
    """Every a < b < c, in the order of the count tables."""
    if species > MAX_SPECIES_FOR_TRIPLES:
        raise LimitError(
            f"There are {species:,} species, and the limit for counting all triples is "
            f"{MAX_SPECIES_FOR_TRIPLES}. Keep fewer with --taxa, or group individuals into species with --map."
        )
    rows = [np.empty((0, 3), np.int32)]
    for c in range(2, species):
        b, a = np.tril_indices(c, -1)
        rows.append(np.column_stack([a, b, np.full(len(a), c)]))
    return np.concatenate(rows).astype(np.int32)


@lru_cache(maxsize=2)
def _cells(species: int) -> np.ndarray:
    """Where each outcome of each triple stands in the kernel's table."""
    a, b, c = species_triples(species).T
    outcomes = ((b, c, a), (a, c, b), (a, b, c))
    return np.column_stack([(high * (high + 1) // 2 + low) * species + third for low, high, third in outcomes])


def _new_table(species: int) -> np.ndarray:
    return np.zeros((species * (species + 1) // 2, species))


def _tally(topologies: Topologies, weights: np.ndarray, table: np.ndarray, sums: np.ndarray) -> None:
    tally(*topologies, weights, new_tally(np.diff(topologies.starts).max(initial=0), table.shape[1]), table, sums)


def count_triples(topologies: Topologies, weights: np.ndarray, species: int) -> np.ndarray:
    """counts[triple, i] is the weight of the outcome that leaves out the triple's i-th species."""
    cells, table = _cells(species), _new_table(species)
    _tally(topologies, weights, table, np.empty(0))
    return table.take(cells)


class Triples(Subtrees):
    """Only rooted gene trees count."""

    def __init__(self, loci: Loci) -> None:
        self.species, self.starts = len(loci.species), species_triples(len(loci.species))

    def count(self, loci: Loci) -> np.ndarray:
        return count_triples(loci.topologies, loci.topology_weights, self.species)

    def topology_sums(self, loci: Loci, values: np.ndarray) -> np.ndarray:
        sums, table = np.zeros(loci.topologies.size), _new_table(self.species)
        table.put(_cells(self.species), values)
        _tally(loci.topologies, np.ones(len(sums)), table, sums)
        return sums

    def tree_sums(self, loci: Loci, values: np.ndarray) -> np.ndarray:
        return self.topology_sums(loci, values)[loci.rootings.column[loci.rootings.starts]] * ~loci.unrooted

    def rows_of(self, species: np.ndarray) -> np.ndarray:
        a, b, c = np.moveaxis(np.sort(species, axis=-1).astype(np.int64), -1, 0)
        return np.where((a < b) & (b < c), c * (c - 1) * (c - 2) // 6 + b * (b - 1) // 2 + a, -1)
