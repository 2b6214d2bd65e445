"""From topologies to loci: a locus is the weighted mean of its trees, and an unrooted tree the sum of its rootings."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci, SparseRows
from netsearch.reconcile.parameters import MIN_PROBABILITY

_RATES_SETTLED = 1e-12  # log units a locus


class Coefficients(NamedTuple):
    """For each tree of each locus, a weight that depends on some rates.

    It is a constant, times each rate to the power of its `hits`, times 1 - rate to the power of its `misses`.
    """

    log_constants: np.ndarray
    hits: np.ndarray
    misses: np.ndarray

    def logs(self, rates: np.ndarray) -> np.ndarray:
        return self.log_constants + self.hits @ np.log(rates) + self.misses @ np.log1p(-rates)

    def gradient(self, rates: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
        return posteriors @ self.hits / rates - posteriors @ self.misses / (1 - rates)

    def information(self, rates: np.ndarray, mixture: "Mixture") -> np.ndarray:
        """The sum of the loci's squared derivatives."""
        slopes = (self.hits / rates - self.misses / (1 - rates)) * mixture.posteriors[:, None]
        return (np.add.reduceat(slopes, mixture.loci.sample_starts) ** 2).T @ (1 / mixture.loci.weights)


def is_plain(loci: Loci) -> bool:
    """Whether each locus is one rooted tree."""
    return not loci.unrooted.any() and not loci.are_samples


def _log_sums(
    terms: SparseRows, starts: np.ndarray, values: np.ndarray, least: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of each row's weighted sum, and each term's share of it, from the terms' logarithms.

    No sum is under `least` times its largest term.
    """
    peaks = np.maximum.reduceat(values, starts)
    scaled = terms.weight * np.exp(values - peaks[terms.row])
    sums = np.maximum(np.add.reduceat(scaled, starts), least)
    return peaks + np.log(sums), scaled / sums[terms.row]


class Mixture:
    """The loci's log-probabilities, given those of the topologies."""

    def __init__(self, loci: Loci, topology_logs: np.ndarray, log_coefficients: np.ndarray | float = 0.0) -> None:
        self.loci = loci
        tree_logs, self._rooting_shares = topology_logs[loci.rootings.column], loci.rootings.weight
        if len(tree_logs) > len(loci.trees):
            # A tree is at least as likely as any of its rootings, even if pruning has let the subtracted ones cancel.
            tree_logs, self._rooting_shares = _log_sums(loci.rootings, loci.rootings.starts, tree_logs, least=1)
        self.locus_logs, self._tree_shares = _log_sums(
            loci.samples, loci.sample_starts, tree_logs[loci.samples.column] + log_coefficients
        )

    @property
    def posteriors(self) -> np.ndarray:
        """For each tree of each locus, the part of the locus's weight that it explains."""
        return self._tree_shares * self.loci.weights[self.loci.samples.row]

    def topology_weights(self) -> np.ndarray:
        """The derivative of the total by each topology's log-probability."""
        loci, samples, rootings = self.loci, self.loci.samples, self.loci.rootings
        trees = np.bincount(samples.column, self.posteriors, len(loci.trees))
        return np.bincount(rootings.column, self._rooting_shares * trees[rootings.row], loci.topologies.size)

    def rooted_trees(self) -> Loci:
        """The loci as samples of rooted trees, each with about its posterior probability."""
        from scipy.sparse import csr_array

        loci, forms = self.loci, [form for own in self.loci.rooted_forms for form, _ in own]
        trees = csr_array((self._tree_shares, loci.samples[:2]), (len(loci), len(loci.trees)))
        rootings = csr_array((np.maximum(self._rooting_shares, 0), (loci.rootings.row, np.arange(len(forms)))))
        samples = SparseRows.of_matrix(trees @ rootings)
        return replace(loci, trees=tuple(forms), unrooted=np.zeros(len(forms), bool), samples=samples, branches=None)

    def locus_means(self, values: np.ndarray, unsigned: bool = False) -> np.ndarray:
        """Each locus's posterior mean of a quantity that is given for each topology."""
        samples, rootings = self.loci.samples, self.loci.rootings
        shares = np.abs(self._rooting_shares) if unsigned else self._rooting_shares
        trees = rootings._replace(weight=shares).times(values)
        return samples._replace(weight=self._tree_shares).times(trees)


def fitted_rates(loci: Loci, topology_logs: np.ndarray, coefficients: Coefficients, start: np.ndarray) -> np.ndarray:
    """The likeliest rates, given the topologies' log-probabilities. They are fitted as angles, whose scale is even."""
    from scipy.optimize import fmin_l_bfgs_b

    total = loci.weights.sum()

    def loss(angles: np.ndarray) -> tuple[float, np.ndarray]:
        rates = np.sin(angles) ** 2
        mixture = Mixture(loci, topology_logs, coefficients.logs(rates))
        slope = coefficients.gradient(rates, mixture.posteriors) * np.sin(2 * angles)
        return -float(mixture.locus_logs @ loci.weights) / total, -slope / total

    bounds = [tuple(np.arcsin(np.sqrt([MIN_PROBABILITY, 1 - MIN_PROBABILITY])))] * len(start)
    factor = _RATES_SETTLED / np.finfo(float).eps
    return np.sin(fmin_l_bfgs_b(loss, np.arcsin(np.sqrt(start)), bounds=bounds, factr=factor, pgtol=1e-8)[0]) ** 2


def locus_means(loci: Loci, tree_values: np.ndarray) -> np.ndarray:
    """Each locus's mean over its trees, by their given weights."""
    return loci.samples.times(tree_values)
