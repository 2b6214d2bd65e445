"""The likelihood as a function of a network's parameters: recordings, which give gradients."""

import threading
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import with_room
from netsearch.reconcile.engine import BYTES_PER_OP, Budget, Chunk, Traversal
from netsearch.reconcile.kernels.factors import Factors, refresh, take_gradient
from netsearch.reconcile.kernels.tape import Tape, new_tape, sweep
from netsearch.reconcile.kernels.thinning import Thinning, find_likely, new_thinning, thin
from netsearch.reconcile.kernels.weights import LINEAR, LOG, LOG_FLOOR
from netsearch.reconcile.mixture import Coefficients, Mixture, is_plain
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.threads import on_threads

_NEEDS_LOGARITHMS, _OUT_OF_RANGE = 0.8 * LOG_FLOOR, 2 * LOG_FLOOR
_NOTHING = np.empty(0)
_BATCHES = 16  # of a tape's gene trees, whose squares give the information to within a third
_MOST_KEPT = 1 << 21  # nodes of scratch
_OPS_WORTH_THREADS = 200_000  # a sweep then takes milliseconds


class Pruning(NamedTuple):
    """For a `Recording`: the ratio under which a state is dropped, and the share under which an operation is."""

    tolerance: float
    thinning: float


# A topology that is expected to have a small share in its locus is pruned the more, up to this.
_LOOSEST, _LEAST_SHARE = Pruning(0.1, 2e-3), 1e-3
_STEP = 8.0  # between tolerances, since only topologies that are pruned alike share their tables


class _Scratch(threading.local):
    """It is kept between tapes, because fresh memory costs a page fault for every 4 kB."""

    def __init__(self) -> None:
        self.thinning, self.values = new_thinning(0), np.empty((2, 0))

    def with_room(self, size: int) -> tuple[Thinning, np.ndarray]:
        if size > _MOST_KEPT:
            return new_thinning(size), np.empty((2, size))
        if not self.values.size:
            self.thinning, self.values = new_thinning(_MOST_KEPT), np.empty((2, _MOST_KEPT))
        return self.thinning, self.values


_scratch = _Scratch()


def _thinned(tape: Tape, factors: Factors, shares: np.ndarray) -> Tape:
    trees, first_node = len(shares), factors.first_node
    scratch, (values, adjoints) = _scratch.with_room(int(tape.starts[trees]) + first_node + 1)
    values[:first_node], adjoints[:first_node] = factors.values[:first_node], 0
    thinned = new_tape(find_likely(tape, factors._replace(values=values, adjoints=adjoints), scratch, shares), trees)
    shared, ops = thin(tape, thinned, scratch, first_node), int(thinned.starts[trees])
    operands, coefficients = thinned.operands[: 3 * ops].copy(), thinned.coefficients[:ops].copy()
    return thinned._replace(capacity=ops, operands=operands, coefficients=coefficients, shared=shared)


def _signed_roots(weights: np.ndarray) -> np.ndarray:
    """With these for weights, the square of a sum of derivatives is on average the weighted sum of their squares."""
    return np.sqrt(np.abs(weights)) * np.random.default_rng(0).choice((-1.0, 1.0), len(weights))


class _Replay:
    """The tapes of one traversal. Those past the memory budget are recorded again for every sweep."""

    def __init__(self, traversal: Traversal, thinning: np.ndarray | None) -> None:
        self.traversal, self.thinning = traversal, thinning
        self.kept: list[Chunk] = []
        self.ops, held, last_node = 0, 0, 0
        for chunk in self._record(0):
            self.ops += int(chunk.tape.starts[chunk.stop - chunk.first])
            held += chunk.tape.capacity * BYTES_PER_OP
            last_node = max(last_node, int(chunk.tape.results.max()))
            if held <= traversal.budget.tape_bytes:
                self.kept.append(chunk)
        self.work = traversal.work
        built = traversal.factors
        own = built._replace(
            parameters=built.parameters.copy(), values=built.values.copy(), adjoints=built.adjoints.copy()
        )
        self.factors = with_room(own, last_node)

    def _record(self, first: int) -> Iterator[Chunk]:
        self.traversal.work = 0
        for chunk in self.traversal.record(first, for_thinning=self.thinning is not None):
            if self.thinning is not None:
                shares = self.thinning[self.traversal.chosen[chunk.first : chunk.stop]]
                chunk = chunk._replace(tape=_thinned(chunk.tape, self.traversal.factors, shares))
            yield chunk

    def sweep(self, vector: np.ndarray, weights: np.ndarray, squared: bool) -> tuple[np.ndarray, np.ndarray]:
        """The trees' log-probabilities, and the gradient of their weighted sum or its sum of squares."""
        self.factors.parameters[:] = vector[: len(self.factors.parameters)]
        refresh(self.factors)
        logs, slopes = np.empty(len(weights)), np.zeros(len(self.factors.parameters))
        for first, stop, tape in self.chunks():
            own, batch = weights[first:stop], stop - first
            if squared:
                batch = batch // _BATCHES + 1 if tape.shared else 1
                own = _signed_roots(own) if tape.shared else np.sqrt(np.abs(own))
            sweep(tape, self.factors, own, logs[first:stop], slopes if squared else _NOTHING, batch)
        take_gradient(self.factors, slopes)
        return logs, slopes

    def chunks(self) -> Iterator[Chunk]:
        yield from self.kept
        done = self.kept[-1].stop if self.kept else 0
        if done < len(self.traversal.chosen):
            for chunk in self._record(done):
                self.factors = with_room(self.factors, int(chunk.tape.results.max()))
                yield chunk


