"""Support from searches on resampled loci."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from netsearch.assess.support import features
from netsearch.graph.naming import Event, event_of, minor_edges
from netsearch.moves.displayed import inner_clusters
from netsearch.moves.neighbours import events_of, reticulation_edges
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.search.climbing import search
from netsearch.search.effort import EFFORTS
from netsearch.search.problem import Problem
from netsearch.search.state import networks_of

_TIED = 0.01  # quick fits of networks that tie differ by less
_DECIMALS = 9
_FREQUENT = 0.1  # rarer rivals are too many to list


def replicate(problem: Problem, rivals: list[Network], seed: int, index: int) -> list[Network]:
    """Search a resample from nothing, and only then let the original's best networks compete. All that tie win.

    A search that began at the original's best would tend to stay there, and overstate its support. One that kept
    to the user's constraints would show those as support.
    """
    weights, count = Units(problem.loci).draw(np.random.default_rng([seed, 1, index])), rivals[0].reticulations
    problem = replace(problem.unconstrained.reweighted(weights), effort=EFFORTS["quick"])
    state, criterion = search(problem, count, seed + index + 1, rivals), problem.criterion
    best = max(state.best_by_reticulations, key=lambda scored: scored.value)
    assert best.network
    tied = networks_of(each for each in state.ranked(best.network.reticulations) if best.value - each.value < _TIED)
    return [
        criterion.presented(each) if criterion.fits_parameters else criterion.optimize(each, problem.budget)
        for each in tied
    ]


def with_ties(winners: list[list[Network]], ties: list[list[Network]]) -> list[list[Network]]:
    """Networks that tie on every locus tie in every resample, whether or not its search met them all."""
    twins = {network.key: tied for tied in ties for network in tied}
    return [
        list(
            {each.key: each for each in [*(twin for one in found for twin in twins.get(one.key, ())), *found]}.values()
        )
        for found in winners
    ]


@dataclass(frozen=True)
class EventSupport:
    """Percentages of the replicates, and the middle 95% of the probability in those that have the edge."""

    edge: float
    recipient: float
    donor: float
    either_direction: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Tally:
    replicates: int
    clades: dict[int, float]
    events: dict[str, EventSupport]
    rival_clades: dict[int, float]
    rival_events: dict[Event, float]


def _gamma(network: Network, event: Event) -> float | None:
    """The lesser, if both edges of a reticulation are this event."""
    gammas = (network.edges[edge].gamma for edge in reticulation_edges(network) if event_of(network, edge) == event)
    return min((gamma for gamma in gammas if gamma is not None), default=None)


def _event_support(best: Network, edge: int, networks: list[Network], shares: list[float]) -> EventSupport:
    def percent(hits: Iterable[bool]) -> float:
        return round(sum(share for hit, share in zip(hits, shares) if hit), _DECIMALS)

    event, found = event_of(best, edge), [features(best, edge, network) for network in networks]
    turned = [Event(event.donor, event.recipient) in events_of(network) for network in networks]
    with_edge = [network for network, has in zip(networks, found) if has["edge"]]
    gammas = [gamma for network in with_edge if (gamma := _gamma(network, event)) is not None]
    return EventSupport(
        edge=percent(has["edge"] for has in found),
        recipient=percent(has["recipient"] for has in found),
        donor=percent(has["donor"] for has in found),
        either_direction=percent(has["edge"] or is_turned for has, is_turned in zip(found, turned)),
        interval=(float(np.quantile(gammas, 0.025)), float(np.quantile(gammas, 0.975))) if len(gammas) > 1 else None,
    )


def summarize(best: Network, replicates: list[list[Network]]) -> Tally:
    """Each replicate has the networks that tie for its best score, and they share its vote."""
    networks = [network for tied in replicates for network in tied]
    shares = [100 / len(replicates) / len(tied) for tied in replicates for _ in tied]

    def percentages(listed: Callable[[Network], Iterable]) -> dict:
        found: dict = defaultdict(float)
        for network, share in zip(networks, shares):
            for feature in set(listed(network)):
                found[feature] += share
        return {feature: round(value, _DECIMALS) for feature, value in found.items()}

    def frequent(found: dict, known: Collection) -> dict:
        ranked = sorted(found.items(), key=lambda pair: (-pair[1], pair[0]))
        return {item: value for item, value in ranked if item not in known and value >= 100 * _FREQUENT}

    clades, own = percentages(inner_clusters), inner_clusters(best)
    minors = percentages(lambda network: (event_of(network, edge) for edge in minor_edges(network).values()))
    return Tally(
        replicates=len(replicates),
        clades={cluster: clades.get(cluster, 0.0) for cluster in own},
        events={tag: _event_support(best, edge, networks, shares) for tag, edge in minor_edges(best).items()},
        rival_clades=frequent(clades, own),
        rival_events=frequent(minors, events_of(best)),
    )
