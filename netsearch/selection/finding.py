"""What a finished table says: the answer with its events and support, and what was set aside."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from netsearch.basics.limits import LEAST_MAJOR
from netsearch.criteria.base import Interval, rounded
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.errors import LimitError
from netsearch.evidence.verdicts import lies_between, may_be_more_bias, rare_twins_of
from netsearch.graph.naming import donor_cluster, event_of, hybrid_tags, minor_edges
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.results.events import FIRM, TENTATIVE, Event, agreement
from netsearch.results.inference import Refused, Reticulation, Weakest
from netsearch.results.score import Score
from netsearch.results.statistics import LENGTHS, MIXED_SAMPLE, TOO_WEAK, Judgement
from netsearch.results.support import Support
from netsearch.search.problem import Problem, task
from netsearch.search.table import Row, networks_of
from netsearch.selection import measures
from netsearch.selection.admissibility import Ruling
from netsearch.selection.courses import courses
from netsearch.selection.decision import Decision
from netsearch.selection.events import event_of_answer, placement_of
from netsearch.selection.readings import SAME_EVENT, SAME_SIGNAL, same_events
from netsearch.selection.select import Selection, best_printed, select
from netsearch.selection.support import Contest, clade_support, contest_of, outscoring, plausible
from netsearch.selection.terms import lead_of

# Twice the usual bias of a probability near a half, in simulations: if all edges were noise and that is fitted, and on
# estimated trees that are taken as true.
_BIAS_OF_NOISE, _BIAS_IF_IGNORED = 0.15, 0.08
_BIAS_OF_BLENDING = 0.8  # the same in log odds, for windows of simulated chromosomes
NO_TREE = "No tree could be scored within the memory budget. Raise --max-memory, or use --criterion mpl."


class Finding(NamedTuple):
    """`top` has the best networks of each size, admissible or not, and `ties` how many have the best one's score."""

    best: Score
    reticulations: tuple[Reticulation, ...]
    events: tuple[Event, ...] = ()
    support: Support | None = None
    refused: tuple[Refused, ...] = ()
    networks_scored: int = 0
    too_costly: int = 0
    top: tuple[tuple[Score, ...], ...] = ()
    ties: tuple[int, ...] = ()
    weakest: tuple[Weakest, ...] = ()
    held_out_t: tuple[float, ...] = ()


def strongest_first(events: list[Event], reticulations: tuple[Reticulation, ...]) -> tuple[Event, ...]:
    losses = {each.name: each.loss_if_removed or 0 for each in reticulations}
    return tuple(
        sorted(events, key=lambda each: (each.grade != FIRM, -(each.support or 0), -losses[each.reticulation]))
    )


def described(network: Network, tag: str, judgement: Judgement | None = None) -> Reticulation:
    minor = minor_edges(network)[tag]
    major = network.major_and_minor(network.edges[minor].child)[0]
    recipient, donor, major_donor = map(network.names, (*event_of(network, minor), donor_cluster(network, major)))
    found = Reticulation(tag, recipient, donor, major_donor, network.edges[minor].gamma)
    if not judgement:
        return found
    weaker, own = judgement.of_weaker, judgement.of_minor
    (better, worse), is_mixed = weaker.halves or (None, None), judgement.verdict == MIXED_SAMPLE
    twins = own.twins if is_mixed else rare_twins_of(own)
    return replace(
        found,
        asymmetry_z=weaker.overall.z,
        topologies_z=weaker.plain_z,
        asymmetry_z_better_half=better,
        asymmetry_z_worse_half=worse,
        asymmetry_z_without_outgroup=own.ingroup.z if own.ingroup else None,
        distance_ratio=own.ratio,
        verdict=judgement.verdict,
        mixed_samples=twins.individuals if twins else (),
        mixed_loci=twins.loci if twins and is_mixed else (),
    )


def _are_estimated_windows(problem: Problem) -> bool:
    is_estimated = isinstance(problem.criterion, NoisyLikelihood) or problem.statistician.strengths.origin().estimated
    return problem.loci.has_starts and is_estimated


