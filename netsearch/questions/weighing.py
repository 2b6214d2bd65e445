"""The evidence for one reticulation edge: its share, a p-value for that being 0, and the other accounts of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netsearch.evidence import verdicts
from netsearch.graph.naming import event_of, hybrid_tags
from netsearch.moves.edits import Move, apply, without
from netsearch.moves.kinds import FLIP
from netsearch.network import Network
from netsearch.questions.local_fits import LocalFit, Place, local_fit, same_edge
from netsearch.reconcile.engine import Budget
from netsearch.regions.study import Study
from netsearch.results import questions, statistics
from netsearch.results.questions import Alternative, Hypothesis
from netsearch.results.statistics import Gain
from netsearch.results.support import REJECTED
from netsearch.search.problem import Problem
from netsearch.search.table import Row
from netsearch.selection.admissibility import gain_from
from netsearch.selection.courses import SAME_FIT, breaks_tie, topologies_are_clear
from netsearch.selection.decision import Decision
from netsearch.selection.finding import widened
from netsearch.selection.measures import close_fit, gamma_interval, guarded_fit
from netsearch.selection.readings import evidence_of
from netsearch.selection.rivals import best_ghosts

_ONE_SIDED = 1.645  # the z of a p-value of 0.05
_SLIGHT_SHARE = 0.1  # an interval that reaches no further rules out all gene flow that matters

Accounts = Sequence[tuple[str, Network]]


def _upper_tail(z: float) -> float:
    return float(f"{math.erfc(z / math.sqrt(2)) / 2:.3g}")


def _others(problem: Problem, network: Network, edge: int) -> Iterator[tuple[str, Network]]:
    """Each is of the minor edge, since without the major one the hybrid would only have another place."""
    searched, minor = problem.as_searched(network), network.major_and_minor(network.edges[edge].child)[1]
    yield questions.NO_FLOW, without(network, minor)
    if turned := apply(network, Move(FLIP, minor)):
        yield questions.REVERSE, turned
    hybrid = searched.edges[same_edge(problem, network, minor, searched)].child
    yield from ((questions.GHOST, each) for each in best_ghosts(problem, searched, hybrid))


def _best_fits(problem: Problem, near: Network, others: Accounts) -> dict[str, Row]:
    """The best network of each kind. One that is too costly is left out."""
    found: dict[str, Row] = {}
    for name, network in others:
        row = close_fit(problem, problem.surrogate.fit(problem.as_searched(network)).network, near)
        if row and (name not in found or row.value > found[name].value):
            found[name] = row
    return found


def _alternatives(view: LocalFit, others: Accounts, p_value: float) -> Iterator[Alternative]:
    """One with as many parameters is tested by its difference over the loci."""
    problem, units = view.decision.problem, view.decision.terms.units
    if not (own := close_fit(problem, problem.as_searched(view.network), None)):
        return
    for name, row in _best_fits(problem, own.network, others).items():
        assert own.per_locus is not None and row.per_locus is not None
        difference, error = own.value - row.value, float(np.sqrt(units.variance(own.per_locus - row.per_locus)))
        worse = _upper_tail((difference - SAME_FIT) / max(error, SAME_FIT))
        tested = p_value if name == questions.NO_FLOW else None if row.flaw == statistics.VANISHED else worse
        yield Alternative(
            name, problem.criterion.presented(row.network), round(difference, 2) + 0.0, round(error, 2), tested
        )


def _is_between_sisters(network: Network, hybrid: int) -> bool:
    one, other = sorted(network.edges[edge].parent for edge in network.edges_above[hybrid])
    above = [{network.edges[edge].parent for edge in network.edges_above[node]} for node in (one, other)]
    return other in above[0] or above[0] == above[1]


def _gain(decision: Decision, network: Network, hybrid: int) -> Gain | None:
    """The lesser of its two edges' gains, as the rule has it."""
    problem, units = decision.problem, decision.terms.units
    if not decision.terms.rule.penalty:
        return None
    networks = [network, *(problem.as_searched(without(network, edge)) for edge in network.edges_above[hybrid])]
    own, *smaller = (guarded_fit(problem, each, Budget().work) for each in networks)
    leads = (own.per_locus - each.per_locus for each in smaller if own and each)
    return min((gain_from(units, lead, own.noisy_edges) for lead in leads if own), default=None)


