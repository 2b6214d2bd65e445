"""How the networks that cannot be rejected differ from the chosen one, in words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from netsearch.basics.phrases import counted, listed
from netsearch.graph.naming import Event, donor_cluster, event_of, minor_edges
from netsearch.graph.wording import halves, lineage, members, source
from netsearch.moves.displayed import clades_of, inner_clusters
from netsearch.moves.neighbours import events_of, reticulation_edges
from netsearch.moves.semidirected import root_sides, rooted_on
from netsearch.network import Network, with_clades
from netsearch.results.support import Plausible, Support

_DETAILS = 4
_LISTED = 5  # rivals in a summary; the result has all


def _pairing(network: Network, clade: int) -> str:
    larger, smaller = (lineage(network, half) for half in halves(network, clade))
    if clade.bit_count() == 2:
        return f"{listed(network.names(clade))} are {'sisters' if network.is_rooted else 'neighbours'}"
    return f"{smaller} is {'sister' if network.is_rooted else 'next'} to {larger}"


def _differences(best: Network, rival: Network) -> list[str]:
    """For a rival with as many reticulations. Another root turns many clades over, and is told as one change."""
    found = _other_flows_and_clades(best, rival)
    if best.is_rooted and root_sides(best) != root_sides(rival) and (alike := rooted_on(rival, min(root_sides(best)))):
        side = min(sorted(root_sides(rival)), key=int.bit_count)
        moved = [f"the root parts {members(rival, side)} from the rest", *_other_flows_and_clades(best, alike)]
        return min(moved, found, key=len) if found else moved
    return found


def _other_flows_and_clades(best: Network, rival: Network) -> list[str]:
    kept, found = events_of(rival), []
    lost = {tag: event for tag, edge in minor_edges(best).items() if (event := event_of(best, edge)) not in kept}
    for edge in new_edges(best, rival):
        event = event_of(rival, edge)
        flow = f"{lineage(rival, event.recipient)} received genes from {source(rival, edge)}"
        turned = [tag for tag, other in lost.items() if other == Event(event.donor, event.recipient)]
        found.append(f"{turned[0]} runs the other way, so that {flow}" if turned else flow)
    known = clades_of(best)
    found += [_pairing(rival, clade) for clade in inner_clusters(rival) if clade not in known]
    return found


def _orders(network: Network) -> list[str]:
    """Which of two events on one branch is the older."""
    events, minor = {}, minor_edges(network).values()
    for edge in minor:
        parent, child = network.edges[edge].ends
        events[parent] = f"the flow into {lineage(network, event_of(network, edge).recipient)}"
        events[child] = f"the flow from {source(network, edge)}"
    return [
        f"on the branch of {lineage(network, network.major_clusters[edge.child])}, {events[edge.parent]} is older than "
        + events[edge.child]
        for at, edge in enumerate(network.edges)
        if edge.parent in events and edge.child in events and at not in minor
    ]


def _details(best: Network, rival: Network) -> Iterator[list[str]]:
    """Ever finer differences, down to the network itself."""
    yield _differences(best, rival)
    known = _orders(best)
    yield [each for each in _orders(rival) if each not in known]
    yield changes(best, rival)
    yield [f"the network is {rival.with_parameters([None] * len(rival.edges), [None] * len(rival.edges))}"]


def described(best: Network, rivals: Iterable[Plausible]) -> tuple[Plausible, ...]:
    """Each with as much detail as it takes to tell it from the best and from the others."""
    rivals = list(rivals)
    details = [_details(best, with_clades(each.network, best.clades)) for each in rivals]
    words: list[tuple[str, ...]] = [()] * len(rivals)
    for _ in range(_DETAILS):
        times = Counter(words)
        words = [
            own if own and times[own] == 1 else tuple(dict.fromkeys([*own, *next(more)]))
            for own, more in zip(words, details)
        ]
    return tuple(replace(each, differences=own) for each, own in zip(rivals, words))


def _flows_only_in(network: Network, other: Network, genes: str) -> Iterator[str]:
    """A minor edge that is a major one in the other network is in both."""

    def event(own: Network, edge: int) -> Event:
        return Event(own.clusters[own.edges[edge].child], donor_cluster(own, edge, own.clusters))

    shared, minor = {event(other, edge) for edge in reticulation_edges(other)}, events_of(other)
    for edge in minor_edges(network).values():
        if event(network, edge) not in shared and event_of(network, edge) not in minor:
            yield f"{lineage(network, event_of(network, edge).recipient)} received {genes} from {source(network, edge)}"


def changes(held: Network, free: Network) -> list[str]:
    """For any other network, whose major tree counts."""
    known = set(inner_clusters(held))
    pairings = (_pairing(free, each) for each in inner_clusters(free) if each not in known)
    return [*_flows_only_in(free, held, "genes"), *_flows_only_in(held, free, "no genes"), *pairings]


def other_networks(support: Support) -> str:
    """How many of those that were met cannot be rejected."""
    return counted(len(support.networks) - 1, "other network")


def rival_sentences(support: Support) -> list[str]:
    others, ties = support.networks[1:], sum(each.tied for each in support.networks)
    if not others:
        return ["Every other network that was met, with as many reticulations, can be rejected."]
    lines = [
        f"{other_networks(support).capitalize()} cannot be rejected"
        + f"; {ties:,} tied with this one on every locus, so the data cannot tell them apart" * bool(ties)
        + ":"
    ]
    for each in others[:_LISTED]:
        standing = "tied" if each.tied else f"p = {each.p_value:.2g}"
        lines.append(f"    or {'; and '.join(each.differences)} ({standing}).")
    return lines + [f"    and {len(others) - _LISTED:,} more, in the JSON and the report."] * (len(others) > _LISTED)


def new_edges(best: Network, rival: Network) -> list[int]:
    """For each reticulation of a rival that differs from the best's, the edge that does: the minor, if both."""
    own, found = events_of(best), []
    for minor in minor_edges(rival).values():
        edges = sorted(rival.edges_above[rival.edges[minor].child], key=lambda edge: edge != minor)
        found += [edge for edge in edges if event_of(rival, edge) not in own][:1]
    return found
