"""Counting the rooted triples of gene trees.

A table has a row for each pair of species, and a column for the third, which is left out. Two children of a gene node
share their third leaves, so each pair of their leaves takes one sweep along a row.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.trees.compact import CLOSE, FIRST_LEAF, OPEN


class Tally(NamedTuple):
    """Scratch for one tree. `species` has those of its leaves, in written order.

    `firsts` is a stack with the first leaf of each child of the open nodes, and `marks` has where each node's begin.
    `thirds` is how much each species is left out of the pairs in hand, in thirds of a triple.
    """

    species: np.ndarray
    firsts: np.ndarray
    marks: np.ndarray
    thirds: np.ndarray
    row: np.ndarray


def new_tally(symbols: int, species: int) -> Tally:
    leaves, firsts, marks = np.zeros((3, symbols + 1), np.int64)
    return Tally(leaves, firsts, marks, np.zeros(species, np.int64), np.zeros(species))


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
def _shift(t: Tally, first: int, stop: int, thirds: int) -> None:
    for leaf in range(first, stop):
        t.thirds[t.species[leaf]] += thirds


@helper
def _sweep_pairs(t: Tally, one: int, other: int, table: np.ndarray, is_summing: bool) -> None:
    """Add `row` to the table's row of each pair of leaves from two children, or add those rows to it."""
    row = t.row
    for i in range(t.firsts[one], t.firsts[one + 1]):
        for j in range(t.firsts[other], t.firsts[other + 1]):
            low, high = min(t.species[i], t.species[j]), max(t.species[i], t.species[j])
            pair = (high * (high + 1) >> 1) + low
            if is_summing:
                for third in range(len(row)):
                    row[third] += table[pair, third]
            else:
                for third in range(len(row)):
                    table[pair, third] += row[third]


@helper
def _tally_children(t: Tally, one: int, other: int, weight: float, table: np.ndarray, is_summing: bool) -> float:
    for third in range(len(t.row)):
        t.row[third] = 0.0 if is_summing else weight * (t.thirds[third] / 3)
    _sweep_pairs(t, one, other, table, is_summing)
    total = 0.0
    for third in range(len(t.row) if is_summing else 0):
        if t.thirds[third]:  # an impossible outcome has an infinite logarithm
            total += t.row[third] * (t.thirds[third] / 3)
    return total


@helper
def _tally_node(t: Tally, first: int, stop: int, weight: float, table: np.ndarray, is_summing: bool) -> float:
    """A leaf outside the node counts in full, and one in a further child of it a third."""
    total = 0.0
    _shift(t, t.firsts[first], t.firsts[stop], -2)
    for one in range(first, stop):
        _shift(t, t.firsts[one], t.firsts[one + 1], -1)
        for other in range(one + 1, stop):
            _shift(t, t.firsts[other], t.firsts[other + 1], -1)
            total += _tally_children(t, one, other, weight, table, is_summing)
            _shift(t, t.firsts[other], t.firsts[other + 1], 1)
        _shift(t, t.firsts[one], t.firsts[one + 1], 1)
    _shift(t, t.firsts[first], t.firsts[stop], 2)
    return total


@helper
def _begin_tree(t: Tally, symbols: np.ndarray, start: int, stop: int) -> None:
    leaves = read_leaves(symbols, start, stop, t.species, t.firsts)
    for third in range(len(t.thirds)):
        t.thirds[third] = 0
    _shift(t, 0, leaves, 3)


@kernel
def tally(
    symbols: np.ndarray, starts: np.ndarray, weights: np.ndarray, t: Tally, table: np.ndarray, sums: np.ndarray
) -> None:
    """Add each tree's triples, by its weight, to `table`. If `sums` is not empty, sum the table over them instead.

    Every three individuals count once, and an unresolved triple a third for each outcome.
    """
    for tree in range(len(weights)):
        _begin_tree(t, symbols, starts[tree], starts[tree + 1])
        leaves, children, depth, total = 0, 0, 0, 0.0
        for position in range(starts[tree], starts[tree + 1] if weights[tree] else 0):
            t.firsts[children] = leaves
            if symbols[position] == CLOSE:
                depth -= 1
                if depth or children > 2:  # the pairs that meet at a resolved root leave nobody out
                    total += _tally_node(t, t.marks[depth], children, weights[tree], table, len(sums) > 0)
                children = t.marks[depth] + 1
            elif symbols[position] == OPEN:
                t.marks[depth] = children
                depth += 1
            else:
                leaves, children = leaves + 1, children + 1
        if len(sums):
            sums[tree] = total
