"""The tasks that measure a candidate for the table. Each depends on its arguments alone."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import Any

from netsearch.criteria.base import Criterion, Exact, Interval, Scored
from netsearch.evidence.verdicts import stands_on_lengths
from netsearch.graph.naming import event_of
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.parameters import raised_to
from netsearch.results.statistics import Course
from netsearch.search.climbing import Search, work_allowed
from netsearch.search.problem import Problem, task
from netsearch.search.proposals import Candidate
from netsearch.search.table import Guarded, Row, Table
from netsearch.selection import cross_validation, terms
from netsearch.selection.readings import evidence_of, readings_of, z_beyond
from netsearch.selection.scores import score_of
from netsearch.selection.settings import Settings
from netsearch.selection.terms import Need

_REJECTED = 3.32  # log units: the 1% point of the loss from holding one parameter


def _printed(problem: Problem, final: Network, exact: Exact) -> Row:
    criterion, network = problem.criterion, problem.as_searched(final)
    entry = score_of(criterion, final, exact.score + 0.0, exact.bound, exact.tree_error)
    return Row(network, criterion.sign * exact.score, flaw=problem.flaw_of(network), printed=entry)


def _edges_on_lengths(problem: Problem, network: Network, threshold: float) -> dict[int, int]:
    """By their nodes, the edges that lengths show far better than topologies, even if they are fitted as major."""
    readings = readings_of(problem, network) if problem.loci.trusts_lengths and math.isfinite(threshold) else {}
    return {
        node: edge
        for node in network.hybrid_nodes
        for edge in network.edges_above[node]
        if (own := readings.get(network.node_keys[node]))
        and stands_on_lengths(own.of(event_of(network, edge)), threshold)
    }


def courses_of(problem: Problem, network: Network, threshold: float) -> dict[int, Course]:
    """What the lengths say of each reticulation's direction, by the key of its node."""
    edges = {node: network.major_and_minor(node)[1] for node in network.hybrid_nodes}
    edges |= _edges_on_lengths(problem, network, threshold)
    found = ((node, problem.statistician.course(network, edge)) for node, edge in edges.items())
    return {network.node_keys[node]: course for node, course in found if course}


def _shares_by_lengths(problem: Problem, network: Network, threshold: float) -> dict[int, float]:
    """For both edges of each reticulation that stands on them."""
    found: dict[int, float] = {}
    for node, edge in _edges_on_lengths(problem, network, threshold).items():
        if (course := problem.statistician.course(network, edge)) and course.share < 0.5:
            found |= {edge: course.share, sum(network.edges_above[node]) - edge: round(1 - course.share, 9)}
    return found


def _fitted_in_full(problem: Problem, criterion: Criterion, network: Network) -> Row:
    final = criterion.optimize(network, problem.budget)
    return _printed(problem, final, criterion.total(final, problem.budget))


def final_fit(problem: Problem, network: Network, threshold: float = math.inf) -> Row | None:
    """As it will be printed; None if it is too costly to certify.

    Topologies that hardly show an edge leave its share on a ridge. If they do not mind, it is that of the lengths.
    """
    try:
        free = _fitted_in_full(problem, problem.criterion, network)
        shares, floors = _shares_by_lengths(problem, network, threshold), problem.constraints.floors(network)
        if not shares or any(shares.get(edge, 1) < floor for edge, floor in floors.items()):
            return free
        held = _fitted_in_full(
            problem, problem.criterion.held_to(lambda _: floors | shares), raised_to(network, shares)
        )
    except TooCostly:
        return None
    return held if held.value > free.value - _REJECTED and not held.flaw else free


def hasty_fit(problem: Problem, network: Network) -> Row:
    """For a run that must stop."""
    return _printed(problem, *problem.criterion.at_once(network, problem.budget))


def score_as_true(problem: Problem, network: Network) -> float | None:
    return problem.criterion.score_as_true(network, problem.budget)


def gamma_interval(problem: Problem, network: Network, edge: int) -> Interval | None:
    try:
        return problem.criterion.gamma_interval(network, edge, problem.budget)
    except TooCostly:
        return None


def close_fit(problem: Problem, network: Network, near: Network | None) -> Row | None:
    try:
        fitted, scores = problem.criterion.by_locus(network, near, problem.budget)
    except TooCostly:
        return None
    values, network = problem.criterion.sign * scores, problem.as_searched(fitted)
    return Row(network, float(values @ problem.loci.weights), per_locus=values, flaw=problem.flaw_of(network))


def guarded_fit(problem: Problem, network: Network, work: int) -> Guarded | None:
    """The start is the surrogate's, so that the fit is the same whenever it is made."""
    start, criterion = problem.surrogate.fit(network.without_parameters()).network, problem.allowing_for_noise
    try:
        found: Scored = criterion.fit(start, None, None, replace(problem.budget, work=work))
    except TooCostly:
        return None
    assert found.per_locus is not None
    return Guarded(found.per_locus, criterion.rough_noisy_edges)


def _parameters(problem: Problem, network: Network) -> int:
    return problem.criterion.parameters(network)


def _prefitted(problem: Problem, network: Network) -> Network:
    return problem.surrogate.fit(network).network


def _held_out_t(search: Search, settings: Settings, network: Network) -> float:
    if network.reticulations and not search.problem.criterion.fits_parameters:
        (network,) = search.run([task(cross_validation.best_by_triples, network)])
    folds = [
        task(cross_validation.held_out_gains, network, fold, settings.folds, settings.seed)
        for fold in range(settings.folds)
    ]
    return cross_validation.t_statistic(search.run(folds))


def _fit(search: Search, table: Table, needs: list[Need]) -> None:
    """A network that the search never met has the parameters of the one that it was made from, if any."""
    starts = search.run([task(_prefitted, each.network) for each in needs if each.network.key not in table.rows])
    new = {each.key: each for each in starts}
    search.fit(table, [Candidate(new.get(each.network.key, each.network), each.near) for each in needs])
    table.claim(terms.FIT, (each.network for each in needs))


def take_measures(
    search: Search, settings: Settings, table: Table, needs: list[Need], unstored: Callable[..., Any]
) -> None:
    """`unstored` runs tasks whose results no checkpoint needs."""
    tasks = {
        terms.CLOSE: lambda need: task(close_fit, need.network, need.near),
        terms.FINAL: lambda need: task(final_fit, need.network, settings.threshold),
        terms.GUARDED: lambda need: task(guarded_fit, need.network, work_allowed(table)),
        terms.EVIDENCE: lambda need: task(evidence_of, need.network),
        terms.COURSES: lambda need: task(courses_of, need.network, settings.threshold),
        terms.Z_BEYOND: lambda need: task(z_beyond, need.network, need.near),
        terms.PARAMETERS: lambda need: task(_parameters, need.network),
        terms.SURROGATE_GAIN: lambda need: task(cross_validation.surrogate_gain, need.network),
    }
    for measure, group in groupby(needs, key=lambda each: each.measure):
        own = {each.key: each for each in group}
        if measure == terms.FIT:
            _fit(search, table, list(own.values()))
        elif measure == terms.HELD_OUT_T:
            table.held_out |= {key: _held_out_t(search, settings, each.network) for key, each in own.items()}
        else:
            run = unstored if measure == terms.EVIDENCE else search.run
            getattr(table, measure).update(zip(own, run(list(map(tasks[measure], own.values())))))
