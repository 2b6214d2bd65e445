"""What a search may return, and how hard it tries."""

from dataclasses import dataclass

from netsearch.moves.displayed import displayed_clusters, level
from netsearch.network import Network


@dataclass(frozen=True)
class Effort:
    """How wide each stage of the search is; docs/method.md describes the stages."""

    rivals: int
    placements: int
    climbs: int
    confirmed: int
    kicks: int
    patience: int
    radius: int


EFFORTS = {
    "quick": Effort(rivals=1, placements=16, climbs=2, confirmed=4, kicks=0, patience=0, radius=1),
    "normal": Effort(rivals=2, placements=40, climbs=4, confirmed=10, kicks=6, patience=1, radius=2),
    "thorough": Effort(rivals=5, placements=200, climbs=16, confirmed=64, kicks=64, patience=2, radius=3),
}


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
