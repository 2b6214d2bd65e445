"""How two networks differ."""

from dataclasses import asdict, dataclass
from typing import Any

from netsearch.errors import InputError, LimitError
from netsearch.formats.networks import RESULT_FORMAT
from netsearch.graph.naming import Event, event_of, minor_edges
from netsearch.moves.displayed import displayed_clusters
from netsearch.moves.neighbours import reticulation_edges
from netsearch.moves.semidirected import rerooted, root_places
from netsearch.network import Network, restrict

_MOST_FOR_SOFTWIRED = 16  # each reticulation doubles the displayed trees


@dataclass(frozen=True)
class SharedReticulation:
    """A minor edge of the first network that joins the same two groups in the second."""

    recipient: tuple[str, ...]
    donor: tuple[str, ...]
    same_direction: bool


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. A distance is the number of clusters that only one of the two networks has."""

    same_rooted: bool
    same_semidirected: bool
    hardwired_distance: int
    softwired_distance: int
    shared_reticulations: tuple[SharedReticulation, ...]
    ignored_taxa: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT, **asdict(self)}


def same_topology(first: Network, second: Network) -> bool:
    """Keys can only collide, so a match is confirmed by an isomorphism."""
    if first.key != second.key:
        return False
    import networkx

    graphs = [networkx.MultiDiGraph([edge.ends for edge in network.edges]) for network in (first, second)]
    for graph, network in zip(graphs, (first, second)):
        networkx.set_node_attributes(graph, dict(enumerate(network.node_keys)), "key")
    return bool(networkx.vf2pp_is_isomorphic(*graphs, node_label="key"))


def _softwired(network: Network) -> set[int]:
    if network.reticulations > _MOST_FOR_SOFTWIRED:
        raise LimitError(
            f"Softwired clusters are listed for up to {_MOST_FOR_SOFTWIRED} reticulations, and a network has "
            f"{network.reticulations}."
        )
    found: set[int] = set()
    for clusters in displayed_clusters(network):
        found |= clusters
    return found


def compare_networks(first: Network, second: Network) -> Comparison:
    shared = set(first.taxa) & set(second.taxa)
    if len(shared) < 3:
        raise InputError("The networks have fewer than three taxa in common. Check that they spell the names alike.")
    ignored = tuple(sorted(set(first.taxa) ^ set(second.taxa)))
    first, second = restrict(first, shared), restrict(second, shared)
    theirs = {event_of(second, edge) for edge in reticulation_edges(second)}
    ours = [event_of(first, edge) for edge in minor_edges(first).values()]
    target = rerooted(second, root_places(second)[0])
    return Comparison(
        same_rooted=same_topology(first, second),
        same_semidirected=any(same_topology(rerooted(first, place), target) for place in root_places(first)),
        hardwired_distance=len(set(first.clusters) ^ set(second.clusters)),
        softwired_distance=len(_softwired(first) ^ _softwired(second)),
        shared_reticulations=tuple(
            SharedReticulation(first.names(event.recipient), first.names(event.donor), event in theirs)
            for event in ours
            if event in theirs or Event(event.donor, event.recipient) in theirs
        ),
        ignored_taxa=ignored,
    )
