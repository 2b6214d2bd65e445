"""Weighing each reticulation of a chosen network."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsearch.api.tree_error import Treatment
from netsearch.assess.asymmetry import Asymmetry, asymmetry, verdict
from netsearch.assess.contest import Contest
from netsearch.assess.rivals import Gathering, Rival
from netsearch.assess.support import Support, support_of
from netsearch.criteria.base import Scored
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.graph.naming import donor_cluster, event_of, minor_edges
from netsearch.loci import Loci
from netsearch.moves.edits import FLIP, REMOVE, Move, apply
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import TooCostly
from netsearch.report.results import Reticulation, Score
from netsearch.report.rivals import differences
from netsearch.resampling import Units
from netsearch.search import tasks
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Problem, task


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
        self._asymmetries: dict[tuple[int, Network], Asymmetry] = {}
        self._noisy_values: dict[int, float] = {}

    @cached_property
    def _voters(self) -> Loci:
        return self.treatment.strengths.resolved()

    def asymmetry(self, smaller: Network, larger: Network) -> Asymmetry:
        if (key := (smaller.key, larger)) not in self._asymmetries:
            fitted = larger if self.problem.criterion.fits_parameters else self.problem.guide.fit(larger).network
            self._asymmetries[key] = asymmetry(self._voters, self.treatment.strengths.better_half(), smaller, fitted)
        return self._asymmetries[key]

    @cached_property
    def _allowing_for_noise(self) -> NoisyLikelihood:
        """Trees that were taken as true have no weak edges to go by, so all their edges get one rate."""
        criterion, loci = self.problem.criterion, self.problem.loci
        if isinstance(criterion, NoisyLikelihood):
            return criterion
        heaviest = np.lexsort((-loci.samples.weight, loci.samples.row))[loci.sample_starts]
        bare = loci.with_trees([[loci.trees[tree]] for tree in loci.samples.column[heaviest]])
        return NoisyLikelihood(Strengths(bare), criterion.longest, self.problem.budget)

    def gain_with_noise(self, smaller: Score, larger: Score) -> NoisyGain | None:
        """What the larger network gains once gene tree error is allowed for; None if that is too costly to find."""
        noisy, gain = self._allowing_for_noise, larger.score - smaller.score
        if noisy is not self.problem.criterion:
            try:
                gain = self._noisy_value(larger.network) - self._noisy_value(smaller.network)
            except TooCostly:
                return None
        return NoisyGain(gain, noisy.rough_noisy_edges)

    def _noisy_value(self, network: Network) -> float:
        if network.key not in self._noisy_values:
            self._noisy_values[network.key] = self._allowing_for_noise.fit(
                network, None, None, self.problem.budget
            ).value
        return self._noisy_values[network.key]

    def _interval_name(self, network: Network, tag: str) -> str:
        return f"profile {network.key} {tag}{Units(self.problem.loci).tag}"

    def rivals(self, best: Score) -> list[Rival]:
        """The chosen network, and those of its size that it must be compared with."""
        ranked = self.runner.state.ranked(best.reticulations)
        chosen = Scored(self.problem.criterion.sign * best.score, best.network, ranked[0].work)
        return Gathering(self.problem, self.runner.unstored, chosen, ranked).gather(len(self.runner.state.seen))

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
        changed = {
            (tag, kind): apply(network, Move(kind, edge)) for kind in (FLIP, REMOVE) for tag, edge in minor.items()
        }
        original = Scored(self.problem.criterion.sign * best.score, network)
        named = {
            f"loss {network.key} {tag} {kind}": task(tasks.loss, other, original)
            for (tag, kind), other in changed.items()
            if other
        }
        for tag, edge in minor.items():
            named[self._interval_name(network, tag)] = task(tasks.gamma_interval, network, edge)
        found = dict(zip(named, self.runner.once(named)))

        def weighed(event: Reticulation) -> Reticulation:
            ends, smaller = found[self._interval_name(network, event.name)], changed[event.name, REMOVE]
            assert smaller
            votes = self.asymmetry(smaller, network)
            return replace(
                event,
                interval=ends and (ends.low, ends.high),
                loss_if_removed=found.get(f"loss {network.key} {event.name} {REMOVE}"),
                loss_if_reversed=found.get(f"loss {network.key} {event.name} {FLIP}"),
                asymmetry_z=votes.z,
                asymmetry_z_better_half=votes.better,
                asymmetry_z_worse_half=votes.worse,
                verdict=verdict(votes),
            )

        return tuple(map(weighed, bare_reticulations(network)))
