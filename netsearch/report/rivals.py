"""How the networks that cannot be rejected differ from the chosen one, in words."""

from netsearch.assess.support import Support, clades_of, events_of
from netsearch.graph.naming import Event, event_of, is_from_outside, minor_edges
from netsearch.moves.displayed import inner_clusters
from netsearch.network import Network
from netsearch.phrases import counted, group, some

_LISTED = 5  # rivals in a summary; the result has all


def source(network: Network, edge: int) -> str:
    """Where a reticulation edge comes from."""
    recipient, donor = event_of(network, edge)
    if is_from_outside(network, edge):
        return f"an unsampled lineage that split off above {group(network.names(recipient | donor))}"
    return f"a relative of {group(network.names(donor))}"


def differences(best: Network, rival: Network) -> tuple[str, ...]:
    own, kept, found = events_of(best), events_of(rival), []
    lost = {tag: event for tag, edge in minor_edges(best).items() if (event := event_of(best, edge)) not in kept}
    for minor in minor_edges(rival).values():
        edges = sorted(rival.edges_above[rival.edges[minor].child], key=lambda edge: edge != minor)
        if (edge := next((each for each in edges if event_of(rival, each) not in own), None)) is None:
            continue
        event = event_of(rival, edge)
        flow = f"{group(rival.names(event.recipient))} received genes from {source(rival, edge)}"
        turned = [tag for tag, other in lost.items() if other == Event(event.donor, event.recipient)]
        found.append(f"{turned[0]} runs the other way, so that {flow}" if turned else flow)
    known = clades_of(best)
    found += [f"{some(rival.names(clade), 8)} form a clade" for clade in inner_clusters(rival) if clade not in known]
    return tuple(found) or ("the same groups exchange genes, but in another order along an edge",)


def rival_sentences(support: Support) -> list[str]:
    others, ties = support.networks[1:], sum(each.tied for each in support.networks)
    if not others:
        return ["Every other network that was met, with as many reticulations, can be rejected."]
    lines = [
        f"{counted(len(others), 'other network')} cannot be rejected"
        + f"; {ties:,} tied with this one on every locus, so the data cannot tell them apart" * bool(ties)
        + ":"
    ]
    for each in others[:_LISTED]:
        standing = "tied" if each.tied else f"p = {each.p_value:.2g}"
        lines.append(f"    or {'; and '.join(each.differences)} ({standing}).")
    return lines + [f"    and {len(others) - _LISTED:,} more, in the JSON and the report."] * (len(others) > _LISTED)
