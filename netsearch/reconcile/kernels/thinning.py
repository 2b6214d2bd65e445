"""Shortening a tape of probabilities for a fit: unlikely operations go, and those that only scale are folded away.

What several gene trees use comes first in the new tape. The nodes of each one's own operations are numbered afresh
after those, so that they stay in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.masks import Pointer, pointers
from netsearch.reconcile.kernels.tape import Tape, forward_over, read, write

_GONE = -1
_LEAST = 1e-300  # a gene tree that is this unlikely is swept in logarithms


class Thinning(NamedTuple):
    """Scratch. An old node has `terms` operations that stay, and is the new node `numbers` times `scales`.

    The `likely` operations of gene tree i are those from ends[i + 1] to ends[i], its last one first.
    """

    likely: Pointer
    ends: Pointer
    is_shared: Pointer
    terms: Pointer
    numbers: Pointer
    scales: Pointer


def new_thinning(ops: int) -> Thinning:
    """For a tape with so many operations and factors, and so no more nodes or gene trees."""
    likely, ends, terms, numbers = np.empty((4, ops + 1), np.int32)
    return Thinning(likely, ends, np.empty(ops + 1, np.uint8), terms, numbers, np.empty(ops + 1))


@inline
def _list_likely(tape: Tape, f: Factors, s: Thinning, tree: int, share: float) -> None:
    """Those that carry at least `share` of the probability by way of others that do. Later trees' shares add to it."""
    result, found = tape.results[tree], s.ends[tree + 1]
    first_own = tape.results[tree - 1] + 1 if tree else f.first_node
    f.adjoints[result] = 1 / max(share * f.values[result], _LEAST)
    for op in range(tape.starts[tree + 1] - 1, tape.starts[tree] - 1, -1):
        target, left, right = read(tape, op)
        flow = tape.coefficients[op] * f.adjoints[target]
        if flow * f.values[left] * f.values[right] >= 1:
            f.adjoints[left] += flow * f.values[right]
            f.adjoints[right] += flow * f.values[left]
            s.is_shared[left] |= s.is_shared[target] | (left < first_own)
            s.is_shared[right] |= s.is_shared[target] | (right < first_own)
            s.terms[target] += 1
            s.likely[found] = op
            found += 1
    s.ends[tree] = found


@helper
def _rewrite(tape: Tape, thinned: Tape, s: Thinning, tree: int, shared: bool, kept: int, nodes: int) -> tuple[int, int]:
    """Write a tree's likely operations that are `shared`, or the others, and return the next operation and node."""
    result = tape.results[tree]
    for index in range(s.ends[tree] - 1, s.ends[tree + 1] - 1, -1):
        target, left, right = read(tape, s.likely[index])
        if s.is_shared[target] != shared or s.numbers[left] == _GONE or s.numbers[right] == _GONE:
            continue
        coefficient = tape.coefficients[s.likely[index]] * s.scales[left] * s.scales[right]
        left, right = s.numbers[left], s.numbers[right]
        if s.terms[target] == 1 and min(left, right) == ONE and target != result:
            s.numbers[target], s.scales[target] = max(left, right), coefficient
            continue
        if s.numbers[target] == _GONE:
            s.numbers[target], s.scales[target] = nodes, 1.0
            nodes += 1
        write(thinned, kept, s.numbers[target], left, right, coefficient)
        kept += 1
    return kept, nodes


@kernel
def find_likely(record: Tape, factors: Factors, scratch: Thinning, shares: np.ndarray) -> int:
    """List the operations that carry at least their trees' shares of their probabilities, and count them."""
    tape, f, s, trees = pointers(record), pointers(factors), pointers(scratch), len(shares)
    forward_over(tape, f, np.int64(0), tape.starts[trees], f.first_node, tape.results[trees - 1])
    for node in range(tape.results[trees - 1] + 1):
        s.terms[node], s.is_shared[node], s.numbers[node] = 0, False, _GONE
    for factor in range(f.first_node):
        s.numbers[factor], s.scales[factor] = factor, 1.0
    s.ends[trees] = 0
    for tree in range(trees - 1, -1, -1):
        _list_likely(tape, f, s, tree, shares[tree])
    return s.ends[0]


@kernel
def thin(record: Tape, result: Tape, scratch: Thinning, first_node: int) -> int:
    """Write the operations that `find_likely` listed, and return the number of shared nodes."""
    tape, thinned, s, trees = pointers(record), pointers(result), pointers(scratch), len(result.results)
    kept, first_own = np.int64(0), first_node
    for tree in range(trees):
        kept, first_own = _rewrite(tape, thinned, s, tree, np.bool_(True), kept, first_own)
    for tree in range(trees):
        thinned.starts[tree] = kept
        kept, unused = _rewrite(tape, thinned, s, tree, np.bool_(False), kept, first_own)
        number = s.numbers[tape.results[tree]]
        thinned.results[tree] = unused if number == _GONE else number
    thinned.starts[trees] = kept
    return first_own - first_node
