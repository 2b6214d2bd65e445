"""The scan for signals that a network does not explain.

Two leaves that reach a fork from its two sides, and can meet nobody on the way, are alike to all other taxa. So in the
gene trees no other clade should be nearer to one than to the other. This is the f-branch test of Dsuite, on trees, with
every other taxon as the outgroup.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsearch.evidence.asymmetry import root_tells
from netsearch.evidence.lengths import Lengths
from netsearch.evidence.trios import children_of, testable_forks
from netsearch.graph.naming import minor_edges
from netsearch.graph.structure import leaves_of
from netsearch.loci import Loci, Topologies
from netsearch.moves.places import unmixed_clusters
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.reconcile.schedule import membership
from netsearch.regions.kernels import DRAWS, Ballot, TreeIndex, add_votes, fill_index

_MOSTLY = 0.7  # of a signal's z: a leaf that has this much shows the same signal

Sides = tuple[int, ...]  # the leaves that reach a fork unmixed from each child, and all that are below it
Quiet = dict[Sides, np.ndarray]  # the totals of single leaves


class Voters:
    """The gene trees, laid out for the scan."""

    def __init__(self, loci: Loci, lengths: Lengths | None = None) -> None:
        self.lengths = lengths
        self.species_of, units, samples = np.array(loci.species_of), Units(loci), loci.samples
        leaves, gaps, places = np.full((3, len(loci.trees), len(loci.individuals)), -1, np.int32)
        self.index = TreeIndex(np.zeros(len(loci.trees), np.int64), leaves, gaps, places)
        fill_index(*Topologies.pack(loci.trees), self.index)
        order = np.argsort(units.group_of[samples.row], kind="stable")
        groups, weights = units.group_of[samples.row[order]], samples.weight * units.weight_in_unit[samples.row]
        copies = units.copies[groups] * (np.diff(groups, append=-1) != 0)
        self.ballot = Ballot(
            samples.column[order],
            weights[order],
            copies.astype(float),
            int(not loci.outgroup_cluster and root_tells(loci)),
        )
        self._weights = loci.tree_weights

    def totals(self, network: Network, forks: list[int]) -> np.ndarray:
        """totals[fork, :, node]: the sum of the node's clade's votes for the second child, that of their squares, and
        any z that the lengths give.
        """
        spans, unmixed, inside = _spans(network), unmixed_clusters(network), membership(network)
        totals, columns = np.zeros((len(forks), 3, len(spans))), spans[self.species_of, 1]
        for row, fork in zip(totals, forks):
            sides = (
                np.flatnonzero(np.isin(self.species_of, leaves_of(unmixed[each])))
                for each in children_of(network, fork)
            )
            outside = np.where(inside[fork, self.species_of], -1, columns)
            add_votes(self.index, self.ballot, *sides, outside, spans, row)
        if self.lengths:
            totals[:, 2, : len(network.taxa)] = self.lengths.at_forks(network, forks)
        return totals.astype(np.float32)

    def of_sample(self, sample: int, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each species, by what share of the loci it is nearer to a sample than to `others` of that, and its z."""
        species, present = np.arange(self.species_of.max() + 1), self.index.places >= 0
        outside = np.where(self.species_of == self.species_of[sample], -1, self.species_of + 1)
        totals = np.zeros((2, len(species)))
        add_votes(self.index, self.ballot, others, np.array([sample]), outside, species[:, None] + [0, 1], totals)
        sizes = present.astype(np.float32) @ (outside[:, None] == species + 1)
        weights = min(DRAWS, len(others)) * self._weights * present[:, sample] * present[:, others].any(axis=1)
        quartets = weights @ (sizes * (sizes.sum(axis=1, keepdims=True) + self.ballot.roots - sizes))
        return totals[0] / np.maximum(quartets, 1e-9), totals[0] / np.sqrt(np.maximum(totals[1], 1e-9))

    def quartets(self, network: Network, forks: list[int], clades: np.ndarray) -> np.ndarray:
        """counts[fork, clade] of those that could vote, for the clades that lie outside each fork.

        `clades` has a row for each, with 1 for its species.
        """
        present, unmixed = (self.index.places >= 0).astype(np.float32), unmixed_clusters(network)
        sizes, below = present @ clades[:, self.species_of].T, membership(network)[:, self.species_of]
        weights, outside = np.empty((2, len(forks), len(present)), np.float32)
        for row, fork in enumerate(forks):
            one, other = (np.isin(self.species_of, leaves_of(unmixed[each])) for each in children_of(network, fork))
            draws = min(DRAWS, one.sum() * other.sum())
            weights[row] = draws * self._weights * (present @ one > 0) * (present @ other > 0)
            outside[row] = present @ (1 - below[fork]) + self.ballot.roots
        counts = (weights * outside) @ sizes - weights @ sizes**2
        return np.where(counts > 1e-5 * (weights @ sizes**2), counts, 0)


