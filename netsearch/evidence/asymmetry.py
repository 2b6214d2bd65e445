"""Evidence for a reticulation that does not rest on the likelihood.

Where a smaller network gives two topologies of a quartet one probability, lineage sorting and any error that favours
neither keep them equally common. The larger network says which should be commoner, and the loci vote.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch.graph.naming import event_of
from netsearch.loci import Loci
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.parameters import Layout, parameter_vector
from netsearch.reconcile.shown_quartets import ROOT, quartet_probabilities, shown_in_blocks

MOST_QUARTETS = 2000  # they overlap so much that more add time and hardly any power
_DAMPING = 0.02  # keeps a pair of rare topologies, which error alone can fill, from getting a large weight
_TIE = 1e-9


class Votes(NamedTuple):
    """Each locus's vote in all quartets, and in those without the outgroup if there are any that vote."""

    overall: np.ndarray
    ingroup: np.ndarray | None


def sampled_quartets(leaves: int, most: int = MOST_QUARTETS, ends: np.ndarray | None = None) -> np.ndarray:
    """All quartets, or a fixed sample. ends[event, end, leaf] makes each have a leaf at both ends of some event."""
    most = min(most, MOST_QUARTETS)
    is_whole = math.comb(leaves, 4) <= most
    return _quartets(leaves, most, None if ends is None or is_whole else ends.astype(bool).tobytes())


@lru_cache(maxsize=256)  # most candidates have the same few events
def _quartets(leaves: int, most: int, packed_ends: bytes | None) -> np.ndarray:
    if math.comb(leaves, 4) <= most:
        return np.array(list(combinations(range(leaves), 4)), np.int64).reshape(-1, 4)
    ends = None if packed_ends is None else np.frombuffer(packed_ends, bool).reshape(-1, 2, leaves)
    generator, rows = np.random.default_rng(0), np.arange(most)
    keys = generator.random((most, leaves))
    for end in () if ends is None else ends[rows % len(ends)].transpose(1, 0, 2):
        keys[rows, np.argmax(end * generator.random(keys.shape), axis=1)] = -1
    return np.unique(np.sort(np.argsort(keys, axis=1)[:, :4], axis=1), axis=0)


def leaves_of(loci: Loci) -> np.ndarray:
    """The species of each individual, and then the root if it counts as a leaf."""
    return np.array([*loci.species_of, *[ROOT] * root_tells(loci)])


def root_tells(loci: Loci) -> bool:
    """Whether the root counts as a leaf. It adds nothing where the trees were rooted on a leaf that they have."""
    return not loci.unrooted.any() and not loci.has_leaf_at_root


def _generic_vector(network: Network) -> np.ndarray:
    """Parameters at which only the topology makes two probabilities equal."""
    layout, generator = Layout(network), np.random.default_rng(0)
    vector = generator.uniform(0.05, 0.15, layout.size)
    for hybrid in network.hybrid_nodes:
        layout.set_gamma(vector, network.edges_above[hybrid][0], generator.uniform(0.3, 0.7))
    return vector


def tied_pairs(network: Network, quartets: np.ndarray) -> list[np.ndarray]:
    """For each two of the three topologies, the quartets of species in which the network makes them equally likely."""
    chances = quartet_probabilities(network, _generic_vector(network), quartets)
    return [np.abs(chances[:, one] - chances[:, other]) < _TIE for one, other in combinations(range(3), 2)]


def new_ends(smaller: Network, larger: Network, species: list[int]) -> np.ndarray:
    """ends[event, end, leaf] for the reticulation edges that only the larger network has."""
    old, new = ({event_of(each, edge) for edge in reticulation_edges(each)} for each in (smaller, larger))
    events = sorted(new - old or new)
    return np.array([[[leaf != ROOT and end >> leaf & 1 for leaf in species] for end in event] for event in events])


def pair_weights(smaller: Network, larger: Network, quartets: np.ndarray) -> Iterator[np.ndarray]:
    """For each two topologies, the weight in each quartet of a vote for the first and against the second."""
    chances = quartet_probabilities(larger, parameter_vector(larger), quartets)
    for (one, other), tied in zip(combinations(range(3), 2), tied_pairs(smaller, quartets)):
        p, q = chances[:, one], chances[:, other]
        yield np.where(tied & (np.abs(p - q) > _TIE), (p - q) / (p + q + _DAMPING), 0)


def vote_weights(by_pair: Iterable[np.ndarray]) -> np.ndarray:
    """weights[topology, quartet] of the vote for the larger network, from its `pair_weights`."""
    first, second, third = by_pair
    return np.array([first + second, third - first, -second - third])


@lru_cache(maxsize=1)  # plain votes and weighted ones ask in turn
def weighed_quartets(
    species: tuple[int, ...], smaller: Network, larger: Network
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Of leaves of some `species`: those at the larger network's new ends, and their `pair_weights`."""
    quartets = sampled_quartets(len(species), ends=new_ends(smaller, larger, list(species)))
    return quartets, list(pair_weights(smaller, larger, np.array(species)[quartets]))


def is_ingroup(species: np.ndarray, outgroup: int) -> np.ndarray:
    """For each quartet of species. The root counts as part of the `outgroup`."""
    outside = [ROOT, *(each for each in range(outgroup.bit_length()) if outgroup >> each & 1)]
    return np.asarray(~np.isin(species, outside).any(axis=1))


def ballot(loci: Loci, smaller: Network, larger: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The quartets that vote, as individuals and as species, and their weights."""
    leaves = leaves_of(loci)
    quartets, by_pair = weighed_quartets(tuple(leaves.tolist()), smaller, larger)
    weights = vote_weights(by_pair)
    used = weights.any(axis=0)
    return quartets[used], leaves[quartets[used]], weights[:, used]


def weighed_topologies(loci: Loci, quartets: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """For each weights[topology, quartet], each locus's sum over the topologies that it shows."""
    blocks, flat = shown_in_blocks(loci.trees, len(loci.individuals), quartets), weights.reshape(len(weights), -1)
    sums = np.concatenate([each.reshape(len(each), -1) @ flat.T for each in blocks])
    return [locus_means(loci, each) for each in sums.T]


def locus_votes(loci: Loci, smaller: Network, larger: Network, outgroup: int = 0) -> Votes:
    quartets, species, weights = ballot(loci, smaller, larger)
    both = np.array([weights, weights * is_ingroup(species, outgroup)])
    overall, ingroup = weighed_topologies(loci, quartets, both)
    return Votes(overall, ingroup if both[1].any() else None)
