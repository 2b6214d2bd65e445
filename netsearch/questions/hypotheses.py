"""Is X a hybrid of A and B? The rest of the network comes first, so that other gene flow cannot pass for this."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netsearch.analysis.analysis import Analysis
from netsearch.analysis.one_region import OneRegion
from netsearch.assess.rivals import CLOSE, fitted_rival
from netsearch.basics import messages
from netsearch.basics.phrases import some
from netsearch.criteria.base import Scored
from netsearch.errors import InputError
from netsearch.graph.naming import Event, minor_edges
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import without
from netsearch.moves.semidirected import rooted_on
from netsearch.network import Network
from netsearch.questions.closeups import Closeup, fitted_in_full, same_edge
from netsearch.questions.weighing import weighed
from netsearch.reconcile.resampling import Units
from netsearch.regions.backbone import backbone
from netsearch.regions.planning import Planner
from netsearch.regions.study import Study
from netsearch.report import answers
from netsearch.report.answers import Hypothesis
from netsearch.search.climbing import Search
from netsearch.search.conforming import conformed, with_events
from netsearch.search.constraints import Constraints
from netsearch.search.problem import Problem, in_process
from netsearch.search.runner import JournalRunner, Workers
from netsearch.search.state import State

_LEAST_LEAD = 2.0  # log units: by less, another account is no better than the hypothesis


def _require_clades(tree: Network, groups: dict[str, int], hybrid: int) -> None:
    """The hybrid may lie within a parent."""
    for flag, group in groups.items():
        ignored = hybrid * (group != hybrid)
        around = next(each & ~ignored for each in tree.clusters if not group & ~each)
        if others := tree.names(around & ~group):
            raise InputError(
                f"{flag}: the species tree lacks the clade of {some(tree.names(group))}, since {some(others)} "
                f"{'lie' if others[1:] else 'lies'} among them. Name a smaller or a larger group."
            )


def _tree(study: Study, groups: list[int]) -> Network:
    """Without a root in the data, it is rooted outside the groups."""
    tree = backbone(study.resolved, study.voters.index)
    outside = tree.clusters[-1] & ~sum(groups)
    return tree if study.loci.has_root else rooted_on(tree, outside & -outside or groups[-1]) or tree


def _holding(problem: Problem, network: Network, events: list[Event]) -> tuple[Network, Constraints]:
    """The network with the events added, and the constraints that keep those."""
    asked = replace(problem.constraints, required=tuple(events))
    found = with_events(network, asked) or conformed(major_tree(network), asked, problem.loci.has_root)
    if not found or not (rooted := problem.constraints.rooted(found)):
        raise InputError("No network with this root has that hybrid. Check --hybrid, --parents and --outgroup.")
    return rooted, asked.requiring(events, rooted)


def _in_the_place_of_one(analysis: Analysis, free: Network, events: list[Event]) -> Network | None:
    """The best network that has the events and no more reticulations than the free one."""
    smaller = [major_tree(free), *(without(free, edge) for edge in minor_edges(free).values())]
    held = [_holding(analysis.problem, analysis.problem.as_searched(each), events) for each in smaller]
    problem, count = (
        analysis.problem.under(min((each for _, each in held), key=lambda each: each.fewest)),
        free.reticulations,
    )
    if not (starts := [network for network, _ in held if network.reticulations == count]):
        return None
    best = (
        Search(problem, analysis.settings.seed, in_process(problem), starts, count).finished(State(), count).best(count)
    )
    return best and best.network


def _is_lead(problem: Problem, difference: float, error: float) -> bool:
    """A pseudo-likelihood has no scale but its standard error."""
    return difference > (_LEAST_LEAD if problem.criterion.is_likelihood else error)


def _is_behind(problem: Problem, network: Network, free: Scored) -> bool:
    assert free.network
    own, best = fitted_rival(problem, network, free, CLOSE), fitted_rival(problem, free.network, None, CLOSE)
    if not (own and best):
        return True
    behind, units = best.values - own.values, Units(problem.loci)
    return _is_lead(problem, float(behind @ units.weights), float(np.sqrt(units.variance(behind))))


def _with_hypothesis(analysis: Analysis, free: Scored, events: list[Event]) -> Network:
    """It takes the place of a reticulation that fits no better. Otherwise it must add to all that were found."""
    assert free.network
    larger, _ = _holding(analysis.problem, free.network, events)
    if larger.reticulations > free.network.reticulations > 0:
        rival = _in_the_place_of_one(analysis, free.network, events)
        if rival and not _is_behind(analysis.problem, rival, free):
            return rival
    return larger


def _local_analysis(
    study: Study, groups: list[int], tree: Network, workers: Callable[[Problem], Workers]
) -> tuple[Analysis, list[int]]:
    """On the taxa around some groups, with the groups as they are there."""
    planner = Planner(tree, study.rank, study.loci.outgroup_cluster)
    leaves = planner.around_groups(groups)
    region, skeleton = planner.region(leaves), planner.skeleton(leaves)
    if len(region.tips) < len(tree.taxa):
        messages.SPECIES_TESTED.say(species=", ".join(region.start.taxa))
    treatment = study.treatment_of(study.loci_of(region)[0])
    problem = study.problem(treatment, study.constraints_of(region))
    analysis = Analysis(
        replace(study.settings, species=len(region.tips)),
        treatment,
        problem,
        JournalRunner(workers(problem)),
        [],
        len(region.tips),
    )
    return analysis, list(map(skeleton.within, groups))


def _freely(analysis: Analysis) -> Scored:
    """The network that would be inferred, but with its artefacts, whose signals might pass for the hypothesis."""
    (best, chosen), problem = OneRegion(analysis).best(), analysis.problem
    if not chosen.artefacts:
        return Scored(problem.criterion.sign * best.score, problem.as_searched(best.network))
    fitted = fitted_in_full(problem, chosen.artefacts[0].network)
    return Scored(fitted.value, problem.as_searched(fitted.network))


def _weighed_in(analysis: Analysis, network: Network, events: list[Event], rest: Network) -> Hypothesis:
    """Two parents that meet in no one node have an edge each. The weaker decides, and the first has the share."""
    problem = analysis.problem
    edges = [problem.constraints.edges_for(network, event)[0] for event in events]
    fitted = fitted_in_full(problem, problem.surrogate.fit(network).network)
    others = [(answers.OTHER, rest)] * (rest.reticulations > 0 and rest.key != network.key)
    by_node = {network.edges[edge].child: same_edge(problem, network, edge, fitted.network) for edge in edges[::-1]}
    found = [weighed(Closeup(analysis, fitted, edge), others) for edge in by_node.values()]
    return replace(max(found, key=lambda each: each.p_value), gamma=found[-1].gamma, interval=found[-1].interval)


def tested(study: Study, groups: dict[str, int], workers: Callable[[Problem], Workers]) -> Hypothesis:
    """`groups` are the hybrid and then its parents, each by its option. `workers` starts those for a problem."""
    wanted = list(groups.values())
    _require_clades(tree := _tree(study, wanted), groups, wanted[0])
    analysis, (hybrid, *parents) = _local_analysis(study, wanted, tree, workers)
    problem, events = analysis.problem, [Event(hybrid, parent) for parent in parents]
    free = _freely(analysis)
    assert free.network
    found = _weighed_in(analysis, _with_hypothesis(analysis, free, events), events, free.network)
    best = min(
        (each for each in found.alternatives if each.name != answers.NO_FLOW),
        key=lambda each: each.difference,
        default=None,
    )
    if best and _is_lead(problem, -best.difference, best.standard_error):  # one that the search had refused
        rest = problem.as_searched(best.network)
        found = _weighed_in(analysis, _holding(problem, rest, events)[0], events, rest)
    return replace(found, hybrid=tree.names(wanted[0]), parents=tuple(map(tree.names, wanted[1:])))
