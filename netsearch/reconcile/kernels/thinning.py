"""Shortening a tape of probabilities for a fit: unlikely operations go, and those that only scale are folded away."""

import math
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.jit import inline, kernel
from netsearch.reconcile.kernels.masks import Pointer, pointers
from netsearch.reconcile.kernels.tape import Tape, forward, read, write
from netsearch.reconcile.kernels.weights import LOG_FLOOR

_GONE = -1


class Thinning(NamedTuple):
    """Scratch. An old node has `terms` operations that stay, and is the new node `numbers` times `scales`."""

    likely: Pointer
    terms: Pointer
    numbers: Pointer
    scales: Pointer


def new_thinning(ops: int, last_node: int) -> Thinning:
    terms, numbers = np.empty((2, last_node + 1), np.int32)
    return Thinning(np.empty(ops, np.int32), terms, numbers, np.empty(last_node + 1))


@inline
def _list_likely(tape: Tape, f: Factors, s: Thinning, tree: int, share: float) -> int:
    """The operations, from the last, that carry at least `share` of the probability by way of others that do."""
    result, found = tape.results[tree], 0
    least = share * f.values[result] if math.log(f.values[result]) > LOG_FLOOR else 0.0
    for node in range(f.first_node, result + 1):
        s.terms[node], s.numbers[node] = 0, _GONE
    f.adjoints[result] = 1.0
    for op in range(tape.starts[tree + 1] - 1, tape.starts[tree] - 1, -1):
        target, left, right = read(tape, op)
        flow = tape.coefficients[op] * f.adjoints[target]
        if flow * f.values[left] * f.values[right] >= least:
            f.adjoints[left] += flow * f.values[right]
            f.adjoints[right] += flow * f.values[left]
            s.terms[target] += 1
            s.likely[found] = op
            found += 1
    return found


@inline
def _rewrite(tape: Tape, f: Factors, s: Thinning, tree: int, found: int, kept: int) -> int:
    """Move the likely operations down to place `kept`, number their targets densely, and return the next place."""
    result, nodes = tape.results[tree], f.first_node
    for index in range(found - 1, -1, -1):
        target, left, right = read(tape, s.likely[index])
        if s.numbers[left] == _GONE or s.numbers[right] == _GONE:
            continue
        coefficient = tape.coefficients[s.likely[index]] * s.scales[left] * s.scales[right]
        left, right = s.numbers[left], s.numbers[right]
        if s.terms[target] == 1 and min(left, right) == ONE and target != result:
            s.numbers[target], s.scales[target] = max(left, right), coefficient
            continue
        if s.numbers[target] == _GONE:
            s.numbers[target], s.scales[target] = nodes, 1.0
            nodes += 1
        write(tape, kept, s.numbers[target], left, right, coefficient)
        kept += 1
    tape.results[tree] = nodes if s.numbers[result] == _GONE else s.numbers[result]
    return kept


@kernel
def thin(record: Tape, factors: Factors, scratch: Thinning, shares: np.ndarray) -> int:
    """Drop the operations that carry less than their tree's share of its probability; return how many are left."""
    tape, f, s = pointers(record), pointers(factors), pointers(scratch)
    for factor in range(f.first_node):
        s.numbers[factor], s.scales[factor] = factor, 1.0
    kept = np.int64(0)
    for tree in range(len(shares)):
        forward(tape, f, tree)
        first, kept = kept, _rewrite(tape, f, s, tree, _list_likely(tape, f, s, tree, shares[tree]), kept)
        tape.starts[tree] = first
    tape.starts[len(shares)] = kept
    return int(kept)
