"""The lengths of the paths from one leaf of each gene tree to all its others."""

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
