"""Counting the rooted triples of gene trees.

The triple of species a < b < c has three outcomes, named by the one left out: 0 for bc|a, 1 for ac|b, 2 for ab|c.
"""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.shapes import CLOSE, FIRST_LEAF, OPEN


@inline
def _sorted_three(a: int, b: int, c: int) -> tuple[int, int, int]:
    low, high = min(a, b, c), max(a, b, c)
    return low, a + b + c - low - high, high


@inline
def _ranks(a: int, b: int, c: int) -> tuple[Any, Any, Any]:
    """The places of three values after a stable sort."""
    return np.int64(b < a) + (c < a), np.int64(a <= b) + (c < b), np.int64(a <= c) + (b <= c)


@helper
def read_leaves(symbols: np.ndarray, start: int, stop: int, species: np.ndarray, gaps: np.ndarray) -> int:
    """Each leaf's species, and the depth at which it meets the leaf before it."""
    leaves, depth, shallowest = 0, 0, 0
    for position in range(start, stop):
        if symbols[position] == OPEN:
            depth += 1
        elif symbols[position] == CLOSE:
            depth -= 1
            shallowest = min(shallowest, depth)
        else:
            species[leaves], gaps[leaves], shallowest = symbols[position] - FIRST_LEAF, shallowest, depth
            leaves += 1
    return leaves


@inline
def _triple_index(a: int, b: int, c: int) -> int:
    low, middle, high = _sorted_three(a, b, c)
    return high * (high - 1) * (high - 2) // 6 + (middle * (middle - 1) >> 1) + low


@kernel
def tally(symbols: np.ndarray, starts: np.ndarray, weights: np.ndarray, table: np.ndarray, sums: np.ndarray) -> None:
    """Add each tree's triples, by its weight, to `table`. If `sums` is not empty, sum the table over them instead.

    Every three individuals of three species count once, and an unresolved triple a third for each outcome.
    """
    longest = 1
    for tree in range(len(weights)):
        longest = max(longest, starts[tree + 1] - starts[tree])
    species, gaps = np.empty(longest, np.int64), np.empty(longest, np.int64)
    for tree in range(len(weights)):
        leaves = read_leaves(symbols, starts[tree], starts[tree + 1], species, gaps) if weights[tree] else 0
        for i in range(leaves):
            left_depth = longest
            for j in range(i + 1, leaves):
                left_depth, right_depth = min(left_depth, gaps[j]), longest
                for k in range(j + 1, leaves if species[i] != species[j] else 0):
                    right_depth = min(right_depth, gaps[k])
                    a, b, c = species[i], species[j], species[k]
                    if c in (a, b):
                        continue
                    ranks, cell = _ranks(a, b, c), 3 * _triple_index(a, b, c)
                    tied = left_depth == right_depth
                    first = cell if tied else cell + (ranks[2] if left_depth > right_depth else ranks[0])
                    for outcome in range(first, first + (3 if tied else 1)):
                        if len(sums):
                            sums[tree] += table[outcome] / 3 if tied else table[outcome]
                        else:
                            table[outcome] += weights[tree] / 3 if tied else weights[tree]
