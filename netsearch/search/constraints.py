"""What a search may return."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from netsearch.basics.limits import LEAST_MAJOR, LEAST_REQUIRED
from netsearch.graph.naming import Event, donor_cluster, is_from_outside, minor_edges, recipients_of
from netsearch.moves.displayed import level
from netsearch.moves.edits import parallel_edge, without
from netsearch.moves.neighbours import reticulation_edges
from netsearch.moves.semidirected import centred, rooted_on, unrooted
from netsearch.network import Network
from netsearch.search.backbones import Backbone


@dataclass(frozen=True)
class Constraints:
    """Some displayed tree has the clades of `tree`, and the major tree those of `backbone`.

    Only the `hybrids` may lie below a reticulation. The `required` events take the `fewest` reticulations, and a
    network with fewer has as many of those as it can. Nothing within the donor of a `forbidden` event gives to anything
    within its recipient. If the criterion `ignores_root`, a network has one rooting: on the `outgroup`, or its centre.
    The `trusted` recipients stay, since their reticulations are judged in other regions.
    """

    tree: Backbone | None = None
    hybrids: int | None = None
    max_level: int | None = None
    ignores_root: bool = False
    outgroup: int = 0
    backbone: Backbone | None = None
    required: tuple[Event, ...] = ()
    forbidden: tuple[Event, ...] = ()
    fewest: int = 0
    trusted: frozenset[int] = frozenset()

    @property
    def lifted(self) -> "Constraints":
        """Without the user's."""
        return Constraints(ignores_root=self.ignores_root, outgroup=self.outgroup, trusted=self.trusted)

    @property
    def are_narrow(self) -> bool:
        """Whether they may forbid most moves."""
        return bool(self.tree or self.backbone or self.required) or (self.hybrids, self.max_level) != (None, None)

    def on(self, leaves: Sequence[int], start: Network) -> "Constraints":
        """For the networks on some of the leaves, which are in order. Events that their `start` breaks do not apply."""

        def within(cluster: int) -> int:
            return sum((cluster >> leaf & 1) << place for place, leaf in enumerate(leaves))

        required, forbidden = ([Event(*map(within, each)) for each in own] for own in (self.required, self.forbidden))
        return replace(
            self,
            tree=self.tree and self.tree.on(within),
            backbone=self.backbone and self.backbone.on(within),
            hybrids=self.hybrids and within(self.hybrids),
            outgroup=within(self.outgroup),
            forbidden=tuple(each for each in forbidden if all(each) and not self._breaks(start, each)),
        ).requiring([each for each in required if all(each)], start)

    def requiring(self, events: Sequence[Event], example: Network) -> "Constraints":
        """With those of the events that a network has."""
        edges = {each: found[0] for each in events if (found := self.edges_for(example, each))}
        return replace(self, required=tuple(edges), fewest=len({example.edges[edge].child for edge in edges.values()}))

    def _donors(self, network: Network, edge: int) -> set[int]:
        """The groups by which an edge's origin may be known: with or without the hybrids that hang from it."""
        if is_from_outside(network, edge) and not self.ignores_root:
            return set()
        major, whole = (donor_cluster(network, edge, each) for each in (network.major_clusters, network.clusters))
        own = {major, whole} if major & whole else {major}
        rest = network.clusters[-1] & ~network.clusters[network.edges[edge].child]
        return (own | {rest & ~each for each in own if self.ignores_root}) - {0}

    def edges_for(self, network: Network, event: Event) -> list[int]:
        """The reticulation edges that are the event, whether as a minor or as a major edge."""
        heads = ((edge, network.edges[edge].child) for edge in reticulation_edges(network))
        into = (
            edge for edge, node in heads if event.recipient in (network.clusters[node], network.major_clusters[node])
        )
        return [edge for edge in into if event.donor in self._donors(network, edge)]

    def required_edges(self, network: Network) -> list[int]:
        return [edge for event in self.required for edge in self.edges_for(network, event)[:1]]

    def _breaks(self, network: Network, ban: Event) -> bool:
        heads = ((edge, network.clusters[network.edges[edge].child]) for edge in reticulation_edges(network))
        into = (edge for edge, recipient in heads if not recipient & ~ban.recipient)
        return any(not donor & ~ban.donor for edge in into for donor in self._donors(network, edge))

    def may_receive(self, cluster: int) -> bool:
        holds_outgroup = self.outgroup and not self.outgroup & ~cluster
        return not holds_outgroup and (self.hybrids is None or not cluster & ~self.hybrids)

    def rooted(self, network: Network) -> Network | None:
        """The network as the search has it; None if it cannot be rooted on the outgroup."""
        if not self.ignores_root:
            return network
        return rooted_on(network, self.outgroup) if self.outgroup else centred(network)

    def admitted(self, network: Network | None) -> Network | None:
        """`rooted`, if the network is allowed."""
        if network is None or not self.allow(network):
            return None
        if self.ignores_root and parallel_edge(unrooted(network)) is not None:
            return None
        return self.rooted(network)

    def allow(self, network: Network) -> bool:
        """Whether it may be searched, which with too few reticulations is not to say that it may be chosen."""
        count = network.reticulations
        if self.hybrids is not None and any(network.clusters[node] & ~self.hybrids for node in network.hybrid_nodes):
            return False
        if self.max_level is not None and count > self.max_level and level(network) > self.max_level:
            return False
        if len(self.required_edges(network)) < (len(self.required) if count >= self.fewest else count):
            return False
        if len(self.trusted & recipients_of(network)) < min(count, len(self.trusted)):
            return False
        if any(self._breaks(network, ban) for ban in self.forbidden):
            return False
        return all(each.is_displayed(network) for each in (self.tree, self.backbone) if each)

    def are_met(self, network: Network) -> bool:
        return network.reticulations >= max(self.fewest, len(self.trusted)) and self.allow(network)

    def major_edges(self, network: Network) -> list[int]:
        """Those that the backbone needs."""
        return self.backbone.needed_edges(network) if self.backbone else []

    def floors(self, network: Network) -> dict[int, float]:
        """The least inheritance probabilities of the edges that have any."""
        hybrids = (network.edges[edge].child for edge in self.required_edges(network))
        required = {edge: LEAST_REQUIRED for node in hybrids for edge in network.edges_above[node]}
        return required | dict.fromkeys(self.major_edges(network), LEAST_MAJOR)

    def peeled(self, network: Network) -> list[Network]:
        """The network, and what is left as its minor edges are taken away, those that must stay last."""
        found = [network]
        while minor := minor_edges(network := found[-1]).values():
            smaller = (without(network, edge) for edge in [*minor, *reticulation_edges(network)])
            found.append(next(filter(self.allow, smaller), None) or without(network, next(iter(minor))))
        return found
