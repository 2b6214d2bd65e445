"""A pseudo-likelihood: the product of the probabilities of many small subtrees, which are triples or quartets."""

from abc import ABC, abstractmethod

import numpy as np

from netsearch.basics.limits import MAX_LENGTH
from netsearch.graph.structure import Graph
from netsearch.loci import Loci
from netsearch.reconcile.blocks import new_factors, with_room
from netsearch.reconcile.kernels.factors import take_gradient
from netsearch.reconcile.kernels.tape import TapeFull, new_tape
from netsearch.reconcile.kernels.walk import new_walk, record_walk
from netsearch.reconcile.kernels.walk_fit import fit_walk, new_descent, score_walk
from netsearch.reconcile.kernels.weights import LINEAR, LOG
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.parameters import Layout, parameter_vector, require_parameters

OPS_PER_STATE = 8  # a state has three outcomes, and seldom more than two ways on


def sorted_outcomes(species: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in order, and for each of a row's outcomes its outcome then."""
    ranks = np.argsort(np.argsort(species, axis=-1, kind="stable"), axis=-1)
    last = ranks[..., 3:] if species.shape[-1] == 4 else 3
    return np.sort(species, axis=-1), 3 - (ranks[..., :3] ^ last)


class Subtrees(ABC):
    """`starts` has a row of species, in order, for each subtree. Outcome i has the i-th with the last, or left out."""

    starts: np.ndarray

    @abstractmethod
    def count(self, loci: Loci) -> np.ndarray:
        """counts[row, outcome] is the weight of the loci that show it."""

    @abstractmethod
    def tree_sums(self, loci: Loci, values: np.ndarray) -> np.ndarray:
        """For each distinct gene tree, the sum of values[row, outcome] over what it shows."""

    @abstractmethod
    def rows_of(self, species: np.ndarray) -> np.ndarray:
        """The rows that have the species along the last axis, in any order; -1 where there is none."""

    def locus_gains(self, loci: Loci, gains: np.ndarray) -> np.ndarray:
        """Each locus's sum of gains[row, outcome], closely enough to tell how the loci vary."""
        return locus_means(loci, self.tree_sums(loci, gains))

    def logs(self, network: Graph) -> np.ndarray:
        recording = PseudoRecording(network, self.starts, LOG)
        require_parameters(network, recording.capacities)
        return recording.probabilities(parameter_vector(network))

    def locus_logs(self, network: Graph, loci: Loci) -> np.ndarray:
        """Each locus's log pseudo-likelihood: for a sample of trees, the mean of theirs."""
        return locus_means(loci, self.tree_sums(loci, self.logs(network)))


def first_states(starts: np.ndarray, edges: int, reticulations: int) -> int:
    """A power of two that most walks stay under."""
    usual = 8 * edges * (1 + reticulations) ** 2 * (1 if starts.shape[1] == 3 else 1 + edges // 32)
    return 1 << min(len(starts) + 64 * (1 + reticulations), usual).bit_length()


class PseudoRecording:
    """The probabilities of subtrees on one topology, as a function of its parameters.

    Those that meet at the same places share one probability, so their counts are summed first. `capacities` are 2 for
    the edges whose lengths matter to some subtree, and 1 for the others.
    """

    def __init__(self, network: Graph, starts: np.ndarray, mode: int = LINEAR) -> None:
        self.layout, edges = Layout(network), len(network.edges)
        factors = new_factors(network, [2] * edges, self.layout.vector(), mode)
        parents = np.array([edge.parent for edge in network.edges], dtype=np.int64)
        first_edge = np.searchsorted([edge.child for edge in network.edges], np.arange(network.root + 2))
        self.outcomes = np.empty((len(starts), 3), np.int32)
        states = first_states(starts, edges, network.reticulations)
        while True:
            self.tape = new_tape(OPS_PER_STATE * states, 1)
            try:
                record_walk(new_walk(first_edge, parents, states), factors, self.tape, starts, self.outcomes)
                break
            except TapeFull:
                states *= 4
        self.capacities: list[int] = np.maximum(factors.sizes[:edges], 1).tolist()
        self.free = self.layout.free(self.capacities)
        factors.sizes[self.free] = 2
        self.factors = with_room(factors, int(self.tape.results[0]))
        self.counts: np.ndarray = np.zeros(len(self.factors.values))

    def observe(self, counts: np.ndarray) -> "PseudoRecording":
        self.counts = np.bincount(self.outcomes.reshape(-1), counts.reshape(-1), len(self.counts))
        return self

    def evaluate(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """The log pseudo-likelihood and its gradient."""
        self.factors.parameters[:] = vector
        total, gradient = score_walk(self.tape, self.factors, self.counts), np.zeros(len(vector))
        take_gradient(self.factors, gradient)
        return total, gradient

    def probabilities(self, vector: np.ndarray) -> np.ndarray:
        """Each outcome's probability, or its logarithm in that arithmetic."""
        self.evaluate(vector)
        return self.factors.values[self.outcomes]

    def quick_fit(
        self, rounds: int, enough: float, to_beat: float = -np.inf, longest: float = MAX_LENGTH
    ) -> tuple[float, np.ndarray]:
        """Improve the present parameters, and return the score with the new ones."""
        lowest, highest = self.layout.scaled_bounds(self.free, longest)
        point = np.minimum(np.maximum(self.layout.to_scaled(self.factors.parameters, self.free), lowest), highest)
        descent = new_descent(self.free, point, lowest, highest)
        score = fit_walk(descent, self.tape, self.factors, self.counts, rounds, enough, to_beat)
        self._descent = descent
        return score, self.factors.parameters.copy()

    @property
    def information(self) -> np.ndarray:
        """The curvature that the last quick fit estimated, for each parameter as it stands in the vector."""
        information, point = np.zeros(self.layout.size), self._descent.point
        information[self.free] = self._descent.curvature * np.where(self.layout.is_length(self.free), point**2 / 4, 1)
        return information
