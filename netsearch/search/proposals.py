"""The neighbourhood of a network. The surrogate ranks its moves, and only the best become candidates."""

from collections.abc import Iterable, Sequence, Set
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from netsearch.graph.naming import Event, event_of, likest_edge, minor_edges, unlike
from netsearch.moves.edits import without
from netsearch.moves.neighbours import events_of, flips, local_moves, removals, rerootings, signature, triangles, turns
from netsearch.network import Network
from netsearch.search.problem import Problem
from netsearch.search.surrogate import Proposal, best_first
from netsearch.search.table import networks_of

_SCREENED_PER_CANDIDATE = 3  # many of the best moves lead to networks that have been seen
_PLACES_OF_A_SIGNAL, _LEAST_SIGNAL = 3, 3.0  # any reticulation gains so many log units by chance


class Candidate(NamedTuple):
    """A network to fit, a fitted one nearby from whose parameters the fit may start, and its move's signature."""

    network: Network
    neighbour: Network | None
    move: int = 0


def _unseen(proposals: Iterable[Proposal], seen: Set[int]) -> list[Proposal]:
    return list({each.network.key: each for each in best_first(proposals) if each.network.key not in seen}.values())


def first_networks(problem: Problem, starts: Sequence[Network]) -> list[Candidate]:
    """Without `starts`: a tree from distances, and where a climb under the surrogate takes it."""
    own = starts or list(map(problem.as_searched, problem.constraints.peeled(problem.first_network)))
    found = [problem.surrogate.fit(each) for each in own]
    found += [] if starts else [problem.surrogate.climb(own[-1], problem.effort.radius)]
    return [Candidate(each.network, None) for each in found]


def additions(problem: Problem, base: Network, seen: Set[int]) -> list[Candidate]:
    """One more reticulation in the best places, and where climbs under the surrogate lead from the very best."""
    surrogate, effort, count = problem.surrogate, problem.effort, problem.candidates
    added = _unseen(surrogate.additions(surrogate.fit(base).network, max(effort.placements, 2 * count), count), seen)
    climbed = [surrogate.climb(each.network, effort.radius, base) for each in added[: effort.climbs]]
    return [Candidate(each.network, base) for each in _unseen(climbed + added, seen)[:count]]


def without_events(problem: Problem, network: Network, events: Iterable[Event]) -> Network:
    """Without the reticulation edge that is most like each, and fitted by the surrogate."""
    for event in events:
        if (edge := likest_edge(network, event)) is not None:
            network = problem.as_searched(without(network, edge))
    return problem.surrogate.fit(network).network


def hidden_additions(problem: Problem, base: Network) -> list[Candidate]:
    """The best additions all stand for the strongest signal. Each next one shows once those before it are explained."""
    surrogate, effort, found, explained = problem.surrogate, problem.effort, list[Network](), list[Event]()
    grown = surrogate.fit(base)
    for _ in range(effort.signals):
        added = surrogate.additions(grown.network, effort.placements, _PLACES_OF_A_SIGNAL)
        if not added or added[0].value - grown.value < _LEAST_SIGNAL:
            break
        found += [without_events(problem, each.network, explained) for each in added if explained]
        known, grown = events_of(grown.network), added[0]
        events = (event_of(grown.network, edge) for edge in minor_edges(grown.network).values())
        explained.append(max(events, key=lambda new: min((unlike(new, old) for old in known), default=0)))
    return [Candidate(each, base) for each in found]


def rearrangements(problem: Problem, network: Network, seen: Set[int], failed: Set[int]) -> list[Candidate]:
    """Every reversal, which the surrogate may misjudge, and the best relocations, mostly of those yet to fail."""
    surrogate, radius, count = problem.surrogate, problem.effort.radius, problem.candidates
    prefitted, moves = surrogate.fit(network).network, local_moves(network, min(radius, 2), radius)
    values = surrogate.values(prefitted, moves, _SCREENED_PER_CANDIDATE * count)
    ranked = [moves[index] for index in np.argsort(-values, kind="stable")]
    untried = (move for move in ranked if signature(network, move) not in failed)
    best = (
        islice(surrogate.neighbours(prefitted, among, set(seen)), most)
        for among, most in ((ranked, count // 3), (untried, count))
    )
    chosen = flips(network) + turns(network) * problem.loci.are_mostly_unrooted + [move for move, _ in chain(*best)]
    return [Candidate(each.network, network, each.move) for each in _unseen(surrogate.every(prefitted, chosen), seen)]


def unranked(problem: Problem, network: Network) -> list[Candidate]:
    """Removals, and other roots if the surrogate has quartets, which are blind to those."""
    surrogate, only_near = problem.surrogate, problem.criterion.fits_parameters and network.reticulations > 0
    rerooted = surrogate.neighbours(network, rerootings(network, only_near) * problem.seeks_root, set())
    found = networks_of(surrogate.every(network, removals(network))) + [each for _, each in rerooted]
    return [Candidate(each, network) for each in found]


def small_cycles(problem: Problem, base: Network) -> list[Candidate]:
    """A cycle of three edges hardly shows in triples, so only a full likelihood can look for one."""
    moves = triangles(base, problem.criterion.capacities(base)) if problem.criterion.is_likelihood else []
    return [Candidate(each, base) for _, each in problem.surrogate.neighbours(base, moves, set())]


def perturbation(problem: Problem, network: Network, seed: list[int]) -> list[Candidate]:
    effort, generator = problem.effort, np.random.default_rng(seed)
    rebuilt = problem.surrogate.perturb(network, generator, effort.placements // 2, effort.radius)
    return [Candidate(rebuilt.network, network)]
