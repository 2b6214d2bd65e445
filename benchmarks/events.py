"""A result's events, as the JSON of `infer` has them, set beside the true reticulations."""

from statistics import median
from typing import Any, NamedTuple

from netsearch import Network
from netsearch.graph.naming import Event, event_of

_LARGE_SHARE, _NEAR_A_HALF, _CREDIBLE = 0.2, 0.35, 0.95
EVENT_HEADINGS = (
    "firm events that are false",
    "true events from a share of 0.2 that the answer has, and calls firm",
    "true placement within 95% of the support",
    "median placements for that",
)


class Matched(NamedTuple):
    """An event, with the true `share` of the reticulation that it stands for, if any, and its `credible` placements."""

    is_firm: bool
    share: float | None
    credible: int
    holds_truth: bool


def _is_akin(placement: Event, true: list[Event]) -> bool:
    """It has the recipient, or joins the recipient's side to a parent's in either direction."""
    ends = (placement, Event(placement.donor, placement.recipient))
    return placement.recipient == true[0].recipient or any(
        own.recipient & each.recipient and own.donor & each.donor for own in ends for each in true
    )


def _credible(event: dict[str, Any]) -> int:
    held, count = 0.0, 0
    for each in event["placements"]:
        count, held = count + (held < _CREDIBLE * (event["support"] or 0)), held + (each["support"] or 0)
    return max(count, 1)


def matched(events: list[dict[str, Any]], truth: Network) -> list[Matched]:
    """Each true reticulation answers for one event. Near a share of a half, either of its edges is its placement."""
    pairs = (truth.major_and_minor(node)[::-1] for node in truth.hybrid_nodes)
    unused = [(truth.edges[edges[0]].gamma or 0, [event_of(truth, edge) for edge in edges]) for edges in pairs]
    found = []
    for event in events:
        own = [Event(*(truth.cluster_of(each[end]) for end in Event._fields)) for each in event["placements"]]
        likely = own[: _credible(event)]
        exact = [each for each in unused if {*likely} & {*each[1][: 1 + (each[0] >= _NEAR_A_HALF)]}]
        true = next(iter(exact or [each for each in unused if any(_is_akin(one, each[1]) for one in likely)]), None)
        unused = [each for each in unused if each is not true]
        found.append(Matched(event["grade"] == "firm", true[0] if true else None, len(likely), bool(exact)))
    return found


def event_cells(events: list[Matched]) -> list[str]:
    true = [each for each in events if each.share is not None]
    counted = (
        [each.share is None for each in events if each.is_firm],
        [each.is_firm for each in true if (each.share or 0) >= _LARGE_SHARE],
        [each.holds_truth for each in true],
    )
    return [
        *(f"{sum(each)} of {len(each)}" for each in counted),
        f"{median([each.credible for each in true] or [0]):g}",
    ]
