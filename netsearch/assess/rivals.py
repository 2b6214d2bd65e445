"""Gathering the networks that rival the chosen one, each with its value for every locus."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsearch.assess.contest import are_tied
from netsearch.criteria.base import Scored
from netsearch.moves.alternatives import ghost_readings, interchanges
from netsearch.moves.neighbours import flips, local_moves, rerootings, turns
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.resampling import Units
from netsearch.search.climbing import networks_of, vanished_edge
from netsearch.search.guide import best_first
from netsearch.search.tasks import Problem, Task, task

_SHORT_EDGE = 5.0  # over the root of the number of units: a longer edge is some four standard errors from 0
_BATCH = 4  # of the search's runners-up, which are taken until a whole batch is far behind
_RUNNERS_UP = 0.05  # of the networks that the search scored, so that weighing them adds under a fifth to the time
_WELL_BEHIND = 8.0  # more than a closer fit than the search's could make up
_FAR_BEHIND = 3.0  # standard errors
_MOST_TIES = 60  # by then no support is high
_GUIDE_TIE = (
    0.5  # networks that tie under any criterion with parameters tie in triples too, up to the guide's rough fit
)


class Rival(NamedTuple):
    network: Network
    values: np.ndarray


def fitted_rival(
    problem: Problem, network: Network, best: Scored | None, is_behind: bool, is_new: bool
) -> Rival | None:
    """None for a network that is too costly, or that a sample of the loci shows to be far behind `best`.

    One that is not new has been through the search's own race.
    """
    criterion, budget = problem.criterion, problem.budget
    try:
        if is_behind:
            fitted, scores = criterion.roughly_by_locus(network, best, budget)
        elif best and is_new and criterion.is_far_behind(network, best, budget):
            return None
        else:
            fitted, scores = criterion.rival_by_locus(network, best, budget)
    except TooCostly:
        return None
    return Rival(fitted, criterion.sign * scores)


def other_directions(problem: Problem, network: Network) -> list[Network]:
    """Each reversal, each root next door if the gene trees have none, and the other resolutions of each short edge."""
    guide, short = problem.guide, _SHORT_EDGE / np.sqrt(Units(problem.loci).count)
    guided, moves = guide.fit(network).network, flips(network) + turns(network) * problem.loci.are_mostly_unrooted
    moves += rerootings(network, only_near=True) * guide.misses_root
    for index, edges in enumerate(zip(network.edges, guided.edges)):
        if any(edge.length is not None and edge.length < short for edge in edges):
            moves += interchanges(network, index)
    return networks_of(guide.every(guided, moves))


def best_ghost(problem: Problem, network: Network, hybrid: int) -> list[Network]:
    guided = problem.guide.fit(network).network
    allowed = filter(None, map(problem.constraints.admitted, ghost_readings(guided, hybrid)))
    ghosts = {ghost.key: ghost for ghost in allowed if ghost.key != network.key}
    return networks_of(best_first(map(problem.guide.fit, ghosts.values()))[:1])


def possible_ties(problem: Problem, network: Network) -> list[Network]:
    network = problem.as_searched(network)
    value, guided, _ = problem.guide.fit(network)
    near = problem.guide.screen(guided, local_moves(network, 1, problem.effort.radius), _MOST_TIES)
    return networks_of(each for each in near if abs(each.value - value) < _GUIDE_TIE)


@dataclass
class Gathering:
    """`run` gives the results of some tasks. `best` is the chosen network, and `ranked` the search's of its size.

    `weighed` keeps the fits by key, for the next gathering should a rival prove better and take the lead.
    """

    problem: Problem
    run: Callable[[Sequence[Task]], list[Any]]
    best: Scored
    ranked: list[Scored]
    weighed: dict[int, Rival | None]

    def __post_init__(self) -> None:
        self.units, self.rivals, self.tried = Units(self.problem.loci), list[Rival](), set[int]()
        self.met = {each.key: each for each in networks_of([*self.ranked, self.best])}
        self.outraced = {each.key for each in networks_of(each for each in self.ranked if each.outraced)}
        # The search's values may be on another scale than a printed score.
        assert self.best.network
        own = [each.value for each in self.ranked if each.network and each.network.key == self.best.network.key]
        least = own[0] - _WELL_BEHIND if own else -math.inf
        self.behind = {each.key for each in networks_of(each for each in self.ranked if each.value < least)}

    def _add(self, networks: Iterable[Network]) -> list[Rival]:
        assert self.best.network
        size, best = self.best.network.reticulations, self.best if self.rivals else None
        fresh = {each.key: each for each in networks if each.key not in self.tried and each.reticulations == size}
        self.tried.update(fresh)
        fresh = {key: each for key, each in fresh.items() if not best or key not in self.outraced}
        batch = {
            key: task(
                fitted_rival, self.met.get(key, each), best, bool(best) and key in self.behind, key not in self.met
            )
            for key, each in fresh.items()
            if not best or key not in self.weighed
        }
        self.weighed.update(zip(batch, self.run(list(batch.values()))))
        found = [self.weighed[key] for key in fresh]
        # One whose reticulation vanishes in the fit is a smaller network, which the choice of the number has refused.
        added = [each for each in found if each and (not best or vanished_edge(each.network) is None)]
        self.rivals += added
        return added

    def _is_close(self, rival: Rival) -> bool:
        behind = self.rivals[0].values - rival.values
        return bool(behind @ self.units.weights <= _FAR_BEHIND * np.sqrt(self.units.variance(behind)) + 1)

    def _ties(self, rivals: list[Rival]) -> list[Rival]:
        return [each for each in rivals if are_tied(self.rivals[0].values, each.values, self.units.weights)]

    def gather(self, networks_scored: int) -> list[Rival]:
        """The chosen network first; nothing if it is too costly."""
        chosen = self.best.network
        assert chosen
        if not self._add([chosen]):
            return []
        made = [task(other_directions, chosen), *(task(best_ghost, chosen, node) for node in chosen.hybrid_nodes)]
        self._add(network for networks in self.run(made) for network in networks)
        waiting = [network for network in networks_of(self.ranked) if network.key not in self.tried | self.outraced]
        waiting = waiting[: _BATCH * math.ceil(_RUNNERS_UP * networks_scored / _BATCH)]
        while waiting and any(map(self._is_close, self._add(waiting[:_BATCH]))):
            waiting = waiting[_BATCH:]
        unexplored = self._ties(self.rivals) if self._ties(self.rivals[1:]) else []
        while unexplored and (room := _MOST_TIES - len(self._ties(self.rivals))) > 0:
            near = self.run([task(possible_ties, each.network) for each in unexplored[:_BATCH]])
            fresh = [network for networks in near for network in networks if network.key not in self.tried]
            unexplored = unexplored[_BATCH:] + self._ties(self._add(fresh[:room]))
        return self.rivals
