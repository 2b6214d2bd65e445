"""Evidence for a reticulation that does not rest on the likelihood.

Where a smaller network gives two topologies of a quartet one probability, lineage sorting and any error that favours
neither keep them equally common. The larger network says which should be commoner, and the loci vote.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.graph.naming import event_of
from netsearch.loci import Loci
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.parameters import Layout, parameter_vector
from netsearch.reconcile.quartets import ROOT, quartet_probabilities, quartet_votes

_MOST_QUARTETS = 2000  # they overlap so much that more add time and hardly any power
_DAMPING = 0.02  # keeps a pair of rare topologies, which error alone can fill, from getting a large weight
_TIE = 1e-9
CONFIRMING_Z = 3.0
_FADING_Z = 2.0  # standard errors by which the worse half must lead, while the better half stays under as many


class Asymmetry(NamedTuple):
    """Standard normal if the smaller network is true: in all loci, and in their better and worse supported halves."""

    z: float
    better: float | None = None
    worse: float | None = None


def _quartets(species_of: list[int], smaller: Network, larger: Network) -> np.ndarray:
    """All quartets of individuals, or a fixed sample of those with a leaf at each end of a new reticulation edge."""
    everyone = len(species_of)
    if math.comb(everyone, 4) <= _MOST_QUARTETS:
        return np.array(list(combinations(range(everyone), 4)), np.int64).reshape(-1, 4)
    old, new = ({event_of(each, edge) for edge in reticulation_edges(each)} for each in (smaller, larger))
    events, generator = sorted(new - old or new), np.random.default_rng(0)
    members = np.array(
        [[[species != ROOT and end >> species & 1 for species in species_of] for end in event] for event in events]
    )
    keys = generator.random((_MOST_QUARTETS, everyone))
    for end in members[np.arange(_MOST_QUARTETS) % len(events)].transpose(1, 0, 2):
        keys[np.arange(_MOST_QUARTETS), np.argmax(end * generator.random(keys.shape), axis=1)] = -1
    return np.unique(np.sort(np.argsort(keys, axis=1)[:, :4], axis=1), axis=0)


def _root_tells(loci: Loci) -> bool:
    """Whether the root counts as a leaf. It adds nothing where the trees were rooted on a leaf that they have."""
    if loci.unrooted.any():
        return False
    return not set.intersection(*({side for side in shapes.children_of(tree) if len(side) == 1} for tree in loci.trees))


def _generic_vector(network: Network) -> np.ndarray:
    """Parameters at which only the topology makes two probabilities equal."""
    layout, generator = Layout(network), np.random.default_rng(0)
    vector = generator.uniform(0.05, 0.15, layout.size)
    for hybrid in network.hybrid_nodes:
        layout.set_gamma(vector, network.edges_above[hybrid][0], generator.uniform(0.3, 0.7))
    return vector


def locus_votes(loci: Loci, smaller: Network, larger: Network) -> np.ndarray:
    """Each locus's vote for the larger network, which must have lengths and probabilities."""
    species_of = [*loci.species_of, *[ROOT] * _root_tells(loci)]
    quartets = _quartets(species_of, smaller, larger)
    leaves = np.array(species_of)[quartets]
    before = quartet_probabilities(smaller, _generic_vector(smaller), leaves)
    after, weights = quartet_probabilities(larger, parameter_vector(larger), leaves), np.zeros((len(quartets), 3))
    for one, other in combinations(range(3), 2):
        tied, p, q = np.abs(before[:, one] - before[:, other]) < _TIE, after[:, one], after[:, other]
        weight = np.where(tied & (np.abs(p - q) > _TIE), (p - q) / (p + q + _DAMPING), 0)
        weights[:, one] += weight
        weights[:, other] -= weight
    used = weights.any(axis=1)
    return locus_means(loci, quartet_votes(loci.trees, len(loci.individuals), quartets[used], weights[used]))


def _z(votes: np.ndarray, weights: np.ndarray) -> float:
    spread = math.sqrt(votes**2 @ weights)
    return round(float(votes @ weights / spread), 6) if spread else 0.0


def asymmetry(loci: Loci, better_half: np.ndarray | None, smaller: Network, larger: Network) -> Asymmetry:
    votes = locus_votes(loci, smaller, larger)
    halves = [] if better_half is None else [better_half, ~better_half]
    return Asymmetry(_z(votes, loci.weights), *(_z(votes, loci.weights * half) for half in halves))


def verdict(found: Asymmetry) -> str:
    """Error that favours a wrong topology passes for a reticulation, but mostly in the worse loci."""
    if found.better is not None and found.worse is not None:
        lead = (found.worse - found.better) / math.sqrt(2)
        if found.better < _FADING_Z <= lead and found.worse >= CONFIRMING_Z:
            return "fades"
    return "confirmed" if found.z >= CONFIRMING_Z else "model only"
