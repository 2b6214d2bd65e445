"""All that a search knows between two rounds. It is plain data, so that a checkpoint can hold it.

A network's size is its number of reticulations.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from netsearch.criteria.base import Scored
from netsearch.graph.naming import Event, donor_cluster
from netsearch.limits import KEPT_PER_SIZE
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network


@dataclass
class State:
    """`rankings[k]` has the best networks with exactly k reticulations, best first; ties stay in order of discovery.

    `seen` has the keys of all networks scored, `done` the stages run on each, and `failed_moves` the signatures of
    moves that gained nothing. `results` holds work that is done once, by name: finished networks, bootstrap replicates
    and the like. The search is complete for the first `searched_sizes` sizes.
    """

    rankings: list[list[Scored]] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)
    done: set[tuple[str, int]] = field(default_factory=set)
    failed_moves: set[int] = field(default_factory=set)
    results: dict[str, Any] = field(default_factory=dict)
    searched_sizes: int = 0
    rounds: int = 0
    set_aside: int = 0

    def copy(self) -> "State":
        return replace(
            self,
            rankings=[list(ranking) for ranking in self.rankings],
            seen=set(self.seen),
            done=set(self.done),
            failed_moves=set(self.failed_moves),
            results=dict(self.results),
        )

    def ranked(self, size: int) -> list[Scored]:
        return self.rankings[size] if 0 <= size < len(self.rankings) else []

    def best(self, size: int) -> Scored | None:
        return next(iter(self.ranked(size)), None)

    @property
    def best_of_each_size(self) -> list[Scored]:
        return [ranking[0] for ranking in self.rankings if ranking]

    def admit(self, scored: Scored) -> None:
        assert scored.network
        while len(self.rankings) <= scored.network.reticulations:
            self.rankings.append([])
        ranking = self.rankings[scored.network.reticulations]
        ranking.insert(next((i for i, other in enumerate(ranking) if other.value < scored.value), len(ranking)), scored)
        del ranking[KEPT_PER_SIZE:]

    def leaders(self, size: int, count: int) -> list[Network]:
        """The best network of each of the best few sets of reticulations."""
        return [scored.network for scored in self.leading(size, count) if scored.network]

    def last_leader(self, size: int, count: int) -> Scored | None:
        """What a network must beat to join the leaders; None while there is room."""
        return next(iter(self.leading(size, count)[count - 1 :]), None)

    def leading(self, size: int, count: int) -> list[Scored]:
        found: dict[object, Scored] = {}
        for scored in self.ranked(size):
            assert scored.network
            found.setdefault(_events(scored.network) or scored.network.key, scored)
            if len(found) == count:
                break
        return list(found.values())


def _events(network: Network) -> frozenset[Event]:
    """By all the taxa below each end, so that the probabilities do not matter."""
    clusters, edges = network.clusters, reticulation_edges(network)
    return frozenset(Event(clusters[network.edges[e].child], donor_cluster(network, e, clusters)) for e in edges)
