"""Support from searches on resampled loci."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from netsearch.graph.naming import Event, event_of, minor_edges
from netsearch.moves.displayed import major_tree
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network
from netsearch.search.climbing import PlainRunner, Round, search_size
from netsearch.search.effort import EFFORTS
from netsearch.search.tasks import Problem

_FREQUENT = 0.1  # rarer rivals are too many to list


def resampled(problem: Problem, seed: int, index: int) -> Problem:
    """A whole weight counts as that many loci; other weights travel with their locus."""
    weights, generator = problem.loci.weights, np.random.default_rng([seed, 1, index])
    if (weights == np.round(weights)).all():
        return problem.reweighted(generator.multinomial(int(weights.sum()), weights / weights.sum()).astype(float))
    return problem.reweighted(weights * generator.multinomial(len(weights), np.full(len(weights), 1 / len(weights))))


def replicate(problem: Problem, rivals: list[Network], starts: list[Network], seed: int, index: int) -> Network:
    """Search a resample from nothing, and only then let the original's best networks compete.

    A search that began at the original's best would tend to stay there, and overstate its support.
    """
    problem, size = replace(resampled(problem, seed, index), effort=EFFORTS["quick"]), rivals[0].reticulations
    runner, criterion = PlainRunner(problem), problem.criterion
    for reticulations in range(size + 1):
        search_size(problem, runner, seed + index + 1, reticulations, starts)
    contest = Round(problem, runner, seed)
    contest.confirm([problem.guide.fit(rival) for rival in rivals], rivals[0])
    runner.commit(replace(contest.state, searched_sizes=size))
    search_size(problem, runner, seed + index + 1, size)
    best = max(runner.state.best_of_each_size, key=lambda scored: scored.value).network
    assert best
    return best if criterion.fits_parameters else criterion.optimize(best, problem.budget)


@dataclass(frozen=True)
class EventSupport:
    """Percentages of the replicates, and the middle 95% of the probability in those that have the edge."""

    edge: float
    recipient: float
    donor: float
    either_direction: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Support:
    replicates: int
    clades: dict[int, float]
    events: dict[str, EventSupport]
    rival_clades: dict[int, float]
    rival_events: dict[Event, float]


def _inner_clusters(tree: Network) -> set[int]:
    return set(tree.clusters[len(tree.taxa) : -1])


def _events(network: Network) -> dict[Event, float | None]:
    return {event_of(network, edge): network.edges[edge].gamma for edge in reticulation_edges(network)}


def _event_support(event: Event, replicates: list[dict[Event, float | None]]) -> EventSupport:
    def percent(found: list[bool]) -> float:
        return 100 * sum(found) / len(replicates)

    gammas = [gamma for events in replicates if (gamma := events.get(event)) is not None]
    return EventSupport(
        edge=percent([event in events for events in replicates]),
        recipient=percent([any(other.recipient == event.recipient for other in events) for events in replicates]),
        donor=percent([any(other.donor == event.donor for other in events) for events in replicates]),
        either_direction=percent(
            [event in events or Event(event.donor, event.recipient) in events for events in replicates]
        ),
        interval=(float(np.quantile(gammas, 0.025)), float(np.quantile(gammas, 0.975))) if len(gammas) > 1 else None,
    )


def summarize(best: Network, replicates: list[Network]) -> Support:
    def frequent(counts: Counter, known: set | dict) -> dict:
        often = (
            (item, times)
            for item, times in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
            if item not in known
        )
        return {item: 100 * times / len(replicates) for item, times in often if times >= _FREQUENT * len(replicates)}

    clades = Counter(cluster for network in replicates for cluster in _inner_clusters(major_tree(network)))
    minors = Counter(
        event for network in replicates for event in {event_of(network, edge) for edge in minor_edges(network).values()}
    )
    own, found = _inner_clusters(major_tree(best)), [_events(network) for network in replicates]
    return Support(
        replicates=len(replicates),
        clades={cluster: 100 * clades[cluster] / len(replicates) for cluster in sorted(own)},
        events={tag: _event_support(event_of(best, edge), found) for tag, edge in minor_edges(best).items()},
        rival_clades=frequent(clades, own),
        rival_events=frequent(minors, _events(best)),
    )


def with_support(network: Network, support: Support) -> Network:
    """Each clade's support on the edge just above it in the major tree, and each reticulation's on its minor edge."""
    minor = {edge: support.events[tag].edge for tag, edge in minor_edges(network).items()}
    clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
    edges, unused = [], dict(support.clades)
    for index, edge in enumerate(network.edges):
        value = minor[index] if index in minor else unused.pop(clusters[edge.child], None)
        clusters[edge.parent] |= 0 if index in minor else clusters[edge.child]
        edges.append(edge._replace(support=None if value is None else round(value, 1)))
    return Network(network.taxa, tuple(edges))
