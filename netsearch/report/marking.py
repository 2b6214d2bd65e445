"""What a result adds to the picture of its network. It goes by the JSON, so that a stored result can be drawn again."""

import math
from collections.abc import Iterator
from typing import Any

from netsearch.assess.support import with_support
from netsearch.errors import InputError
from netsearch.formats.networks import network_of
from netsearch.graph.naming import Event, event_of, hybrid_tags, is_from_outside, minor_edges
from netsearch.moves.neighbours import events_of
from netsearch.network import Network, with_clades
from netsearch.pictures.marks import Marks, RivalArrow

_MOST_RIVALS = 3  # more arrows would hide the network; the report has them all


def supported_network(result: dict[str, Any]) -> Network:
    """The chosen network with its support: the bootstrap's, which it carries itself, or else that of every run."""
    network, support = network_of(result["best"]["network"]), result.get("support")
    if support and not result.get("bootstrap"):
        clades = {tuple(each["taxa"]): each["support"] for each in support["clades"]}
        network = with_support(network, clades, {each["name"]: each["edge"] for each in support["reticulations"]})
    return with_clades(network, tuple((name, tuple(taxa)) for name, taxa in result.get("clades", {}).items()))


def on_subgenomes(result: dict[str, Any]) -> dict[str, Any]:
    """A result with polyploids, as one whose network has a leaf for each subgenome."""
    if "multree" not in result:
        raise InputError("--multree needs a result of infer with --polyploids. Give its folder.")
    plain = {key: value for key, value in result.items() if key not in ("multree", "clades")}
    return plain | {"best": {"network": result["subgenome_network"]}}


def new_edges(best: Network, rival: Network) -> list[int]:
    """For each reticulation of a rival that differs from the best's, the edge that does: the minor, if both."""
    own, found = events_of(best), []
    for minor in minor_edges(rival).values():
        edges = sorted(rival.edges_above[rival.edges[minor].child], key=lambda edge: edge != minor)
        found += [edge for edge in edges if event_of(rival, edge) not in own][:1]
    return found


def _rival_events(result: dict[str, Any]) -> Iterator[tuple[Event, str]]:
    """The donor of an unsampled lineage is the ancestor from which it split."""
    best, met = network_of(result["best"]["network"]), set()
    for each in (result.get("support") or {}).get("networks", [])[1:]:
        rival = network_of(each["network"])
        for edge in new_edges(best, rival):
            met.add(event_of(rival, edge))
            recipient, donor = event_of(rival, edge)
            note = "tied" if each["tied"] else f"p = {each['p_value']:.2f}"
            yield Event(recipient, donor | recipient * is_from_outside(rival, edge)), note
    for each in (result.get("bootstrap") or {}).get("rival_reticulations", []):
        if (event := Event(best.cluster_of(each["recipient"]), best.cluster_of(each["donor"]))) not in met:
            yield event, f"({each['support']:.0f})"


def _node_of(network: Network, cluster: int, ignored: int = 0) -> int | None:
    """The lowest node whose branch stands for a group of taxa, if any does."""
    everyone = network.clusters[-1]
    for own in (network.major_clusters, network.clusters, [each & ~ignored for each in network.major_clusters]):
        sides = [{each, 0 if network.is_rooted else everyone & ~each} for each in own]
        if cluster and (nodes := [node for node, each in enumerate(sides) if cluster in each]):
            return nodes[0]
    return None


def marks_of(result: dict[str, Any], network: Network, rivals: bool = True) -> Marks:
    """`network` is the result's, with any root."""
    verdicts = {each["name"]: each.get("verdict") for each in result["reticulations"]}
    confirmed = {node: verdicts[tag] == "confirmed" for node, tag in hybrid_tags(network).items() if verdicts.get(tag)}
    arrows: dict[tuple[int, int], RivalArrow] = {}
    for event, note in _rival_events(result) if rivals and "multree" not in result else ():
        donor, recipient = _node_of(network, event.donor, event.recipient), _node_of(network, event.recipient)
        if donor is not None and recipient is not None and donor != recipient:
            arrows.setdefault((donor, recipient), RivalArrow(donor, recipient, note))
    longest = max((float(each.rpartition(" ")[2]) for each in result.get("lengths_at_bound", ())), default=0)
    shown = tuple(arrows.values())[:_MOST_RIVALS]
    return Marks(confirmed, shown, longest=longest or math.inf, is_unfinished=not result.get("finished", True))


def marked_result(result: dict[str, Any]) -> tuple[Network, Marks]:
    network = supported_network(result)
    return network, marks_of(result, network)
