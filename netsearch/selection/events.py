"""The answer's reticulations as events: the placements that each has among the rivals, and how firm it is."""

from collections.abc import Hashable
from dataclasses import replace
from statistics import NormalDist

from netsearch.evidence.verdicts import stands_on_lengths
from netsearch.graph.naming import event_of, is_from_outside
from netsearch.network import Network
from netsearch.results.events import (
    FIRM,
    FIRM_SUPPORT,
    REVERSED,
    SAMPLED,
    TENTATIVE,
    UNSAMPLED,
    Event,
    Placement,
    agreement,
    unsettled,
)
from netsearch.results.statistics import CONFIRMED, GHOST, Judgement, by_chance
from netsearch.selection.courses import courses
from netsearch.selection.readings import Evidence, placements_in
from netsearch.selection.support import Contest, Entrant, resampled
from netsearch.selection.terms import lead_of

_LEAST_SUPPORT = 0.5  # percent, for a placement to be listed


def placement_of(network: Network, edge: int, chosen: bool = False) -> Placement:
    recipient, donor = map(network.names, event_of(network, edge))
    return Placement(donor, recipient, None, network.edges[edge].gamma, is_from_outside(network, edge), chosen)


def _ends(placement: Placement) -> Hashable:
    return placement.donor, placement.recipient, placement.unsampled


def _in_rival(own: list[Placement], network: Network, node: int) -> Placement:
    """`own` are the answer's major edge and its minor one. Near a share of a half, a rival may have them exchanged."""
    major, minor = (placement_of(network, edge) for edge in network.major_and_minor(node))
    if _ends(own[1]) in map(_ends, (major, minor)):
        return own[1]
    return major if _ends(minor) == _ends(own[0]) else minor


def _without(contest: Contest, hybrid: int, judgement: Judgement) -> list[Entrant]:
    """The answer without a reticulation, which wins a resample in which that gains less than the rule asks."""
    test, row = contest.test, contest.removals.get(hybrid)
    if not row or (by_locus := lead_of(test.table, row.key, contest.answer.row.key).per_locus) is None:
        return []
    threshold, gain = test.terms.threshold, judgement.gain
    needed = gain.needed(threshold) if gain and judgement.verdict != CONFIRMED else by_chance(threshold)
    return [Entrant(row, by_locus, needed * test.terms.units.inflation(by_locus) * test.weighs_gains)]


def graded(event: Event, is_backed: bool) -> Event:
    """Without resamples, as for a table of concordance factors, nothing is firm or settled."""
    if not event.support:
        return event
    parts = agreement(event)
    settled = [
        part for part in ("recipient", "donor", "direction") if 100 * parts[part] >= FIRM_SUPPORT * event.support
    ]
    return replace(
        event, grade=FIRM if is_backed and event.support >= FIRM_SUPPORT else TENTATIVE, settled=tuple(settled)
    )


def event_of_answer(contest: Contest, hybrid: int, tag: str, presented: list[tuple[Network, dict[int, int]]]) -> Event:
    """`presented` has each entrant's network as users see it, with the nodes of its reticulations by their keys."""
    test, judgement, (best, nodes) = contest.test, contest.answer.judgements[hybrid], presented[0]
    own = [
        placement_of(best, edge, is_minor) for edge, is_minor in zip(best.major_and_minor(nodes[hybrid]), (False, True))
    ]
    z = judgement.event_z or judgement.of_weaker.overall.z
    carrier = judgement.of_weaker.carrier(test.threshold)
    if not contest.rivals:
        return Event(TENTATIVE, None, tag, (own[1],), z, carried_by=carrier)
    # One that needs no gain wins a resample as often as its z would pass again.
    is_by_lengths = stands_on_lengths(judgement.of_weaker, test.threshold)
    passes = NormalDist().cdf(z - test.threshold) if is_by_lengths else 1.0
    entrants, found, backed = (
        contest.rivals + contest.smaller * (not is_by_lengths),
        list[Placement | None](),
        set[Hashable](),
    )
    evidence = [test.evidence(each.row) if each.row.size else Evidence({}, {}) for each in entrants]
    for each, same, (network, theirs) in zip(entrants, placements_in(evidence[0], hybrid, evidence), presented):
        twins = (node for node in theirs.values() if _in_rival(own, network, node) is own[1])
        node = theirs[same] if same is not None else next(twins, None)
        found.append(placement := None if node is None else _in_rival(own, network, node))
        if placement and same in (judged := test.by_quartets(each.row)) and judged[same].verdict == CONFIRMED:
            backed.add(_ends(placement))
    removed = [] if is_by_lengths else _without(contest, hybrid, judgement)
    shares = resampled(contest, entrants + removed).shares(
        [each and _ends(each) for each in found] + [None] * len(removed)
    )
    firsts = {_ends(each): each for each in reversed(found) if each}
    listed = (
        replace(each, support=round(passes * shares[ends], 1))
        for ends, each in firsts.items()
        if each.chosen or shares[ends] >= _LEAST_SUPPORT
    )
    placements = tuple(sorted(listed, key=lambda each: (-(each.support or 0), not each.chosen, str(_ends(each)))))
    is_backed = any(_ends(each) in backed and (each.support or 0) >= 100 - FIRM_SUPPORT for each in placements)
    event = Event(TENTATIVE, round(passes * (100 - shares[None]), 1), tag, placements, z, carried_by=carrier)
    event, course = (
        graded(event, is_backed and judgement.verdict == CONFIRMED),
        courses(test, contest.answer.row).get(hybrid),
    )
    if not (course and course.is_refuted):
        return event
    favoured = UNSAMPLED if course.best == GHOST else SAMPLED if course.own == GHOST else REVERSED
    return replace(unsettled(event, "direction"), lengths_favour=favoured)
