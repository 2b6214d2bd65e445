"""Intervals for an inheritance probability, from the score with all else refitted. They span any flat ridge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import INTERVAL_DROP, Interval
from netsearch.criteria.fitting import Objective, maximize
from netsearch.reconcile.parameters import MIN_PROBABILITY, Layout
from netsearch.reconcile.resampling import Units

_NEAR_ENOUGH = 0.015  # an end is then off by a hundredth of its distance from the estimate


class Sandwich(NamedTuple):
    """The sandwich adjustment, for a pseudo-likelihood, linked loci or a model that is only roughly right.

    A drop of the profile is divided by its variance over the units, as a multiple of what a true likelihood would give.
    That multiple is at least `least`.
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

    def interval(self, edge: int, sandwich: Sandwich | None = None) -> Interval:
        from scipy.optimize import brentq
        from scipy.special import stdtrit

        layout, peak = self.layout, self.objective(self.best)[0]
        held, estimate = layout.gamma_place(layout.graph.edges[edge].child), self.best[layout.gammas][edge]
        others, fits = np.setdiff1d(self.free, [held]), {estimate: self.best}
        at_best = sandwich.locus_logs(self.best) if sandwich else np.empty(0)
        critical = stdtrit(max(sandwich.units.count - 1, 1), 0.975) ** 2 / 2 if sandwich else INTERVAL_DROP

        drops = {float(estimate): 0.0}

        def excess(gamma: float) -> float:
            if gamma == estimate:
                return -float(np.sqrt(critical))
            start = fits[min(fits, key=lambda other: abs(other - gamma))].copy()
            layout.set_gamma(start, edge, gamma)
            value, vector = maximize(self.objective, layout, start, others, self.information, self.longest, self.enough)
            drop = max(peak - value, 0)
            if sandwich and drop > self.enough:
                drop /= max(
                    sandwich.units.variance(at_best - sandwich.locus_logs(vector)) / (2 * drop), sandwich.least, 1e-9
                )
            drops[float(gamma)] = float(drop * INTERVAL_DROP / critical)
            if sandwich and drop < critical:
                fits[gamma] = vector  # a curved ridge is easier to follow step by step
            off = float(np.sqrt(drop) - np.sqrt(critical))  # nearly linear in gamma, so the root is found fast
            return off * (abs(off) > _NEAR_ENOUGH)

        def end(limit: float) -> float:
            inner, step = estimate, 3 / np.sqrt(self.information[held] + 10)  # three standard errors
            while inner != limit:
                outer = limit if step >= abs(limit - inner) else inner + np.sign(limit - inner) * step
                if known(outer) >= 0:
                    return float(brentq(known, inner, outer, xtol=1e-3))
                inner, step = outer, 2 * step
            return float(round(limit))

        known = cache(excess)
        low, high = end(MIN_PROBABILITY), end(1 - MIN_PROBABILITY)
        return Interval(low, high, [[round(gamma, 4), round(drops[gamma], 3)] for gamma in sorted(drops)])
