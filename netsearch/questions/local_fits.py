"""One reticulation edge of a network, on the few taxa around it. Their likelihood is a true marginal one."""

from dataclasses import replace
from typing import NamedTuple

from netsearch.errors import LimitError
from netsearch.graph.naming import event_of, likest_edge, minor_edges
from netsearch.network import Network
from netsearch.regions.likelihood_search import region_decision
from netsearch.regions.planning import Planner, Region
from netsearch.regions.study import Study
from netsearch.search.problem import Problem, Run, task
from netsearch.selection.decision import Decision
from netsearch.selection.measures import final_fit


class Place(NamedTuple):
    """A region, and the number of a reticulation edge in its start."""

    region: Region
    edge: int


class LocalFit(NamedTuple):
    """A `network` that is fitted in full, and one of its reticulation edges."""

    decision: Decision
    network: Network
    edge: int


def places_of(study: Study, network: Network) -> dict[str, Place | None]:
    """For each reticulation of a binary network; None if no few taxa can tell its two parents apart."""
    planner, found = Planner(network, study.subsets.rank, study.loci.outgroup_cluster), {}
    for tag, edge in minor_edges(network).items():
        leaves = planner.closely_around(network.edges[edge].child)
        skeleton = planner.skeleton(leaves)
        own = (
            at
            for at, path in enumerate(skeleton.paths)
            if path[0] == edge and network.edges[edge].child in skeleton.nodes
        )
        found[tag] = next((Place(planner.region(leaves), at) for at in own), None)
    return found


def same_edge(problem: Problem, before: Network, edge: int, after: Network) -> int:
    """A reticulation edge once its network has been fitted, which may have moved a root that means nothing."""
    if [each.ends for each in before.edges] == [each.ends for each in after.edges]:
        return edge
    event = event_of(before, edge)
    return next(iter(problem.constraints.edges_for(after, event)), None) or likest_edge(after, event) or 0


def fitted_in_full(problem: Problem, network: Network) -> Network:
    if not ((found := final_fit(problem, network)) and found.printed):
        raise LimitError(
            "The network is too costly to fit, even on the few taxa around a reticulation. Raise --max-memory, or "
            "keep fewer individuals with --taxa."
        )
    return found.printed.network


def with_shares(study: Study, network: Network, run: Run) -> Network:
    """A bare topology does not say which edges are the minor ones, so its inheritance probabilities are fitted."""
    minor, edges = minor_edges(network), list(network.edges)
    places = {
        minor[tag]: place
        for tag, place in places_of(study, network).items()
        if place and edges[minor[tag]].gamma is None
    }
    for edge, share in zip(places, run([task(_share, place) for place in places.values()])):
        for each in network.edges_above[edges[edge].child]:
            edges[each] = edges[each]._replace(gamma=share if each == edge else round(1 - share, 6))
    return replace(network, edges=tuple(edges))


def _share(study: Study, place: Place) -> float | None:
    view = local_fit(study, place)
    return view.network.edges[view.edge].gamma


def local_fit(study: Study, place: Place) -> LocalFit:
    decision = region_decision(study, place.region, 0, 0)
    fitted = fitted_in_full(decision.problem, decision.starts[0])
    return LocalFit(decision, fitted, same_edge(decision.problem, place.region.start, place.edge, fitted))
