"""Which topology each gene tree shows of each of some quartets."""

import numpy as np

from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.reconcile.kernels.triples import read_leaves

_ABSENT = -(1 << 28)  # a sum with this in it stays below 0


@helper
def _fill_meeting_depths(leaves: np.ndarray, gaps: np.ndarray, count: int, meet: np.ndarray) -> None:
    """The depth at which each two leaves meet. The root is a last leaf."""
    root = len(meet) - 1
    for one in range(root + 1):
        for other in range(root + 1):
            meet[one, other] = _ABSENT
    for first in range(count):
        depth = -_ABSENT
        meet[leaves[first], root] = 1
        for second in range(first + 1, count):
            depth = min(depth, gaps[second])
            meet[leaves[first], leaves[second]] = meet[leaves[second], leaves[first]] = depth


@kernel
def mark_shown(
    symbols: np.ndarray, starts: np.ndarray, quartets: np.ndarray, meet: np.ndarray, shown: np.ndarray
) -> None:
    """The two pairs of the topology shown meet deeper in sum than those of the others, whose sums are equal.

    The first two rows of `meet` are scratch, like the rest.
    """
    leaves, gaps, depths = meet[0], meet[1], meet[2:]
    for tree in range(len(shown)):
        _fill_meeting_depths(leaves, gaps, read_leaves(symbols, starts[tree], starts[tree + 1], leaves, gaps), depths)
        for row in range(len(quartets)):
            a, b, c, d = quartets[row, 0], quartets[row, 1], quartets[row, 2], quartets[row, 3]
            sums = depths[a, b] + depths[c, d], depths[a, c] + depths[b, d], depths[a, d] + depths[b, c]
            least = min(sums[0], sums[1], sums[2])
            for topology in range(3):
                shown[tree, topology, row] = (least >= 0) & (least < sums[topology])