class _Replays:
    """The replays of a traversal's parts, which are summed in a fixed order whatever the threads."""

    def __init__(self, traversal: Traversal, thinning: np.ndarray | None) -> None:
        self.traversal, threads = traversal, traversal.budget.threads
        self.parts = on_threads(lambda part: _Replay(part, thinning), traversal.parts(), threads)
        self.work, self.ops = sum(part.work for part in self.parts), sum(part.ops for part in self.parts)
        self._threads = threads if self.ops >= _OPS_WORTH_THREADS else 1
        ends = accumulate((len(part.traversal.chosen) for part in self.parts), initial=0)
        self._shares = [(part, slice(*span)) for part, span in zip(self.parts, pairwise(ends))]

    def sweep(self, vector: np.ndarray, weights: np.ndarray, slopes: np.ndarray, squared: bool) -> np.ndarray:
        results = on_threads(lambda pair: pair[0].sweep(vector, weights[pair[1]], squared), self._shares, self._threads)
        for _, own in results:
            slopes[: len(own)] += own
        return np.concatenate([logs for logs, _ in results])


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
        self._linear = _Replays(Traversal(network, loci, LINEAR, reference, budget, tolerances), shares)
        self._tiny = np.flatnonzero(self._linear.traversal.scores < _NEEDS_LOGARITHMS)
        self._wide = None
        if len(self._tiny):
            self._wide = _Replays(Traversal(network, loci, LOG, reference, budget, tolerance, self._tiny), None)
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
        mixture = self._mixture(vector)
        self._sweep(vector, mixture.topology_weights(), gradient)
        if self.coefficients:
            gradient[self._rates] = self.coefficients.gradient(vector[self._rates], mixture.posteriors)
        return float(mixture.locus_logs @ self.loci.weights), gradient

    def value(self, vector: np.ndarray) -> float:
        return float(self._mixture(vector).locus_logs @ self.loci.weights)

    def information(self, vector: np.ndarray) -> np.ndarray:
        """The diagonal of the Fisher information, estimated from the squares of the gene trees' derivatives."""
        squares = np.zeros(len(vector))
        mixture = self._mixture(vector) if self.coefficients or not is_plain(self.loci) else None
        weights = mixture.topology_weights() if mixture else self.loci.topology_weights
        self._sweep(vector, weights, squares, squared=True)
        if self.coefficients and mixture:
            squares[self._rates] = self.coefficients.information(vector[self._rates], mixture)
        return squares

    def release(self) -> None:
        """Free the tapes. They would be recorded again if they were needed."""
        for replay in filter(None, (self._linear, self._wide)):
            for part in replay.parts:
                part.kept.clear()

    def locus_logs(self, vector: np.ndarray) -> np.ndarray:
        return self._mixture(vector).locus_logs

    def _mixture(self, vector: np.ndarray) -> Mixture:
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
            tiny_weights = weights[self._tiny]
            logs[self._tiny] = self._wide.sweep(vector, np.maximum(tiny_weights, 0), slopes, squared)
            if tiny_weights.min() < 0:  # a logarithm cannot hold the negative weight of an edge between polytomies
                negative = np.zeros(len(slopes))
                self._wide.sweep(vector, np.maximum(-tiny_weights, 0), negative, squared)
                slopes += negative if squared else -negative
            logs = np.where(logs == -np.inf, 2 * self._floor, logs)
        self._last = vector.tobytes(), logs
        return logs
