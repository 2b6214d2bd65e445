"""From topologies to loci: a locus is the weighted mean of its trees, and an unrooted tree the sum of its rootings."""

import numpy as np

from netsearch.loci import Loci, SparseRows


def is_plain(loci: Loci) -> bool:
    """Whether each locus is one rooted tree."""
    return not loci.unrooted.any() and len(loci.samples.row) == len(loci)


def _log_sums(terms: SparseRows, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of each row's weighted sum, and each term's share of it."""
    values = logs[terms.column]
    peaks = np.maximum.reduceat(values, terms.starts)
    scaled = terms.weight * np.exp(values - peaks[terms.row])
    sums = np.add.reduceat(scaled, terms.starts)
    return peaks + np.log(sums), scaled / sums[terms.row]


class Mixture:
    """The loci's log-probabilities, given those of the topologies."""

    def __init__(self, loci: Loci, topology_logs: np.ndarray) -> None:
        self.loci = loci
        tree_logs, self._rooting_shares = _log_sums(loci.rootings, topology_logs)
        self.locus_logs, self._tree_shares = _log_sums(loci.samples, tree_logs)

    def topology_weights(self) -> np.ndarray:
        """The derivative of the total by each topology's log-probability."""
        loci, samples, rootings = self.loci, self.loci.samples, self.loci.rootings
        trees = np.bincount(samples.column, self._tree_shares * loci.weights[samples.row], len(loci.trees))
        return np.bincount(rootings.column, self._rooting_shares * trees[rootings.row], loci.topologies.size)

    def locus_means(self, values: np.ndarray, unsigned: bool = False) -> np.ndarray:
        """Each locus's posterior mean of a quantity that is given for each topology."""
        samples, rootings = self.loci.samples, self.loci.rootings
        shares = np.abs(self._rooting_shares) if unsigned else self._rooting_shares
        trees = np.add.reduceat(shares * values[rootings.column], rootings.starts)
        return np.add.reduceat(self._tree_shares * trees[samples.column], samples.starts)


def locus_means(loci: Loci, tree_values: np.ndarray) -> np.ndarray:
    """Each locus's mean over its trees, by their given weights."""
    return np.add.reduceat(loci.samples.weight * tree_values[loci.samples.column], loci.samples.starts)
