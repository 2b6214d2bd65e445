"""Clades that a tree must have."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

from netsearch.moves.displayed import can_display
from netsearch.network import Network


@dataclass(frozen=True)
class Backbone:
    """`clusters` are groups of the `taxa`, and other taxa may go anywhere. Without a root they are splits."""

    clusters: frozenset[int]
    taxa: int
    is_rooted: bool = True

    def __reduce__(self) -> tuple[type, tuple]:
        return Backbone, (self.clusters, self.taxa, self.is_rooted)

    def on(self, within: Callable[[int], int]) -> "Backbone":
        """On the taxa that `within` keeps of a cluster."""
        return Backbone(frozenset(map(within, self.clusters)) - {0}, within(self.taxa), self.is_rooted)

    def crossed_by(self, cluster: int) -> int:
        """One of the clusters that no tree can have together with another; 0 if there is none."""
        cluster &= self.taxa
        rest = -1 if self.is_rooted else self.taxa & ~cluster
        others = () if cluster in self.clusters else self.clusters
        return next((one for one in others if all((one & cluster, one & ~cluster, cluster & ~one, rest & ~one))), 0)

    @cached_property
    def _admits(self) -> Callable[[int], bool]:
        return cache(lambda cluster: not self.crossed_by(cluster))

    def is_displayed(self, network: Network, without: frozenset[int] = frozenset()) -> bool:
        """By a tree that has none of some edges. A binary tree has all the clusters if none of its own crosses one."""
        return can_display(network, self._admits, without)

    def needed_edges(self, network: Network) -> list[int]:
        """The reticulation edges that must be the major ones. Where there is a choice, those that are stay so."""
        kept = dict(network.major_and_minor(node) for node in network.hybrid_nodes)
        if not self.is_displayed(network, frozenset(kept.values())):
            preferred, kept = kept, {}
            for major, minor in preferred.items():
                kept |= (
                    {major: minor} if self.is_displayed(network, frozenset({minor, *kept.values()})) else {minor: major}
                )
        dropped = frozenset(kept.values())
        needed = [edge for edge, other in kept.items() if not self.is_displayed(network, dropped - {other} | {edge})]
        return needed if needed and self.is_displayed(network, dropped) else []
