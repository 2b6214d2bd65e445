"""Weighing each reticulation of a chosen network."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from netsearch.api.tree_error import Treatment
from netsearch.assess.asymmetry import Asymmetry, asymmetry, verdict
from netsearch.assess.contest import Contest
from netsearch.assess.rivals import Gathering, Rival
from netsearch.assess.support import Support, support_of
from netsearch.assess.tables import TableRows
from netsearch.criteria.base import Interval, Scored
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.edit_kinds import FLIP, REMOVE
from netsearch.graph.naming import donor_cluster, event_of, minor_edges
from netsearch.moves.edits import Move, apply, without
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import TooCostly
from netsearch.report.results import Reticulation, Score
from netsearch.report.rivals import differences
from netsearch.resampling import Units
from netsearch.search import tasks
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Problem, task

# Twice the usual bias of a probability near a half, in the benchmark's open seeds: if all edges were noise and that is
# fitted, and on estimated trees that are taken as true.
_BIAS_OF_NOISE, _BIAS_IF_IGNORED = 0.15, 0.08


def bare_reticulations(network: Network) -> tuple[Reticulation, ...]:
    def described(tag: str, edge: int) -> Reticulation:
        major = network.major_and_minor(network.edges[edge].child)[0]
        clusters = (*event_of(network, edge), donor_cluster(network, major))
        recipient, donor, major_donor = map(network.names, clusters)
        return Reticulation(tag, recipient, donor, major_donor, network.edges[edge].gamma)

    return tuple(described(tag, edge) for tag, edge in minor_edges(network).items())


class NoisyGain(NamedTuple):
    gain: float
    noisy_edges: float


@dataclass
class Evidence:
    problem: Problem
    runner: JournalRunner
    treatment: Treatment

    def __post_init__(self) -> None:
        self._asymmetries: dict[tuple[Network, int], Asymmetry] = {}
        self._noisy_values: dict[int, float] = {}
        self._weighed: dict[int, Rival | None] = {}

    @cached_property
    def _weigh_votes(self) -> Callable[[Network, Network], Asymmetry]:
        strengths = self.treatment.strengths
        if self.problem.loci.table:
            return TableRows(self.problem.loci).asymmetry
        return partial(asymmetry, strengths.resolved(), strengths.better_half())

    def asymmetry(self, network: Network, edge: int) -> Asymmetry:
        """The votes for a reticulation edge, against the network without it."""
        if (network, edge) not in self._asymmetries:
            fitted = network if self.problem.criterion.fits_parameters else self.problem.guide.fit(network).network
            self._asymmetries[network, edge] = self._weigh_votes(without(network, edge), fitted)
        return self._asymmetries[network, edge]

    def weaker_edge(self, network: Network, minor: int) -> int:
        """Of a reticulation's two edges, the one with fewer votes. The minor one may be the tree's own."""
        major = sum(network.edges_above[network.edges[minor].child]) - minor
        return min(minor, major, key=lambda edge: self.asymmetry(network, edge).z)

    @cached_property
    def _allowing_for_noise(self) -> NoisyLikelihood:
        """Trees that were taken as true have no weak edges to go by, so all their edges get one rate."""
        criterion, loci = self.problem.criterion, self.problem.loci
        if isinstance(criterion, NoisyLikelihood):
            return criterion
        heaviest = np.lexsort((-loci.samples.weight, loci.samples.row))[loci.sample_starts]
        bare = loci.with_trees([[loci.trees[tree]] for tree in loci.samples.column[heaviest]])
        return NoisyLikelihood(Strengths(bare), criterion.longest, self.problem.budget)

    def gain_with_noise(self, entry: Score, edge: int, compute: bool) -> NoisyGain | None:
        """What a reticulation edge gains once gene tree error is allowed for.

        None if that is too costly to find, or if it is not yet known and is not to be computed.
        """
        network, smaller = entry.network, without(entry.network, edge)
        needed = {smaller.key} if self.treatment.fits else {smaller.key, network.key}
        if not compute and not needed <= self._noisy_values.keys():
            return None
        noisy = self._allowing_for_noise
        try:
            whole = entry.score if noisy is self.problem.criterion else self._noisy_value(network)
            return NoisyGain(whole - self._noisy_value(smaller), noisy.rough_noisy_edges)
        except TooCostly:
            return None

    def _noisy_value(self, network: Network) -> float:
        """The start comes from the guide, so that the value is the same whenever it is first asked for."""
        if network.key not in self._noisy_values:
            start = self.problem.guide.fit(network.with_parameters(*[[None] * len(network.edges)] * 2)).network
            self._noisy_values[network.key] = self._allowing_for_noise.fit(start, None, None, self.problem.budget).value
        return self._noisy_values[network.key]

    def _widened(self, ends: Interval, gamma: float) -> tuple[float, float]:
        """Errors in the gene trees bias a probability, by an amount that more loci do not lessen."""
        criterion, bias = self.problem.criterion, 0.0
        if isinstance(criterion, NoisyLikelihood):
            bias = _BIAS_OF_NOISE * criterion.rough_noisy_edges
        elif self.treatment.asked != "none" and self.treatment.strengths.origin().estimated:
            bias = _BIAS_IF_IGNORED
        if not bias:
            return ends.low, ends.high
        bias *= 2 * math.sqrt(gamma * (1 - gamma))
        return max(0.0, gamma - math.hypot(gamma - ends.low, bias)), min(
            1.0, gamma + math.hypot(ends.high - gamma, bias)
        )

    def _interval_name(self, network: Network, tag: str) -> str:
        return f"profile {network.key} {tag}{Units(self.problem.loci).tag}"

    def rivals(self, best: Score) -> list[Rival]:
        """The chosen network, and those of its size that it must be compared with; none without loci."""
        if self.problem.loci.table:
            return []
        ranked = self.runner.state.ranked(best.reticulations)
        chosen = Scored(
            self.problem.criterion.sign * best.score, self.problem.as_searched(best.network), ranked[0].work
        )
        gathering = Gathering(self.problem, self.runner.unstored, chosen, ranked, self._weighed)
        return gathering.gather(len(self.runner.state.seen))

    def support(self, best: Network, rivals: list[Rival]) -> tuple[Support, list[list[Network]]]:
        """With the sets of networks that tie."""
        contest = Contest(np.array([rival.values for rival in rivals]), Units(self.problem.loci), merges_ties=True)
        support = support_of(best, rivals, contest)
        worded = [replace(each, differences=differences(best, each.network)) for each in support.networks[1:]]
        ties: dict[int, list[Network]] = {}
        for twin, rival in zip(contest.twin, rivals):
            ties.setdefault(twin, []).append(rival.network)
        return replace(support, networks=(support.networks[0], *worded)), list(ties.values())

    def reticulations(self, best: Score) -> tuple[Reticulation, ...]:
        network, minor = best.network, minor_edges(best.network)
        weaker = {tag: self.weaker_edge(network, edge) for tag, edge in minor.items()}
        moves = {
            tag: [Move(FLIP, edge), *(Move(REMOVE, each) for each in sorted({edge, weaker[tag]}))]
            for tag, edge in minor.items()
        }
        original = Scored(self.problem.criterion.sign * best.score, network)

        def loss_name(move: Move) -> str:
            return f"loss {network.key} {move.kind} {move.edge}"

        named = {
            loss_name(move): task(tasks.loss, other, original)
            for move in chain(*moves.values())
            if (other := apply(network, move))
        }
        for tag, edge in minor.items():
            named[self._interval_name(network, tag)] = task(tasks.gamma_interval, network, edge)
        found = dict(zip(named, self.runner.once(named)))

        def weighed(event: Reticulation) -> Reticulation:
            ends, votes = found[self._interval_name(network, event.name)], self.asymmetry(network, weaker[event.name])
            if_reversed, *if_removed = (found.get(loss_name(move)) for move in moves[event.name])
            return replace(
                event,
                interval=self._widened(ends, event.gamma) if ends and event.gamma is not None else None,
                profile=tuple((gamma, fall) for gamma, fall in ends.profile) if ends else (),
                loss_if_removed=min((loss for loss in if_removed if loss is not None), default=None),
                loss_if_reversed=if_reversed,
                asymmetry_z=votes.z,
                asymmetry_z_better_half=votes.better,
                asymmetry_z_worse_half=votes.worse,
                verdict=verdict(votes),
            )

        return tuple(map(weighed, bare_reticulations(network)))
