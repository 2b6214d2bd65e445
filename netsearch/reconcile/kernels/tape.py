"""Recorded arithmetic. A forward sweep gives a score for new parameters, and a backward sweep its exact gradient.

Every operation is `value[target] += coefficient * value[left] * value[right]`.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.factors import Factors, clear_adjoints, derivative
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.masks import Pointer, pointers
from netsearch.reconcile.kernels.weights import LINEAR, LOG_FLOOR, lift, over, plus, times, to_log, zero


class TapeFull(Exception):
    """The caller must bring a new tape."""


class Tape(NamedTuple):
    """Gene tree i has the operations starts[i]:starts[i + 1]; its probability is value results[i], its last.

    The operations before starts[0] make the `shared` nodes, which follow the factors and which any gene tree may use.
    """

    capacity: int
    operands: Pointer
    coefficients: Pointer
    starts: Pointer
    results: Pointer
    shared: int = 0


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
        _forward(tape, f, start, stop, np.int64(LINEAR))
    else:
        _forward(tape, f, start, stop, f.mode)


@helper
def _backward_over(tape: Tape, f: Factors, start: int, stop: int) -> None:
    if f.mode == LINEAR:
        _backward(tape, f, start, stop, np.int64(LINEAR))
    else:
        _backward(tape, f, start, stop, f.mode)


@inline
def forward(tape: Tape, f: Factors, tree: int) -> None:
    forward_over(tape, f, tape.starts[tree], tape.starts[tree + 1], f.first_node + tape.shared, tape.results[tree])


@inline
def backward(tape: Tape, f: Factors, tree: int) -> None:
    _backward_over(tape, f, tape.starts[tree], tape.starts[tree + 1])


@inline
def _pass_to_factors(tape: Tape, f: Factors) -> None:
    """What the gene trees have added to the adjoints of the shared nodes."""
    _backward_over(tape, f, np.int64(0), tape.starts[0])
    for node in range(f.first_node, f.first_node + tape.shared):
        f.adjoints[node] = zero(f.mode)


@inline
def _add_squares(f: Factors, squares: np.ndarray) -> None:
    for block in range(len(squares)):
        squares[block] += derivative(f, block) ** 2
    clear_adjoints(f)


@kernel
def sweep(
    record: Tape, factors: Factors, weights: np.ndarray, logs: np.ndarray, squares: np.ndarray, batch: int
) -> None:
    """Put each tree's log-probability in `logs`, and add the adjoints of sum(weights * logs) to the factors'.

    If `squares` is not empty, it takes the sum of the squares of that sum's derivatives over each `batch` of trees
    instead. The shared nodes are swept back once for a batch.
    """
    tape, f = pointers(record), pointers(factors)
    forward_over(tape, f, np.int64(0), tape.starts[0], f.first_node, f.first_node + tape.shared - 1)
    for tree in range(len(logs)):
        forward(tape, f, tree)
        result = tape.results[tree]
        logs[tree] = to_log(f.values[result], f.mode)
        if weights[tree] != 0 and logs[tree] > (LOG_FLOOR if f.mode == LINEAR else -np.inf):
            f.adjoints[result] = over(lift(weights[tree], f.mode), f.values[result], f.mode)
            backward(tape, f, tree)
        if (tree + 1) % batch == 0 or tree + 1 == len(logs):
            _pass_to_factors(tape, f)
            if len(squares):
                _add_squares(f, squares)
