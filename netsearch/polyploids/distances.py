"""A first guess at the assignments, and a quick ranking of others: by the number of edges between each two leaves."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from netsearch.moves.displayed import major_tree
from netsearch.network import Network
from netsearch.polyploids.subgenomes import Assignment, Holder, Subgenomes, ways
from netsearch.regions.scan import Voters

_MOST_ROUNDS = 12
_SAMPLE = 400  # loci, on which the starts are tried


def _edges_between(subgenomes: Subgenomes) -> np.ndarray:
    """edges[locus, leaf, leaf], which are 0 where one is missing."""
    loci, size = subgenomes.loci, len(subgenomes.loci.individuals)
    index, found = Voters(loci).index, np.zeros((len(loci.trees), size, size), np.uint8)
    for own, count, leaves, gaps in zip(found, index.counts, index.leaves, index.gaps):
        inner = np.append(0, gaps[1:count])
        depths, later = np.maximum(inner, np.append(inner[1:], 0)), np.triu(np.ones((count, count), bool), 1)
        meetings = np.minimum.accumulate(np.where(later, inner, 1 << 20), axis=1)
        edges = np.where(later, np.minimum(depths[:, None] + depths - 2 * meetings + 1, 255), 0)
        own[np.ix_(leaves[:count], leaves[:count])] = edges + edges.T
    return found[loci.first_trees]


class Distances:
    """A `table` has the usual number of edges between each two taxa, and a last row for a missing leaf."""

    def __init__(self, subgenomes: Subgenomes) -> None:
        self.subgenomes, self.edges = subgenomes, _edges_between(subgenomes)
        self.unknown = np.where(subgenomes.has, subgenomes.first_taxon, -1)

    def table_of(self, assignments: np.ndarray, loci: np.ndarray) -> np.ndarray:
        """A pair that no locus has is as far apart as any two are on average."""
        size = len(self.subgenomes.taxa) + 1
        pairs = ((assignments % size)[:, :, None] * size + assignments[:, None, :] % size).ravel()
        sums, counts = (
            np.bincount(pairs, each.ravel(), size * size) for each in (self.edges[loci], self.edges[loci] > 0)
        )
        return (
            np.where(counts, sums / np.maximum(counts, 1), sums.sum() / counts.sum())
            .reshape(size, size)
            .astype(np.float32)
        )

    def table_on(self, network: Network) -> np.ndarray:
        tree = major_tree(network)
        parents, children = np.array([each.ends for each in tree.edges], np.int32).T  # as older SciPy needs them
        graph = csr_array((np.ones(len(tree.edges)), (parents, children)), (tree.root + 1,) * 2)
        edges = shortest_path(graph, directed=False, indices=range(len(tree.taxa)))[:, : len(tree.taxa)]
        return np.pad(np.maximum(edges - 1, 1), (0, 1)).astype(np.float32)

    def misfits(self, table: np.ndarray, locus: int, assignments: Sequence[Assignment]) -> np.ndarray:
        taxa, edges = np.array(assignments), self.edges[locus]
        return np.asarray(((table[taxa[:, :, None], taxa[:, None, :]] - edges) ** 2 * (edges > 0)).sum(axis=(1, 2)))

    def _reassign(
        self, table: np.ndarray, assignments: np.ndarray, loci: np.ndarray, holder: Holder, known: np.ndarray
    ) -> None:
        """One holder's copies go where they fit the `known` leaves best."""
        leaves, taxa = np.array(holder.leaves), list(holder.taxa)
        edges = self.edges[np.ix_(loci, leaves)] * known
        expected = table[taxa][:, assignments].transpose(1, 0, 2)
        costs = ((edges[:, :, None] - expected[:, None]) ** 2 * (edges[:, :, None] > 0)).sum(axis=3)
        options = np.array(list(ways(tuple(range(len(taxa))), holder.capacity, len(leaves))))
        best = options[costs[:, np.arange(len(leaves)), options].sum(axis=2).argmin(axis=1)]
        assignments[:, leaves] = np.where(self.subgenomes.has[np.ix_(loci, leaves)], np.array(taxa)[best], -1)

    def fitted(self, table: np.ndarray, loci: np.ndarray) -> np.ndarray:
        """Holder by holder, first against those that have had their turn, and then twice against all."""
        assignments, known = self.unknown[loci].copy(), np.ones(self.edges.shape[1], bool)
        known[[leaf for each in self.subgenomes.holders for leaf in each.leaves]] = False
        for holder in self.subgenomes.holders * 3:
            known[list(holder.leaves)] = False
            self._reassign(table, assignments, loci, holder, known)
            known[list(holder.leaves)] = True
        return assignments

    def _from_one_tree(self, locus: int, loci: np.ndarray) -> tuple[float, np.ndarray]:
        """With the table's misfit. The copies of that tree, in any order, stand for the subgenomes at first."""
        first, table = np.array([next(self.subgenomes.every(locus))]), np.empty(0)
        for _ in range(_MOST_ROUNDS):
            before, table = table, self.table_of(first, np.array([locus]) if not len(table) else loci)
            if np.array_equal(before, table):
                break
            first = self.fitted(table, loci)
        return sum(float(self.misfits(table, at, [own])[0]) for at, own in zip(loci, first)), table

    def first_tables(self, starts: int) -> list[np.ndarray]:
        """From some of the fullest trees, the best first."""
        lots = np.random.default_rng(0).random(len(self.edges))
        order = np.lexsort((lots, -self.subgenomes.has.sum(axis=1)))
        found = [self._from_one_tree(locus, np.sort(order[:_SAMPLE])) for locus in order[:starts].tolist()]
        return [table for _, table in sorted(found, key=lambda each: each[0])]