def _with_blending(interval: tuple[float, float], gamma: float) -> tuple[float, float]:
    """A window that has both of an event's histories goes to one, and not in proportion to their shares."""
    from scipy.special import expit, logit

    if not 0 < gamma < 1:
        return interval
    below, above = (math.hypot(logit(each) - logit(gamma), _BIAS_OF_BLENDING) for each in interval)
    return float(expit(logit(gamma) - below)), float(expit(logit(gamma) + above))


def widened(problem: Problem, ends: Interval, gamma: float) -> tuple[float, float]:
    """Errors in the gene trees bias a probability, by an amount that more loci do not lessen."""
    if isinstance(problem.criterion, NoisyLikelihood):
        bias = _BIAS_OF_NOISE * problem.criterion.rough_noisy_edges
    else:
        bias = _BIAS_IF_IGNORED * bool(problem.statistician.strengths.origin().estimated)
    bias *= 2 * math.sqrt(gamma * (1 - gamma))
    low, high = gamma - math.hypot(gamma - ends.low, bias), gamma + math.hypot(ends.high - gamma, bias)
    found = (max(0.0, low), min(1.0, high)) if bias else (ends.low, ends.high)
    return _with_blending(found, gamma) if _are_estimated_windows(problem) else found


class _Reader:
    def __init__(self, decision: Decision, selection: Selection) -> None:
        self.decision, self.selection, self.problem, self.table = decision, selection, decision.problem, decision.table
        if not selection.answer:
            raise LimitError(NO_TREE)
        self.answer = selection.answer

    def presented(self, row: Row) -> Network:
        finest = self.table.finest(row.key)
        return finest.printed.network if finest.printed else rounded(self.problem.criterion.presented(finest.network))

    def tags(self, row: Row) -> dict[int, str]:
        """By the keys of the nodes as the search has them. A tag does not depend on a root that means nothing."""
        return {row.network.node_keys[node]: tag for node, tag in hybrid_tags(row.network).items()}

    def with_nodes(self, row: Row) -> tuple[Network, dict[int, int]]:
        network = self.presented(row)
        nodes = {tag: node for node, tag in hybrid_tags(network).items()}
        return network, {key: nodes[tag] for key, tag in self.tags(row).items()}

    def _weighed(self, contest: Contest, hybrid: int, best: Network, ends: Interval | None) -> Reticulation:
        found = described(best, self.tags(self.answer.row)[hybrid], contest.answer.judgements[hybrid])
        is_held = found.gamma == round(1 - LEAST_MAJOR, 6) and self.problem.constraints.backbone
        if_removed, if_reversed = (
            lead_of(self.table, self.answer.row.key, row.key).total if row else None
            for row in (contest.removals.get(hybrid), contest.reversals.get(hybrid))
        )
        divergence = self.problem.statistician.divergence(best, minor_edges(best)[found.name])
        found = replace(found, loss_if_removed=if_removed, loss_if_reversed=if_reversed, divergence=divergence)
        if (course := courses(contest.test, self.answer.row).get(hybrid)) and course.share == found.gamma:
            return replace(found, interval=course.interval, share_from=LENGTHS)
        if not ends or is_held or found.gamma is None:
            return found
        return replace(
            found,
            interval=widened(self.problem, ends, found.gamma),
            profile=tuple((gamma, fall) for gamma, fall in ends.profile),
        )

    def reticulations(self, contest: Contest, best: Network) -> tuple[Reticulation, ...]:
        """All but those that are taken on trust."""
        tags = {at: tag for at, tag in self.tags(self.answer.row).items() if at in contest.answer.judgements}
        edges, units = minor_edges(best), Units(self.problem.loci).tag
        named = {
            f"profile {best.key} {tag}{units}": task(measures.gamma_interval, best, edges[tag]) for tag in tags.values()
        }
        return tuple(self._weighed(contest, at, best, ends) for at, ends in zip(tags, self.decision.runner.once(named)))

    def support(self, contest: Contest, events: tuple[Event, ...]) -> Support | None:
        if not contest.rivals:
            return None
        networks = [self.presented(each.row) for each in contest.rivals + contest.smaller]
        return Support(
            sum(row.doubt is None for row in contest.test.rows),
            clade_support(contest, networks, self.problem.loci.outgroup_cluster),
            {
                each.reticulation: agreement(each)
                for each in sorted(events, key=lambda each: int(each.reticulation[1:]))
            },
            plausible(contest, networks),
            outscoring(self.selection, self.presented),
        )

    def _leaders(self) -> Iterator[Ruling]:
        """The best candidate of each size."""
        return (test.described(row) for test in self.selection.by_size.values() if test.size and (row := test.leader))

    def _failures(self) -> Iterator[tuple[Row, int, Judgement]]:
        """Among the candidates that score better: every artefact, and what the best one that is too weak adds."""
        better = [
            each for each in self.selection.refused if lead_of(self.table, each.row.key, self.answer.row.key).total > 0
        ]
        for row, _, judgements, _ in better:
            yield from ((row, at, own) for at, own in judgements.items() if own.is_artefact)
        larger = (each for each in better if each.refusal == TOO_WEAK and each.row.size > self.answer.row.size)
        if first := next(larger, None):
            yield from ((first.row, at, own) for at, own in first.judgements.items() if own.verdict == TOO_WEAK)

    def refused(self) -> tuple[Refused, ...]:
        """The best placement of each event that was set aside, unless the answer has another."""
        evidence, found = self.table.evidence, list[Refused]()
        told = [(self.answer.row, each, SAME_SIGNAL) for each in self.answer.judgements]
        pairs = {self._pair(self.answer.row, *each) for each in self.answer.judgements.items()}
        for row, at, own in self._failures():
            known = (
                same_events(evidence[row.key], evidence[other.key], least).get(at) == theirs
                for other, theirs, least in told
            )
            if (pair := self._pair(row, at, own)) not in pairs and not any(known):
                told.append((row, at, SAME_EVENT))
                pairs.add(pair)
                event = described(network := self.presented(row), self.tags(row)[at], own)
                loss = own.gain.log_units if own.gain else None
                found.append(Refused(replace(event, loss_if_removed=loss), network, own))
        return tuple(found)

    def _pair(self, row: Row, hybrid: int, judgement: Judgement) -> frozenset[tuple[str, ...]]:
        """What a reticulation joins, in either direction: its two ends, or the two tips of a mixed sample."""
        event = described(row.network, self.tags(row)[hybrid], judgement)
        return frozenset([(name,) for name in event.mixed_samples] or (event.recipient, event.donor))

    def weakest(self) -> Iterator[Weakest]:
        for ruling in (each for each in self._leaders() if each.judgements and self.decision.terms.rule.needs_evidence):
            own = min(
                ruling.judgements.values(), key=lambda each: (each.is_accepted, not each.gain, each.of_weaker.overall.z)
            )
            z, threshold = own.event_z or own.of_weaker.overall.z, self.decision.terms.threshold
            gains = (
                (round(own.gain.log_units, 2), round(own.gain.needed_with(z, threshold), 2))
                if own.gain
                else (None, None)
            )
            yield Weakest(ruling.row.size, TOO_WEAK if ruling.refusal and own.is_accepted else own.verdict, z, *gains)

    def counts(self, best: Score, reticulations: tuple[Reticulation, ...], top: list[list[Score]]) -> Finding:
        table, is_count = self.table, not self.problem.criterion.fits_parameters
        ranked = [table.ranked(size) for size in range(len(top))]
        out_of_reach = {
            key for each in (table.close, table.final, table.guarded) for key, found in each.items() if not found
        }
        asked = (
            test.smaller.row.key
            for test in self.selection.by_size.values()
            if test.smaller and test.smaller.row.size == test.size - 1
        )
        return Finding(
            best,
            reticulations,
            networks_scored=len(table.seen),
            too_costly=len(table.too_costly | out_of_reach),
            top=tuple(map(tuple, top)),
            ties=tuple(max(1, is_count * sum(each.value == rows[0].value for each in rows)) for rows in ranked),
            held_out_t=tuple(table.held_out[key] for key in asked if key in table.held_out),
        )


