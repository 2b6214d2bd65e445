"""A result, as the JSON of `infer`, set beside the true network."""

from collections.abc import Iterable
from typing import Any

import netsearch
from benchmarks.events import EVENT_HEADINGS, Matched, event_cells, matched
from netsearch import Network
from netsearch.graph.naming import event_of, minor_edges
from netsearch.moves.displayed import clades_of
from netsearch.moves.neighbours import events_of
from netsearch.moves.semidirected import unrooted
from netsearch.selection.bootstrap import features

Run = dict[str, Any]


def _supported_features(best: Network, support: dict[str, Any], truth: Network) -> list[tuple[float, bool]]:
    """Each feature's support, and whether the true network has it."""
    clades = set(map(truth.names, clades_of(truth)))
    found = [(each["support"], tuple(each["taxa"]) in clades) for each in support["clades"]]
    for values in support["reticulations"]:
        is_true = features(best, minor_edges(best)[values["name"]], truth)
        found += [(values[name], is_true[name]) for name in is_true]
    return found


def _intervals(best: Network, events: list[dict[str, Any]], truth: Network) -> list[bool]:
    """For each reticulation whose two parents are the true ones, whether its interval holds the true share."""
    gammas = {
        (event_of(truth, one), event_of(truth, other)): truth.edges[one].gamma
        for node in truth.hybrid_nodes
        for one, other in (truth.edges_above[node], truth.edges_above[node][::-1])
    }
    held = []
    for event in events:
        major, minor = best.major_and_minor(best.edges[minor_edges(best)[event["name"]]].child)
        if event["interval"] and (gamma := gammas.get((event_of(best, minor), event_of(best, major)))) is not None:
            held.append(event["interval"][0] <= gamma <= event["interval"][1])
    return held


def judged(result: dict[str, Any], truth: Network, seconds: float, is_rooted: bool = True) -> Run:
    """`found` counts the true reticulations whose recipient is one in the result."""

    def read(entry: dict[str, Any]) -> Network:
        network = netsearch.read_network(entry["network"])
        return network if is_rooted else unrooted(network)

    def is_true(network: Network) -> bool:
        comparison = netsearch.compare(network, truth)
        return comparison.same_rooted if is_rooted else comparison.same_semidirected

    best, truth, support = read(result["best"]), truth if is_rooted else unrooted(truth), result["support"]
    recipients = {event.recipient for event in events_of(best)}
    return {
        "seconds": seconds,
        "excess": best.reticulations - truth.reticulations,
        "is_true": is_true(best),
        "found": sum(
            event_of(truth, truth.edges_above[node][0]).recipient in recipients for node in truth.hybrid_nodes
        ),
        "set_holds_truth": bool(support) and any(is_true(read(each)) for each in support["networks"]),
        "features": _supported_features(best, support, truth) if support else [],
        "intervals": _intervals(best, result["reticulations"], truth),
        "events": matched(result.get("events", []), truth) if support else [],
        "result": result,
    }


def share_of(values: Iterable[bool]) -> str:
    listed = list(values)
    return f"{sum(listed)} of {len(listed)}"


SUPPORT_HEADINGS = (
    "features with support from 95 that are true",
    "sets that hold the truth",
    "intervals that do",
    *EVENT_HEADINGS,
)


def support_cells(runs: list[Run]) -> list[str]:
    return [
        share_of(is_true for run in runs for value, is_true in run["features"] if value >= 95),
        share_of(run["set_holds_truth"] for run in runs if not run["excess"] and run["result"]["support"]),
        share_of(held for run in runs for held in run["intervals"]),
        *event_cells([Matched(*each) for run in runs for each in run["events"]]),
    ]
