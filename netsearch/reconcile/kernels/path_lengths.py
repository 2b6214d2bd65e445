"""The lengths of the paths between the leaves of each gene tree."""

import numpy as np

from netsearch.reconcile.kernels.jit import kernel


@kernel
def fill_paths(
    leaves: np.ndarray,
    depths: np.ndarray,
    meetings: np.ndarray,
    starts: np.ndarray,
    chosen: np.ndarray,
    paths: np.ndarray,
) -> None:
    """paths[individual, locus] from the leaf at the place `chosen`, unless that is -1.

    The trees' leaves stand end to end, each with its depth and that at which it meets the one before.
    """
    for locus in range(len(chosen)):
        own = chosen[locus]
        if own >= 0:
            paths[leaves[own], locus], meeting = 0, depths[own]
            for place in range(own + 1, starts[locus + 1]):
                meeting = min(meeting, meetings[place])
                paths[leaves[place], locus] = depths[own] + depths[place] - 2 * meeting
            meeting = depths[own]
            for place in range(own - 1, starts[locus] - 1, -1):
                meeting = min(meeting, meetings[place + 1])
                paths[leaves[place], locus] = depths[own] + depths[place] - 2 * meeting


@kernel
def fill_between(
    depths: np.ndarray, meetings: np.ndarray, one: np.ndarray, others: np.ndarray, paths: np.ndarray
) -> None:
    """paths[row, locus] from the leaf at `one` place to that at each of the `others`, unless either is -1."""
    for row in range(len(others)):
        for locus in range(len(one)):
            first, last = min(one[locus], others[row, locus]), max(one[locus], others[row, locus])
            if first >= 0:
                meeting = depths[first]
                for place in range(first + 1, last + 1):
                    meeting = min(meeting, meetings[place])
                paths[row, locus] = depths[first] + depths[last] - 2 * meeting
