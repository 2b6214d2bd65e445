"""The chances that normal variables fall between some bounds, read from a table of the distribution function."""

import math

import numpy as np

from netsearch.reconcile.kernels.jit import helper, kernel

_REACH, _STEPS = 8, 32  # standard deviations, and entries in each: a cubic between them is off by under 1e-8


def _cubics() -> np.ndarray:
    """Hermite's coefficients for each step of the table."""
    points = np.linspace(-_REACH, _REACH, 2 * _REACH * _STEPS + 1)
    values = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in points])
    slopes, rises = np.exp(-(points**2) / 2) / math.sqrt(2 * math.pi) / _STEPS, np.diff(values)
    first, last = slopes[:-1], slopes[1:]
    return np.column_stack([values[:-1], first, 3 * rises - 2 * first - last, first + last - 2 * rises])


_CUBICS = _cubics()


@helper
def _below_and_density(z: float) -> tuple[float, float]:
    if not -_REACH < z < _REACH:
        return (1.0 if z > 0 else 0.0), 0.0
    place = (z + _REACH) * _STEPS
    at = min(int(place), len(_CUBICS) - 1)
    part, a, b, c, d = place - at, _CUBICS[at, 0], _CUBICS[at, 1], _CUBICS[at, 2], _CUBICS[at, 3]
    return a + part * (b + part * (c + part * d)), (b + part * (2 * c + 3 * part * d)) * _STEPS


@kernel
def fill_normal_cells(bounds: np.ndarray, means: np.ndarray, spreads: np.ndarray, cells: np.ndarray) -> None:
    """cells[the chance, its slope by the mean, and by the spread; variable; cell]."""
    for row in range(len(means)):
        scale, last_below, last_density, last_moment = 1 / spreads[row], 0.0, 0.0, 0.0
        for at in range(len(bounds)):
            z = min(max((bounds[at] - means[row]) * scale, -_REACH), _REACH)
            below, density = _below_and_density(z)
            if at:
                cells[0, row, at - 1] = below - last_below
                cells[1, row, at - 1] = (last_density - density) * scale
                cells[2, row, at - 1] = (last_moment - density * z) * scale
            last_below, last_density, last_moment = below, density, density * z
