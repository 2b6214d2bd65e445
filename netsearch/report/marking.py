"""What a result adds to the picture of its network. It goes by the JSON, so that a stored result can be drawn again."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Any

from netsearch.errors import InputError
from netsearch.formats.networks import network_of
from netsearch.formats.storing import from_plain
from netsearch.graph.naming import hybrid_tags
from netsearch.network import Network, with_clades
from netsearch.pictures.marks import Doubt, Marks
from netsearch.report.events import likely_placements
from netsearch.results.events import FIRM, Event
from netsearch.results.parts import Concordance
from netsearch.results.support import with_support


def _with_support_of_subgenomes(network: Network, result: dict[str, Any]) -> Network:
    """A branch within a polyploid clade stands for one in each subgenome, and has the least support of those."""
    least: dict[tuple[str, ...], float] = {}
    for each in sorted(result["support"]["clades"], key=lambda each: -each["support"]):
        names = (name if name in network.taxa else name.rpartition("/")[0] for name in each["taxa"])
        least[tuple(sorted(set(names)))] = each["support"]
    flow = with_support(network, {}, {each["reticulation"]: each["support"] for each in result["events"]})
    polyploid = reduce(or_, (network.clusters[node] for node in network.polyploidies), 0)
    clusters = [own | (whole & polyploid) for own, whole in zip(network.major_clusters, network.clusters)]
    edges = (
        edge
        if edge.child in network.hybrid_nodes
        else edge._replace(support=least.get(network.names(clusters[edge.child])))
        for edge in flow.edges
    )
    return Network(network.taxa, tuple(edges))


def supported_network(result: dict[str, Any]) -> Network:
    """The chosen network with its support: the bootstrap's, which it carries itself, or else that of every run."""
    network, support = network_of(result["best"]["network"]), result.get("support")
    if support and "multree" in result:
        network = _with_support_of_subgenomes(network, result)
    elif support and not result.get("bootstrap"):
        clades = {tuple(each["taxa"]): each["support"] for each in support["clades"]}
        network = with_support(network, clades, {each["reticulation"]: each["support"] for each in result["events"]})
    return with_clades(network, tuple((name, tuple(taxa)) for name, taxa in result.get("clades", {}).items()))


def on_subgenomes(result: dict[str, Any]) -> dict[str, Any]:
    """A result with polyploids, as one whose network has a leaf for each subgenome."""
    if "multree" not in result:
        raise InputError("--multree needs a result of infer with --polyploids. Give its folder.")
    plain = {key: value for key, value in result.items() if key not in ("multree", "clades")}
    return plain | {"best": {"network": result["subgenome_network"]}}


def _node_of(network: Network, cluster: int, ignored: int = 0) -> int | None:
    """The lowest node whose branch stands for a group of taxa, if any does."""
    everyone = network.clusters[-1]
    for own in (network.major_clusters, network.clusters, [each & ~ignored for each in network.major_clusters]):
        sides = [{each, 0 if network.is_rooted else everyone & ~each} for each in own]
        if cluster and (nodes := [node for node, each in enumerate(sides) if cluster in each]):
            return nodes[0]
    return None


def _doubt(network: Network, hybrid: int, event: Event) -> Doubt:
    """The branches that the event's likely placements have for their ends, where those differ."""
    nodes: dict[str, set[int | None]] = {"donor": set(), "recipient": set()}
    first, *_ = likely = likely_placements(event)
    for each in likely:
        donor, recipient = network.cluster_of(each.donor), network.cluster_of(each.recipient)
        ends = (
            _node_of(network, donor | recipient * each.unsampled, recipient * (not each.unsampled)),
            _node_of(network, recipient),
        )
        for own, node in zip(
            nodes.values(), ends if not set(each.recipient).isdisjoint(first.recipient) else ends[::-1]
        ):
            own.add(node)
    unsettled = {node for own in nodes.values() if len(own) > 1 for node in own if node is not None}
    return Doubt(hybrid, tuple(sorted(unsettled)), event.support is not None and "direction" not in event.settled)


def marks_of(result: dict[str, Any], network: Network, rivals: bool = True) -> Marks:
    """`network` is the result's, with any root. With `rivals`, what is not settled of each event is shown."""
    nodes = {tag: node for node, tag in hybrid_tags(network).items()}
    events = [each for each in from_plain(result["events"], list[Event], ()) if each.reticulation in nodes]
    shown = events if rivals and "multree" not in result else ()
    return Marks(
        {nodes[each.reticulation]: each.grade == FIRM for each in events},
        tuple(_doubt(network, nodes[each.reticulation], each) for each in shown),
        longest=result["max_length"],
        is_unfinished=not result.get("finished", True),
    )


def with_concordance(marks: Marks, network: Network, branches: Iterable[Concordance]) -> Marks:
    own = {network.cluster_of(each.clade): each.gcf for each in branches if not each.part and each.gcf is not None}
    return marks._replace(concordance=own)


def marked_result(result: dict[str, Any]) -> tuple[Network, Marks]:
    network = supported_network(result)
    return network, marks_of(result, network)