def _with_scores_as_true(decision: Decision, rows: list[Row]) -> list[Score]:
    entries = [row.printed for row in rows if row.printed]
    noisy = networks_of(each for each in entries if each.tree_error and decision.settings.top)
    scores = dict(
        zip(noisy, decision.runner.once({f"as true {each.key}": task(measures.score_as_true, each) for each in noisy}))
    )
    return [replace(each, score_as_true=scores.get(each.network, each.score_as_true)) for each in entries]


def may_be_blend(own: Reticulation, reticulations: tuple[Reticulation, ...]) -> bool:
    """A window with both of an event's histories puts its recipient anywhere between its two parents.

    Of two that each lie between the other's ends, it is the weaker.
    """

    def is_within(one: Reticulation, other: Reticulation) -> bool:
        return lies_between((one.recipient, one.donor), (other.recipient, other.donor))

    def gives_way(other: Reticulation) -> bool:
        return is_within(other, own) and (other.loss_if_removed or 0) < (own.loss_if_removed or 0)

    return any(each is not own and is_within(own, each) and not gives_way(each) for each in reticulations)


def _doubted(
    event: Event, reticulations: tuple[Reticulation, ...], refused: tuple[Refused, ...], are_windows: bool
) -> Event:
    """One that errors in the data could account for is not firm, whatever its support."""
    own = next(each for each in reticulations if each.name == event.reticulation)
    event = replace(event, may_be_blend=are_windows and may_be_blend(own, reticulations))
    is_slight = own._may_be_nothing and event.carried_by != LENGTHS
    is_suspect = may_be_more_bias(own.distance_ratio, (each.reticulation.verdict for each in refused))
    is_doubted = is_slight or is_suspect or own.mixed_samples or event.may_be_blend
    return replace(event, grade=TENTATIVE) if is_doubted else event


