"""What a search may return."""

from dataclasses import dataclass

from netsearch.moves.displayed import displayed_clusters, level
from netsearch.network import Network


@dataclass(frozen=True)
class Constraints:
    """`tree` has the clusters of a tree to display, and `hybrids` the taxa that may lie below a reticulation."""

    tree: frozenset[int] | None = None
    hybrids: int | None = None
    max_level: int | None = None

    def may_receive(self, cluster: int) -> bool:
        return self.hybrids is None or not cluster & ~self.hybrids

    def allow(self, network: Network) -> bool:
        if not all(self.may_receive(network.clusters[node]) for node in network.hybrid_nodes):
            return False
        if self.max_level is not None and network.reticulations > self.max_level and level(network) > self.max_level:
            return False
        return self.tree is None or any(self.tree <= clusters for clusters in displayed_clusters(network))
