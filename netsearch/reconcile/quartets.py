"""The unrooted quartets of gene trees or of a table, for the pseudo-likelihood of Solís-Lemus and Ané (2016)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from netsearch.basics.limits import MAX_SPECIES_FOR_QUARTETS
from netsearch.errors import LimitError
from netsearch.loci import ConcordanceTable, Loci, Topologies
from netsearch.reconcile.kernels.quartets import new_leaves, tally_quartets
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.pseudo import Subtrees, sorted_outcomes
from netsearch.reconcile.shown_quartets import shown_topologies
from netsearch.trees import compact

_WITHOUT_GENES = 100.0  # the weight of a table's row if the table does not say, which puts a score on SNaQ's scale
_MOST_SUMMED, _DRAWN = 40_000, 4000  # quartets: past those of 32 species a sample is quicker, and its size
_NOTHING = np.empty(0)


def _codes(ordered: np.ndarray) -> np.ndarray:
    """The place of each a <= b <= c <= d among all such, with d changing slowest."""
    a, b, c, d = np.moveaxis(ordered.astype(np.int64), -1, 0)
    return d * (d + 1) * (d + 2) * (d + 3) // 24 + c * (c + 1) * (c + 2) // 6 + b * (b + 1) // 2 + a


def _ending_in(last: int) -> np.ndarray:
    """In the order of their codes."""
    pairs = [np.tril_indices(c + 1) for c in range(last + 1)]
    parts = [np.stack(np.broadcast_arrays(a, b, c, last), axis=1) for c, (b, a) in enumerate(pairs)]
    return np.concatenate(parts, dtype=np.int32, casting="unsafe")


def _tell_something(ordered: np.ndarray) -> np.ndarray:
    """As in SNaQ, a quartet may have two individuals of one species, but no more."""
    return (np.diff(ordered, axis=1) == 0).sum(axis=1) < 2


def _evened(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Two individuals of one species have no order, so the outcomes that differ by it share their counts."""
    for first, outcomes in enumerate(([0, 1], [1, 2], [0, 1])):
        cells = np.ix_(np.flatnonzero(starts[:, first] == starts[:, first + 1]), np.array(outcomes))
        counts[cells] = counts[cells].mean(axis=1, keepdims=True)
    return counts


