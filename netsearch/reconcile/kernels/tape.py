"""Recorded arithmetic. A forward sweep gives a score for new parameters, and a backward sweep its exact gradient.

Every operation is `value[target] += coefficient * value[left] * value[right]`.
"""

import math
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointers
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.weights import LINEAR, LOG_FLOOR, lift, over, plus, times, to_log, zero

_FLOOR = math.exp(LOG_FLOOR)


class TapeFull(Exception):
    """The caller must bring a new tape."""


class Tape(NamedTuple):
    """Gene tree i has the operations starts[i]:starts[i + 1]; its probability is value results[i], its last.

    It may use the nodes of earlier trees, if the tape is a shared one.
    """

    capacity: int
    operands: Pointer
    coefficients: Pointer
    starts: Pointer
    results: Pointer


def new_tape(capacity: int, trees: int) -> Tape:
    starts, results = np.zeros(trees + 1, np.int64), np.zeros(trees, np.int64)
    return Tape(capacity, np.empty(3 * capacity, np.int32), np.empty(capacity), starts, results)


@inline
def write(tape: Tape, op: int, target: int, left: int, right: int, coefficient: float) -> None:
    tape.operands[3 * op], tape.operands[3 * op + 1], tape.operands[3 * op + 2] = target, left, right
    tape.coefficients[op] = coefficient


@inline
def read(tape: Tape, op: int) -> tuple[int, int, int]:
    return tape.operands[3 * op], tape.operands[3 * op + 1], tape.operands[3 * op + 2]


@inline
def _forward(tape: Tape, f: Factors, start: int, stop: int, mode: int) -> None:
    values = f.values
    for op in range(start, stop):
        target, left, right = read(tape, op)
        term = times(times(tape.coefficients[op], values[right], mode), values[left], mode)
        values[target] = plus(values[target], term, mode)


@inline
def _backward(tape: Tape, f: Factors, start: int, stop: int, mode: int) -> None:
    values, adjoints = f.values, f.adjoints
    for op in range(stop - 1, start - 1, -1):
        target, left, right = read(tape, op)
        flow = times(tape.coefficients[op], adjoints[target], mode)
        adjoints[left] = plus(adjoints[left], times(flow, values[right], mode), mode)
        adjoints[right] = plus(adjoints[right], times(flow, values[left], mode), mode)


@helper
def forward_over(tape: Tape, f: Factors, start: int, stop: int, first_node: int, last_node: int) -> None:
    for node in range(first_node, last_node + 1):
        f.values[node] = f.adjoints[node] = zero(f.mode)
    # The constant lets the compiler strip the common case of its branches.
    if f.mode == LINEAR:
        _forward(tape, f, start, stop, LINEAR)
    else:
        _forward(tape, f, start, stop, f.mode)


@helper
def _backward_over(tape: Tape, f: Factors, start: int, stop: int) -> None:
    if f.mode == LINEAR:
        _backward(tape, f, start, stop, LINEAR)
    else:
        _backward(tape, f, start, stop, f.mode)


@inline
def forward(tape: Tape, f: Factors, tree: int) -> None:
    first_node = tape.results[tree - 1] + 1 if tree else f.first_node
    forward_over(tape, f, tape.starts[tree], tape.starts[tree + 1], first_node, tape.results[tree])


@inline
def backward(tape: Tape, f: Factors, tree: int) -> None:
    _backward_over(tape, f, tape.starts[tree], tape.starts[tree + 1])


@kernel
def sweep_forward(record: Tape, factors: Factors, logs: np.ndarray) -> None:
    """Compute all nodes, and put each gene tree's log-probability in `logs`."""
    tape, f, trees = pointers(record), pointers(factors), len(logs)
    forward_over(tape, f, 0, tape.starts[trees], f.first_node, tape.results[trees - 1])
    for tree in range(trees):
        logs[tree] = to_log(f.values[tape.results[tree]], f.mode)


@kernel
def sweep_back(record: Tape, factors: Factors, weights: np.ndarray) -> None:
    """Add to the factors' adjoints those of the weighted sum of the log-probabilities, whose nodes are computed."""
    tape, f, trees = pointers(record), pointers(factors), len(weights)
    for node in range(f.first_node, tape.results[trees - 1] + 1):
        f.adjoints[node] = zero(f.mode)
    for tree in range(trees):
        result = tape.results[tree]
        if weights[tree] != 0 and f.values[result] > (_FLOOR if f.mode == LINEAR else -np.inf):
            f.adjoints[result] = over(lift(weights[tree], f.mode), f.values[result], f.mode)
    _backward_over(tape, f, 0, tape.starts[trees])
