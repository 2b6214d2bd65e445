"""What a search may return."""

from dataclasses import dataclass

from netsearch.moves.displayed import displayed_clusters, level
from netsearch.moves.edits import parallel_edge
from netsearch.network import Network
from netsearch.semidirected import centred, rooted_on, unrooted


@dataclass(frozen=True)
class Constraints:
    """`tree` has the clusters of a tree to display, and `hybrids` the taxa that may lie below a reticulation.

    If the criterion `ignores_root`, each network has just one rooting: on the `outgroup`, or else at its centre.
    """

    tree: frozenset[int] | None = None
    hybrids: int | None = None
    max_level: int | None = None
    ignores_root: bool = False
    outgroup: int = 0

    @property
    def are_narrow(self) -> bool:
        """Whether they may forbid most moves."""
        return (self.tree, self.hybrids, self.max_level) != (None, None, None)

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
        if network is None or not self._allow(network):
            return None
        if self.ignores_root and parallel_edge(unrooted(network)) is not None:
            return None
        return self.rooted(network)

    def _allow(self, network: Network) -> bool:
        if self.hybrids is not None and any(network.clusters[node] & ~self.hybrids for node in network.hybrid_nodes):
            return False
        if self.max_level is not None and network.reticulations > self.max_level and level(network) > self.max_level:
            return False
        return self.tree is None or any(self._displays(network, each) for each in displayed_clusters(network))

    def _displays(self, network: Network, clusters: set[int]) -> bool:
        others = {network.clusters[-1] & ~cluster for cluster in clusters} if self.ignores_root else set()
        return (self.tree or frozenset()) <= clusters | others
