"""The tasks that fit a network for print, and that weigh its parts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import Exact, Interval, Scored
from netsearch.formats.storing import storable
from netsearch.network import Network
from netsearch.noise.rates import TreeError
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.search.problem import Problem

# A loose fit is right to about half a log unit, and a close one to a few hundredths: three digits of such losses.
_LARGE_LOSS, _CLOSE_CALL = 400.0, 20.0
_WORK_OF_A_CLOSE_CALL = 50_000_000  # those last hundredths are worth seconds, and can cost minutes


@storable
class Finished(NamedTuple):
    """A network as it will be printed, its exact value, and the bound on a locus's error."""

    value: float
    network: Network
    bound: float
    tree_error: TreeError | None = None


def _finished(problem: Problem, network: Network, exact: Exact) -> Finished:
    return Finished(problem.criterion.sign * exact.score, network, exact.bound, exact.tree_error)


def finish(problem: Problem, network: Network, budget: Budget | None = None) -> Finished | None:
    """None if the network is too costly to certify."""
    budget = budget or problem.budget
    try:
        final = problem.criterion.optimize(network, budget)
        return _finished(problem, final, problem.criterion.total(final, budget))
    except TooCostly:
        return None


def finish_at_once(problem: Problem, network: Network) -> Finished:
    return _finished(problem, *problem.criterion.at_once(network, problem.budget))


def loss(problem: Problem, changed: Network, original: Scored) -> float | None:
    """How much worse a changed network is once refitted, to about three digits; None if that is too costly to find."""
    criterion, near = problem.criterion, original._replace(value=original.value - _LARGE_LOSS)
    try:
        fitted, score = criterion.fitted_total(problem.surrogate.fit(changed).network, near, problem.budget)
    except TooCostly:
        return None
    rough = original.value - criterion.sign * score
    brief = replace(problem.budget, work=_WORK_OF_A_CLOSE_CALL)
    exact = finish(problem, fitted, brief) if rough < _CLOSE_CALL and criterion.is_likelihood else None
    return original.value - exact.value if exact else rough


def locus_scores(problem: Problem, network: Network) -> np.ndarray:
    return problem.criterion.by_locus(network, None, problem.budget)[1]


def score_as_true(problem: Problem, network: Network) -> float | None:
    return problem.criterion.score_as_true(network, problem.budget)


def gamma_interval(problem: Problem, network: Network, edge: int) -> Interval | None:
    try:
        return problem.criterion.gamma_interval(network, edge, problem.budget)
    except TooCostly:
        return None
