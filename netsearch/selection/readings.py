"""What the gene trees say of each reticulation of a topology, whatever the criterion and its fit.

A reticulation is read beside the stronger ones alone. Two that share a signal would otherwise each look needless beside
the other.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from netsearch.graph.naming import Event, event_of, unlike
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.reconcile.parameters import raised_to
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.results.statistics import EdgeStatistics, Judgement
from netsearch.search.problem import Problem
from netsearch.search.table import Row

_LEAST_SHARE = 0.01  # at which an edge still says which quartets it would make commoner
# Correlations over the loci. From the first, a rival's reticulation is a placement of the likest event. Two events on
# one branch can reach that, so a placement speaks for another only from the second.
SAME_EVENT, SAME_SIGNAL = 0.25, 0.5
_REMEMBERED = 512


class Reading(NamedTuple):
    """The ends and the statistics of each of a reticulation's two edges."""

    ends: tuple[Event, Event]
    statistics: tuple[EdgeStatistics, EdgeStatistics]

    def of(self, event: Event) -> EdgeStatistics:
        """Those of the edge that is most like one of another network."""
        return self.statistics[unlike(event, self.ends[1]) < unlike(event, self.ends[0])]

    def other_than(self, of_minor: EdgeStatistics) -> EdgeStatistics:
        return self.statistics[self.statistics[0] is of_minor]


@dataclass(frozen=True, eq=False)
class Evidence:
    """By the keys of the reticulations' nodes. Those that are trusted have no reading.

    A reticulation's `imprint` says how much each gene tree would gain by a larger share for it. It has length 1.
    Every choice asks again for the `pairings`, and for how a fit is `judged` at a threshold, so they are remembered.
    """

    readings: dict[int, Reading]
    imprints: dict[int, np.ndarray]
    pairings: dict["Evidence", list[tuple[int, int, float]]] = field(default_factory=dict, repr=False)
    judged: dict[tuple[Row, float], dict[int, Judgement]] = field(default_factory=dict, repr=False)

    def sharing(self, imprint: np.ndarray) -> set[int]:
        return {at for at, own in self.imprints.items() if abs(own @ imprint) >= SAME_EVENT}


def _both_ends(network: Network, hybrid: int) -> tuple[Event, Event]:
    one, other = network.edges_above[hybrid]
    return event_of(network, one), event_of(network, other)


def _counterparts(larger: Network, nodes: list[int], smaller: Network) -> dict[int, int]:
    """For some reticulations of a network, those that they become once another is gone."""

    def apart(node: int, other: int) -> int:
        own, theirs = _both_ends(larger, node), _both_ends(smaller, other)
        return min(sum(map(unlike, own, order)) for order in (theirs, theirs[::-1]))

    costs = np.array([[apart(node, other) for other in smaller.hybrid_nodes] for node in nodes]).reshape(len(nodes), -1)
    return {nodes[row]: smaller.hybrid_nodes[column] for row, column in zip(*linear_sum_assignment(costs))}


def _prefitted(problem: Problem, bare: Network) -> Network:
    fitted = problem.surrogate.fit(bare).network
    lesser = (fitted.major_and_minor(node)[1] for node in fitted.hybrid_nodes)
    return raised_to(fitted, dict.fromkeys(lesser, _LEAST_SHARE))


def _reading(problem: Problem, fitted: Network, hybrid: int) -> Reading:
    one, other = (problem.statistician.statistics(fitted, edge) for edge in fitted.edges_above[hybrid])
    return Reading(_both_ends(fitted, hybrid), (one, other))


