"""The numbers through which lengths and inheritance probabilities enter a score, and their derivatives.

A network of E edges has 2E parameters: the lengths, then the inheritance probabilities. Each has a triangular block:
- for a length t, (n, m) is the probability that n lineages become m within t;
- for the first edge into a reticulation, (n, a) is the probability that a given a of n lineages take that edge.
"""

import math
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointers
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.weights import COST, lift, lift_log, one, pairs, plus, times, to_linear, triangle, zero

ONE = 0
_TAYLOR_TERMS = 18  # the series' argument is at most 1, and 1/18! is under the rounding error


class BlockFull(Exception):
    """An edge holds more lineages than its block has room for."""


class Factors(NamedTuple):
    """`values` holds the constant 1, the blocks, and from `first_node` on the intermediate values of a tape."""

    mode: int
    edges: int
    first_node: int
    parameters: Pointer
    offsets: Pointer
    capacities: Pointer
    sizes: Pointer
    values: Pointer
    adjoints: Pointer
    row: Pointer


@inline
def is_length(f: Factors, block: int) -> bool:
    return block < f.edges


@inline
def gamma_block(f: Factors, edge: int) -> int:
    return f.edges + edge


@inline
def place(f: Factors, block: int, n: int, m: int) -> int:
    return f.offsets[block] + triangle(n, m)


@helper
def _short_transitions(f: Factors, block: int, size: int, time: float) -> None:
    """Uniformisation: a Taylor series whose terms are all positive, so that even tiny entries keep their digits."""
    mode, fastest, term = f.mode, pairs(size), f.row
    decay = lift_log(-fastest * time, mode)
    for n in range(1, size + 1):
        row = place(f, block, n, 0)
        for m in range(n + 2):
            term[m] = decay if m == n else zero(mode)
        for m in range(n + 1):
            f.values[row + m] = term[m]
        for order in range(1, n + _TAYLOR_TERMS):
            step = time / order
            for m in range(max(1, n - order), min(n, n - order + _TAYLOR_TERMS) + 1):
                stay = times(term[m], lift((fastest - pairs(m)) * step, mode), mode)
                term[m] = plus(stay, times(term[m + 1], lift(pairs(m + 1) * step, mode), mode), mode)
                f.values[row + m] = plus(f.values[row + m], term[m], mode)


@helper
def _double_time(f: Factors, block: int, size: int, doubled: float) -> None:
    """Square the block in place. The diagonal is set exactly, since squaring would double its error."""
    mode, values = f.mode, f.values
    for n in range(size, 0, -1):
        row = place(f, block, n, 0)
        for m in range(1, n):
            total = zero(mode)
            for k in range(m, n + 1):
                total = plus(total, times(values[row + k], values[place(f, block, k, m)], mode), mode)
            values[row + m] = total
        values[row + n] = lift_log(-pairs(n) * doubled, mode)


@helper
def _fill_transitions(f: Factors, block: int, size: int) -> None:
    mode, time, start = f.mode, f.parameters[block], f.offsets[block]
    f.values[start] = one(mode)
    if size == 2:
        f.values[start + triangle(1, 0)] = f.values[start + triangle(2, 0)] = zero(mode)
        f.values[start + triangle(1, 1)] = one(mode)
        f.values[start + triangle(2, 1)] = lift(-math.expm1(-time), mode)
        f.values[start + triangle(2, 2)] = lift_log(-time, mode)
        return
    halvings = 0
    while pairs(size) * time > 1.0:
        time *= 0.5
        halvings += 1
    _short_transitions(f, block, size, time)
    for _ in range(halvings):
        time *= 2.0
        _double_time(f, block, size, time)


@helper
def _fill_splits(f: Factors, block: int, size: int) -> None:
    mode, values = f.mode, f.values
    first, second = lift(f.parameters[block], mode), lift(f.parameters[block + 1], mode)
    values[f.offsets[block]] = one(mode)
    for n in range(1, size + 1):
        values[place(f, block, n, 0)] = times(values[place(f, block, n - 1, 0)], second, mode)
        for a in range(1, n + 1):
            values[place(f, block, n, a)] = times(values[place(f, block, n - 1, a - 1)], first, mode)


@helper
def fill_block(f: Factors, block: int, size: int) -> None:
    """Compute a block for up to `size` lineages."""
    f.sizes[block] = size
    if not is_length(f, block):
        _fill_splits(f, block, size)
    elif f.mode != COST:
        _fill_transitions(f, block, size)


@inline
def require(f: Factors, block: int, lineages: int) -> None:
    """Blocks grow on demand: most edges see far fewer lineages than they could hold."""
    if lineages > f.sizes[block]:
        if lineages > f.capacities[block]:
            raise BlockFull
        fill_block(f, block, min(f.capacities[block], lineages + (lineages >> 3)))


@helper
def clear_adjoints(f: Factors) -> None:
    f.adjoints[ONE] = zero(f.mode)
    for block in range(2 * f.edges):
        if f.sizes[block] >= 0:
            for index in range(f.offsets[block], place(f, block, f.sizes[block] + 1, 0)):
                f.adjoints[index] = zero(f.mode)


@helper
def refill(f: Factors) -> None:
    """Compute the blocks that are in use again, for new parameters."""
    for block in range(2 * f.edges):
        if f.sizes[block] >= 0:
            fill_block(f, block, f.sizes[block])
    clear_adjoints(f)


@inline
def _product(f: Factors, adjoint: int, value: int) -> float:
    return to_linear(times(f.adjoints[adjoint], f.values[value], f.mode), f.mode)


@helper
def derivative(f: Factors, block: int) -> float:
    """The derivative of the score by one parameter, from the adjoints of its block."""
    total = 0.0
    for n in range(1, f.sizes[block] + 1):
        row, lower_row = place(f, block, n, 0), place(f, block, n - 1, 0)
        for m in range(n):
            if not is_length(f, block):
                total += (m + 1) * _product(f, row + m + 1, lower_row + m) - (n - m) * _product(
                    f, row + m, lower_row + m
                )
            elif m > 0:
                total += pairs(m + 1) * (_product(f, row + m, row + m + 1) - _product(f, row + m + 1, row + m + 1))
    return total


@kernel
def refresh(factors: Factors) -> None:
    refill(pointers(factors))


@kernel
def take_gradient(factors: Factors, gradient: np.ndarray) -> None:
    """Add the derivatives to `gradient`, and clear the adjoints for the next sweep."""
    f = pointers(factors)
    for block in range(2 * f.edges):
        gradient[block] += derivative(f, block)
    clear_adjoints(f)
