"""Cutting gene trees down to some of their leaves."""

import numpy as np

from netsearch.reconcile.kernels.jit import kernel
from netsearch.shapes import CLOSE, FIRST_LEAF, OPEN


@kernel
def restrict_trees(
    symbols: np.ndarray,
    starts: np.ndarray,
    renamed: np.ndarray,
    kept: np.ndarray,
    digests: np.ndarray,
    stack: np.ndarray,
) -> None:
    """`kept` gets each symbol renamed, or 0 if it goes, and `digests` a number that is the same for equal results.

    A row of `stack` is an open node: the place of its bracket, its children that stay, and the sum of their digests.
    """
    for tree in range(len(digests)):
        depth = stack[0, 1] = stack[0, 2] = 0
        for place in range(starts[tree], starts[tree + 1]):
            if symbols[place] == OPEN:
                depth += 1
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = place, 0, 0
                continue
            if symbols[place] == CLOSE:
                opened, children, digest = stack[depth, 0], stack[depth, 1], stack[depth, 2]
                kept[opened], kept[place] = OPEN * (children > 1), CLOSE * (children > 1)
                depth -= 1
            else:
                kept[place] = digest = renamed[symbols[place] - FIRST_LEAF]
                children = 2 * (digest > 0)  # a leaf is mixed as a fork is
            if children > 1:
                digest *= 0x2545F4914F6CDD1D
                digest = (digest ^ digest >> 29) * 0x5851F42D4C957F2D
                digest ^= digest >> 32
            stack[depth, 1] += children > 0
            stack[depth, 2] += digest
        digests[tree] = stack[0, 2]
