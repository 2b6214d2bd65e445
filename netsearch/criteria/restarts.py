"""Fitting a user's network, which may come with poor parameters or none."""

import numpy as np

from netsearch.criteria.base import Criterion
from netsearch.network import Network
from netsearch.reconcile.engine import Budget

_RANDOM_STARTS = 3  # a reticulation brings few optima, mostly two that trade its parents
_SAME_OPTIMUM = 0.01  # quick fits that differ by less have only stopped at different points


def best_fit(criterion: Criterion, network: Network, budget: Budget) -> Network:
    """The best of fits from the given parameters and from fixed random ones, since reticulations bring local optima."""
    if not criterion.fits_parameters or not network.reticulations:
        return criterion.optimize(network, budget)
    generator, starts = np.random.default_rng(0), [network]
    for _ in range(_RANDOM_STARTS):
        gammas: list[float | None] = [None] * len(network.edges)
        for first, second in (network.edges_above[node] for node in network.hybrid_nodes):
            gamma = generator.uniform(0.15, 0.85)
            gammas[first], gammas[second] = gamma, 1 - gamma
        starts.append(network.with_parameters(generator.uniform(0.3, 2, len(gammas)).tolist(), gammas))
    best, *others = criterion.fits_from(starts, budget)
    for fitted in others:
        best = fitted if fitted.value > best.value + _SAME_OPTIMUM else best
    return criterion.optimize(best.network or network, budget)
