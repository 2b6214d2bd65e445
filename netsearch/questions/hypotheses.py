"""Is X a hybrid of A and B? The rest of the network comes first, so that other gene flow cannot pass for this."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from netsearch.basics import messages
from netsearch.basics.phrases import some
from netsearch.errors import InputError, LimitError
from netsearch.graph.naming import Event, event_of, minor_edges, unsampled_donors
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import without
from netsearch.moves.semidirected import rooted_on
from netsearch.moves.skeleton import skeleton_of
from netsearch.network import Network
from netsearch.questions.local_fits import LocalFit, fitted_in_full, same_edge
from netsearch.questions.weighing import weighed
from netsearch.regions.planning import Planner
from netsearch.regions.study import Study
from netsearch.results import questions
from netsearch.results.questions import Hypothesis
from netsearch.results.statistics import ARTEFACTS, GHOST, TOO_WEAK
from netsearch.results.support import REJECTED
from netsearch.search.conforming import conformed, with_events
from netsearch.search.constraints import Constraints
from netsearch.search.problem import Problem, Run, task
from netsearch.search.runner import InProcess, JournalRunner, Workers
from netsearch.selection.decision import Decision
from netsearch.selection.finding import NO_TREE
from netsearch.selection.measures import close_fit
from netsearch.selection.select import Selection

_LEAST_LEAD = 2.0  # log units: by less, another account is no better than the hypothesis


def _why_no_clades(tree: Network, groups: dict[str, int]) -> str | None:
    """The hybrid comes first, and may lie within a parent."""
    hybrid = next(iter(groups.values()))
    for flag, group in groups.items():
        ignored = hybrid * (group != hybrid)
        around = next(each & ~ignored for each in tree.clusters if not group & ~each)
        if others := tree.names(around & ~group):
            return (
                f"{flag}: the species tree lacks the clade of {some(tree.names(group))}, since {some(others)} "
                f"{'lie' if others[1:] else 'lies'} among them. Name a smaller or a larger group."
            )
    return None


def _tree(study: Study, groups: dict[str, int], known: Network | None = None) -> Network:
    """From distances, or the major tree of a `known` answer. Without a root in the data, it is outside the groups."""
    tree, wanted = major_tree(known) if known else study.distance_tree, [*groups.values()]
    outside = tree.clusters[-1] & ~sum(wanted)
    return tree if study.loci.has_root else rooted_on(tree, outside & -outside or wanted[-1]) or tree


def distances_lack(study: Study, groups: dict[str, int]) -> bool:
    """Gene flow bends the tree from distances, so a group that is no clade of that may be one of the network's."""
    return bool(_why_no_clades(_tree(study, groups), groups))


def _tree_with(study: Study, groups: dict[str, int], known: Network | None) -> Network:
    if _why_no_clades(tree := _tree(study, groups), groups) and known:
        tree = _tree(study, groups, known)
    if cause := _why_no_clades(tree, groups):
        raise InputError(cause)
    return tree


def _holding(problem: Problem, network: Network, events: list[Event]) -> tuple[Network, Constraints]:
    """The network with the events added, and the constraints that keep those."""
    asked = replace(problem.constraints, required=tuple(events))
    found = with_events(network, asked) or conformed(major_tree(network), asked, problem.loci.has_root)
    if not found or not (rooted := problem.constraints.rooted(found)):
        raise InputError("No network with this root has that hybrid. Check --hybrid, --parents and --outgroup.")
    return rooted, asked.requiring(events, rooted)


def _local_decision(
    study: Study, groups: list[int], tree: Network, known: Network | None, workers: Callable[[Problem], Workers]
) -> tuple[Decision, list[int]]:
    """On the taxa around some groups, with the groups as they are there. It goes on from a `known` answer."""
    planner = Planner(tree, study.subsets.rank, study.loci.outgroup_cluster)
    leaves = planner.around_groups(groups)
    region, skeleton = planner.region(leaves), planner.skeleton(leaves)
    last = vars(study).get("_last_decision")  # the hypotheses of a table often have the same taxa
    if last and last[0] == (region, known):
        return last[1], list(map(skeleton.within, groups))
    if len(region.tips) < len(tree.taxa):
        messages.SPECIES_TESTED.say(species=", ".join(region.start.taxa))
    problem = study.problem(study.error_model_of(study.loci_of(region)[0]), study.constraints_of(region))
    settings = replace(study.settings, species=len(region.tips), top=0)
    peeled = problem.constraints.peeled(problem.as_searched(skeleton_of(known, leaves, 0).part)) if known else []
    starts = list(map(problem.as_searched, peeled))
    most = max((each.reticulations for each in starts), default=0)
    runner = JournalRunner(workers(problem))
    decision = Decision(problem, settings, runner, starts, max(len(region.tips), most), climbs_from=most)
    vars(study)["_last_decision"] = (region, known), decision
    return decision, list(map(skeleton.within, groups))


def _background(free: Selection) -> Network:
    """The network that would be inferred, but with its artefacts, whose signals might pass for the hypothesis."""
    if not free.answer:
        raise LimitError(NO_TREE)
    bent = (
        each.row
        for each in free.refused
        if each.refusal in ARTEFACTS and all(one.verdict != TOO_WEAK for one in each.judgements.values())
    )
    return max([free.answer.row, *bent], key=lambda row: row.value).network


def _is_lead(problem: Problem, difference: float, error: float) -> bool:
    """A pseudo-likelihood has no scale but its standard error."""
    return difference > (_LEAST_LEAD if problem.criterion.is_likelihood else error)