def _readings(problem: Problem, bare: Network) -> dict[int, Reading]:
    """The weakest is the one that the surrogate misses least. The others are read without it, and so on."""
    fitted, trusted = _prefitted(problem, bare), problem.constraints.trusted
    nodes = [node for node in fitted.hybrid_nodes if fitted.clusters[node] not in trusted]
    stronger: dict[int, Reading] = {}
    if nodes[1:]:
        removals = [
            (node, problem.as_searched(without(fitted, edge))) for node in nodes for edge in fitted.edges_above[node]
        ]
        weakest, smaller = max(removals, key=lambda each: round(problem.surrogate.fit(each[1]).value, 6))
        known = _remembered(problem)(smaller.without_parameters())
        found = _counterparts(fitted, [node for node in nodes if node != weakest], smaller)
        stronger = {node: known[key] for node, other in found.items() if (key := smaller.node_keys[other]) in known}
    return {fitted.node_keys[node]: stronger.get(node) or _reading(problem, fitted, node) for node in nodes}


def _remembered(problem: Problem) -> Callable[[Network], dict[int, Reading]]:
    """Many candidates are one network without their weakest."""
    memory: Callable[[Network], dict[int, Reading]] = lru_cache(_REMEMBERED)(partial(_readings, problem))
    return vars(problem).setdefault("_readings", memory)  # type: ignore[no-any-return]


def _imprints(problem: Problem, fitted: Network) -> dict[int, np.ndarray]:
    """A table of concordance factors has no trees, so there it is of the quartets."""
    recording, loci, found = PseudoRecording(fitted, problem.subtrees.starts), problem.criterion.surrogate_loci, {}
    layout = recording.layout
    before = recording.probabilities(layout.vector())
    for node in fitted.hybrid_nodes:
        vector, minor = layout.vector(), fitted.major_and_minor(node)[1]
        layout.set_gamma(vector, minor, (fitted.edges[minor].gamma or 0) + _LEAST_SHARE)
        slopes = np.log(recording.probabilities(vector) / before)
        if loci.table:
            imprint = (slopes * np.sqrt(before)).reshape(-1)
        else:
            sums, weights = problem.subtrees.tree_sums(loci, slopes * problem.balance), loci.tree_weights
            imprint = (sums - np.average(sums, weights=weights)) * np.sqrt(weights)
        found[fitted.node_keys[node]] = imprint / (np.linalg.norm(imprint) or 1)
    return found


def readings_of(problem: Problem, network: Network) -> dict[int, Reading]:
    return _remembered(problem.unconstrained)(network.without_parameters())


def evidence_of(problem: Problem, network: Network) -> Evidence:
    """It depends on the topology alone, so every command gives one reticulation the same statistics."""
    free = problem.unconstrained
    return Evidence(readings_of(problem, network), _imprints(free, _prefitted(free, network.without_parameters())))


def same_events(one: Evidence, other: Evidence, least: float) -> dict[int, int]:
    """For each reticulation of one network that another has some placement of, that placement."""
    if not (one.imprints and other.imprints):
        return {}
    if other not in one.pairings:
        likeness = np.abs(np.array([*one.imprints.values()]) @ np.array([*other.imprints.values()]).T)
        own, theirs = list(one.imprints), list(other.imprints)
        pairs = zip(*linear_sum_assignment(likeness, maximize=True))
        one.pairings[other] = [(own[row], theirs[column], likeness[row, column]) for row, column in pairs]
    return {at: to for at, to, likeness in one.pairings[other] if likeness >= least}


def placements_in(own: Evidence, hybrid: int, others: list[Evidence]) -> list[int | None]:
    """In each other network, the reticulation that places one's event: it is like that one, or like another placement.

    Two placements can be unlike each other and both like a third, as those among three species are.
    """
    paired = [same_events(own, each, 0).get(hybrid) for each in others]
    imprints = [None if at is None else each.imprints[at] for each, at in zip(others, paired)]
    alike = np.array([each for each in imprints if each is not None and abs(each @ own.imprints[hybrid]) >= SAME_EVENT])
    return [
        at if each is not None and len(alike) and np.abs(alike @ each).max() >= SAME_SIGNAL else None
        for at, each in zip(paired, imprints)
    ]


def z_beyond(problem: Problem, network: Network, smaller: Network) -> float:
    free = problem.unconstrained
    return free.statistician.z_beyond(smaller, _prefitted(free, network.without_parameters()))
