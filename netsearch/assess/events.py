"""A network's reticulations as events: who received how much from whom, and how sure that is."""

from typing import NamedTuple

import numpy as np

from netsearch.assess.choice import blocks_of
from netsearch.naming import donor_cluster, hybrid_tags
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.likelihood import Recording
from netsearch.reconcile.parameters import MIN_GAMMA, free_parameters, parameter_vector
from netsearch.search.criteria import Criterion, PseudoLikelihood, Scored, cautious, rescaled
from netsearch.search.fitting import maximize
from netsearch.search.tasks import Problem

_DROP = 1.9207  # half the 95% point of chi-squared with one degree of freedom
_JACKKNIFE_BLOCKS = 10
_T_95 = 2.2622  # Student's t with 9 degrees of freedom


class Event(NamedTuple):
    """One reticulation edge, by the clusters at its two ends."""

    recipient: int
    donor: int


def event_of(network: Network, edge: int) -> Event:
    return Event(network.clusters[network.edges[edge].child], donor_cluster(network, edge))


def minor_edges(network: Network) -> dict[str, int]:
    """Each reticulation's tag and minor edge."""
    return {tag: network.major_and_minor(node)[1] for node, tag in hybrid_tags(network).items()}


def gamma_interval(problem: Problem, network: Network, edge: int, seed: int) -> list[Scored]:
    """The two ends of a 95% interval for an edge's inheritance probability, or nothing if there can be none."""
    try:
        ends = (
            _profile(problem, network, edge)
            if problem.criterion_name == "ml"
            else _jackknife(problem, network, edge, seed)
        )
    except TooCostly:
        return []
    return [Scored(end, None) for end in ends]


def _profile(problem: Problem, network: Network, edge: int) -> list[float]:
    """Where the likelihood, with all else refitted, has fallen by 1.92."""
    from scipy.optimize import brentq

    best = parameter_vector(network)
    reference = cautious(best, 2.0)
    recording = Recording(network, problem.loci, reference, problem.budget, 1e-6, 1e-9)
    information = rescaled(recording.information(reference), reference, best)
    first, second = (len(network.edges) + index for index in network.edges_above[network.edges[edge].child])
    others = np.setdiff1d(free_parameters(network, recording.capacities), [first])
    own, peak = len(network.edges) + edge, recording.evaluate(best)[0]

    def excess(gamma: float) -> float:
        start = best.copy()
        start[own], start[first + second - own] = gamma, 1 - gamma
        fall = peak - maximize(recording.evaluate, start, others, information, problem.longest, 0.003)[0]
        return float(np.sqrt(max(fall, 0)) - np.sqrt(_DROP))  # nearly linear in gamma, so the root is found fast

    def end(limit: float) -> float:
        inner, step = best[own], 3 / np.sqrt(information[first] + 10)
        while inner != limit:
            outer = limit if step >= abs(limit - inner) else inner + np.sign(limit - inner) * step
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer, xtol=1e-3))
            inner, step = outer, 2 * step
        return float(round(limit))

    return [end(MIN_GAMMA), end(1 - MIN_GAMMA)]


def _without(problem: Problem, left_out: np.ndarray) -> Criterion:
    if isinstance(problem.criterion, PseudoLikelihood):
        return problem.criterion.without(left_out)
    return problem.reweighted(problem.loci.weights * ~left_out).criterion


def _jackknife(problem: Problem, network: Network, edge: int, seed: int) -> list[float]:
    """Triples and extra lineages have no likelihood to profile, so blocks of loci are left out in turn."""
    loci, gamma = problem.loci, network.edges[edge].gamma
    if len(loci) < _JACKKNIFE_BLOCKS or gamma is None:
        return []
    block = blocks_of(len(loci), _JACKKNIFE_BLOCKS, seed)
    refits = (_without(problem, block == index).optimize(network, problem.budget) for index in range(_JACKKNIFE_BLOCKS))
    estimates = np.array([refit.edges[edge].gamma for refit in refits], dtype=float)
    half = _T_95 * float(estimates.std()) * np.sqrt(_JACKKNIFE_BLOCKS - 1)
    return [] if np.isnan(half) else [max(0.0, gamma - half), min(1.0, gamma + half)]
