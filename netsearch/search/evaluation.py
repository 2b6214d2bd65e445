"""The tasks that evaluate a candidate: a quick look beside a fitted network, and a fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import Estimate, Scored
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.search.problem import Problem
from netsearch.search.proposals import Candidate


class Look(NamedTuple):
    """Without an `estimate` only a fit can tell, unless the candidate is `too_costly`."""

    estimate: Estimate | None
    too_costly: bool = False


def look(problem: Problem, network: Network, other: Network, needed: float, work: int) -> Look:
    assert problem.screen
    try:
        return Look(problem.screen(network, other, needed, replace(problem.budget, work=work)))
    except TooCostly:
        return Look(None, too_costly=True)


def fits(problem: Problem, candidates: list[Candidate], best: Scored | None, work: int) -> list[Scored]:
    results, budget = [], replace(problem.budget, work=work)
    for network, neighbour, _ in candidates:
        try:
            results.append(problem.criterion.fit(network, neighbour, best, budget))
        except TooCostly:
            results.append(Scored(-np.inf, None, set_aside=True))
    return results