def _of_table(table: ConcordanceTable, species_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the same species are averaged, and each weighs the same, as in SNaQ."""
    ordered, outcomes = sorted_outcomes(species_of[table.quartets])
    shares, kept = np.empty_like(table.frequencies), _tell_something(ordered)
    np.put_along_axis(shares, outcomes, table.frequencies[:, ::-1], axis=1)
    _, firsts, row, copies = np.unique(_codes(ordered[kept]), True, True, True)
    sums = np.stack([np.bincount(row, column, len(firsts)) for column in shares[kept].T], axis=1)
    return ordered[kept][firsts].astype(np.int32), sums / copies[:, None] * (table.genes or _WITHOUT_GENES)


class _Tally:
    def __init__(self, loci: Loci) -> None:
        to_species = {compact.FIRST_LEAF + index: compact.leaf(each) for index, each in enumerate(loci.species_of)}
        self.trees = Topologies.pack([tree.translate(to_species) for tree in loci.trees])
        self.weights, self.scratch = loci.tree_weights, new_leaves(loci.most_leaves, len(loci.species))

    def count(self, last: int) -> np.ndarray:
        cells = np.zeros(((last + 1) * (last + 2) * (last + 3) // 6, 3))
        tally_quartets(*self.trees, self.weights, self.scratch, last, cells.reshape(-1), _NOTHING)
        return cells

    def add_sums(self, last: int, places: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
        cells = np.zeros(((last + 1) * (last + 2) * (last + 3) // 6, 3))
        cells[places] = values
        tally_quartets(*self.trees, np.ones(len(sums)), self.scratch, last, cells.reshape(-1), sums)


def _of_trees(loci: Loci) -> tuple[np.ndarray, np.ndarray]:
    tally, starts, counts = _Tally(loci), [], []
    for last in range(len(loci.species)):
        rows, cells = _ending_in(last), tally.count(last)
        kept = _tell_something(rows) & cells.any(axis=1)
        starts.append(rows[kept])
        counts.append(cells[kept])
    return np.concatenate(starts), np.concatenate(counts)


def _drawn_by_size(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A systematic sample with chances in proportion to size, and how many rows each of its rows stands for."""
    step = max(sizes.sum() / _DRAWN, 1e-300)
    chances = np.minimum(sizes / step, 1)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
    return rows, 1 / chances[rows]


class Quartets(Subtrees):
    """Those that some locus resolves, or that the table has. `counts` are theirs in the loci that they came from."""

    def __init__(self, loci: Loci) -> None:
        if len(loci.species) > MAX_SPECIES_FOR_QUARTETS:
            raise LimitError(
                f"There are {len(loci.species):,} species, and the limit for counting all quartets is "
                f"{MAX_SPECIES_FOR_QUARTETS}. Keep fewer with --taxa, or root the trees with --outgroup and use ml."
            )
        self.starts, counts = _of_table(loci.table, np.array(loci.species_of)) if loci.table else _of_trees(loci)
        self.counts, self._codes = _evened(self.starts, counts), _codes(self.starts).astype(np.int32)
        self._species, self._digest = len(loci.species), loci.digest
        self._weight = float(loci.weights.sum())

    def _by_last_species(self) -> Iterator[tuple[int, slice, np.ndarray]]:
        """Each species, the rows that end in it, and their places among all that could."""
        firsts = _codes(np.outer(range(self._species + 1), [0, 0, 0, 1]))
        for last, span in enumerate(pairwise(np.searchsorted(self._codes, firsts).tolist())):
            yield last, slice(*span), self._codes[slice(*span)] - firsts[last]

    def count(self, loci: Loci) -> np.ndarray:
        if loci.digest == self._digest:
            return self.counts
        tally, counts = _Tally(loci), np.empty_like(self.counts)
        for last, rows, places in self._by_last_species():
            counts[rows] = tally.count(last)[places]
        return _evened(self.starts, counts)

    def tree_sums(self, loci: Loci, values: np.ndarray) -> np.ndarray:
        if loci.table:
            return np.array([(self.counts[self.counts > 0] * values[self.counts > 0]).sum()])
        # Nothing is counted for an unresolved quartet, and nothing times an impossible outcome must stay nothing.
        tally, sums, finite = _Tally(loci), np.zeros(len(loci.trees)), np.nan_to_num(values)
        for last, rows, places in self._by_last_species():
            tally.add_sums(last, places, finite[rows], sums)
        return sums

    def locus_gains(self, loci: Loci, gains: np.ndarray) -> np.ndarray:
        """The mean over all the loci is exact. How a locus departs from it comes from the quartets that vary most."""
        if len(self.starts) <= _MOST_SUMMED or len(loci.individuals) > len(loci.species) or loci.table:
            return super().locus_gains(loci, gains)
        means = np.einsum("ij,ij->i", self.counts, gains) / self._weight
        squares = np.einsum("ij,ij,ij->i", self.counts, gains, gains) / self._weight
        rows, stands_for = _drawn_by_size(np.sqrt(np.maximum(squares - means**2, 0)))
        quartets, values = np.argsort(loci.species_of)[self.starts[rows]], gains[rows, ::-1].T * stands_for
        sums = [np.vdot(values, shown) for shown in shown_topologies(loci.trees, len(loci.individuals), quartets)]
        return locus_means(loci, np.array(sums) + means.sum() - means[rows] @ stands_for)

    def genes_of(self, loci: Loci) -> np.ndarray:
        """The mean number of genes in a table's rows for each quartet. A row that does not say has the table's mean."""
        assert loci.table and loci.table.genes
        rows = self.rows_of(np.array(loci.species_of)[loci.table.quartets])
        genes, rows = np.nan_to_num(loci.table.row_genes, nan=loci.table.genes)[rows >= 0], rows[rows >= 0]
        return np.asarray(np.bincount(rows, genes) / np.bincount(rows))

    def rows_of(self, species: np.ndarray) -> np.ndarray:
        codes = _codes(np.sort(species, axis=-1))
        rows = np.searchsorted(self._codes, codes)
        return np.where(np.append(self._codes, -1)[rows] == codes, rows, -1)