def _spans(network: Network) -> np.ndarray:
    """Each node's clade in the major tree, as a stretch of the leaves in the order of its picture."""
    minor, sizes = set(minor_edges(network).values()), [each.bit_count() for each in network.major_clusters]
    first, filled = [0] * len(sizes), [0] * len(sizes)
    for index, (parent, child, *_) in reversed(list(enumerate(network.edges))):
        if index not in minor:
            first[child] = first[parent] + filled[parent]
            filled[parent] += sizes[child]
    return np.column_stack([first, np.add(first, sizes)])


def sides_of_forks(network: Network) -> dict[int, Sides]:
    unmixed = unmixed_clusters(network)
    return {
        fork: (*(unmixed[each] for each in children_of(network, fork)), network.clusters[fork])
        for fork in testable_forks(network)
    }


class Signal(NamedTuple):
    """The clade below `other` is nearer to one side of the `fork` than to the other."""

    z: float
    fork: int
    other: int


class ForkVotes:
    def __init__(self, network: Network, forks: list[int], parts: list[np.ndarray]) -> None:
        self._totals = totals = np.concatenate([np.empty((0, 3, network.root + 1), np.float32), *parts])
        self.network, self.forks, self._row = network, forks, {fork: row for row, fork in enumerate(forks)}
        self.sums, spread = totals[:, 0], np.sqrt(totals[:, 1])
        self.z = np.round(np.divide(self.sums, spread, out=np.zeros_like(spread), where=spread > 1e-6), 4)
        self.z = np.where(np.abs(totals[:, 2]) > np.abs(self.z), totals[:, 2], self.z)

    @staticmethod
    def of(voters: Voters, network: Network) -> "ForkVotes":
        forks = testable_forks(network)
        return ForkVotes(network, forks, [voters.totals(network, forks)])

    @cached_property
    def _unmixed(self) -> list[int]:
        return unmixed_clusters(self.network)

    def signals(self, least: float) -> list[Signal]:
        """The strongest at each fork, if it reaches a z of `least`; the strongest first."""
        others = np.abs(self.z).argmax(axis=1).tolist()
        found = (Signal(abs(float(self.z[row, others[row]])), fork, others[row]) for fork, row in self._row.items())
        return sorted((each for each in found if each.z >= least), key=lambda each: (-each.z, each.fork))

    def quiet(self, least: float) -> Quiet:
        """The forks that have no such signal."""
        sides, loudest, leaves = sides_of_forks(self.network), np.abs(self.z).max(axis=1), len(self.network.taxa)
        return {sides[fork]: self._totals[row, :, :leaves] for fork, row in self._row.items() if loudest[row] < least}

    def is_shown(self, signal: Signal, leaves: int) -> bool:
        """Whether a region with these leaves has the signal in it."""
        if not all(leaves & self._unmixed[child] for child in children_of(self.network, signal.fork)):
            return False
        other = self.network.major_clusters[signal.other]
        if other & leaves and not other & self.network.clusters[signal.fork]:
            return True
        return bool(np.abs(self.z[self._row[signal.fork], leaves_of(leaves)]).max() >= _MOSTLY * signal.z)

    def _nearest_leaf(self, node: int, other: int) -> int:
        """Down from a node, always to the side that another is nearer to."""
        while children := children_of(self.network, node):
            if node in self._row:
                node = children[int(self.z[self._row[node], other] > 0)]
            else:
                node = max(children, key=lambda child: self._unmixed[child] * (child not in self.network.hybrid_nodes))
        return node

    def ends(self, signal: Signal) -> list[int]:
        """A leaf on each side of the fork, and the leaf outside that leans most to each."""
        sums = self.sums[self._row[signal.fork], : len(self.network.taxa)]
        outside = [int(sums.argmin()), int(sums.argmax())]
        return [*map(self._nearest_leaf, children_of(self.network, signal.fork), outside), *outside]

    def quietest_leaves(self) -> list[int]:
        """First those that are least likely to descend from a hybrid, since they are in no signal."""
        loudness, network = np.abs(self.z).max(axis=0, initial=0), self.network
        for fork, row in self._row.items():
            loudness[children_of(network, fork)] = np.maximum(
                loudness[children_of(network, fork)], np.abs(self.z[row]).max()
            )
        return list(np.argsort(loudness[: len(network.taxa)], kind="stable").tolist())
