"""Sweeping the tapes of a traversal at new parameters."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from netsearch.reconcile.blocks import with_room
from netsearch.reconcile.engine import BYTES_PER_OP, Chunk, Traversal
from netsearch.reconcile.kernels.factors import Factors, refresh, take_gradient
from netsearch.reconcile.kernels.tape import Tape, sweep_back, sweep_forward
from netsearch.reconcile.kernels.thinning import thin
from netsearch.reconcile.kernels.weights import LINEAR
from netsearch.reconcile.scratch import scratch
from netsearch.reconcile.threads import on_threads

_OPS_WORTH_THREADS = 400_000  # a sweep then takes milliseconds
_DRAWS = 6  # of random signs, in all: an optimizer needs the information only to within a factor of two or three


def _thinned(tape: Tape, factors: Factors, shares: np.ndarray) -> Tape:
    trees, first_node = len(shares), factors.first_node
    ops = int(tape.starts[trees])
    thinning, thinned = scratch.thinning(ops + first_node), scratch.tape(ops, trees, is_thinned=True)
    thinning.values[:first_node], thinning.adjoints[:first_node] = factors.values[:first_node], 0
    thin(tape, thinned, factors._replace(values=thinning.values, adjoints=thinning.adjoints), thinning, shares)
    ops = int(thinned.starts[trees])
    operands, coefficients = thinned.operands[: 3 * ops].copy(), thinned.coefficients[:ops].copy()
    return thinned._replace(capacity=ops, operands=operands, coefficients=coefficients)


class _Part:
    """The tapes of a part of the gene trees. Those past the memory budget are recorded again for every sweep."""

    def __init__(self, traversal: Traversal, thinning: np.ndarray | None) -> None:
        self.traversal, self.thinning = traversal, thinning
        self.kept: list[Chunk] = []
        self.ops = self.tapes = held = last_node = 0
        for chunk in self._record(0):
            self.ops, self.tapes = self.ops + int(chunk.tape.starts[chunk.stop - chunk.first]), self.tapes + 1
            held += chunk.tape.capacity * BYTES_PER_OP + (chunk.last_node - traversal.factors.first_node) * 8
            last_node = max(last_node, chunk.last_node)
            if held <= traversal.budget.tape_bytes:
                self.kept.append(chunk)
        self.work, built = traversal.work, traversal.factors
        own = {name: getattr(built, name).copy() for name in ("parameters", "values", "adjoints")}
        self.factors, self.logs = with_room(built._replace(**own), last_node), np.empty(len(traversal.chosen))
        # Where the factors are, which chunk's nodes are in them, and copies of the others' nodes there.
        self._at, self._in_hand, self._nodes = b"", -1, dict[int, np.ndarray]()

    def _record(self, first: int) -> Iterator[Chunk]:
        self.traversal.work = 0
        for chunk in self.traversal.record(first, for_thinning=self.thinning is not None):
            if self.thinning is not None:
                shares = self.thinning[self.traversal.chosen[chunk.first : chunk.stop]]
                chunk = chunk._replace(tape=_thinned(chunk.tape, self.traversal.factors, shares))
            yield chunk

    def _chunks(self) -> Iterator[Chunk]:
        yield from self.kept
        done = self.kept[-1].stop if self.kept else 0
        if done < len(self.logs):
            yield from self._record(done)

    def release(self) -> None:
        self.kept, self._nodes = [], {}

    def sweep(self, vector: np.ndarray, weights: np.ndarray, draws: int) -> np.ndarray:
        """Fill in `logs`, and return what `Replay.sweep` adds up."""
        if self._at != vector.tobytes():
            self._at, self._in_hand, self._nodes = vector.tobytes(), -1, {}
            self.factors.parameters[:] = vector[: len(self.factors.parameters)]
            refresh(self.factors)
        slopes = np.zeros(len(self.factors.parameters))
        for chunk in self._chunks():
            own = weights[chunk.first : chunk.stop]
            self._compute_nodes(chunk, is_for_later=not own.any())
            if draws:
                slopes += sum(self._gradient(chunk.tape, each) ** 2 for each in self._probes(chunk, own, draws))
            elif own.any():
                slopes += self._gradient(chunk.tape, own)
        return slopes

    def _probes(self, chunk: Chunk, weights: np.ndarray, draws: int) -> Iterator[np.ndarray]:
        """Weights whose squared gradients add up to the weighted squares of the trees', at least on average."""
        roots = np.sqrt(np.abs(weights))
        if not self.traversal.budget.shares:
            return (roots * (np.arange(len(roots)) == tree) for tree in range(len(roots)))
        generator = np.random.default_rng(self.traversal.chosen[chunk.first])
        return iter(generator.choice((-1.0, 1.0), (draws, len(roots))) * roots / math.sqrt(draws))

    def _compute_nodes(self, chunk: Chunk, is_for_later: bool) -> None:
        """A mixture's weights follow from all the trees, so its backward sweep comes back to the same parameters."""
        nodes = self.factors.values[self.factors.first_node : chunk.last_node + 1]
        if chunk.first in self._nodes:
            nodes[:] = self._nodes[chunk.first]
        elif chunk.first != self._in_hand:
            sweep_forward(chunk.tape, self.factors, self.logs[chunk.first : chunk.stop])
            if is_for_later and self.kept[1:] and chunk.stop <= self.kept[-1].stop:
                self._nodes[chunk.first] = nodes.copy()
        self._in_hand = chunk.first

    def _gradient(self, tape: Tape, weights: np.ndarray) -> np.ndarray:
        if self.factors.mode != LINEAR and weights.min() < 0:  # a logarithm cannot hold a negative weight
            return self._gradient(tape, np.maximum(weights, 0)) - self._gradient(tape, np.maximum(-weights, 0))
        gradient = np.zeros(len(self.factors.parameters))
        sweep_back(tape, self.factors, weights)
        take_gradient(self.factors, gradient)
        return gradient


class Replay:
    """The tapes of a traversal's parts, which are summed in a fixed order whatever the threads.

    With `thinning`, the operations that carry less than that share of a topology's probability are dropped.
    """

    def __init__(self, traversal: Traversal, thinning: np.ndarray | None) -> None:
        self.traversal, threads = traversal, traversal.budget.threads
        self._parts = on_threads(lambda part: _Part(part, thinning), traversal.parts(), threads)
        self.work, self.ops = sum(part.work for part in self._parts), sum(part.ops for part in self._parts)
        self._threads = threads if self.ops >= _OPS_WORTH_THREADS else 1
        ends = accumulate((len(part.logs) for part in self._parts), initial=0)
        self._spans = [(part, slice(*span)) for part, span in zip(self._parts, pairwise(ends))]

    def release(self) -> None:
        for part in self._parts:
            part.release()

    def sweep(self, vector: np.ndarray, weights: np.ndarray, slopes: np.ndarray, squared: bool) -> np.ndarray:
        """The trees' log-probabilities. To `slopes` it adds the gradient of their weighted sum or, if `squared`, about
        the weighted sum of their squared gradients.
        """
        draws = math.ceil(_DRAWS / sum(part.tapes for part in self._parts)) if squared else 0
        for own in on_threads(lambda pair: pair[0].sweep(vector, weights[pair[1]], draws), self._spans, self._threads):
            slopes[: len(own)] += own
        return np.concatenate([part.logs for part in self._parts])
