"""Shortening a tape of probabilities for a fit.

Unlikely operations go. A node that is a multiple of another, whatever the parameters, is replaced by that one. This
finds what tables do not share: the values that are equal but for the species in a clade, or for which individual of a
species took which edge.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointers
from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.gene_tree import mixed
from netsearch.reconcile.kernels.jit import inline, kernel
from netsearch.reconcile.kernels.tape import Tape, forward_over, read, write

_NONE = -1
_LEAST = 1e-300  # a gene tree that is this unlikely is swept in logarithms
_ROUNDING = 1 << 11  # units of the last place: proportions that are this close count as equal
_MOST_KNOWN = 1 << 16  # nodes; the oldest are forgotten, since looking up more would cost more than it saves


class Thinning(NamedTuple):
    """Scratch. An old node's likely operations are a list from `first_term` on. It is the new node `numbers` times
    `scales`. `known` has pairs of a signature and the new node that has it.
    """

    first_term: Pointer
    next_term: Pointer
    numbers: Pointer
    scales: Pointer
    known: Pointer
    values: Pointer
    adjoints: Pointer


def new_thinning(size: int) -> Thinning:
    """For a tape with so many operations and factors, and so no more nodes."""
    first_term, next_term, numbers = np.empty((3, size), np.int32)
    return Thinning(
        first_term, next_term, numbers, np.empty(size), np.empty(2 * _MOST_KNOWN, np.uint64), *np.empty((2, size))
    )


@inline
def _list_likely(tape: Tape, f: Factors, s: Thinning, tree: int, share: float) -> int:
    """Those that carry at least `share` of the probability by way of others that do. Later trees' shares add to it."""
    result, found = tape.results[tree], 0
    f.adjoints[result] = 1 / max(share * f.values[result], _LEAST)
    for op in range(tape.starts[tree + 1] - 1, tape.starts[tree] - 1, -1):
        target, left, right = read(tape, op)
        flow = tape.coefficients[op] * f.adjoints[target]
        if flow * f.values[left] * f.values[right] >= 1:
            f.adjoints[left] += flow * f.values[right]
            f.adjoints[right] += flow * f.values[left]
            s.next_term[op], s.first_term[target] = s.first_term[target], op
            found += 1
    return found


@inline
def _write_terms(tape: Tape, thinned: Tape, s: Thinning, node: int, op: int, number: int) -> tuple[int, float]:
    """Write a node's likely operations from `op` on. Returns where they end, and the sum of their coefficients."""
    term, total = s.first_term[node], 0.0
    while term != _NONE:
        _, left, right = read(tape, term)
        coefficient = tape.coefficients[term] * s.scales[left] * s.scales[right]
        left, right = s.numbers[left], s.numbers[right]
        write(thinned, op, number, max(left, right), min(left, right), coefficient)
        op, total, term = op + (coefficient > 0), total + coefficient, s.next_term[term]
    return op, total


@inline
def _normalise(thinned: Tape, start: int, stop: int, total: float) -> Any:
    """Make a node's coefficients add up to 1, and return a signature that does not depend on their order."""
    signature, inverse = np.uint64(0), 1 / total
    for op in range(start, stop):
        _, left, right = read(thinned, op)
        thinned.coefficients[op] *= inverse
        proportion = (np.float64(thinned.coefficients[op]).view(np.int64) + _ROUNDING // 2) // _ROUNDING
        operands = mixed(np.uint64(left) << np.uint64(32) | np.uint64(right), np.uint64(0))
        signature += (operands | np.uint64(1)) * np.uint64(2 * proportion + 1)
    return signature


@inline
def _first_with(s: Thinning, slots: int, signature: Any, number: int) -> Any:
    """The new node that has a signature. If none is known, it is `number`."""
    slot = 2 * (np.int64(signature >> np.uint64(40)) & slots - 1)
    if s.known[slot] != signature:
        s.known[slot], s.known[slot + 1] = signature, number
    return np.int64(s.known[slot + 1])


@inline
def _rewrite(tape: Tape, thinned: Tape, s: Thinning, slots: int, node: int, op: int, number: int) -> int:
    """Give an old node its new one, which is `number` only if it has operations. Returns where those end."""
    stop, s.scales[node] = _write_terms(tape, thinned, s, node, op, number)
    _, left, right = read(thinned, op)
    if stop == op or (stop == op + 1 and right == ONE):
        s.numbers[node] = left if stop > op else ONE
    else:
        s.numbers[node] = _first_with(s, slots, _normalise(thinned, op, stop, s.scales[node]), number)
    return stop if s.numbers[node] == number else op


@kernel
def thin(record: Tape, result: Tape, factors: Factors, scratch: Thinning, shares: np.ndarray) -> None:
    """Write the operations that carry at least their trees' shares of their probabilities, each once."""
    tape, thinned, f, s, trees = pointers(record), pointers(result), pointers(factors), pointers(scratch), len(shares)
    forward_over(tape, f, 0, tape.starts[trees], f.first_node, tape.results[trees - 1])
    for node in range(tape.results[trees - 1] + 1):
        s.first_term[node], s.numbers[node], s.scales[node] = _NONE, node, node < f.first_node
    likely, slots = 0, 1
    for tree in range(trees - 1, -1, -1):
        likely += _list_likely(tape, f, s, tree, shares[tree])
    while slots < min(likely, _MOST_KNOWN):
        slots *= 2
    for slot in range(slots):
        s.known[2 * slot] = 0
    op, number = 0, f.first_node
    for tree in range(trees):
        for node in range(tape.results[tree - 1] + 1 if tree else f.first_node, tape.results[tree]):
            if s.first_term[node] != _NONE:
                start, op = op, _rewrite(tape, thinned, s, slots, node, op, number)
                number += op > start
        op, _ = _write_terms(tape, thinned, s, tape.results[tree], op, number)
        thinned.starts[tree + 1], thinned.results[tree] = op, number
        number += 1
