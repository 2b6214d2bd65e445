"""What a constraint costs where there are many regions: the sum over some on which it bears, so a lower bound."""

import math
from dataclasses import replace

from netsearch.basics.limits import LEAST_MAJOR
from netsearch.regions.likelihood_search import region_decision
from netsearch.regions.merging import Merger
from netsearch.regions.planning import Region
from netsearch.regions.standing import Standing
from netsearch.regions.study import Study
from netsearch.results.inference import Cost
from netsearch.results.statistics import FORBIDDEN
from netsearch.search.problem import task
from netsearch.search.runner import JournalRunner
from netsearch.selection.costs import Imposed, best_of, cost_of
from netsearch.selection.measures import final_fit


def _price(study: Study, region: Region, imposed: Imposed, root: int) -> Cost | None:
    """None if the region is too costly."""
    held = region_decision(study, region, 0, root)
    if not ((row := final_fit(held.problem, held.starts[0])) and row.printed):
        return None
    return cost_of(
        held.problem,
        imposed,
        row.printed,
        best_of(region_decision(replace(study, constraints=imposed.others), region, 1, root)),
    )


def _is_held_back(standing: Standing) -> bool:
    better = standing.examined.support.refused if standing.examined.support else ()
    return any(each.verdict == FORBIDDEN for each in better) or any(
        edge.gamma == LEAST_MAJOR for edge in standing.found.edges
    )


def _bearing(merger: Merger, imposed: Imposed) -> list[int]:
    """The leaves of a region around an event, or of those that the backbone may hold back."""
    planner, own = merger.draft.planner, imposed.constraints
    if events := own.required + own.forbidden:
        return [planner.around_groups(*events)]
    return [each.region.leaves for each in merger.standing if _is_held_back(each)]


def cost_by_regions(merger: Merger, imposed: Imposed, runner: JournalRunner) -> Cost:
    planner, root = merger.draft.planner, merger.draft.root
    regions = [
        (planner.region(leaves), planner.skeleton(leaves)) for leaves in dict.fromkeys(_bearing(merger, imposed))
    ]
    named = {
        f"cost {imposed.option} {region.start.key}": task(_price, region, imposed, skeleton.within(root))
        for region, skeleton in regions
    }
    priced = [(cost, skeleton) for cost, (_, skeleton) in zip(runner.once(named), regions) if cost and cost.changes]
    counted, covered = list[Cost](), set[int]()
    for cost, skeleton in sorted(priced, key=lambda each: -each[0].cost):
        edges = {edge for edge in skeleton.plain_edges if skeleton.whole.edges[edge].child >= len(skeleton.whole.taxa)}
        if covered.isdisjoint(edges):  # or two regions might count one change twice
            counted.append(cost)
            covered |= edges
    error = round(math.hypot(*(each.standard_error or 0 for each in counted)), 2)
    changes = tuple(pair for each in counted for pair in each.changes)
    return Cost(imposed.option, round(sum(each.cost for each in counted), 2), error or None, changes)
