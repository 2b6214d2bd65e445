"""What a search may return."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from netsearch.moves.displayed import can_display, level
from netsearch.moves.edits import parallel_edge
from netsearch.moves.semidirected import centred, rooted_on, unrooted
from netsearch.network import Network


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

    def on(self, leaves: Sequence[int]) -> "Constraints":
        """For the networks on some of the leaves, which are in order."""

        def within(cluster: int) -> int:
            return sum((cluster >> leaf & 1) << place for place, leaf in enumerate(leaves))

        tree = self.tree and frozenset(map(within, self.tree)) - {0}
        return replace(self, tree=tree, hybrids=self.hybrids and within(self.hybrids), outgroup=within(self.outgroup))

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
        if self.hybrids is not None and any(network.clusters[node] & ~self.hybrids for node in network.hybrid_nodes):
            return False
        if self.max_level is not None and network.reticulations > self.max_level and level(network) > self.max_level:
            return False
        return self.tree is None or can_display(network, partial(self._fits_tree, network.clusters[-1]))

    def _fits_tree(self, everyone: int, cluster: int) -> bool:
        """A binary tree has all the clusters of `tree` if none of its own cuts across one."""
        tree, rest = self.tree or frozenset(), everyone & ~cluster if self.ignores_root else -1
        return cluster in tree or all(
            not all((each & cluster, each & ~cluster, cluster & ~each, rest & ~each)) for each in tree
        )
