"""Intervals for an inheritance probability, from the score with all else refitted. They span any flat ridge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import INTERVAL_DROP, Interval
from netsearch.criteria.fitting import Objective, maximize
from netsearch.reconcile.parameters import MIN_PROBABILITY, Layout
from netsearch.resampling import Units


class Spread(NamedTuple):
    """For a score that may not fall as a likelihood of independent loci does, whose fall has twice itself as variance.

    The fall is divided by how many times that its variance over the units is, and by no less than `least`.
    """

    locus_logs: Callable[[np.ndarray], np.ndarray]
    units: Units
    least: float


@dataclass
class Profile:
    objective: Objective
    layout: Layout
    best: np.ndarray
    free: np.ndarray
    information: np.ndarray
    longest: float
    enough: float

    def interval(self, edge: int, spread: Spread | None = None) -> Interval:
        from scipy.optimize import brentq
        from scipy.special import stdtrit

        layout, peak = self.layout, self.objective(self.best)[0]
        held, estimate = layout.gamma_place(layout.graph.edges[edge].child), self.best[layout.gammas][edge]
        others, fits = np.setdiff1d(self.free, [held]), {estimate: self.best}
        at_best = spread.locus_logs(self.best) if spread else np.empty(0)
        drop = stdtrit(max(spread.units.count - 1, 1), 0.975) ** 2 / 2 if spread else INTERVAL_DROP

        falls = {float(estimate): 0.0}

        def excess(gamma: float) -> float:
            if gamma == estimate:
                return -float(np.sqrt(drop))
            start = fits[min(fits, key=lambda other: abs(other - gamma))].copy()
            layout.set_gamma(start, edge, gamma)
            value, vector = maximize(self.objective, layout, start, others, self.information, self.longest, self.enough)
            fall = max(peak - value, 0)
            if spread and fall > self.enough:
                fall /= max(spread.units.variance(at_best - spread.locus_logs(vector)) / (2 * fall), spread.least, 1e-9)
            falls[float(gamma)] = float(fall * INTERVAL_DROP / drop)
            if spread and fall < drop:
                fits[gamma] = vector  # a curved ridge is easier to follow step by step
            return float(np.sqrt(fall) - np.sqrt(drop))  # nearly linear in gamma, so the root is found fast

        def end(limit: float) -> float:
            inner, step = estimate, 3 / np.sqrt(self.information[held] + 10)  # three standard errors
            while inner != limit:
                outer = limit if step >= abs(limit - inner) else inner + np.sign(limit - inner) * step
                if known(outer) > 0:
                    return float(brentq(known, inner, outer, xtol=1e-3))
                inner, step = outer, 2 * step
            return float(round(limit))

        known = cache(excess)
        low, high = end(MIN_PROBABILITY), end(1 - MIN_PROBABILITY)
        return Interval(low, high, [[round(gamma, 4), round(falls[gamma], 3)] for gamma in sorted(falls)])
