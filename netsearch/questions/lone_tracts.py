"""Single stretches with a history of their own, such as a supergene, which no test on the whole genome would show.

Lineage sorting gives runs of one topology too, as far as linkage reaches. So a stretch counts only if it stands out
from the next best ones, by more than the steps between those allow.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.criteria.likelihood import Likelihood
from netsearch.evidence.asymmetry import leaves_of, sampled_quartets
from netsearch.graph.naming import Event, event_of
from netsearch.moves.edits import without
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network
from netsearch.questions.windows import Windows
from netsearch.reconcile.shown_quartets import ROOT, shown_topologies
from netsearch.regions.planning import Planner
from netsearch.regions.study import Study
from netsearch.results.questions import Tract
from netsearch.search.problem import Problem

_WITHIN = 0.8  # the share of a tract's loci that show its topology
_COMMON = 0.45  # a topology that more of the loci show is the genome's own
_MOST_CELLS = 10_000_000  # loci times quartets, for the memory
_PEAKS, _MOST_LONE = 25, 5
_CHANCE = 0.001  # recombination varies along a genome, so long runs are commoner than the test assumes
_FEWEST_LOCI = 5


class _Peak(NamedTuple):
    score: float
    first: int
    stop: int
    column: int


def _scores(study: Study, windows: Windows, explained: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """scores[column, window] for each rare topology of some quartets, and each column's quartet.

    Windows that are `explained` tell nothing, or their tracts would make the genome's own topology look rare.
    """
    loci, leaves = study.resolved, leaves_of(study.resolved)
    quartets = sampled_quartets(len(leaves), max(1, _MOST_CELLS // len(windows.loci)))
    shown = np.array(list(shown_topologies(loci.trees, len(loci.individuals), quartets)))[
        loci.first_trees[windows.loci]
    ]
    shown[explained] = 0
    is_told = shown.any(axis=1)
    shares = (shown.sum(axis=0) + 1) / (is_told.sum(axis=0) + 3)
    topologies, rows = np.nonzero((shares < _COMMON) & (shown.sum(axis=0) >= _FEWEST_LOCI))
    hit, miss = (
        each[topologies, rows, None].astype(np.float32)
        for each in (np.log(_WITHIN / shares), np.log((1 - _WITHIN) / (1 - shares)))
    )
    return np.where(shown[:, topologies, rows].T, hit, miss * is_told[:, rows].T), leaves[quartets[rows]]


def _peak(scores: np.ndarray, first: int, stop: int) -> _Peak:
    """The stretch with the highest sum in any column, between two windows."""
    sums = np.cumsum(np.pad(scores[:, first:stop], ((0, 0), (1, 0))), axis=1)
    rises = sums - np.minimum.accumulate(sums, axis=1)
    column, end = map(int, np.unravel_index(rises.argmax(), rises.shape))
    start = end - int(sums[column, end::-1].argmin())
    return _Peak(float(rises[column, end]), first + start, first + end, column)


def _peaks(scores: np.ndarray, windows: Windows) -> list[_Peak]:
    """The highest that do not overlap, in order."""
    bounds = [*np.flatnonzero(np.isinf(windows.gaps)).tolist(), len(windows.loci)]
    waiting, found = {span: _peak(scores, *span) for span in zip(bounds, bounds[1:])}, list[_Peak]()
    while waiting and len(found) < _PEAKS and (span := max(waiting, key=waiting.__getitem__)) and waiting[span].score:
        found.append(peak := waiting.pop(span))
        waiting |= {
            each: _peak(scores, *each) for each in ((span[0], peak.first), (peak.stop, span[1])) if each[0] < each[1]
        }
    return found


def _outstanding(peaks: list[_Peak]) -> Iterator[tuple[_Peak, float]]:
    """With their p-values. In an exponential tail the k-th step down, times k, is an exponential variable."""
    steps = -np.diff([each.score for each in peaks]) * np.arange(1, len(peaks))
    p_value = 1.0
    for rank in reversed(range(min(_MOST_LONE, len(steps) // 3))):
        lower = np.maximum(steps[rank + 1 :], 1)
        p_value = min(p_value, _MOST_LONE * float((1 + steps[rank] / lower.sum()) ** -len(lower)))
        if p_value < _CHANCE and peaks[rank].stop - peaks[rank].first >= _FEWEST_LOCI:
            yield peaks[rank], float(f"{p_value:.2g}")


def _event(study: Study, tree: Network, quartet: np.ndarray, loci: np.ndarray) -> Event | None:
    """The one further edge that best explains some loci, among the taxa around a quartet."""
    planner = Planner(tree, study.subsets.rank, study.loci.outgroup_cluster)
    leaves = planner.between(sorted(set(quartet.tolist()) - {ROOT}))
    region, nodes = planner.region(leaves), planner.skeleton(leaves).nodes
    local, tells = study.loci_of(region)
    local = replace(local.reweighted(local.weights * np.isin(np.flatnonzero(tells), loci)), branches=None)
    problem = Problem(Likelihood(local), study.effort, study.constraints_of(region), study.budget)
    for larger in (
        each.network
        for each in problem.surrogate.additions(problem.surrogate.fit(region.start).network, study.effort.placements, 1)
    ):
        for edge in reticulation_edges(larger):
            if without(larger, edge).key == region.start.key:
                clusters = region.start.clusters
                ends = (next(at for at, own in enumerate(clusters) if not end & ~own) for end in event_of(larger, edge))
                recipient, donor = (tree.clusters[nodes[node]] for node in ends)
                return Event(recipient, donor & ~recipient)
    return None


def lone_tracts(study: Study, tree: Network, windows: Windows, explained: np.ndarray) -> Iterator[Tract]:
    """`tree` is the major tree. Stretches that lie mostly in windows that are `explained` already are left out."""
    scores, quartets = _scores(study, windows, explained)
    for peak, p_value in _outstanding(_peaks(scores, windows)) if len(scores) else ():
        own = slice(peak.first, peak.stop)
        if explained[own].mean() < 0.5 and (event := _event(study, tree, quartets[peak.column], windows.loci[own])):
            ends = tree.names(event.recipient), tree.names(event.donor)
            yield Tract(*windows.span(peak.first, peak.stop), None, *ends, p_value=p_value)
