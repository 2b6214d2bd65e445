"""The whole network while it is searched, and the regions that have been joined into it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import permutations
from typing import NamedTuple

from netsearch.basics.limits import MAX_RETICULATIONS
from netsearch.graph.naming import both_events, recipients_of
from netsearch.moves.edits import made_binary
from netsearch.moves.semidirected import rooted_near, rooted_on, unrooted
from netsearch.moves.skeleton import Skeleton, joined
from netsearch.network import Network, restrict
from netsearch.regions.likelihood_search import Examined
from netsearch.regions.planning import Planner, Region
from netsearch.regions.pseudo_search import Scouted
from netsearch.regions.standing import Standing
from netsearch.regions.study import Study


class Outcome(NamedTuple):
    """`found` is the result's network, rooted as the whole is, if it has one that can be."""

    region: Region
    result: Scouted | Examined
    found: Network | None


def _on_fewer(network: Network, taxa: tuple[str, ...]) -> Network:
    return network if taxa == network.taxa else made_binary(restrict(network, taxa))


def _changed_ends(region: Region, found: Network) -> list[int]:
    """For each recipient whose donors are no longer the same, the leaves around its old and its new ends."""
    views: dict[int, int] = {}
    for network, other in permutations([region.start, found]):
        planner = Planner(network, range(len(network.taxa)), region.outgroup)
        kept = {both_events(other, hybrid) for hybrid in other.hybrid_nodes}
        for hybrid in (each for each in network.hybrid_nodes if both_events(network, each) not in kept):
            recipient = network.clusters[hybrid]
            views[recipient] = views.get(recipient, 0) | planner.around_reticulation(hybrid)
    return list(views.values())


@dataclass
class Draft:
    """`network` is rooted on the `anchor`: the outgroup or, for unrooted trees, a species that looks unmixed.

    If the criterion can place a root that the trees lack, `root` has the species on one side of it.
    """

    study: Study
    network: Network
    anchor: int
    root: int = 0
    outcomes: list[Outcome] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._planner = Planner(self.network, self.study.subsets.rank, self.anchor)

    @property
    def planner(self) -> Planner:
        if self._planner.network is not self.network or self._planner.outgroup != self.anchor:
            self._planner = Planner(self.network, self.study.subsets.rank, self.anchor)
        return self._planner

    @property
    def room(self) -> int:
        """For more reticulations."""
        limit = self.study.settings.limit
        return (MAX_RETICULATIONS if limit is None else limit) - self.network.reticulations

    def presented(self, network: Network) -> Network:
        """A whole network with the root that users see."""
        if self.study.loci.has_root:
            return network
        return rooted_near(network, self.root) if self.root else unrooted(network)

    def anchored(self, network: Network, region: Region) -> Network | None:
        return rooted_on(network, region.outgroup) if self.study.loci.are_mostly_unrooted else network

    def found_by(self, region: Region, result: Scouted | Examined) -> Network | None:
        entry = result.best if isinstance(result, Examined) else result
        return self.anchored(entry.network, region) if entry else None

    def parts(self) -> Iterator[tuple[Outcome, Network, Skeleton]]:
        """The outcomes whose networks are still parts of the whole."""
        planner = self.planner
        for each in self.outcomes:
            if each.found and (skeleton := planner.skeleton(each.region.leaves)).part.key == each.found.key:
                yield each, each.found, skeleton

    def standing(self) -> list[Standing]:
        return [
            Standing(each.region, each.result.best, each.result, found, skeleton)
            for each, found, skeleton in self.parts()
            if isinstance(each.result, Examined) and each.result.best
        ]

    def join(self, results: list[tuple[Region, Scouted | Examined]]) -> None:
        """Regions that began from the present network. One is left out if those before it have changed its place."""
        known = recipients_of(self.network)
        for region, result in results:
            found = self.found_by(region, result)
            if (
                not found
                or found.key == region.start.key
                or self._put(found, region, region.leaves, known)
                or (isinstance(result, Scouted) and self._put_reticulations(found, region, known))
            ):
                self.outcomes.append(Outcome(region, result, found))

    def _put_reticulations(self, found: Network, region: Region, known: set[int]) -> bool:
        """Wide regions overlap, but seldom at the ends of their own reticulations. Each is tried on its own."""
        views = (self.network.cluster_of(found.names(each)) for each in _changed_ends(region, found))
        return all([self._put(found, region, leaves, known) for leaves in views])

    def _put(self, found: Network, region: Region, leaves: int, known: set[int]) -> bool:
        """On some of its `leaves`. Taxa that have become hybrids since the `known` ones are left where they are."""
        for recipient in recipients_of(self.network) - known:
            leaves &= ~recipient
        skeleton = self.planner.skeleton(leaves) if leaves.bit_count() > 2 else None
        if not skeleton or skeleton.part.key != _on_fewer(region.start, skeleton.part.taxa).key:
            return False
        whole = joined(skeleton, _on_fewer(found, skeleton.part.taxa))
        constraints = replace(self.study.constraints, ignores_root=self.study.loci.are_mostly_unrooted)
        if whole and constraints.are_met(whole):
            if whole.reticulations - self.network.reticulations > self.room:
                return False
            self.network = whole
        return True
