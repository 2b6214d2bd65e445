"""What the quartets and the branch lengths say of one reticulation edge, apart from any likelihood."""

import numpy as np

from netsearch.evidence.asymmetry import Votes, locus_votes
from netsearch.evidence.attraction import Attraction
from netsearch.evidence.composition import share_by_composition
from netsearch.evidence.concordance import TableRows
from netsearch.evidence.distances import Distances
from netsearch.evidence.lengths import Lengths
from netsearch.evidence.paths import Paths
from netsearch.evidence.trios import Trio, trios_of
from netsearch.evidence.weighted_votes import Roles, WeightedVotes, quartets_in_roles
from netsearch.graph.naming import event_of, is_from_outside
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.noise.strength import Strengths, quantiles
from netsearch.reconcile.resampling import Units
from netsearch.results.statistics import Asymmetry, Course, Divergence, EdgeStatistics

_MOST_LEADING = 0.3  # of the loci: more would take in those that vote only by lineage sorting


class Statistician:
    def __init__(self, strengths: Strengths) -> None:
        self.strengths, self.loci, self.units = strengths, strengths.loci, Units(strengths.loci)
        self._resolved, self._better_half = strengths.resolved(), strengths.better_half()
        self._rows = TableRows(self.loci) if self.loci.table else None
        branches = self.loci.branches
        self._distances = Distances(strengths, branches) if branches and strengths.has_lengths else None
        self.lengths = Lengths(strengths) if self.loci.trusts_lengths and self._distances else None
        self._weighted = self.lengths and WeightedVotes(self._resolved, self.lengths.paths)
        self._paths = self.lengths and self.lengths.paths
        self._attraction: Attraction | None = None
        if branches and self._distances and strengths.in_substitutions:
            self._paths = self._paths or Paths(strengths, branches)
            self._attraction = Attraction(self._paths)
        self._known: dict[tuple[Network, int], EdgeStatistics] = {}
        self._known_z: dict[tuple[Network, int], float] = {}

    def statistics(self, network: Network, edge: int) -> EdgeStatistics:
        """On a reticulation edge, against the network without it. The network must have its parameters."""
        if (network, edge) not in self._known:
            smaller = without(network, edge)
            if self._rows:
                found = EdgeStatistics(Asymmetry(self._rows.asymmetry_z(smaller, network)))
            else:
                found = self._of_trees(smaller, network, edge)
            self._known[network, edge] = found._replace(is_ghost=is_from_outside(network, edge))
        return self._known[network, edge]

    def z(self, network: Network, edge: int) -> float:
        """Of all quartets, at a part of the cost of the `statistics`."""
        if (network, edge) not in self._known_z:
            by_votes = self.z_beyond(without(network, edge), network)
            self._known_z[network, edge] = self._or_mirror_z(by_votes, network, edge)
        return self._known_z[network, edge]

    def z_beyond(self, smaller: Network, larger: Network) -> float:
        """Of the asymmetries that one network has and another lacks."""
        if self._rows:
            return self._rows.asymmetry_z(smaller, larger)
        if not self._weighted:
            return self._asymmetry(locus_votes(self._resolved, smaller, larger).overall).z
        return self._asymmetry(self._weighted.votes(quartets_in_roles(self._resolved, smaller, larger, 0)).overall).z

    def _or_mirror_z(self, z: float, network: Network, edge: int) -> float:
        if not self.lengths:
            return z
        return round(max([z, *(self.lengths.mirror_z(trio, z) or z for trio, _ in self._trios(network, edge))]), 6)

    def _of_trees(self, smaller: Network, network: Network, edge: int) -> EdgeStatistics:
        outgroup = self._distances.outgroup if self._distances else self.loci.outgroup_cluster
        plain = locus_votes(self._resolved, smaller, network, outgroup)
        if not self._paths:
            return self._of_votes(plain, plain, network, edge)
        roles = quartets_in_roles(self._resolved, smaller, network, outgroup)
        found = self._of_votes(self._weighted.votes(roles) if self._weighted else plain, plain, network, edge)
        found = self._with_attraction(self._with_mirror(found, plain, network, edge), plain, roles)
        if self.loci.composition:
            found = found._replace(by_composition=share_by_composition(self.loci, self._paths, roles))
        return found

    def _with_attraction(self, found: EdgeStatistics, plain: Votes, roles: Roles) -> EdgeStatistics:
        if not self._attraction:
            return found
        false_votes = self._attraction.false_votes(roles.quartets, roles.weights)

        def with_lean(heard: Asymmetry, false: float, votes: np.ndarray | None) -> Asymmetry:
            size = 0.0 if votes is None else float(np.abs(votes) @ self.loci.weights)
            return heard._replace(by_rates=size and min(1.0, round(false / size, 6)))

        return found._replace(
            overall=with_lean(found.overall, float(false_votes.sum()), plain.overall),
            ingroup=found.ingroup and with_lean(found.ingroup, float(false_votes @ roles.are_inside), plain.ingroup),
        )

    def _trios(self, network: Network, edge: int) -> list[tuple[Trio, str]]:
        return trios_of(network, edge, self.loci.outgroup_cluster) if self.lengths else []

    def _with_mirror(self, found: EdgeStatistics, plain: Votes, network: Network, edge: int) -> EdgeStatistics:
        if not self.lengths:
            return found
        z = self._or_mirror_z(found.overall.z, network, edge)
        return found._replace(overall=found.overall._replace(z=z), plain_z=self._asymmetry(plain.overall).z)

    def _trio_for_direction(self, network: Network, edge: int) -> tuple[Trio, str] | None:
        """An edge and its reverse are judged on the same trio."""
        return min(self._trios(network, edge), default=None)

    def course(self, network: Network, edge: int) -> Course | None:
        found = self._trio_for_direction(network, edge)
        return self.lengths.course(*found) if self.lengths and found else None

    def lead_over_reverse(self, network: Network, edge: int) -> float:
        """In the log units of the dated model; 0 if the lengths cannot say."""
        found = self._trio_for_direction(network, edge)
        return self.lengths.lead_over_reverse(*found) if self.lengths and found else 0.0

    def divergence(self, network: Network, edge: int) -> Divergence | None:
        found = self._trios(network, edge)
        return self.lengths.divergence(found[0][0]) if self.lengths and found else None

    def _asymmetry(self, votes: np.ndarray) -> Asymmetry:
        size = float(np.abs(votes) @ self.loci.weights)
        return Asymmetry(round(self.units.z(votes), 6), size and float(votes @ self.loci.weights) / size)

    def _of_votes(self, votes: Votes, plain: Votes, network: Network, edge: int) -> EdgeStatistics:
        """Twins go by the `plain` votes, since the weighted ones of any recent hybrid lie in its youngest loci."""
        found, distances = EdgeStatistics(self._asymmetry(votes.overall)), self._distances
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
            span=max(distances.substitutions(recipient, each & ~distances.outgroup) for each in donors),
            remoteness=distances.remoteness,
            twins=distances.twins(recipient, donor, leading, plain.overall, gamma),
        )
