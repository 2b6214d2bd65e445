"""Judging each reticulation of a network, and finding the signals that a refused one hides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsearch.assess import verdicts
from netsearch.assess.asymmetry import expected_vote
from netsearch.assess.rules import Rule
from netsearch.assess.verdicts import Gain
from netsearch.assess.witnesses import Testimony, Witnesses
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.graph.naming import event_of, is_from_outside, likest_edge, minor_edges
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import without
from netsearch.network import Network, assemble
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.resampling import Units
from netsearch.search.problem import Problem

_PLACES_SCANNED = 6
_CARRIED = 0.1  # of a signal: a network that predicts this much of it is another reading of it


class Judgement(NamedTuple):
    """On the reticulation whose minor edge is `minor`. `gain` is that of its `weaker` edge, if z left a doubt."""

    network: Network
    minor: int
    weaker: int
    verdict: str
    of_minor: Testimony
    of_weaker: Testimony
    gain: Gain | None

    @property
    def is_accepted(self) -> bool:
        return self.verdict in (verdicts.CONFIRMED, verdicts.MODEL_ONLY, verdicts.REQUIRED)

    @property
    def is_artefact(self) -> bool:
        return self.verdict in verdicts.ARTEFACTS


class Sifted(NamedTuple):
    network: Network
    refused: list[Judgement]


def _ghosts(network: Network) -> int:
    return sum(is_from_outside(network, edge) for edge in minor_edges(network).values())


@dataclass
class Sieve:
    """Its threshold allows for a search among so many `species`. Reticulations that are trusted pass.

    A fit that is past the allowed `work` is counted, not made. Unless it `may_fit`, it makes do with those that it has.
    """

    problem: Problem
    strengths: Strengths
    rule: Rule
    species: int
    work: Callable[[], int] = lambda: Budget().work
    may_fit: bool = True

    def __post_init__(self) -> None:
        rule, self.units, self.trusted = self.rule, Units(self.problem.loci), self.problem.constraints.trusted
        self.weighs_gains = rule.needs_evidence and bool(rule.penalty)
        self.threshold = verdicts.threshold_for(self.species, rule.is_alone)
        self._logs: dict[int, np.ndarray | None] = {}
        self._additions: dict[int, list[Network]] = {}

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.strengths)

    @cached_property
    def _allowing_for_noise(self) -> NoisyLikelihood:
        """Trees that were taken as true have no weak edges to go by, so all their edges get one rate."""
        criterion, loci = self.problem.criterion, self.problem.loci
        if isinstance(criterion, NoisyLikelihood):
            return criterion
        heaviest = np.lexsort((-loci.samples.weight, loci.samples.row))[loci.sample_starts]
        bare = loci.with_trees([[loci.trees[tree]] for tree in loci.samples.column[heaviest]])
        return NoisyLikelihood(Strengths(bare), criterion.longest, self.problem.budget).held_to(
            self.problem.constraints.floors
        )

    @property
    def too_costly(self) -> int:
        return sum(logs is None for logs in self._logs.values())

    def _prefitted(self, network: Network) -> Network:
        return self.problem.surrogate.fit(network).network

    def _with_parameters(self, network: Network) -> Network:
        return network if self.problem.criterion.fits_parameters else self._prefitted(network)

    def _noisy_logs(self, network: Network) -> np.ndarray | None:
        """None if it is too costly. The start is the surrogate's, so that the fit is the same whenever it is made."""
        if network.key not in self._logs and self.may_fit:
            start = self._prefitted(network.with_parameters(*[[None] * len(network.edges)] * 2))
            try:
                budget = replace(self.problem.budget, work=self.work())
                self._logs[network.key] = self._allowing_for_noise.quick_logs(start, budget)
            except TooCostly:
                self._logs[network.key] = None
        return self._logs.get(network.key)

    def gain(self, network: Network, edge: int) -> Gain | None:
        """Linked loci count as the independent ones that would tell as much."""
        if not self.weighs_gains:
            return None
        larger, smaller = self._noisy_logs(network), self._noisy_logs(without(network, edge))
        if larger is None or smaller is None:
            return None
        weights = self.problem.loci.weights / self.units.inflation(larger - smaller)
        noisy_edges = self._allowing_for_noise.rough_noisy_edges
        return Gain(float((larger - smaller) @ weights), float(weights.sum()), noisy_edges)

    def _judge(self, network: Network, minor: int) -> Judgement:
        found, hybrid = self._on_its_merits(network, minor), network.edges[minor].child
        is_required = any(
            network.edges[each].child == hybrid for each in self.problem.constraints.required_edges(network)
        )
        return found._replace(verdict=verdicts.REQUIRED) if is_required and not found.is_accepted else found

    def _on_its_merits(self, network: Network, minor: int) -> Judgement:
        """Both edges must be signals, since the minor one may be the tree's own. One of the backbone is given."""
        fitted = self._with_parameters(network)
        heard = {edge: self.witnesses.hear(fitted, edge) for edge in network.edges_above[network.edges[minor].child]}
        doubted = heard.keys() - self.problem.constraints.major_edges(network)
        edges = sorted(doubted, key=lambda edge: (heard[edge].overall.z, edge != minor))
        gains: dict[int, Gain | None] = {}

        def judged(edge: int, verdict: str) -> Judgement:
            return Judgement(network, minor, edge, verdict, heard[minor], heard[edge], gains.get(edge))

        if network.clusters[network.edges[minor].child] in self.trusted:
            return judged(edges[0], verdicts.CONFIRMED)
        for edge in (edge for edge in edges if not verdicts.is_sure(heard[edge], self.threshold)):
            gains[edge] = self.gain(network, edge)
            if not verdicts.is_signal(heard[edge], gains[edge], self.threshold):
                return judged(edge, verdicts.TOO_WEAK)
        gamma = min(fitted.edges[edge].gamma or 0 for edge in edges)
        cause = verdicts.likelier_cause(heard[minor], gamma, None, self.threshold)
        cause = cause and verdicts.likelier_cause(heard[minor], gamma, self.gain(network, minor), self.threshold)
        is_confirmed = heard[edges[0]].overall.z >= self.threshold
        return judged(edges[0], cause or (verdicts.CONFIRMED if is_confirmed else verdicts.MODEL_ONLY))

    def judgements(self, network: Network) -> list[Judgement]:
        """In the order of the reticulations' tags."""
        return [self._judge(network, minor) for minor in minor_edges(network).values()]

    def weakest_first(self, network: Network) -> Iterator[Judgement]:
        """For a caller that stops at the first refusal, which spares the fits that the others would need."""
        fitted = self._with_parameters(network)

        def least_z(minor: int) -> float:
            edges = network.edges_above[network.edges[minor].child]
            return min(self.witnesses.hear(fitted, edge).overall.z for edge in edges)

        return (self._judge(network, minor) for minor in sorted(minor_edges(network).values(), key=least_z))

    def has_only_signals(self, network: Network) -> bool:
        return all(each.verdict != verdicts.TOO_WEAK for each in self.weakest_first(network))

    def _without(self, network: Network, edge: int) -> Network:
        return self._prefitted(self.problem.as_searched(without(network, edge)))

    def signals(self, network: Network) -> Sifted:
        """The network less its edges that are no signal, the weakest first, since two may share one."""
        refused = []
        while weak := next((each for each in self.weakest_first(network) if each.verdict == verdicts.TOO_WEAK), None):
            refused.append(weak)
            network = self._without(network, refused[-1].weaker)
        return Sifted(network, refused)

    def _is_new_signal(self, larger: Network, network: Network) -> bool:
        """Whether the one further reticulation shows in the quartets, and gains as much as its parameters cost."""
        for edges in (larger.edges_above[node] for node in larger.hybrid_nodes):
            if new := [edge for edge in edges if self.problem.as_searched(without(larger, edge)).key == network.key]:
                if min(self.witnesses.hear(larger, edge).overall.z for edge in edges) < self.threshold:
                    return False
                gain, count = self.gain(larger, new[0]), self.problem.criterion.parameters
                return not self.weighs_gains or bool(gain and gain.log_units > count(larger) - count(network))
        return False

    def _extensions(self, network: Network) -> Iterator[Network]:
        """Networks with one more signal, each after a climb and then as it was found."""
        surrogate, effort = self.problem.surrogate, self.problem.effort
        if network.key not in self._additions:
            found = surrogate.additions(self._prefitted(network), effort.placements, _PLACES_SCANNED)
            self._additions[network.key] = [each.network for each in found]
        for larger in self._additions[network.key]:
            if self._is_new_signal(larger, network):
                yield from (surrogate.climb(larger, effort.radius, network).network, larger)

    def with_hidden_signals(self, network: Network, most: int) -> Network:
        """An artefact stays in the network meanwhile, or its signal would be found again in another guise."""

        def accepted(each: Network) -> int:
            return sum(judgement.is_accepted for judgement in self.judgements(each))

        while self.may_fit and network.reticulations < 2 * most and accepted(network) < most:
            grown = (each for each in self._extensions(network) if each.reticulations > network.reticulations)
            sound = (each for each in grown if self.has_only_signals(each) and accepted(each) <= most)
            if not (larger := next(sound, None)):
                break
            network = larger
        return network

    def without_artefacts(self, network: Network) -> Sifted:
        refused = [each for each in self.judgements(network) if not each.is_accepted]
        smaller = network
        for judgement in refused:
            if (edge := likest_edge(smaller, event_of(network, judgement.minor))) is not None:
                smaller = self.problem.as_searched(without(smaller, edge))
        if not refused:
            return Sifted(network, [])
        # What only made up for an artefact is no signal once that is gone.
        smaller, too_weak = self.signals(self._prefitted(smaller))
        return Sifted(smaller, refused + too_weak)

    def _without_trusted(self, network: Network) -> int:
        minor = {edge for edge in minor_edges(network).values() if event_of(network, edge).recipient in self.trusted}
        return assemble(network.taxa, [edge for index, edge in enumerate(network.edges) if index not in minor]).key

    def is_no_rival(self, network: Network, best: Network, refused: list[Judgement]) -> bool:
        """Whether it differs from the best only in what other regions judge, or has an artefact in another guise."""
        is_alike = self.trusted and self._without_trusted(network) == self._without_trusted(best)
        return (
            bool(is_alike)
            or not self.problem.unconstrained.constraints.allow(network)
            or self.is_guise(network, refused)
        )

    def by_distances(self, network: Network, close: list[Network]) -> Network | None:
        """The first close rival that has a sampled donor for a ghost, or the reverse, and that the distances prefer."""

        def agreement(each: Network) -> int:
            heard = (judgement.of_minor for judgement in self.judgements(each))
            return sum(verdicts.agreement(one.is_ghost, one.stretch or one.ratio) for one in heard)

        others = (each for each in close if _ghosts(each) != _ghosts(network))
        return next((each for each in others if agreement(each) > agreement(network)), None)

    def is_guise(self, network: Network, refused: list[Judgement]) -> bool:
        """Whether a network's reticulations explain a signal that was set aside as an artefact."""
        for each in (each for each in refused if each.is_artefact and network.reticulations):
            source, fitted = self._prefitted(each.network), self._with_parameters(network)
            vote = expected_vote(self.problem.loci, without(source, each.minor), source)
            if vote(fitted) - vote(major_tree(fitted)) > _CARRIED * vote(source) > 0:
                return True
        return False
