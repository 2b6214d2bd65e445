"""The excess of sharing between each two branches, which is what the heat map of a scan shows."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from netsearch.evidence.verdicts import SURE
from netsearch.graph.naming import Event
from netsearch.moves.displayed import major_tree
from netsearch.network import with_clades
from netsearch.reconcile.schedule import membership
from netsearch.regions.scan import ForkVotes
from netsearch.regions.study import Study
from netsearch.results.questions import Sharing, Signal

_CHANCE = 0.05  # that any pair reaches the threshold, by Bonferroni's bound
_TIE = 1e-3


def sharing_of(study: Study, votes: ForkVotes) -> Sharing:
    """A branch's excess with another is the share of the quartets that join it to that, less those of its sister."""
    network, tree = votes.network, major_tree(votes.network)
    node_of = {cluster: node for node, cluster in reversed(list(enumerate(network.major_clusters)))}
    columns, own_node = [node_of[each] for each in tree.clusters], {own: at for at, own in enumerate(tree.clusters)}
    inside, below = membership(tree).astype(np.float32), membership(network)
    counts = study.voters.quartets(network, votes.forks, inside)
    excess, z = np.full((2, len(columns), len(columns)), np.nan, np.float32)
    for row, fork in enumerate(votes.forks):
        is_tested = (inside @ below[fork] == 0) & (counts[row] > 0)
        shares = votes.sums[row, columns] / np.where(is_tested, counts[row], np.nan)
        for sign, edge in zip((-1, 1), network.edges_below[fork]):
            branch = own_node[network.major_clusters[network.edges[edge].child]]
            excess[branch], z[branch] = sign * shares, np.where(is_tested, sign * votes.z[row, columns], np.nan)
    pairs = int(np.isfinite(z).sum())
    threshold = round(NormalDist().inv_cdf(1 - _CHANCE / max(pairs, 1)), 2)
    return Sharing(with_clades(tree, study.loci.clades), excess, z, pairs, threshold)


class Cell(NamedTuple):
    z: float
    excess: float
    event: Event


def unplaced(sharing: Sharing, named: list[Event], outgroup: int) -> Iterator[Cell]:
    """The strongest cells, at forks that are neither above nor below an end of a signal that has been named.

    No rule has judged these, so each must be far past the threshold.
    """
    tree, z, taken = sharing.tree, np.nan_to_num(sharing.z), 0
    preferred = z - _TIE * np.array([bool(each & outgroup) for each in tree.clusters])
    for end in (end for event in named for end in event):
        taken |= end
    for branch in np.argsort(-preferred.max(axis=1), kind="stable")[
        : (z.max(axis=1) >= SURE * sharing.threshold).sum()
    ].tolist():
        if not tree.clusters[tree.edges[branch].parent] & taken:
            other = int(preferred[branch].argmax())
            taken |= tree.clusters[branch] | tree.clusters[other]
            yield Cell(
                float(z[branch, other]),
                float(sharing.excess[branch, other]),
                Event(tree.clusters[branch], tree.clusters[other]),
            )


def signal_of(sharing: Sharing, cell: Cell, verdict: str | None = None) -> Signal:
    p_value = min(1.0, sharing.pairs * math.erfc(cell.z / math.sqrt(2)) / 2)
    recipient, donor = map(sharing.tree.names, cell.event)
    return Signal(recipient, donor, round(cell.excess, 4), round(cell.z, 2), float(f"{p_value:.3g}"), verdict)


def strong_signals(sharing: Sharing, outgroup: int) -> tuple[Signal, ...]:
    """Each at a place of its own."""
    return tuple(signal_of(sharing, each) for each in unplaced(sharing, [], outgroup))