def finding_of(decision: Decision, selection: Selection) -> Finding:
    """Of a decision that has run to its end."""
    reader, table, kept = _Reader(decision, selection), decision.table, decision.settings.top
    contest, row = contest_of(selection), reader.answer.row
    sizes = range(max(table.largest, decision.settings.limit or 0) + 1 if kept else 0)
    top = [_with_scores_as_true(decision, best_printed(table, size, kept)) for size in sizes]
    (best,) = _with_scores_as_true(decision, [table.finest(row.key)])
    decision.announce("Weighing each reticulation", (0.9, 0.9))
    reticulations = reader.reticulations(contest, best.network)
    presented = [reader.with_nodes(each.row) for each in contest.rivals + contest.smaller] or [reader.with_nodes(row)]
    found = [
        event_of_answer(contest, at, tag, presented)
        for at, tag in reader.tags(row).items()
        if at in contest.answer.judgements
    ]
    refused, are_windows = reader.refused(), _are_estimated_windows(decision.problem)
    events = strongest_first([_doubted(each, reticulations, refused, are_windows) for each in found], reticulations)
    return reader.counts(best, reticulations, top)._replace(
        events=events,
        support=reader.support(contest, events),
        refused=refused,
        weakest=tuple(reader.weakest()),
    )


def bare_events(network: Network) -> tuple[Event, ...]:
    """For reticulations that have not been weighed."""
    return tuple(
        Event(TENTATIVE, None, tag, (placement_of(network, edge, chosen=True),))
        for tag, edge in minor_edges(network).items()
    )


def hasty_finding(decision: Decision) -> Finding | None:
    """After an interruption: the best of the candidates that have been judged, scored as the search left it."""
    selection, table = select(decision.table, replace(decision.terms, waits=False)), decision.table
    if not selection.answer:
        return None

    def printed(row: Row) -> Score:
        found = table.finest(row.key).printed or measures.hasty_fit(decision.problem, row.network).printed
        assert found
        return found

    top = [list(map(printed, table.ranked(size)[:1])) for size in range(table.largest + 1)]
    best = printed(selection.answer.row)
    reticulations = tuple(described(best.network, tag) for tag in minor_edges(best.network))
    return _Reader(decision, selection).counts(best, reticulations, top)._replace(events=bare_events(best.network))
