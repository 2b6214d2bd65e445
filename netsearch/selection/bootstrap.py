"""Support from searches on resampled loci."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np

from netsearch.graph.naming import Event, event_of, minor_edges
from netsearch.moves.displayed import inner_clusters
from netsearch.moves.neighbours import events_of, reticulation_edges
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.results.inference import Bootstrap, Inference
from netsearch.results.support import tested_clades, with_support
from netsearch.search.effort import EFFORTS
from netsearch.search.migration import REPLICATE
from netsearch.search.problem import Problem, task
from netsearch.search.runner import InProcess, JournalRunner
from netsearch.selection.decision import Decision
from netsearch.selection.settings import Settings

_TIED = 0.01  # quick fits of networks that tie differ by less
_DECIMALS = 9
_FREQUENT = 0.1  # rarer rivals are too many to list


def replicate(problem: Problem, settings: Settings, best: Network, index: int) -> list[Network]:
    """The same loop on a resample, from nothing. Only then may the original's answer compete. All that tie win.

    A search that began at that answer would tend to stay there, and overstate its support. One that kept to the user's
    constraints would show those as support. Copies of a locus would spoil any that are held out, so none are.
    """
    weights = Units(problem.loci).draw(np.random.default_rng([settings.seed, 1, index]))
    problem = replace(problem.unconstrained.reweighted(weights), effort=EFFORTS["quick"])
    own = replace(settings, seed=settings.seed + index + 1, limit=best.reticulations, holds_out=False)
    decision = Decision(problem, own, JournalRunner(InProcess(problem)), [], best.reticulations, is_rough=True)
    selection, criterion = decision.run([problem.as_searched(best)]), problem.criterion
    assert selection.answer
    test, first = selection.by_size[selection.answer.row.size], selection.answer.row
    tied = (
        row.network
        for row in test.rows[test.rows.index(first) :]
        if row.doubt is None and first.value - row.value < _TIED
    )
    return [
        criterion.presented(each) if criterion.fits_parameters else criterion.optimize(each, problem.budget)
        for each in tied
    ]


def replicates(problem: Problem, runner: JournalRunner, settings: Settings, best: Network) -> list[list[Network]]:
    """Those that an earlier release made are kept."""
    units, named = Units(problem.loci).tag, {}
    for index in range(settings.bootstrap):
        earlier = f"{REPLICATE} earlier {index}{units}"
        name = earlier if earlier in runner.results else f"{REPLICATE} {best.key} {index}{units}"
        named[name] = task(replicate, settings, best, index)
    return runner.once(named, save_each=True)


def features(network: Network, edge: int, other: Network) -> dict[str, bool]:
    """Which features of a reticulation edge another network has.

    Both parents of a hybrid may lie on one donor's branch. One such edge is no evidence of the second, so they count.
    """
    event, events = event_of(network, edge), events_of(other)
    needed = events_of(network).count(event)
    receives, has_edge = any(each.recipient == event.recipient for each in events), events.count(event) >= needed
    return {
        "edge": has_edge,
        "recipient": receives,
        "donor": sum(each.donor == event.donor for each in events) >= needed,
        "direction": has_edge or (receives and Event(event.donor, event.recipient) not in events),
    }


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


def with_bootstrap(result: Inference, winners: list[list[Network]], outgroup: int) -> Inference:
    best, events = result.best.network, []
    tied = [each.network for each in result.support.networks if each.tied] if result.support else []
    tally = summarize(best, with_ties(winners, [[best, *tied]]))
    for event in result.reticulations:
        percentages = asdict(tally.events[event.name])
        events.append(replace(event, bootstrap_interval=percentages.pop("interval"), support=percentages))
    summary = Bootstrap(
        replicates=len(winners),
        clades={best.names(each): tally.clades[each] for each in tested_clades(best, outgroup)},
        rival_clades={best.names(cluster): value for cluster, value in tally.rival_clades.items()},
        rival_reticulations={
            (best.names(ends.recipient), best.names(ends.donor)): value for ends, value in tally.rival_events.items()
        },
        networks=tuple(each[0] for each in winners),
    )
    supported = with_support(best, summary.clades, {tag: each.edge for tag, each in tally.events.items()})
    return replace(result, best=replace(result.best, network=supported), reticulations=tuple(events), bootstrap=summary)
