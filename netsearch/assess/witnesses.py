"""What the quartets and the branch lengths say of one reticulation edge, apart from any likelihood.

Loci are compared with each other, each scaled by its own mean distance, so that the rates of loci and lineages cancel.
"""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from netsearch.assess.asymmetry import Votes, locus_votes
from netsearch.assess.tables import TableRows
from netsearch.graph.naming import event_of, is_from_outside
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.noise.strength import Strengths, quantiles
from netsearch.reconcile.resampling import Units
from netsearch.trees.branches import Branches

_MOST_LEADING = 0.3  # of the loci: more would take in those that vote only by lineage sorting
_FEWEST_LEADING = 3
# Of two tips' usual distance, and of that between neighbours. Gene flow from afar passes the first, but leaves as much
# difference as there is within a population.
_SAME_SEQUENCE, _CLOSER_THAN_KIN = 0.2, 0.6
_CLEAR = 3.0  # standard errors: a smaller sum of votes is so near 0 that any locus could be most of it
_MOST_PAIRS = 16  # a mixed sample joins two tips, which a search may widen to their small clades
_REMOTE = 1.3  # times the usual species' distance from the others: such a one is the outgroup, if none was named


class Asymmetry(NamedTuple):
    """`z` is standard normal without gene flow. `lean` is the votes' sum as a share of the sum of their sizes."""

    z: float
    lean: float = 1.0


class Twins(NamedTuple):
    """Two individuals that are all but identical in some loci, and how much of a signal those loci are.

    That `share` is of the votes, or of the loci that took the edge if that is more.
    """

    individuals: tuple[str, str]
    loci: tuple[str, ...]
    share: float


class Testimony(NamedTuple):
    """The asymmetry `overall`, in the quartets that lack the outgroup, and in the better and worse half of the loci.

    `ratio` is the distance from recipient to donor in the loci that vote most, over that in the others. `span` is the
    recipient's distance from the further of its two donors, and `remoteness` that of the outgroup from the rest. Those
    two are in substitutions a site, and 0 if the trees do not have lengths in those. `stretch` is the ratio with each
    locus scaled by its distance to the outgroup, which no gene flow within the ingroup moves. `rate_gap` is how
    many more substitutions the fastest species at the reticulation has than the slowest.
    """

    overall: Asymmetry
    ingroup: Asymmetry | None = None
    halves: tuple[float, float] | None = None
    is_ghost: bool = False
    ratio: float | None = None
    span: float = 0.0
    remoteness: float = 0.0
    twins: Twins | None = None
    stretch: float | None = None
    rate_gap: float = 0.0


class _Distances:
    """Between groups of species, which are bit masks."""

    def __init__(self, strengths: Strengths, branches: Branches) -> None:
        self.loci, self.branches, self.are_substitutions = strengths.loci, branches, strengths.in_substitutions
        self.everyone = (1 << len(self.loci.species)) - 1

    def members(self, cluster: int) -> np.ndarray:
        return np.array([cluster >> species & 1 for species in self.loci.species_of], bool)

    def _median(self, values: np.ndarray, among: np.ndarray | bool = True) -> float:
        return next(iter(quantiles(np.where(among, values, np.nan), self.loci.weights, [0.5])), 0.0)

    def substitutions(self, one: int, other: int) -> float:
        distances = self.branches.distances(self.members(one), self.members(other))
        return self._median(distances) if self.are_substitutions else 0.0

    @cached_property
    def outgroup(self) -> int:
        if self.loci.outgroup_cluster or not self.are_substitutions:
            return self.loci.outgroup_cluster
        apart = [self.substitutions(1 << each, self.everyone) for each in range(len(self.loci.species))]
        return 1 << int(np.argmax(apart)) if max(apart) > _REMOTE * np.median(apart) else 0

    @cached_property
    def remoteness(self) -> float:
        return self.substitutions(self.outgroup, self.everyone & ~self.outgroup)

    @cached_property
    def breadth(self) -> np.ndarray:
        ingroup = self.members(self.everyone & ~self.outgroup)
        means = self.branches.distances(ingroup, ingroup)
        return np.where(means > 0, means, np.nan)

    @cached_property
    def depth(self) -> np.ndarray:
        means = self.branches.distances(self.members(self.outgroup), self.members(self.everyone & ~self.outgroup))
        return np.where(means > 0, means, np.nan)

    @cached_property
    def _between_neighbours(self) -> float:
        """Twice the usual branch of a tip, as a share of its locus's breadth."""
        tips = self.branches.stop - self.branches.first == 1
        locus = self.branches.locus[tips]
        scaled = self.branches.length[tips] / self.breadth[locus]
        return 2 * next(iter(quantiles(scaled, self.loci.weights[locus], [0.5])), 0.0)

    @cached_property
    def _excess(self) -> dict[int, float]:
        """How much further from the outgroup than the usual one each species of the ingroup is."""
        if not self.are_substitutions or not self.outgroup:
            return {}
        outgroup, species = self.members(self.outgroup), range(len(self.loci.species))
        inside = (1 << each for each in species if not self.outgroup >> each & 1)
        return {
            each: self._median(self.branches.distances(self.members(each), outgroup) - self.depth) for each in inside
        }

    def rate_gap(self, cluster: int) -> float:
        excess = [value for species, value in self._excess.items() if species & cluster]
        return max(excess, default=0.0) - min(excess, default=0.0)

    def ratio(self, one: int, other: int, leading: np.ndarray, scale: np.ndarray) -> float | None:
        scaled = self.branches.distances(self.members(one), self.members(other)) / scale
        parts = [self.loci.weights * (part & ~np.isnan(scaled)) for part in (leading, ~leading)]
        if min(part.sum() for part in parts) < _FEWEST_LEADING:
            return None
        near, usual = (np.average(np.nan_to_num(scaled), weights=part) for part in parts)
        return round(float(near / usual), 6) if usual else None

    def twins(self, one: int, other: int, leading: np.ndarray, votes: np.ndarray, gamma: float) -> Twins | None:
        """The two individuals, one of each group, whose nearly identical loci hold most of the votes."""
        pairs = list(product(*(np.flatnonzero(self.members(each)).tolist() for each in (one, other))))
        loci, each_one, found = self.loci, np.arange(len(self.loci.individuals)), []
        total = max(votes @ loci.weights, _CLEAR * np.sqrt(votes**2 @ loci.weights))
        for first, second in pairs if len(pairs) <= _MOST_PAIRS and total else ():
            scaled = self.branches.distances(each_one == first, each_one == second) / self.breadth
            usual = self._median(scaled, ~leading)
            is_same = scaled < min(_SAME_SEQUENCE * usual, _CLOSER_THAN_KIN * self._between_neighbours)
            share = float(votes * is_same @ loci.weights / total)
            share = max(share, np.average(is_same & (votes > 0), weights=loci.weights) / gamma)
            names = tuple(loci.names[locus] for locus in np.flatnonzero(is_same))
            found.append(Twins((loci.individuals[first], loci.individuals[second]), names, share))
        return max(found, key=lambda each: each.share, default=None)


