"""Cutting gene trees down to some of their leaves."""

import numpy as np

from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.trees.compact import CLOSE, FIRST_LEAF, OPEN


@kernel
def restrict_trees(symbols: np.ndarray, starts: np.ndarray, renamed: np.ndarray, kept: np.ndarray) -> None:
    """`kept` gets each symbol as its tree's row of `renamed` has it, or 0 if it goes."""
    opened, children = np.empty(renamed.shape[1] + 1, np.int64), np.zeros(renamed.shape[1] + 1, np.int64)
    for tree in range(len(renamed)):
        depth = 0
        for place in range(starts[tree], starts[tree + 1]):
            if symbols[place] == OPEN:
                depth += 1
                opened[depth], children[depth] = place, 0
            elif symbols[place] == CLOSE:
                is_fork = children[depth] > 1
                kept[opened[depth]], kept[place] = OPEN * is_fork, CLOSE * is_fork
                depth -= 1
                children[depth] += children[depth + 1] > 0
            else:
                kept[place] = renamed[tree, symbols[place] - FIRST_LEAF]
                children[depth] += kept[place] > 0


@helper
def _mixed(value: np.uint64) -> np.uint64:
    """The finalizer of SplitMix64."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def hash_topologies(symbols: np.ndarray, starts: np.ndarray, sums: np.ndarray, hashes: np.ndarray) -> None:
    """A number for each tree that does not depend on the order of children. `sums` is scratch, one for each depth."""
    for tree in range(len(hashes)):
        depth, sums[0] = 0, 0
        for symbol in symbols[starts[tree] : starts[tree + 1]]:
            if symbol == OPEN:
                depth += 1
                sums[depth] = 1
            elif symbol == CLOSE:
                depth -= 1
                sums[depth] += _mixed(sums[depth + 1])
            elif symbol:
                sums[depth] += _mixed(np.uint64(symbol))
        hashes[tree] = sums[0]
