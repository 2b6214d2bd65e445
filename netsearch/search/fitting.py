"""Fitting lengths and inheritance probabilities with L-BFGS-B."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netsearch.reconcile.parameters import scaled_bounds, to_scaled

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_MOST_ITERATIONS = 2000
_HOPE = 6  # a fit is given up when this many times its recent progress would not reach its rival


def maximize(
    objective: Objective,
    start: np.ndarray,
    free: np.ndarray,
    information: np.ndarray,
    longest: float,
    enough: float,
    rival: float = -np.inf,
) -> tuple[float, np.ndarray]:
    """The highest score and its parameter vector. It stops when three iterations together gain less than `enough`.

    `information` is a rough diagonal of the curvature, by which every parameter is scaled to a like size.
    """
    from scipy.optimize import fmin_l_bfgs_b

    vector = start.copy()
    if not len(free):
        return objective(vector)[0], vector
    is_length = 2 * free < len(vector)
    lengths, gammas, split = free[is_length], free[~is_length], int(is_length.sum())
    lowest, highest = scaled_bounds(free, len(vector) // 2, longest)
    point = np.clip(to_scaled(vector, free), lowest, highest)
    scale = np.sqrt(information[free] * np.where(is_length, 4 / point**2, 1) + 0.05 * np.median(information[free]) + 1)

    def place(scaled: np.ndarray) -> np.ndarray:
        values = np.minimum(np.maximum(scaled / scale, lowest), highest)
        vector[lengths] = np.minimum(np.abs(2 * np.log(values[:split])), longest)
        vector[gammas], vector[gammas + 1] = values[split:], 1 - values[split:]
        return values

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        values = place(scaled)
        score, gradient = objective(vector)
        slope = gradient[free] / scale
        slope[:split] *= -2 / values[:split]
        return -score, -slope

    history: list[float] = []

    def watch(intermediate_result: Any) -> None:
        history.append(-intermediate_result.fun)
        recent = history[-1] - history[-4] if len(history) > 3 else np.inf
        if recent < enough or history[-1] + _HOPE * recent < rival:
            raise StopIteration

    bounds = list(zip((lowest * scale).tolist(), (highest * scale).tolist()))
    best, value, _ = fmin_l_bfgs_b(
        loss, point * scale, bounds=bounds, m=20, factr=1.0, pgtol=1e-9, maxiter=_MOST_ITERATIONS, callback=watch
    )
    place(best)
    return -float(value), vector
