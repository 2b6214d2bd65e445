"""The criteria over the assignments of a locus's copies: the mean of their probabilities, or the least cost."""

from typing import Self

import numpy as np

from netsearch.criteria.base import Criterion, Exact
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.parsimony import Parsimony
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.parsimony import cost_traversal, tree_costs

_TOLERANCE = 1e-4
_PER_EXTRA_LINEAGE = 2.0  # log units: a cost that is only a little higher may be the least on the next tree


class _Steered(Criterion):
    """Triples of all assignments would show no subgenomes, so one assignment of each locus steers the search."""

    steering: Loci
    breadth = 4  # that one was drawn on the present tree, so it ranks the others poorly

    def steered_by(self, phased: Loci) -> Self:
        self.steering = phased
        return self

    @property
    def surrogate_loci(self) -> Loci:
        return self.steering


class MarginalLikelihood(_Steered, Likelihood):
    def log_weights(self, network: Network, budget: Budget) -> np.ndarray:
        """For each tree of each locus, its prior times its probability."""
        loci = self.fitted_loci(network)
        mixture = Mixture(loci, pruned_logs(network, loci, _TOLERANCE, budget).logs)
        shares = mixture.posteriors / loci.weights[loci.samples.row]
        return np.asarray(np.log(np.maximum(shares, 1e-300)) + mixture.locus_logs[loci.samples.row])

    @staticmethod
    def posteriors(log_weights: np.ndarray) -> np.ndarray:
        weights = np.exp(log_weights - log_weights.max())
        return np.asarray(weights / weights.sum())


class MarginalParsimony(_Steered, Parsimony):
    def _costs_of_trees(self, network: Network, budget: Budget) -> np.ndarray:
        return np.asarray(
            tree_costs(self.loci, cost_traversal(network, self.loci, budget).run())[self.loci.samples.column]
        )

    def score(self, network: Network, budget: Budget) -> Exact:
        costs = np.minimum.reduceat(self._costs_of_trees(network, budget), self.loci.sample_starts)
        return Exact(float(costs @ self.loci.weights), costs)

    def log_weights(self, network: Network, budget: Budget) -> np.ndarray:
        return -_PER_EXTRA_LINEAGE * self._costs_of_trees(network, budget)

    @staticmethod
    def posteriors(log_weights: np.ndarray) -> np.ndarray:
        """The cheapest share evenly."""
        is_best = log_weights == log_weights.max()
        return np.asarray(is_best / is_best.sum())


Marginal = MarginalLikelihood | MarginalParsimony
MARGINALS: dict[str, type[Marginal]] = {"ml": MarginalLikelihood, "mp": MarginalParsimony}