class Witnesses:
    def __init__(self, strengths: Strengths) -> None:
        self.strengths, self.loci, self.units = strengths, strengths.loci, Units(strengths.loci)
        self._resolved, self._better_half = strengths.resolved(), strengths.better_half()
        self._rows = TableRows(self.loci) if self.loci.table else None
        branches = self.loci.branches
        self._distances = _Distances(strengths, branches) if branches and strengths.has_lengths else None
        self._heard: dict[tuple[Network, int], Testimony] = {}

    def hear(self, network: Network, edge: int) -> Testimony:
        """On a reticulation edge, against the network without it. The network must have its parameters."""
        if (network, edge) not in self._heard:
            smaller = without(network, edge)
            if self._rows:
                found = Testimony(Asymmetry(self._rows.asymmetry_z(smaller, network)))
            else:
                outgroup = self._distances.outgroup if self._distances else self.loci.outgroup_cluster
                found = self._of_votes(locus_votes(self._resolved, smaller, network, outgroup), network, edge)
            self._heard[network, edge] = found._replace(is_ghost=is_from_outside(network, edge))
        return self._heard[network, edge]

    def _asymmetry(self, votes: np.ndarray) -> Asymmetry:
        size = float(np.abs(votes) @ self.loci.weights)
        return Asymmetry(round(self.units.z(votes), 6), size and float(votes @ self.loci.weights) / size)

    def _of_votes(self, votes: Votes, network: Network, edge: int) -> Testimony:
        found, distances = Testimony(self._asymmetry(votes.overall)), self._distances
        if votes.ingroup is not None:
            found = found._replace(ingroup=self._asymmetry(votes.ingroup))
        if (better := self._better_half) is not None:
            found = found._replace(
                halves=(self._asymmetry(votes.overall * better).z, self._asymmetry(votes.overall * ~better).z)
            )
        if not distances:
            return found
        gamma = network.edges[edge].gamma or _MOST_LEADING
        share = min(gamma, _MOST_LEADING)
        rounded = np.round(votes.overall, 9)
        leading = (rounded > 0) & (rounded >= quantiles(rounded, self.loci.weights, [1 - share])[0])
        recipient, donor = event_of(network, edge)
        donors = [event_of(network, each).donor for each in network.edges_above[network.edges[edge].child]]
        return found._replace(
            ratio=distances.ratio(recipient, donor, leading, distances.breadth),
            stretch=distances.ratio(recipient, donor, leading, distances.depth),
            span=max(distances.substitutions(recipient, each & ~distances.outgroup) for each in donors),
            rate_gap=distances.rate_gap(recipient | donors[0] | donors[1]),
            remoteness=distances.remoteness,
            twins=distances.twins(recipient, donor, leading, votes.overall, gamma),
        )
