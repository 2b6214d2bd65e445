"""Gathering the networks that rival the chosen one, each with its value for every locus."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from netsearch.assess.rell import are_tied
from netsearch.criteria.base import Scored
from netsearch.criteria.restarts import best_fit
from netsearch.loci import Loci
from netsearch.moves.alternatives import ghost_alternatives, interchanges
from netsearch.moves.neighbours import events_of, flips, local_moves, removals, rerootings, turns, vanished_edge
from netsearch.network import Edge, Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.resampling import Units
from netsearch.search.problem import Problem, Task, task
from netsearch.search.state import networks_of
from netsearch.search.surrogate import best_first
from netsearch.trees import compact

_SHORT_EDGE = 5.0  # over the root of the number of units: a longer edge is some four standard errors from 0
_FEW_LOCI = 10  # that speak of an edge: with so few, any length may be chance
_PLACES = 4  # for each reticulation, of those that a constraint or an artefact kept the search from
_CROSSED, _CROSSINGS = 2, 2  # close rivals that have a second feature changed, and in how many ways
_BATCH = 4  # of the search's runners-up, which are taken until a whole batch is far behind
_RUNNERS_UP = 0.1  # of the networks that the search scored, so that weighing them adds under a fifth to the time
_WELL_BEHIND = 8.0  # more than a closer fit than the search's could make up
_FAR_BEHIND = 3.0  # standard errors
MOST_CLOSE = 40  # rivals that cannot be told from the best: more would only repeat the doubt
_SURROGATE_TIE = (
    0.5  # networks that tie under any criterion with parameters tie in triples too, up to the surrogate's rough fit
)
_RESTARTS = 2  # rivals with other reticulations, each of which costs several fits
_NEARLY_ALIKE = 1.5  # log units: with a smaller standard error, where a fit stopped can decide a test
_RESTARTED, CLOSE, _SCREENED = "restarted", "close", "screened"  # how much care a rival's fit gets


class Rival(NamedTuple):
    network: Network
    values: np.ndarray


def _is_far_behind(problem: Problem, network: Network, best: Scored) -> bool:
    """Whether a sample of the loci is enough to reject a network."""
    rungs = problem.criterion.rungs[:-1] if problem.loci.blocks is None else []
    trials = ((rung, rung.trial(network, best.network, best.network, problem.budget)) for rung in rungs)
    return any(rung.eliminates(-np.array(trial.gains)) for rung, trial in trials)


def fitted_rival(problem: Problem, network: Network, best: Scored | None, care: str) -> Rival | None:
    """None for a network that is too costly, or that is `_SCREENED` and far behind."""
    criterion, budget = problem.criterion, problem.budget
    try:
        if care == _SCREENED and best and _is_far_behind(problem, network, best):
            return None
        network = best_fit(criterion, network, budget) if care == _RESTARTED else network
        fitted, scores = criterion.rival_by_locus(network, best, budget)
    except TooCostly:
        return None
    return Rival(fitted, criterion.sign * scores)


def _loci_that_tell(loci: Loci, network: Network) -> list[float]:
    """For each edge, the weight of the loci that have taxa in all the groups which its other resolutions would join."""
    weights = Counter[int]()
    for leaves, weight in zip(loci.leaf_sets, loci.tree_weights.tolist()):
        weights[_species_in(leaves, loci.species_of)] += weight

    def telling(edge: Edge) -> float:
        around = network.edges_below[edge.child] + network.edges_below[edge.parent]
        groups = [network.clusters[network.edges[each].child] for each in around]
        return sum(weight for present, weight in weights.items() if all(present & group for group in groups))

    return list(map(telling, network.edges))


@lru_cache(maxsize=16)  # most loci have all the species
def _species_in(leaves: str, species_of: tuple[int, ...]) -> int:
    return sum({1 << species_of[ord(leaf) - compact.FIRST_LEAF] for leaf in leaves})


def reversals(problem: Problem, network: Network) -> list[Network]:
    surrogate = problem.unconstrained.surrogate
    moves = flips(network) + turns(network) * problem.loci.are_mostly_unrooted
    return networks_of(surrogate.every(surrogate.fit(network).network, moves))


def other_resolutions(problem: Problem, network: Network) -> list[Network]:
    """Of each edge that is short for the loci that tell of it, and each root next door if the gene trees have none."""
    surrogate, share = problem.unconstrained.surrogate, Units(problem.loci).count / problem.loci.weights.sum()
    prefitted, moves = surrogate.fit(network).network, rerootings(network, only_near=True) * surrogate.misses_root
    for index, (loci, *edges) in enumerate(zip(_loci_that_tell(problem.loci, network), network.edges, prefitted.edges)):
        short = _SHORT_EDGE / math.sqrt(loci * share) if loci * share >= _FEW_LOCI else math.inf
        if any(edge.length is not None and edge.length < short for edge in edges):
            moves += interchanges(network, index)
    return networks_of(surrogate.every(prefitted, moves))


def best_ghost(problem: Problem, network: Network, hybrid: int) -> list[Network]:
    free = problem.unconstrained
    allowed = filter(
        None, map(free.constraints.admitted, ghost_alternatives(free.surrogate.fit(network).network, hybrid))
    )
    found = {ghost.key: ghost for ghost in allowed if ghost.key != network.key}
    return networks_of(best_first(map(free.surrogate.fit, found.values()))[:1])


def other_places(problem: Problem, network: Network) -> list[Network]:
    """Where each reticulation fits best when it is put back, and where a climb then leads, with no constraint."""
    surrogate, effort = problem.unconstrained.surrogate, problem.effort
    found = [surrogate.climb(network, effort.radius)]
    for _, smaller in surrogate.neighbours(network, removals(network), set()):
        found += surrogate.additions(surrogate.fit(smaller).network, effort.placements, _PLACES)
    return networks_of(found)


def second_changes(problem: Problem, network: Network) -> list[Network]:
    """The likeliest networks that differ from a rival in one more feature."""
    network = problem.as_searched(network)
    near = reversals(problem, network) + other_resolutions(problem, network)
    return networks_of(best_first(map(problem.unconstrained.surrogate.fit, near)))


def possible_ties(problem: Problem, network: Network) -> list[Network]:
    network = problem.as_searched(network)
    value, prefitted, _ = problem.surrogate.fit(network)
    near = problem.unconstrained.surrogate.screen(prefitted, local_moves(network, 1, problem.effort.radius), MOST_CLOSE)
    return networks_of(each for each in near if abs(each.value - value) < _SURROGATE_TIE)


@dataclass
class Gathering:
    """`run` gives the results of tasks. `best` is the chosen network, and `ranked` the like ones that the search met.

    `weighed` keeps the fits by key, for the next gathering should a rival prove better and take the lead.
    """

    problem: Problem
    run: Callable[[Sequence[Task]], list[Any]]
    best: Scored
    ranked: list[Scored]
    weighed: dict[int, Rival | None]
    is_no_rival: Callable[[Network], bool]

    def __post_init__(self) -> None:
        self.units, self.rivals, self.tried = Units(self.problem.loci), list[Rival](), set[int]()
        self.met = {each.key: each for each in networks_of([*self.ranked, self.best])}
        # The search's values may be on another scale than a printed score.
        assert self.best.network
        values = {each.network.key: each.value for each in self.ranked if each.network}
        self.is_searched = self.best.network.key in values
        least = values.get(self.best.network.key, -math.inf) - _WELL_BEHIND
        self.care = {key: _SCREENED if value < least else CLOSE for key, value in values.items()}

    def _add(self, networks: Iterable[Network], care: str | None = None) -> list[Rival]:
        assert self.best.network
        count, best = self.best.network.reticulations, self.best if self.rivals else None
        fresh = {each.key: each for each in networks if each.key not in self.tried and each.reticulations == count}
        self.tried.update(fresh)
        fresh = {key: each for key, each in fresh.items() if not best or not self.is_no_rival(each)}
        batch = {
            key: task(
                fitted_rival,
                self.met.get(key, each) if key in self.care or not best else each,
                best,
                care or self.care.get(key, _SCREENED),
            )
            for key, each in fresh.items()
            if not best or key not in self.weighed
        }
        self.weighed.update(zip(batch, self.run(list(batch.values()))))
        found = [self.weighed[key] for key in fresh]
        # One whose reticulation vanishes in the fit is a smaller network, which the choice of the number has refused.
        added = [each for each in found if each and (not best or vanished_edge(each.network) is None)]
        added = [each for each in added if not best or not self.is_no_rival(each.network)]
        self.rivals += added
        return added

    def _made(self, batch: list[Task]) -> list[Network]:
        return [network for networks in self.run(batch) for network in networks]

    def _is_close(self, rival: Rival) -> bool:
        behind = self.rivals[0].values - rival.values
        return bool(behind @ self.units.weights <= _FAR_BEHIND * np.sqrt(self.units.variance(behind)) + 1)

    @property
    def _room(self) -> int:
        return MOST_CLOSE - sum(map(self._is_close, self.rivals))

    def _restart_near_misses(self) -> None:
        """A network that scores almost alike on every locus may be rejected only for a poor optimum on a ridge."""
        behind = np.array([self.rivals[0].values - each.values for each in self.rivals])
        totals, errors = behind @ self.units.weights, np.sqrt(self.units.variance(behind))
        near = np.flatnonzero((errors < _NEARLY_ALIKE) & (totals > np.maximum(errors, 1)))
        events = [set(events_of(each.network)) for each in self.rivals]
        places = [place for place in sorted(near.tolist(), key=totals.item) if events[place] != events[0]][:_RESTARTS]
        batch = [task(fitted_rival, self.rivals[place].network, self.best, _RESTARTED) for place in places]
        for place, found in zip(places, self.run(batch) if self.problem.criterion.is_likelihood else ()):
            if found and (found.values - self.rivals[place].values) @ self.units.weights > 0:
                self.rivals[place] = found

    def _ties(self, rivals: list[Rival]) -> list[Rival]:
        return [each for each in rivals if are_tied(self.rivals[0].values, each.values, self.units.weights)]

    def gather(self, networks_scored: int) -> list[Rival]:
        """The chosen network first; nothing if it is too costly."""
        chosen = self.best.network
        assert chosen
        if not self._add([chosen], CLOSE):
            return []
        self._add(
            self._made([task(reversals, chosen), *(task(best_ghost, chosen, at) for at in chosen.hybrid_nodes)]), CLOSE
        )
        is_hemmed_in = self.problem.constraints.are_narrow or not self.is_searched
        self._add(self._made([task(other_resolutions, chosen), *[task(other_places, chosen)] * is_hemmed_in]))
        waiting = [network for network in networks_of(self.ranked) if network.key not in self.tried]
        waiting = waiting[: _BATCH * math.ceil(_RUNNERS_UP * networks_scored / _BATCH)]
        while waiting and any(map(self._is_close, self._add(waiting[:_BATCH]))):
            waiting = waiting[_BATCH:] if self._room > 0 else []
        close = sorted(filter(self._is_close, self.rivals[1:]), key=lambda each: -each.values @ self.units.weights)
        for found in self.run([task(second_changes, each.network) for each in close[:_CROSSED]]):
            self._add([network for network in found if network.key not in self.tried][:_CROSSINGS])
        unexplored = self._ties(self.rivals) if self._ties(self.rivals[1:]) else []
        while unexplored and (room := self._room) > 0:
            near = self.run([task(possible_ties, each.network) for each in unexplored[:_BATCH]])
            fresh = [network for networks in near for network in networks if network.key not in self.tried]
            unexplored = unexplored[_BATCH:] + self._ties(self._add(fresh[:room]))
        self._restart_near_misses()
        return self.rivals
