"""Choosing among node orders by trying them on a few gene trees.

Orders differ in cost by factors that no model foresees. The trials take a small share of the work that is at stake.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsearch.network import Network
from netsearch.reconcile.order import node_order

_STATES_WORTH_A_TRIAL = 500_000  # fewer are scored sooner than a second order is found
_SHARE_OF_STATES_BY_COST = 0.01  # parsimony keeps only the most coalesced states
_SAMPLE, _BEAM, _MOST_VARIANTS = 12, 12, 24  # gene trees, partial orders and models: few, as trials must stay cheap
_FIRST_LIMIT = 500_000  # multiply-adds for a trial, until one has shown what is needed
_SEARCH_WORK_PER_EDGE = 12_000  # what finding one more order costs, in multiply-adds
_SHARE = 0.2  # of the work at stake, which the trials may take


class Trial(NamedTuple):
    """The trees of the sample that were not reached within the limit, and the work for the others. Less is better."""

    unfinished: int
    work: int


def cheapest_order(
    network: Network,
    individuals: list[int],
    trees: int,
    try_order: Callable[[list[int], np.ndarray, int], Trial],
    most_work: int,
    by_chance: bool,
) -> list[int]:
    first, states = node_order(network, individuals, 1)
    if states * trees * (1 if by_chance else _SHARE_OF_STATES_BY_COST) <= _STATES_WORTH_A_TRIAL:
        return first
    sample, limit = np.arange(0, trees, max(20, trees // _SAMPLE)), _FIRST_LIMIT
    trials = {tuple(first): try_order(first, sample, limit)}
    spent, search_work = trials[tuple(first)].work, _SEARCH_WORK_PER_EDGE * len(network.edges)
    for variant in range(_MOST_VARIANTS):
        best = min(trials.values())
        finished = len(sample) - best.unfinished
        if finished and spent + search_work > _SHARE * trees * best.work / finished:
            break
        order = node_order(network, individuals, _BEAM, variant)[0]
        # While no order gets through one tree, the limit grows, and the same order may be tried again.
        limit = 2 * limit if not finished else limit if best.unfinished else best.work
        if not finished and limit * trees > 4 * most_work:
            break
        spent += search_work
        if not finished or tuple(order) not in trials:
            trials[tuple(order)] = try_order(order, sample, limit)
            spent += limit
    return list(min(trials, key=trials.__getitem__))
