"""The likelihood as a function of a network's parameters: recordings, which give gradients."""

from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.weights import LINEAR, LOG, LOG_FLOOR
from netsearch.reconcile.mixture import Coefficients, Mixture, is_plain
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.replay import Replay

_NEEDS_LOGARITHMS, _OUT_OF_RANGE = 0.8 * LOG_FLOOR, 2 * LOG_FLOOR
_NOTHING = np.empty(0)


class Pruning(NamedTuple):
    """For a `Recording`: the ratio under which a state is dropped, and the share under which an operation is."""

    tolerance: float
    thinning: float


# A topology that is expected to have a small share in its locus is pruned the more, up to this.
_LOOSEST, _LEAST_SHARE = Pruning(0.1, 2e-3), 1e-3
_STEP = 8.0  # between tolerances, since only topologies that are pruned alike share their tables


class Recording:
    """The log-likelihood of one topology as a function of its parameters.

    With a `tolerance` or `thinning` it is a lower bound, close to exact near the parameters `reference`.
    It serves fits, never printed scores. Where a step goes so far that a gene tree underflows, it is a barrier.
    """

    def __init__(
        self,
        network: Network,
        loci: Loci,
        reference: np.ndarray,
        budget: Budget,
        tolerance: float = 0,
        thinning: float = 0,
        coefficients: Coefficients | None = None,
    ) -> None:
        self.loci, self.coefficients, self._rates = loci, coefficients, slice(Layout(network).size, None)
        looseness = np.ones(loci.topologies.size) if loci.shares is None else 1 / np.maximum(loci.shares, _LEAST_SHARE)
        steps = _STEP ** np.floor(np.log(looseness) / np.log(_STEP) + 0.5)
        tolerances = np.minimum(tolerance * steps, max(tolerance, _LOOSEST.tolerance))
        shares = np.minimum(thinning * looseness, max(thinning, _LOOSEST.thinning)) if thinning else None
        self._linear = Replay(
            Traversal(network, loci, LINEAR, reference, budget, tolerances, foresees=tolerance > 0), shares
        )
        self._tiny = np.flatnonzero(self._linear.traversal.scores < _NEEDS_LOGARITHMS)
        self._wide = None
        if len(self._tiny):
            self._wide = Replay(Traversal(network, loci, LOG, reference, budget, tolerance, self._tiny), None)
        self._last: tuple[bytes, np.ndarray] = b"", _NOTHING  # a fit asks again for the point at which it ends
        self._floor = min(self._wide.traversal.scores.min(), LOG_FLOOR) if self._wide else LOG_FLOOR
        self.capacities = self._linear.traversal.capacities
        self.work, self.ops = self._linear.work, self._linear.ops

    def evaluate(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its gradient."""
        gradient = np.zeros(len(vector))
        if not self.coefficients and is_plain(self.loci):
            weights = self.loci.topology_weights
            return float(self._sweep(vector, weights, gradient) @ weights), gradient
        mixture = self.mixture(vector)
        self._sweep(vector, mixture.topology_weights(), gradient)
        if self.coefficients:
            gradient[self._rates] = self.coefficients.gradient(vector[self._rates], mixture.posteriors)
        return float(mixture.locus_logs @ self.loci.weights), gradient

    def value(self, vector: np.ndarray) -> float:
        return float(self.mixture(vector).locus_logs @ self.loci.weights)

    def information(self, vector: np.ndarray) -> np.ndarray:
        """The diagonal of the Fisher information, estimated from the squares of the gene trees' derivatives."""
        squares = np.zeros(len(vector))
        mixture = self.mixture(vector) if self.coefficients or not is_plain(self.loci) else None
        weights = mixture.topology_weights() if mixture else self.loci.topology_weights
        self._sweep(vector, weights, squares, squared=True)
        if self.coefficients and mixture:
            squares[self._rates] = self.coefficients.information(vector[self._rates], mixture)
        return squares

    def release(self) -> None:
        """Free the tapes. They would be recorded again if they were needed."""
        for replay in filter(None, (self._linear, self._wide)):
            replay.release()

    def locus_logs(self, vector: np.ndarray) -> np.ndarray:
        return self.mixture(vector).locus_logs

    def mixture(self, vector: np.ndarray) -> Mixture:
        at, logs = self._last
        if at != vector.tobytes():
            logs = self._sweep(vector, np.zeros(self.loci.topologies.size), np.zeros(len(vector)))
        return Mixture(self.loci, logs, self.coefficients.logs(vector[self._rates]) if self.coefficients else 0.0)

    def _sweep(self, vector: np.ndarray, weights: np.ndarray, slopes: np.ndarray, squared: bool = False) -> np.ndarray:
        linear_weights = weights.copy()
        linear_weights[self._tiny] = 0
        logs = self._linear.sweep(vector, linear_weights, slopes, squared)
        logs[logs <= LOG_FLOOR] = _OUT_OF_RANGE
        if self._wide:
            logs[self._tiny] = self._wide.sweep(vector, weights[self._tiny], slopes, squared)
            logs = np.where(logs == -np.inf, 2 * self._floor, logs)
        self._last = vector.tobytes(), logs
        return logs
