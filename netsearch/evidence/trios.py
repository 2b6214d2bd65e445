"""Where a network lets lengths speak: two sisters that are alike to a third taxon unless genes flowed."""

from collections.abc import Iterator
from typing import NamedTuple

from netsearch.graph.naming import event_of, is_from_outside
from netsearch.graph.structure import leaves_of
from netsearch.moves.edits import without
from netsearch.moves.places import unmixed_clusters
from netsearch.network import Network
from netsearch.results.statistics import GHOST, INFLOW, OUTFLOW

_MOST_THIRDS = 24


class Trio(NamedTuple):
    """Clusters of species. It is `sister` that would share more with the `third` than the `other` does."""

    other: int
    sister: int
    third: int


class Forks:
    """The forks of a network's major tree. Each side stands for its taxa that reach it without a reticulation."""

    def __init__(self, network: Network, outgroup: int) -> None:
        self.network, self.outgroup, self._unmixed = network, outgroup, unmixed_clusters(network)
        self._clades = sorted(set(network.major_clusters) - {0}, key=int.bit_count)

    def above(self, clade: int) -> int:
        """The smallest clade that has more; 0 at the root."""
        return next((each for each in self._clades if each != clade and not clade & ~each), 0)

    def _pure(self, clade: int) -> int:
        """Along the branch above a clade. A hybrid's own branch begins below its reticulation."""
        return next((own for own, whole in zip(self._unmixed, self.network.major_clusters) if whole == clade), 0)

    def sides(self, clade: int) -> tuple[int, int] | None:
        """Its sister's taxa and its own, unless gene flow enters either branch or the outgroup is among them."""
        fork = self.above(clade)
        if not fork or fork & self.outgroup or clade not in self._clades:
            return None
        reaching = self._pure(fork)
        sister, own = reaching & ~clade, reaching & clade
        return (sister, own) if sister and own else None

    def trio(self, clade: int, third: int) -> Trio | None:
        sides, third = self.sides(clade), self._pure(third) & ~self.outgroup
        if (
            not sides
            or not third
            or third & self.network.clusters[self.network.major_clusters.index(self.above(clade))]
        ):
            return None
        return Trio(*sides, third)

    def with_aunts(self) -> Iterator[Trio]:
        """One for each fork, with the sister of the whole fork as the third."""
        firsts = {self.above(each): each for each in self._clades}
        return filter(None, (self.trio(clade, self.above(fork) & ~fork) for fork, clade in firsts.items() if fork))


def trios_of(network: Network, edge: int, outgroup: int) -> list[tuple[Trio, str]]:
    """Those that show a reticulation edge, each with the history that it is there. The recipient's fork comes first."""
    (recipient, donor), forks = event_of(network, edge), Forks(without(network, edge), outgroup)
    if is_from_outside(network, edge):
        fork = forks.above(recipient)
        aunt = forks.above(fork) & ~fork
        found = [(forks.trio(fork & ~recipient, aunt) if aunt & donor else None, GHOST)]
    else:
        found = [(forks.trio(recipient, donor), INFLOW), (forks.trio(donor, recipient), OUTFLOW)]
    return [(trio, history) for trio, history in found if trio]


def nearest_thirds(network: Network, fork: int, outgroup: int) -> list[int]:
    """Species outside a fork. With those that lie further off, lineages seldom sort, so the topologies tell enough."""
    below, found = network.clusters[fork], list[int]()
    for clade in sorted({each for each in network.major_clusters if each & below}, key=int.bit_count):
        found += [each for each in leaves_of(clade & ~below & ~outgroup) if each not in found][
            : _MOST_THIRDS - len(found)
        ]
    return found


def children_of(network: Network, node: int) -> list[int]:
    return [network.edges[edge].child for edge in network.edges_below[node]]


def testable_forks(network: Network) -> list[int]:
    unmixed, hybrids = unmixed_clusters(network), set(network.hybrid_nodes)
    pairs = ((node, children_of(network, node)) for node in range(network.root))
    return [
        node for node, pair in pairs if len(pair) == 2 and all(unmixed[each] and each not in hybrids for each in pair)
    ]