def _verdict(
    view: LocalFit, p_value: float, is_shown: bool, cause: str | None, interval: questions.Interval | None
) -> str:
    """ "No" needs an interval that leaves no room for gene flow; otherwise the data cannot tell."""
    if cause and is_shown and (p_value > REJECTED or cause not in (statistics.OUTGROUP, statistics.LONG_BRANCHES)):
        return cause
    if p_value <= REJECTED:
        return questions.SUPPORTED
    if _is_between_sisters(view.network, view.network.edges[view.edge].child):
        return questions.UNTESTABLE
    is_ruled_out = interval and (interval[1] <= _SLIGHT_SHARE or interval[0] >= 1 - _SLIGHT_SHARE)
    return questions.UNSUPPORTED if is_ruled_out else questions.UNDECIDED


def _verdict_on_direction(problem: Problem, network: Network, hybrid: int, alternatives: Sequence[Alternative]) -> str:
    """For gene flow that is shown. It is supported only in the direction that `infer` would choose."""
    minor, statistician = network.major_and_minor(hybrid)[1], problem.statistician
    course, by_lengths = statistician.course(network, minor), statistician.lead_over_reverse(network, minor)
    rivals = {each.name: each for each in alternatives if each.name != questions.NO_FLOW}
    favoured = course and rivals.get(questions.GHOST if course.best == statistics.GHOST else questions.REVERSE)
    if course and favoured and course.is_refuted:
        is_disputed = topologies_are_clear(favoured.difference, favoured.standard_error)
        return questions.EITHER_WAY if is_disputed else questions.OTHER_WAY
    if any(topologies_are_clear(-each.difference, each.standard_error) for each in rivals.values()):
        return questions.EITHER_WAY if by_lengths >= statistics.CLEAR_LEAD else questions.OTHER_WAY
    behind = -rivals[questions.REVERSE].difference if questions.REVERSE in rivals else 0.0
    is_outdone = behind > SAME_FIT and not breaks_tie(by_lengths, behind)
    if is_outdone or (course and favoured and breaks_tie(course.deficit, favoured.difference)):
        return questions.EITHER_WAY
    return questions.SUPPORTED


def weighed(view: LocalFit, others: Accounts = ()) -> Hypothesis:
    """Both edges into the hybrid must carry something, so the p-value is that of the weaker."""
    (decision, network, edge), problem = view, view.decision.problem
    hybrid, gamma, searched = network.edges[edge].child, network.edges[edge].gamma or 0.0, problem.as_searched(network)
    node = next(node for node, tag in hybrid_tags(searched).items() if tag == hybrid_tags(network)[hybrid])
    reading, gain = evidence_of(problem, searched).readings[searched.node_keys[node]], _gain(decision, searched, node)
    of_minor = reading.of(event_of(searched, searched.major_and_minor(node)[1]))
    p_value, unadjusted = (
        _upper_tail(min(verdicts.unbiased_z(each, gain, may_be_biased) for each in reading.statistics))
        for may_be_biased in (True, False)
    )
    ends, z = gamma_interval(problem, network, edge), min(each.overall.z for each in reading.statistics)
    interval = ends and widened(problem, ends, gamma)
    cause = verdicts.suspected(of_minor, reading.other_than(of_minor), min(gamma, 1 - gamma), gain, _ONE_SIDED)
    alternatives = tuple(_alternatives(view, [*_others(problem, network, edge), *others], p_value))
    verdict = _verdict(view, p_value, unadjusted <= REJECTED, cause and cause[0], interval)
    if verdict == questions.SUPPORTED:
        verdict = _verdict_on_direction(problem, network, hybrid, alternatives)
    events = [event_of(network, each) for each in sorted(network.edges_above[hybrid], key=lambda each: each != edge)]
    return Hypothesis(
        hybrid=network.names(events[0].recipient),
        parents=tuple(network.names(each.donor) for each in events),
        gamma=round(gamma, 4),
        interval=interval,
        asymmetry_z=z,
        p_value=p_value,
        verdict=verdict,
        alternatives=alternatives,
        network=network,
        confirmed=z >= _ONE_SIDED,
    )


def weighed_in_place(study: Study, place: Place) -> Hypothesis:
    """A user's network may come from a search of the same loci, which would find a small p-value by chance."""
    found = weighed(view := local_fit(study, place))
    if found.verdict in questions.WITH_FLOW and found.p_value > _upper_tail(view.decision.terms.threshold):
        is_supported = found.verdict == questions.SUPPORTED
        return replace(found, verdict=questions.IF_FORESEEN if is_supported else questions.UNDECIDED)
    return found