def _in_the_place_of_one(free: Decision, rest: Network, events: list[Event]) -> Network | None:
    """The answer of the same loop with the events required, and with no more reticulations than the `rest` has."""
    problem, smaller = free.problem, [major_tree(rest), *(without(rest, edge) for edge in minor_edges(rest).values())]
    held = [_holding(problem, problem.as_searched(each), events) for each in smaller]
    if not (starts := [network for network, _ in held if network.reticulations == rest.reticulations]):
        return None
    decision = free.under(min((each for _, each in held), key=lambda each: each.fewest), starts)
    answer = replace(decision, most=rest.reticulations, is_rough=True).run().answer
    return answer.row.network if answer else None


def _with_hypothesis(free: Decision, rest: Network, events: list[Event]) -> Network:
    """It takes the place of a reticulation that fits no better. Otherwise it must add to all that were found."""
    problem, (larger, _) = free.problem, _holding(free.problem, rest, events)
    if larger.reticulations > rest.reticulations > 0 and (rival := _in_the_place_of_one(free, rest, events)):
        own, best = close_fit(problem, rival, rest), close_fit(problem, rest, None)
        if own and best and own.per_locus is not None and best.per_locus is not None:
            error = float(np.sqrt(free.terms.units.variance(best.per_locus - own.per_locus)))
            return larger if _is_lead(problem, best.value - own.value, error) else rival
    return larger


def _met_rivals(free: Decision, network: Network, events: list[Event]) -> Iterator[tuple[str, Network]]:
    """Of the candidates that lack the hypothesis and are no larger, the best with an unsampled donor, and the best."""
    held, ghosts = free.problem.constraints, unsampled_donors(network)
    rows = (row for size in range(1, network.reticulations + 1) for row in free.table.ranked(size))
    others = [
        row.network
        for row in sorted(rows, key=lambda row: -row.value)
        if not all(held.edges_for(row.network, each) for each in events)
    ]
    yield from ((questions.GHOST, each) for each in [each for each in others if unsampled_donors(each) > ghosts][:1])
    yield from ((questions.OTHER, each) for each in others[:1])


def _weighed_in(free: Decision, network: Network, events: list[Event], rest: Network) -> Hypothesis:
    """Two parents that meet in no one node have an edge each. The weaker decides, and the first has the share."""
    problem = free.problem
    edges = [problem.constraints.edges_for(network, event)[0] for event in events]
    fitted = fitted_in_full(problem, problem.surrogate.fit(network).network)
    others = [(questions.OTHER, rest)] * (rest.reticulations > 0 and rest.key != network.key)
    others = others if rest.reticulations < network.reticulations else [*others, *_met_rivals(free, network, events)]
    by_node = {network.edges[edge].child: same_edge(problem, network, edge, fitted) for edge in edges[::-1]}
    found = [weighed(LocalFit(free, fitted, edge), others) for edge in by_node.values()]
    return replace(max(found, key=lambda each: each.p_value), gamma=found[-1].gamma, interval=found[-1].interval)


def _is_disputed(problem: Problem, free: Selection, events: list[Event]) -> bool:
    """Whether the free answer joins the same two, in a direction that the lengths clearly turn round."""
    assert free.answer
    network, pairs = free.answer.row.network, [set(each) for each in events]
    own = (edge for edge in minor_edges(network).values() if set(event_of(network, edge)) in pairs)
    courses = filter(None, (problem.statistician.course(network, edge) for edge in own))
    return any(each.is_refuted and GHOST not in (each.own, each.best) for each in courses)


def tested(
    study: Study, groups: dict[str, int], known: Network | None, workers: Callable[[Problem], Workers]
) -> Hypothesis:
    """`groups` are the hybrid and then its parents, each by its option. `workers` starts those for a problem."""
    wanted, tree = list(groups.values()), _tree_with(study, groups, known)
    free, (hybrid, *parents) = _local_decision(study, wanted, tree, known, workers)
    problem, events, answer = free.problem, [Event(hybrid, parent) for parent in parents], free.run()
    rest = _background(answer)
    found = _weighed_in(free, _with_hypothesis(free, rest, events), events, rest)
    accounts = (each for each in found.alternatives if each.name != questions.NO_FLOW)
    best = min(accounts, key=lambda each: each.difference, default=None)
    if best and _is_lead(problem, -best.difference, best.standard_error):  # one that the search had refused
        rest = problem.as_searched(best.network)
        found = _weighed_in(free, _holding(problem, rest, events)[0], events, rest)
    if found.verdict not in ARTEFACTS and _is_disputed(problem, answer, events):
        found = replace(found, verdict=questions.EITHER_WAY)
    return replace(found, hybrid=tree.names(wanted[0]), parents=tuple(map(tree.names, wanted[1:])))


@contextmanager
def said_of(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _tested_here(study: Study, place: str, groups: dict[str, int], known: Network | None) -> Hypothesis:
    with said_of(place), messages.silenced():
        return tested(study, groups, known, InProcess)


def all_tested(
    study: Study, asked: list[tuple[str, dict[str, int]]], known: Network | None, run: Run
) -> list[Hypothesis]:
    """Each has its place in a table."""
    for place, groups in asked:
        with said_of(place):
            _tree_with(study, groups, known)
    return run([task(_tested_here, place, groups, known) for place, groups in asked])


def corrected(found: list[Hypothesis]) -> Iterator[Hypothesis]:
    """By Holm's method, which holds however the tests overlap."""
    order, p_values = np.argsort([each.p_value for each in found], kind="stable"), np.empty(len(found))
    p_values[order] = np.maximum.accumulate([found[at].p_value * (len(found) - rank) for rank, at in enumerate(order)])
    for each, p_value in zip(found, np.minimum(p_values, 1).tolist()):
        verdict = questions.UNDECIDED if each.verdict in questions.WITH_FLOW and p_value > REJECTED else each.verdict
        yield replace(each, verdict=verdict, corrected_p_value=float(f"{p_value:.3g}"))
