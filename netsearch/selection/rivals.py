"""Proposals around an answer: the rivals that it must meet, and what a refusal may hide."""

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from netsearch.evidence.trios import testable_forks
from netsearch.graph.naming import Event, both_events
from netsearch.loci import Loci
from netsearch.moves.alternatives import ghost_alternatives, interchanges, recipient_changes
from netsearch.moves.edits import Move
from netsearch.moves.kinds import ABOVE_ROOT, ADD
from netsearch.moves.neighbours import flips, local_moves, removals, rerootings, turns
from netsearch.network import Edge, Network
from netsearch.reconcile.resampling import Units
from netsearch.search.problem import Problem, Task, task
from netsearch.search.proposals import without_events
from netsearch.search.surrogate import best_first
from netsearch.search.table import networks_of
from netsearch.selection.readings import readings_of
from netsearch.trees import compact

_SHORT_EDGE = 5.0  # over the root of the number of units: a longer edge is some four standard errors from 0
_FEW_LOCI = 10  # that speak of an edge: with so few, any length may be chance
_PLACES = 3  # for each reticulation, of each kind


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
    prefitted, moves = (
        surrogate.fit(network).network,
        rerootings(network, only_near=True) * problem.unconstrained.seeks_root,
    )
    for index, (loci, *edges) in enumerate(zip(_loci_that_tell(problem.loci, network), network.edges, prefitted.edges)):
        short = _SHORT_EDGE / math.sqrt(loci * share) if loci * share >= _FEW_LOCI else math.inf
        if any(edge.length is not None and edge.length < short for edge in edges):
            moves += interchanges(network, index)
    return networks_of(surrogate.every(prefitted, moves))


def best_ghosts(problem: Problem, network: Network, hybrid: int) -> list[Network]:
    free = problem.unconstrained
    allowed = filter(
        None, map(free.constraints.admitted, ghost_alternatives(free.surrogate.fit(network).network, hybrid))
    )
    found = {ghost.key: ghost for ghost in allowed if ghost.key != network.key}
    return networks_of(best_first(map(free.surrogate.fit, found.values()))[:_PLACES])


def other_recipients(problem: Problem, network: Network, hybrid: int) -> list[Network]:
    surrogate = problem.unconstrained.surrogate
    return networks_of(surrogate.screen(surrogate.fit(network).network, recipient_changes(network, hybrid), _PLACES))


def other_places(problem: Problem, network: Network) -> list[Network]:
    """Where each reticulation fits best when it is put back, and where a climb then leads, with no constraint."""
    surrogate, effort = problem.unconstrained.surrogate, problem.effort
    found = [surrogate.climb(network, effort.radius)]
    for _, smaller in surrogate.neighbours(network, removals(network), set()):
        found += surrogate.additions(surrogate.fit(smaller).network, effort.placements, _PLACES)
    return networks_of(found)


def other_ends(problem: Problem, network: Network) -> list[Network]:
    """The best networks in which one edge has moved a little."""
    surrogate, count = problem.unconstrained.surrogate, _PLACES * (1 + network.reticulations)
    return networks_of(
        surrogate.screen(surrogate.fit(network).network, local_moves(network, 1, problem.effort.radius), count)
    )


def rivals_of(network: Network) -> list[Task]:
    """They ignore the user's constraints, which would otherwise pass for support."""
    own = (task(each, network, hybrid) for hybrid in network.hybrid_nodes for each in (best_ghosts, other_recipients))
    return [*(task(each, network) for each in (reversals, other_resolutions, other_ends, other_places)), *own]


def beside_artefacts(problem: Problem, network: Network, artefacts: list[Event]) -> list[Network]:
    """The network without them, and with one more reticulation too.

    That is sought while they are still there, or their signals would only be found again in another place.
    """
    surrogate, effort = problem.surrogate, problem.effort
    added = surrogate.additions(surrogate.fit(network).network, effort.placements, _PLACES)
    climbed = (surrogate.climb(each.network, effort.radius, network) for each in added)
    return [without_events(problem, each, artefacts) for each in [network, *networks_of([*added, *climbed])]]


def by_lengths(problem: Problem, network: Network, threshold: float) -> list[Network]:
    """Inflow, outflow and a ghost for each of the strongest signals that the lengths show at a network's forks."""
    lengths, forks, found = problem.statistician.lengths, testable_forks(network), list[Network]()
    assert lengths
    z, fitted = lengths.at_forks(network, forks), problem.surrogate.fit(network).network
    for cell in np.argsort(-np.abs(z), axis=None, kind="stable")[: min(_PLACES, (np.abs(z) >= threshold).sum())]:
        row, third = divmod(int(cell), z.shape[1])
        other, sister = network.edges_below[forks[row]][:: int(np.sign(z[row, third]))]
        around = next(
            at
            for at, own in enumerate(network.clusters)
            if own >> third & 1 and not network.clusters[forks[row]] & ~own
        )
        ends = (sister, third), (third, sister), (other, next(iter(network.edges_above[around]), ABOVE_ROOT))
        found += networks_of(problem.surrogate.every(fitted, [Move(ADD, *each) for each in ends]))
    return found


def next_door(problem: Problem, network: Network, hybrid: int, threshold: float) -> list[Network]:
    """Those in which an end of a weak reticulation has moved by one edge, and the quartets then confirm one more."""

    def confirmed(each: Network) -> int:
        readings = readings_of(problem, each).values()
        return sum(all(edge.overall.z >= threshold for edge in own.statistics) for own in readings)

    def shows_anew(each: Network) -> bool:
        """A cheap first test: a reticulation that has new ends passes beside all the others."""
        moved = (node for node in each.hybrid_nodes if both_events(each, node) not in known)
        z = problem.statistician.z
        return any(all(z(each, at) >= threshold for at in each.major_and_minor(node)[::-1]) for node in moved)

    moves = (each for each in local_moves(network, 1, 1) if network.edges[each.edge].child == hybrid)
    before, known = confirmed(network), {both_events(network, node) for node in network.hybrid_nodes}
    nearby = filter(shows_anew, networks_of(problem.surrogate.every(network, moves)))
    return [each for each in nearby if confirmed(each) > before]
