"""Votes that count by how long the pair that they join was together, which gives more power and less bias at once."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch.evidence.asymmetry import Votes, is_ingroup, leaves_of, weighed_quartets
from netsearch.evidence.paths import Paths
from netsearch.loci import Loci
from netsearch.moves import skeleton
from netsearch.network import Network
from netsearch.reconcile.shown_quartets import shown_in_blocks

_MOST_QUARTETS = 300  # they overlap so much that more add time and hardly any power
_MOST_CELLS = 5_000_000  # loci times quartets, that are remembered


def _clade_sizes(network: Network) -> np.ndarray:
    """Of the smallest clade of the major tree that has each two species. The root is a last one, and the furthest."""
    species, clades = len(network.taxa), sorted(set(network.major_clusters), key=int.bit_count, reverse=True)
    sizes = np.full((species + 1, species + 1), species + 1)
    for inside in (np.array(skeleton.leaves_of(each)) for each in clades if each):
        sizes[inside[:, None], inside] = len(inside)
    return sizes


def _in_their_roles(
    quartets: np.ndarray, species: np.ndarray, sizes: np.ndarray, pair: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """As A, B, C and the outer one, where the topologies of a `pair` are tied. With 1 if the first joins B with C."""
    rows, mate = np.arange(len(quartets))[:, None], 4 - sum(pair)
    order = np.tile([0, mate, pair[0] + 1, pair[1] + 1], (len(quartets), 1))

    def size(one: int, other: int) -> np.ndarray:
        return np.asarray(sizes[species[rows[:, 0], order[:, one]], species[rows[:, 0], order[:, other]]])

    order = np.where((size(2, 3) < size(0, 1))[:, None], order[:, [2, 3, 0, 1]], order)
    is_outer = size(0, 2) > size(0, 3)
    order = np.where(is_outer[:, None], order[:, [0, 1, 3, 2]], order)
    return quartets[rows, order], np.where(is_outer, 1, -1)


class Roles(NamedTuple):
    """Some `quartets`, the `weights` of their votes for B with C, and whether they lack the outgroup."""

    quartets: np.ndarray
    weights: np.ndarray
    are_inside: np.ndarray


def quartets_in_roles(loci: Loci, smaller: Network, larger: Network, outgroup: int) -> Roles:
    """Those that vote between two networks."""
    leaves, sizes = leaves_of(loci), _clade_sizes(smaller)
    (quartets, by_pair), roles, weights = weighed_quartets(tuple(leaves.tolist()), smaller, larger), [], []
    for pair, own in zip(combinations(range(3), 2), by_pair):
        used = quartets[own != 0]
        ordered, signs = _in_their_roles(used, leaves[used], sizes, pair)
        roles.append(ordered)
        weights.append(signs * own[own != 0])
    step = sum(map(len, roles)) // _MOST_QUARTETS + 1
    kept, all_weights = np.concatenate(roles)[::step], np.concatenate(weights)
    # The kept ones stand for all, so that their votes are on the scale of the plain ones.
    return Roles(kept, step * all_weights[::step], is_ingroup(leaves[kept], outgroup))


class WeightedVotes:
    """The `resolved` loci give each vote, and the `paths` its weight."""

    def __init__(self, resolved: Loci, paths: Paths) -> None:
        self.loci, self.paths, self._known = resolved, paths, dict[tuple[int, ...], np.ndarray]()

    def _of_quartets(self, quartets: np.ndarray) -> np.ndarray:
        """[quartet, locus], for B with C. The candidates of a search ask for the same ones again and again."""
        loci, rows = self.loci, list(map(tuple, quartets.tolist()))
        if len(self._known) * len(loci) > _MOST_CELLS:
            self._known.clear()
        if new := [each for each in dict.fromkeys(rows) if each not in self._known]:
            ordered = np.sort(new, axis=1)
            shown = np.concatenate(list(shown_in_blocks(loci.trees, len(loci.individuals), ordered)))
            ranks, each = np.argsort(np.argsort(new, axis=1), axis=1), np.arange(len(new))
            with_b, with_a = (shown[:, (ranks[:, side] ^ ranks[:, 2]) - 1, each] for side in (1, 0))
            votes = (with_b.astype(np.int8) - with_a)[loci.first_trees].T
            weights = self.paths.of_quartets(np.array(new)).weights(loci.weights)
            self._known |= dict(zip(new, (votes * weights).astype(np.float32)))
        return np.array([self._known[each] for each in rows]).reshape(len(rows), len(loci))

    def votes(self, roles: Roles) -> Votes:
        ordered, weight, inside = roles.quartets, roles.weights, roles.weights * roles.are_inside
        overall, ingroup = (np.array([weight, inside], np.float32) @ self._of_quartets(ordered)).astype(float)
        return Votes(overall, ingroup if inside.any() else None)
