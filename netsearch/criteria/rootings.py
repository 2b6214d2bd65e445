"""The few rootings of each unrooted gene tree that carry nearly all its probability, for the fits of a search.

They depend mostly on where the species' root is. So they are found under one rough species tree, rooted as near as it
can be to the root of the network in hand. Printed scores sum over all rootings.
"""

import math

import numpy as np

from netsearch.loci import Loci
from netsearch.moves.semidirected import rerooted, unrooted
from netsearch.network import Network
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget

_LEAST_SHARE = 3e-3  # of the likeliest rooting: about 0.002 log units a locus are lost
_PILOT_LENGTHS = (0.1, 1.5)  # short edges allow for roots that a reticulation, which the pilot lacks, would explain
_TOLERANCE = 0.03
_REMEMBERED = 10  # roots; a search goes back and forth among a few


class LikelyRootings:
    """A place is an edge of the pilot, which holds the root."""

    def __init__(self, loci: Loci, pilot: Network) -> None:
        pilot = unrooted(pilot)
        lengths = [round(float(np.clip(edge.length or 1, *_PILOT_LENGTHS)), 2) for edge in pilot.edges]
        self.loci, self.pilot = loci, pilot.with_parameters(lengths, [None] * len(lengths))
        self._logs: dict[int, np.ndarray] = {}
        self._likely: dict[int, Loci] = {}

    def place(self, network: Network) -> int:
        side = network.major_clusters[network.edges[network.edges_below[network.root][0]].child]
        if side in (0, network.clusters[-1]):  # the root is a ghost's, and the major tree's lies below it
            side = max(set(network.major_clusters) - {network.clusters[-1]}, key=int.bit_count)
        misplaced = [(self.pilot.clusters[edge.child] ^ side).bit_count() for edge in self.pilot.edges]
        return int(np.argmin([min(count, len(network.taxa) - count) for count in misplaced]))

    def _shortfalls(self, place: int) -> np.ndarray:
        """For each entry of the loci's `rootings`, the log of its probability over that of its tree's likeliest."""
        if place not in self._logs:
            rootings = self.loci.rootings
            logs = pruned_logs(rerooted(self.pilot, place), self.loci, _TOLERANCE, Budget()).logs[rootings.column]
            peaks = np.maximum.reduceat(np.where(rootings.weight > 0, logs, -np.inf), rootings.starts)
            self._logs[place] = np.round(logs - peaks[rootings.row], 3).astype(np.float32)
        return self._logs[place]

    def likely(self, network: Network) -> Loci:
        """An edge between polytomies is subtracted, so it stays only if it is surely likely: both of those then are."""
        if (place := self.place(network)) not in self._likely:
            least = math.log(_LEAST_SHARE) + (self.loci.rootings.weight < 0)
            if len(self._likely) == _REMEMBERED:
                del self._likely[next(iter(self._likely))]
            logs = self._shortfalls(place)
            self._likely[place] = self.loci.with_rootings(np.exp(logs) * (logs >= least))
        return self._likely[place]

    def likeliest(self, place: int) -> list[str]:
        """One rooted topology for each tree."""
        rootings = self.loci.rootings
        rows = np.split(np.where(rootings.weight > 0, self._shortfalls(place), -np.inf), rootings.starts[1:])
        return [forms[int(row.argmax())][0] for forms, row in zip(self.loci.rooted_forms, rows)]
