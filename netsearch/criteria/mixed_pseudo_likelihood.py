"""The pseudo-likelihood as PhyloNet has it for a locus with several trees: the logarithm of their mean.

`mpl` takes the mean of their logarithms instead. Only `netsearch run` uses this version.
"""

import numpy as np

from netsearch.criteria.base import Exact, Scored, rounded
from netsearch.criteria.pseudo_likelihood import PseudoLikelihood
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.triples import Triples, count_triples

_MOST_STEPS, _ROUNDS = 500, 100  # guards: the steps end by their gains long before
_ENOUGH, _ENOUGH_TO_PRINT = 1e-2, 1e-7


class MixedPseudoLikelihood(PseudoLikelihood):
    def _mixture(self, network: Network) -> Mixture:
        triples = Triples(self.loci)
        return Mixture(self.loci, triples.topology_sums(self.loci, triples.logs(network)))

    def _climb(self, network: Network, budget: Budget, enough: float) -> Scored:
        """Expectation and maximization: weigh each locus's trees by how well they fit, and fit to those weights."""
        fitted, loci, value = super().fit(network, None, None, budget).network, self.loci, -np.inf
        assert fitted
        recording = self._recording(fitted)
        for _ in range(_MOST_STEPS):
            mixture = self._mixture(fitted)
            before, value = value, float(mixture.locus_logs @ loci.weights)
            if value - before < enough:
                break
            recording.observe(count_triples(loci.topologies, mixture.topology_weights(), len(loci.species)))
            _, vector = recording.quick_fit(_ROUNDS, enough, longest=self.longest)
            fitted = recording.layout.network(vector, recording.free)
        return Scored(value, fitted)

    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        return self._climb(network, budget, _ENOUGH)

    def optimize(self, network: Network, budget: Budget) -> Network:
        return rounded(self._climb(network, budget, _ENOUGH_TO_PRINT).network or network)

    def score(self, network: Network, budget: Budget) -> Exact:
        logs = self._mixture(network).locus_logs
        return Exact(float(logs @ self.loci.weights), logs)

    def total(self, network: Network, budget: Budget) -> Exact:
        return self.score(network, budget)

    def gamma_interval(self, network: Network, edge: int, budget: Budget) -> None:
        """A script prints none."""
