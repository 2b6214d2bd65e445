"""Weighing each reticulation of a chosen network."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from netsearch.analysis.tree_error import Treatment
from netsearch.assess import verdicts
from netsearch.assess.rell import RellBootstrap
from netsearch.assess.rivals import Gathering, Rival
from netsearch.assess.sifting import Judgement, Sieve
from netsearch.assess.support import Support, support_of
from netsearch.basics.limits import LEAST_MAJOR
from netsearch.criteria.base import Criterion, Interval, Scored, rounded
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.graph.naming import donor_cluster, event_of, minor_edges
from netsearch.graph.wording import edge_name
from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import FLIP, REMOVE
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.report.doubts import refusal_reason
from netsearch.report.results import Refused, Reticulation, Score, Weakest
from netsearch.report.rivals import described
from netsearch.search import finishing
from netsearch.search.problem import Problem, task
from netsearch.search.runner import JournalRunner

# Twice the usual bias of a probability near a half, in simulations: if all edges were noise and that is fitted, and on
# estimated trees that are taken as true.
_BIAS_OF_NOISE, _BIAS_IF_IGNORED = 0.15, 0.08


def _described(network: Network, tag: str) -> Reticulation:
    minor = minor_edges(network)[tag]
    major = network.major_and_minor(network.edges[minor].child)[0]
    recipient, donor, major_donor = map(network.names, (*event_of(network, minor), donor_cluster(network, major)))
    return Reticulation(tag, recipient, donor, major_donor, network.edges[minor].gamma)


def bare_reticulations(network: Network) -> tuple[Reticulation, ...]:
    return tuple(_described(network, tag) for tag in minor_edges(network))


def lengths_at_bound(network: Network, longest: float) -> tuple[str, ...]:
    lengths = ((index, edge.length) for index, edge in enumerate(network.edges) if edge.length in (0, longest))
    return tuple(f"{edge_name(network, index)} is {length:g}" for index, length in lengths)


def _judged(judgement: Judgement, presented: Network) -> Reticulation:
    network, weaker, minor = judgement.network, judgement.of_weaker, judgement.of_minor
    better, worse = weaker.halves or (None, None)
    twins = minor.twins if judgement.verdict == verdicts.MIXED_SAMPLE else None
    return replace(
        _described(presented, next(tag for tag, edge in minor_edges(network).items() if edge == judgement.minor)),
        asymmetry_z=weaker.overall.z,
        asymmetry_z_better_half=better,
        asymmetry_z_worse_half=worse,
        asymmetry_z_without_outgroup=minor.ingroup.z if minor.ingroup else None,
        distance_ratio=minor.ratio,
        verdict=judgement.verdict,
        mixed_samples=twins.individuals if twins else (),
        mixed_loci=twins.loci if twins else (),
    )


def refusal(judgement: Judgement, threshold: float, criterion: Criterion) -> Refused:
    network, gain = rounded(criterion.presented(judgement.network)), judgement.gain
    event = replace(_judged(judgement, network), loss_if_removed=gain.log_units if gain else None)
    return Refused(event, network, refusal_reason(judgement, threshold))


def weakest(count: int, judgement: Judgement, threshold: float) -> Weakest:
    gain, z = judgement.gain, judgement.of_weaker.overall.z
    gains = (round(gain.log_units, 2), round(gain.needed_with(z, threshold), 2)) if gain else (None, None)
    return Weakest(count, judgement.verdict, z, *gains)


@dataclass
class Evidence:
    problem: Problem
    runner: JournalRunner
    treatment: Treatment
    sieve: Sieve

    def __post_init__(self) -> None:
        self._weighed: dict[int, Rival | None] = {}

    def widened(self, ends: Interval, gamma: float) -> tuple[float, float]:
        """Errors in the gene trees bias a probability, by an amount that more loci do not lessen."""
        criterion, bias = self.problem.criterion, 0.0
        if isinstance(criterion, NoisyLikelihood):
            bias = _BIAS_OF_NOISE * criterion.rough_noisy_edges
        elif self.treatment.strengths.origin().estimated:
            bias = _BIAS_IF_IGNORED
        if not bias:
            return ends.low, ends.high
        bias *= 2 * math.sqrt(gamma * (1 - gamma))
        return max(0.0, gamma - math.hypot(gamma - ends.low, bias)), min(
            1.0, gamma + math.hypot(ends.high - gamma, bias)
        )

    def _interval_name(self, network: Network, tag: str) -> str:
        return f"profile {network.key} {tag}{Units(self.problem.loci).tag}"

    def rivals(self, best: Score, refused: list[Judgement]) -> list[Rival]:
        """The chosen network, and those with as many reticulations that it must be compared with; none without loci."""
        if self.problem.loci.table:
            return []
        ranked = self.runner.state.met(best.reticulations)
        chosen = Scored(self.problem.criterion.sign * best.score, network := self.problem.as_searched(best.network))
        is_no_rival = partial(self.sieve.is_no_rival, best=network, refused=refused)
        gathering = Gathering(self.problem, self.runner.unstored, chosen, ranked, self._weighed, is_no_rival)
        return gathering.gather(len(self.runner.state.seen))

    def support(self, best: Network, rivals: list[Rival]) -> tuple[Support, list[list[Network]]]:
        """With the sets of networks that tie."""
        rell = RellBootstrap(np.array([rival.values for rival in rivals]), Units(self.problem.loci), merges_ties=True)
        support = support_of(best, rivals, rell, self.problem.loci.outgroup_cluster)
        worded = described(best, support.networks[1:])
        ties: dict[int, list[Network]] = {}
        for twin, rival in zip(rell.twin, rivals):
            ties.setdefault(twin, []).append(rival.network)
        return replace(support, networks=(support.networks[0], *worded)), list(ties.values())

    def reticulations(self, best: Score) -> tuple[Reticulation, ...]:
        """All but those that the sieve takes on trust."""
        network, trusted = best.network, self.sieve.trusted
        minor = {
            tag: edge for tag, edge in minor_edges(network).items() if event_of(network, edge).recipient not in trusted
        }
        moves = {
            tag: [Move(FLIP, edge), *(Move(REMOVE, each) for each in network.edges_above[network.edges[edge].child])]
            for tag, edge in minor.items()
        }
        original = Scored(self.problem.criterion.sign * best.score, network)

        def loss_name(move: Move) -> str:
            return f"loss {network.key} {move.kind} {move.edge}"

        named = {
            loss_name(move): task(finishing.loss, other, original)
            for move in chain(*moves.values())
            if (other := apply(network, move))
        }
        for tag, edge in minor.items():
            named[self._interval_name(network, tag)] = task(finishing.gamma_interval, network, edge)
        found = dict(zip(named, self.runner.once(named)))

        def weighed(event: Reticulation) -> Reticulation:
            is_held = event.gamma == round(1 - LEAST_MAJOR, 6) and self.problem.constraints.backbone
            ends = None if is_held else found[self._interval_name(network, event.name)]
            if_reversed, *if_removed = (found.get(loss_name(move)) for move in moves[event.name])
            return replace(
                event,
                interval=self.widened(ends, event.gamma) if ends and event.gamma is not None else None,
                profile=tuple((gamma, fall) for gamma, fall in ends.profile) if ends else (),
                loss_if_removed=min((loss for loss in if_removed if loss is not None), default=None),
                loss_if_reversed=if_reversed,
                verdict=verdicts.MODEL_ONLY if event.verdict == verdicts.TOO_WEAK else event.verdict,
            )

        judgements = (each for each in self.sieve.judgements(network) if each.minor in minor.values())
        return tuple(weighed(_judged(each, network)) for each in judgements)
