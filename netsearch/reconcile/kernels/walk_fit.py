"""The pseudo-likelihood of a recorded network, and a quick fit of it for ranking candidates.

The fit is a projected L-BFGS. It is compiled because the screen makes thousands, each cheaper than one call to scipy.
Lengths are fitted as exp(-t/2), on which scale an edge holds about the same information at any length.
"""

import math
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointer, pointers
from netsearch.reconcile.kernels.factors import Factors, derivative, is_length, refill
from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.reconcile.kernels.tape import Tape, backward, forward, read
from netsearch.reconcile.kernels.weights import lift, over, to_log

MEMORY = 8


class Descent(NamedTuple):
    """Vectors over the size[0] free parameters; `steps` and `changes` hold the last MEMORY of each, end to end."""

    size: Pointer
    free: Pointer
    lowest: Pointer
    highest: Pointer
    point: Pointer
    slope: Pointer
    trial: Pointer
    trial_slope: Pointer
    direction: Pointer
    curvature: Pointer
    movable: Pointer
    steps: Pointer
    changes: Pointer
    alphas: Pointer


def new_descent(free: np.ndarray, point: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> Descent:
    size = len(free)
    work = [np.zeros(length) for length in [size] * 6 + [MEMORY * size] * 2 + [MEMORY]]
    return Descent._make([np.array([size]), free, lowest, highest, point, *work])


@helper
def _score(tape: Tape, f: Factors, counts: Pointer) -> float:
    """Sum counts times log-probabilities, and leave the sum's adjoints in the factors."""
    refill(f)
    forward(tape, f, 0)
    total = 0.0
    for node in range(f.first_node, tape.results[0] + 1):
        if counts[node] > 0:
            total += counts[node] * to_log(f.values[node], f.mode)
            f.adjoints[node] = over(lift(counts[node], f.mode), f.values[node], f.mode)
    backward(tape, f, 0)
    return total


@kernel
def score_walk(record: Tape, factors: Factors, counts: Pointer) -> float:
    return _score(pointers(record), pointers(factors), pointer(counts))


@helper
def _try_point(d: Descent, tape: Tape, f: Factors, counts: Pointer) -> float:
    for i in range(d.size[0]):
        _set_parameter(f, d.free[i], d.trial[i])
    total = _score(tape, f, counts)
    for i in range(d.size[0]):
        d.trial_slope[i] = derivative(f, d.free[i]) * (-2 / d.trial[i] if is_length(f, d.free[i]) else 1.0)
    return total


@helper
def _set_parameter(f: Factors, block: int, value: float) -> None:
    if is_length(f, block):
        f.parameters[block] = abs(2 * math.log(value))
    else:
        f.parameters[block], f.parameters[block + 1] = value, 1 - value


@helper
def _estimate_curvature(d: Descent, tape: Tape, f: Factors, counts: Pointer) -> None:
    """A rough diagonal of the Hessian, from a backward sweep of squares that ignores all cross terms."""
    for node in range(tape.results[0] + 1):
        f.adjoints[node] = counts[node] / f.values[node] ** 2 if counts[node] > 0 else 0.0
    for op in range(tape.starts[1] - 1, tape.starts[0] - 1, -1):
        target, left, right = read(tape, op)
        f.adjoints[left] += f.adjoints[target] * f.values[right] ** 2
        f.adjoints[right] += f.adjoints[target] * f.values[left] ** 2
    for i in range(d.size[0]):
        total = 0.0
        for index in range(f.offsets[d.free[i]] + 1, f.offsets[d.free[i]] + 6):
            total += f.adjoints[index]
        d.curvature[i] = (total * 4 * d.point[i] ** 2 if is_length(f, d.free[i]) else total) + 1.0


@helper
def _dot(d: Descent, a: Pointer, a_start: int, b: Pointer, b_start: int) -> float:
    total = 0.0
    for i in range(d.size[0]):
        total += a[a_start + i] * b[b_start + i] * d.movable[i]
    return total


@helper
def _choose_direction(d: Descent, stored: int) -> None:
    """The two-loop recursion, over the parameters that are not held at a bound."""
    start = 0
    for i in range(d.size[0]):
        held = d.point[i] <= d.lowest[i] if d.slope[i] < 0 else d.point[i] >= d.highest[i]
        d.movable[i], d.direction[i] = not held, d.slope[i]
    oldest, scale = max(0, stored - MEMORY), 1.0
    for pair in range(stored - 1, oldest - 1, -1):
        at = pair % MEMORY * d.size[0]
        bend = _dot(d, d.steps, at, d.changes, at)
        d.alphas[pair % MEMORY] = _dot(d, d.steps, at, d.direction, start) / bend if bend > 1e-12 else 0.0
        spread = 0.0
        for i in range(d.size[0]):
            d.direction[i] -= d.alphas[pair % MEMORY] * d.changes[at + i]
            spread += d.changes[at + i] ** 2 * d.movable[i] / d.curvature[i]
        if pair == stored - 1 and bend > 1e-12:
            scale = bend / spread
    for i in range(d.size[0]):
        d.direction[i] *= scale / d.curvature[i]
    for pair in range(oldest, stored):
        at = pair % MEMORY * d.size[0]
        bend = _dot(d, d.steps, at, d.changes, at)
        beta = _dot(d, d.changes, at, d.direction, start) / bend if bend > 1e-12 else 0.0
        for i in range(d.size[0]):
            d.direction[i] += (d.alphas[pair % MEMORY] - beta) * d.steps[at + i]


@helper
def _search_line(d: Descent, tape: Tape, f: Factors, counts: Pointer, score: float) -> float:
    """Shorten the step until it gains. None goes over 90% of the way to a far bound, where logarithms blow up."""
    reach = 1.0
    for _ in range(8):
        for i in range(d.size[0]):
            value = d.point[i] + reach * d.direction[i] * d.movable[i]
            ceiling = d.highest[i] if is_length(f, d.free[i]) else min(d.highest[i], 0.9 + 0.1 * d.point[i])
            d.trial[i] = min(max(value, d.lowest[i], 0.1 * d.point[i]), ceiling)
        tried = _try_point(d, tape, f, counts)
        if tried > score:
            return tried
        reach *= 0.25
    return score


@helper
def _accept(d: Descent, at: int) -> None:
    for i in range(d.size[0]):
        d.steps[at + i], d.changes[at + i] = d.trial[i] - d.point[i], d.slope[i] - d.trial_slope[i]
        d.point[i], d.slope[i] = d.trial[i], d.trial_slope[i]


@helper
def descend(d: Descent, tape: Tape, f: Factors, counts: Pointer, rounds: int, enough: float, to_beat: float) -> float:
    """Climb until two rounds gain under `enough`, or until, at that pace, `to_beat` is out of reach."""
    for i in range(d.size[0]):
        d.trial[i] = d.point[i]
    score = _try_point(d, tape, f, counts)
    _accept(d, 0)
    _estimate_curvature(d, tape, f, counts)
    stored, last_gain = 0, math.inf
    for _ in range(rounds):
        _choose_direction(d, stored)
        gain = _search_line(d, tape, f, counts, score) - score
        if gain > 0:
            score += gain
            _accept(d, stored % MEMORY * d.size[0])
        elif stored == 0:
            break
        stored = stored + 1 if gain > 0 else 0
        if gain > 0 and (gain + last_gain < enough or score + 10 * (gain + last_gain) < to_beat):
            break
        last_gain = gain if gain > 0 else last_gain
    for i in range(d.size[0]):
        _set_parameter(f, d.free[i], d.point[i])
    return score


@kernel
def fit_walk(
    descent: Descent, record: Tape, factors: Factors, counts: np.ndarray, rounds: int, enough: float, to_beat: float
) -> float:
    return descend(pointers(descent), pointers(record), pointers(factors), pointer(counts), rounds, enough, to_beat)
