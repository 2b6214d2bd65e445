"""All that a search knows between two steps. It is plain data, so that a checkpoint can hold it."""

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from netsearch.basics.limits import KEPT_PER_SIZE
from netsearch.criteria.base import Scored
from netsearch.graph.naming import Event, donor_cluster
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network


def networks_of(results: Iterable[Any]) -> list[Network]:
    return [result.network for result in results if result.network]


def _insert(lists: list[list[Scored]], scored: Scored) -> None:
    """Ties stay in their order of discovery."""
    assert scored.network
    lists += [[] for _ in range(scored.network.reticulations + 1 - len(lists))]
    own = lists[scored.network.reticulations]
    insort(own, scored, key=lambda each: -each.value)
    del own[KEPT_PER_SIZE:]


def _of_count(lists: list[list[Scored]], count: int) -> list[Scored]:
    return lists[count] if 0 <= count < len(lists) else []


@dataclass
class State:
    """`rankings[k]` has the best networks with exactly k reticulations, the best first.

    `runners_up[k]` has those that were eliminated before they were fitted, in the order of their estimates. `seen` has
    the keys of both kinds, `done` the steps taken from each, and `failed_moves` the signatures of moves that gained
    nothing. The search is complete for fewer than `searched_below` reticulations.
    """

    rankings: list[list[Scored]] = field(default_factory=list)
    runners_up: list[list[Scored]] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)
    done: set[tuple[str, int]] = field(default_factory=set)
    failed_moves: set[int] = field(default_factory=set)
    searched_below: int = 0
    rounds: int = 0
    set_aside: int = 0

    def copy(self) -> "State":
        return replace(
            self,
            rankings=[list(ranking) for ranking in self.rankings],
            runners_up=[list(ranking) for ranking in self.runners_up],
            seen=set(self.seen),
            done=set(self.done),
            failed_moves=set(self.failed_moves),
        )

    def claim(self, step: str, networks: Iterable[Network]) -> list[Network]:
        """Those of the networks that have not had a step, which now counts as done for them."""
        claimed = {each.key: each for each in networks if (step, each.key) not in self.done}
        self.done.update((step, key) for key in claimed)
        return list(claimed.values())

    def ranked(self, count: int) -> list[Scored]:
        return _of_count(self.rankings, count)

    def met(self, count: int) -> list[Scored]:
        """The best network, and then all the others that are remembered, from which rivals are taken."""
        ranked, others = self.ranked(count), _of_count(self.runners_up, count)
        return ranked[:1] + sorted(ranked[1:] + others, key=lambda each: -each.value)

    def best(self, count: int) -> Scored | None:
        return next(iter(self.ranked(count)), None)

    def ahead_of(self, other: Scored | None, count: int) -> list[Network]:
        return networks_of(each for each in self.ranked(count) if not other or each.value > other.value)

    @property
    def best_by_reticulations(self) -> list[Scored]:
        return [ranking[0] for ranking in self.rankings if ranking]

    @property
    def work(self) -> int:
        """Of scoring the costliest of the best networks."""
        return max((best.work for best in self.best_by_reticulations), default=0)

    def admit(self, scored: Scored) -> None:
        _insert(self.rankings, scored)

    def admit_runners_up(self, estimates: list[Scored]) -> None:
        for each in estimates:
            _insert(self.runners_up, each)

    def leaders(self, count: int, most: int) -> list[Network]:
        return networks_of(_leading(self.ranked(count), most))

    def take_hopeful(self, count: int, leaders: int) -> Network | None:
        """A runner-up that would be a leader if its estimate were right, and so must be fitted."""
        waiting = _of_count(self.runners_up, count)
        hopeful = next((each for each in _leading(self.met(count), leaders) if each in waiting), None)
        if hopeful:
            waiting.remove(hopeful)
        return hopeful and hopeful.network


def _leading(ranked: list[Scored], most: int) -> list[Scored]:
    """The best network of each of the best few sets of reticulations."""
    found: dict[object, Scored] = {}
    for scored in ranked:
        assert scored.network
        found.setdefault(_events(scored.network) or scored.network.key, scored)
        if len(found) == most:
            break
    return list(found.values())


def _events(network: Network) -> frozenset[Event]:
    """By all the taxa below each end, so that the probabilities do not matter."""
    clusters, edges = network.clusters, reticulation_edges(network)
    return frozenset(Event(clusters[network.edges[e].child], donor_cluster(network, e, clusters)) for e in edges)
