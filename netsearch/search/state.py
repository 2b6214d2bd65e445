"""All that a search knows between two rounds. It is plain data, so that a checkpoint can hold it."""

from dataclasses import dataclass, field, replace

from netsearch.naming import donor_cluster
from netsearch.network import Network
from netsearch.search.criteria import Scored

KEPT_PER_LEVEL = 100


@dataclass
class State:
    """`levels[k]` has the best networks with exactly k reticulations, best first; ties stay in order of discovery.

    `seen` has the keys of all networks scored, `done` the stages run on each, and `lost` the signatures of moves that
    failed. `results` holds work that is done once, by name: finished networks, bootstrap replicates and the like.
    """

    levels: list[list[Scored]] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)
    done: set[tuple[str, int]] = field(default_factory=set)
    lost: set[int] = field(default_factory=set)
    results: dict[str, list[Scored]] = field(default_factory=dict)
    complete_levels: int = 0
    rounds: int = 0
    set_aside: int = 0

    def copy(self) -> "State":
        levels = [list(level) for level in self.levels]
        return replace(
            self,
            levels=levels,
            seen=set(self.seen),
            done=set(self.done),
            lost=set(self.lost),
            results=dict(self.results),
        )

    def ranked(self, level: int) -> list[Scored]:
        return self.levels[level] if 0 <= level < len(self.levels) else []

    def best(self, level: int) -> Scored | None:
        return next(iter(self.ranked(level)), None)

    def admit(self, scored: Scored) -> None:
        assert scored.network
        while len(self.levels) <= scored.network.reticulations:
            self.levels.append([])
        level = self.levels[scored.network.reticulations]
        level.insert(next((i for i, other in enumerate(level) if other.value < scored.value), len(level)), scored)
        del level[KEPT_PER_LEVEL:]

    def leaders(self, level: int, count: int) -> list[Network]:
        """The best network of each of the best few sets of reticulations."""
        return [scored.network for scored in self._leading(level, count) if scored.network]

    def last_leader(self, level: int, count: int) -> Scored | None:
        """What a network must beat to join the leaders; None while there is room."""
        return next(iter(self._leading(level, count)[count - 1 :]), None)

    def _leading(self, level: int, count: int) -> list[Scored]:
        found: dict[object, Scored] = {}
        for scored in self.ranked(level):
            assert scored.network
            found.setdefault(_events(scored.network) or scored.network.key, scored)
            if len(found) == count:
                break
        return list(found.values())


def _events(network: Network) -> frozenset[tuple[int, int]]:
    edges = (edge for node in network.hybrid_nodes for edge in network.edges_above[node])
    return frozenset((network.clusters[network.edges[edge].child], donor_cluster(network, edge)) for edge in edges)
