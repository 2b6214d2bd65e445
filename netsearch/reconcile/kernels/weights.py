"""The three arithmetics that share the kernels: probabilities, their logarithms, and costs."""

import math

from netsearch.reconcile.kernels.jit import helper, inline

LINEAR, LOG, COST = 0, 1, 2

# No weight or future exceeds 1, so underflow loses under 1e-307 an operation. Above this floor that is
# far below rounding; a gene tree that ends under it is done again in logarithms.
LOG_FLOOR = -640.0


@inline
def zero(mode: int) -> float:
    return 0.0 if mode == LINEAR else -math.inf if mode == LOG else math.inf


@inline
def one(mode: int) -> float:
    return 1.0 if mode == LINEAR else 0.0


@inline
def lift(probability: float, mode: int) -> float:
    return probability if mode == LINEAR else math.log(probability) if mode == LOG else 0.0


@inline
def lift_log(log_probability: float, mode: int) -> float:
    return math.exp(log_probability) if mode == LINEAR else log_probability


@inline
def to_linear(weight: float, mode: int) -> float:
    return weight if mode == LINEAR else math.exp(weight)


@inline
def to_log(weight: float, mode: int) -> float:
    return math.log(weight) if mode == LINEAR else weight


@inline
def times(a: float, b: float, mode: int) -> float:
    return a * b if mode == LINEAR else a + b


@inline
def over(a: float, b: float, mode: int) -> float:
    return a / b if mode == LINEAR else a - b


@inline
def plus(a: float, b: float, mode: int) -> float:
    return a + b if mode == LINEAR else min(a, b) if mode == COST else _log_sum(a, b)


@helper
def _log_sum(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@inline
def pairs(lineages: int) -> int:
    return lineages * (lineages - 1) >> 1


@inline
def triangle(n: int, m: int) -> int:
    """The place of (n, m), m <= n, in a triangular table."""
    return (n * (n + 1) >> 1) + m
