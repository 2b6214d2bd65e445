"""The evidence for one reticulation edge: its share, a p-value for that being 0, and the other accounts of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netsearch.analysis.analysis import Analysis
from netsearch.assess import verdicts
from netsearch.assess.rell import REJECTED
from netsearch.assess.rivals import CLOSE, best_ghost, fitted_rival
from netsearch.criteria.base import Scored
from netsearch.graph.naming import event_of
from netsearch.moves.edits import Move, apply, without
from netsearch.moves.kinds import FLIP
from netsearch.network import Network
from netsearch.questions.closeups import Closeup, Place, closeup, same_edge
from netsearch.reconcile.parameters import raised_to
from netsearch.reconcile.resampling import Units
from netsearch.regions.study import Study
from netsearch.report import answers
from netsearch.report.answers import Alternative, Hypothesis
from netsearch.search.finishing import gamma_interval

_LEAST_SHARE = 0.01  # at which an edge still says which quartets it would make commoner
_ONE_SIDED = 1.645  # the z of a p-value of 0.05
_SAME_SCORE = 0.1  # log units


def _upper_tail(z: float) -> float:
    return float(f"{math.erfc(z / math.sqrt(2)) / 2:.3g}")


def _others(analysis: Analysis, network: Network, edge: int) -> Iterator[tuple[str, Network]]:
    """Each is of the minor edge, since without the major one the hybrid would only have another place."""
    problem, hybrid = analysis.problem, network.edges[edge].child
    searched, minor = problem.as_searched(network), network.major_and_minor(hybrid)[1]
    yield answers.NO_FLOW, without(network, minor)
    if turned := apply(network, Move(FLIP, minor)):
        yield answers.REVERSE, turned
    hybrid = searched.edges[same_edge(problem, network, minor, searched)].child
    yield from ((answers.GHOST, each) for each in best_ghost(problem, searched, hybrid))


def _alternatives(view: Closeup, others: Sequence[tuple[str, Network]], p_value: float) -> Iterator[Alternative]:
    """One with as many parameters is tested by its difference over the loci. One that is too costly is left out."""
    problem, best = view.analysis.problem, view.fitted.network
    scored, units = Scored(view.fitted.value, problem.as_searched(best)), Units(problem.loci)
    if not (own := fitted_rival(problem, problem.as_searched(best), None, CLOSE)):
        return
    for name, network in others:
        if rival := fitted_rival(problem, problem.surrogate.fit(problem.as_searched(network)).network, scored, CLOSE):
            behind = own.values - rival.values
            difference, error = float(behind @ units.weights), float(np.sqrt(units.variance(behind)))
            worse = _upper_tail((difference - _SAME_SCORE) / error) if error else 1.0
            presented = problem.criterion.presented(rival.network)
            yield Alternative(
                name,
                presented,
                round(difference, 2) + 0.0,
                round(error, 2),
                p_value if name == answers.NO_FLOW else worse,
            )


def _is_between_sisters(network: Network, hybrid: int) -> bool:
    one, other = sorted(network.edges[edge].parent for edge in network.edges_above[hybrid])
    above = [{network.edges[edge].parent for edge in network.edges_above[node]} for node in (one, other)]
    return other in above[0] or above[0] == above[1]


def weighed(view: Closeup, others: Sequence[tuple[str, Network]] = ()) -> Hypothesis:
    """Both edges into the hybrid must carry something, so the p-value is that of the weaker."""
    (analysis, (_, network, *_), edge), sieve = view, view.analysis.sieve
    hybrid, gamma = network.edges[edge].child, network.edges[edge].gamma or 0.0
    both, minor = network.edges_above[hybrid], network.major_and_minor(hybrid)[1]
    telling = raised_to(network, {minor: _LEAST_SHARE})
    heard = {each: sieve.witnesses.hear(telling, each) for each in both}
    gains = {each: sieve.gain(telling, each) for each in both}
    p_value, unadjusted = (
        _upper_tail(min(verdicts.unbiased_z(heard[each], gains[each], each == biased) for each in both))
        for biased in (minor, None)
    )
    cause = verdicts.likelier_cause(heard[minor], min(gamma, 1 - gamma), gains[minor], _ONE_SIDED)
    if cause and unadjusted <= REJECTED and (p_value > REJECTED or cause in (verdicts.MIXED_SAMPLE, verdicts.FADES)):
        verdict = cause
    elif p_value <= REJECTED:
        verdict = answers.SUPPORTED
    else:
        verdict = answers.UNTESTABLE if _is_between_sisters(network, hybrid) else answers.UNSUPPORTED
    ends = gamma_interval(analysis.problem, network, edge)
    events = [event_of(network, each) for each in sorted(both, key=lambda each: each != edge)]
    return Hypothesis(
        hybrid=network.names(events[0].recipient),
        parents=tuple(network.names(each.donor) for each in events),
        gamma=round(gamma, 4),
        interval=ends and analysis.evidence.widened(ends, gamma),
        asymmetry_z=min(each.overall.z for each in heard.values()),
        p_value=p_value,
        verdict=verdict,
        alternatives=tuple(_alternatives(view, [*_others(analysis, network, edge), *others], p_value)),
        network=network,
    )


def weighed_in_place(study: Study, place: Place) -> Hypothesis:
    """A user's network may come from a search of the same loci, which would find a small p-value by chance."""
    view = closeup(study, place)
    found = weighed(view)
    is_slight = found.verdict == answers.SUPPORTED and found.p_value > _upper_tail(view.analysis.sieve.threshold)
    return replace(found, verdict=answers.IF_FORESEEN) if is_slight else found
