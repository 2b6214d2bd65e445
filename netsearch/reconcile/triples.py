"""The triple pseudo-likelihood of Yu and Nakhleh (2015)."""

from functools import lru_cache

import numpy as np

from netsearch.errors import InputError, LimitError
from netsearch.graph.structure import Graph
from netsearch.limits import MAX_LENGTH, MAX_SPECIES_FOR_TRIPLES
from netsearch.loci import Loci, Topologies
from netsearch.network import Network
from netsearch.reconcile.blocks import new_factors, with_room
from netsearch.reconcile.kernels.factors import take_gradient
from netsearch.reconcile.kernels.tape import TapeFull, new_tape
from netsearch.reconcile.kernels.triple_fit import fit_triples, new_descent, score_triples
from netsearch.reconcile.kernels.triples import new_walk, record_triples, tally
from netsearch.reconcile.kernels.weights import LINEAR, LOG
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.parameters import (
    Layout,
    parameter_vector,
    require_parameters,
)

OPS_PER_STATE = 8  # a state has three outcomes, and seldom more than two ways on


@lru_cache(maxsize=4)
def species_triples(species: int) -> np.ndarray:
    """Every a < b < c, in the order of the count tables."""
    if species > MAX_SPECIES_FOR_TRIPLES:
        raise LimitError(
            f"There are {species:,} species, and the limit for triples, which every search uses, is "
            f"{MAX_SPECIES_FOR_TRIPLES}. Keep fewer with --taxa, or group individuals into species with --map."
        )
    rows = [np.empty((0, 3), np.int32)]
    for c in range(2, species):
        b, a = np.tril_indices(c, -1)
        rows.append(np.column_stack([a, b, np.full(len(a), c)]))
    return np.concatenate(rows).astype(np.int32)


def count_triples(topologies: Topologies, weights: np.ndarray, species: int) -> np.ndarray:
    """counts[triple, i] is the weight of the outcome that leaves out the triple's i-th species."""
    counts = np.zeros(species_triples(species).shape)
    tally(*topologies, weights, counts.reshape(-1), np.empty(0))
    return counts


def require_rooted(loci: Loci, purpose: str) -> None:
    if loci.unrooted.any():
        raise InputError(
            f"{purpose} counts rooted triples, so it cannot take --unrooted. Root the trees with --outgroup."
        )


def triple_capacities(network: Graph) -> list[int]:
    """2 for an edge whose length matters to some triple, and 1 for the others."""
    return [min(2, network.clusters[edge.child].bit_count()) for edge in network.edges]


def first_states(triples: int, edges: int, reticulations: int) -> int:
    """A power of two that most walks stay under."""
    return 1 << min(triples + 64 * (1 + reticulations), 8 * edges * (1 + reticulations) ** 2).bit_length()


class TripleRecording:
    """The probabilities of triples on one topology, as a function of its parameters.

    Triples that meet at the same places share one probability, so their counts are summed first.
    """

    def __init__(
        self, network: Graph, starts: np.ndarray, mode: int = LINEAR, capacities: list[int] | None = None
    ) -> None:
        self.capacities = capacities or triple_capacities(network)
        self.layout, edges = Layout(network), len(network.edges)
        self.free = self.layout.free(self.capacities)
        factors = new_factors(network, [2] * edges, self.layout.vector(), mode)
        factors.sizes[self.free] = 2
        parents = np.array([edge.parent for edge in network.edges], dtype=np.int64)
        first_edge = np.searchsorted([edge.child for edge in network.edges], np.arange(network.root + 2))
        self.outcomes = np.empty(starts.shape, np.int32)
        states = first_states(len(starts), edges, network.reticulations)
        while True:
            self.tape = new_tape(OPS_PER_STATE * states, 1)
            try:
                record_triples(
                    new_walk(first_edge, parents, states),
                    factors,
                    self.tape,
                    starts.reshape(-1),
                    self.outcomes.reshape(-1),
                )
                break
            except TapeFull:
                states *= 4
        self.factors = with_room(factors, int(self.tape.results[0]))
        self.counts: np.ndarray = np.zeros(len(self.factors.values))

    def observe(self, counts: np.ndarray) -> "TripleRecording":
        self.counts = np.bincount(self.outcomes.reshape(-1), counts.reshape(-1), len(self.counts))
        return self

    def evaluate(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """The log pseudo-likelihood and its gradient."""
        self.factors.parameters[:] = vector
        total, gradient = score_triples(self.tape, self.factors, self.counts), np.zeros(len(vector))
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
        score = fit_triples(descent, self.tape, self.factors, self.counts, rounds, enough, to_beat)
        self._descent = descent
        return score, self.factors.parameters.copy()

    @property
    def information(self) -> np.ndarray:
        """The curvature that the last quick fit estimated, for each parameter as it stands in the vector."""
        information, point = np.zeros(self.layout.size), self._descent.point
        information[self.free] = self._descent.curvature * np.where(self.layout.is_length(self.free), point**2 / 4, 1)
        return information


def record_network(network: Network, mode: int = LINEAR) -> TripleRecording:
    return TripleRecording(network, species_triples(len(network.taxa)), mode)


def topology_pseudo_logs(network: Network, loci: Loci) -> np.ndarray:
    require_rooted(loci, "The pseudo-likelihood")
    require_parameters(network, triple_capacities(network))
    logs = record_network(network, LOG).probabilities(parameter_vector(network))
    sums = np.zeros(loci.topologies.size)
    tally(*loci.topologies, np.ones(len(sums)), logs.reshape(-1), sums)
    return sums


def locus_pseudo_logs(network: Network, loci: Loci) -> np.ndarray:
    """Each locus's log pseudo-likelihood: for a sample of trees, the mean of theirs."""
    return locus_means(loci, topology_pseudo_logs(network, loci)[loci.rootings.column])
