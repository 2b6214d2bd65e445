"""Checking a graph that came from outside, and bringing its reticulations into the usual form."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from netsearch.basics import messages
from netsearch.basics.limits import MAX_RETICULATIONS
from netsearch.errors import InputError, LimitError
from netsearch.graph.structure import Edge

_ROUNDING = 0.0011  # three probabilities printed to three decimals may be this far from 1


def checked_edges(edges: Sequence[Sequence[Any]], leaves: Mapping[Any, str]) -> list[Edge]:
    """`edges` have the fields of an `Edge`, with any hashable nodes. A node that is text is named by it in messages."""
    above, below = defaultdict(list), defaultdict(list)
    for edge in map(Edge._make, edges):
        above[edge.child].append(edge)
        below[edge.parent].append(edge.child)
    if len(edges) - len(above) > MAX_RETICULATIONS:
        raise LimitError(f"the network is past the limit of {MAX_RETICULATIONS} reticulations.")
    _check_topology(above, below, leaves)
    rows: list[Edge] = []
    for node, incoming in above.items():
        for edge in incoming:
            if edge.length is not None and edge.length < 0:
                raise InputError(
                    f"the edge above {_describe(node, below, leaves)} has the length {edge.length:g}. "
                    "Lengths cannot be negative; use 0."
                )
        if len(incoming) > 1:
            incoming = _with_all_gammas(_describe(node, below, leaves), incoming)
            incoming = _in_twos(node, incoming, needs_stem=len(below.get(node, ())) != 1)
        elif incoming[0].gamma not in (None, 1):
            raise InputError(
                f"the edge above {_describe(node, below, leaves)} has an inheritance probability, but leads to no "
                "reticulation. Move it to the #H edge."
            )
        rows += incoming
    return rows


def _describe(node: Hashable, below: Mapping[Any, list[Any]], leaves: Mapping[Any, str]) -> str:
    if isinstance(node, str) or node in leaves:
        return node if isinstance(node, str) else leaves[node]
    while node not in leaves:
        node = below[node][0]
    return f"an ancestor of {leaves[node]}"


def _check_topology(above: Mapping[Any, list[Any]], below: Mapping[Any, list[Any]], leaves: Mapping[Any, str]) -> None:
    try:
        TopologicalSorter(below).prepare()
    except CycleError as cycle:
        named = [node for node in cycle.args[1] if isinstance(node, str)] or cycle.args[1]
        raise InputError(
            f"{named[0]} is its own ancestor: the network has a cycle. Move one of its two copies."
        ) from None
    if sum(node not in above for node in below) != 1:
        raise InputError("the network must have exactly one root.")
    names = sorted(leaves.values())
    for name, following in zip(names, names[1:]):
        if name == following:
            raise InputError(
                f"the leaf {name} is in the network twice. "
                f"A hybrid is written once, as ({name})#H1, and its other parent has #H1."
            )


def _with_all_gammas(name: str, incoming: list[Edge]) -> list[Edge]:
    known = [edge.gamma for edge in incoming if edge.gamma is not None]
    total, lacking = sum(known), len(incoming) - len(known)
    if known == [1, 1] and not lacking:  # a polyploidy, in which each parent gives a whole genome
        return incoming
    listed = " and ".join(f"{gamma:g}" for gamma in known)
    if any(not 0 <= gamma <= 1 for gamma in known) or total > 1 + _ROUNDING or (not lacking and total < 1 - _ROUNDING):
        raise InputError(
            f"the inheritance probabilities of {name} are {listed}. They must lie between 0 and 1 and sum to 1."
        )
    if known and lacking > 1:
        raise InputError(f"{name} has {len(incoming)} parents, but only the probabilities {listed}. Give all, or none.")
    if not lacking and abs(total - 1) > 1e-12:
        if abs(total - 1) > 1e-6:
            messages.SHARES_SCALED.say(name=name, shares=listed)
        return [edge._replace(gamma=gamma / total) for edge, gamma in zip(incoming, known)]
    rest = max(0.0, round(1 - total, 15)) if known else None
    return [edge._replace(gamma=rest) if edge.gamma is None else edge for edge in incoming]


def _in_twos(node: Any, incoming: list[Edge], needs_stem: bool) -> list[Edge]:
    """A reticulation has two parents and one child; others become chains of such, joined by edges of length 0."""
    lower: Any = (node, 0) if needs_stem else node
    rows, left = [Edge(lower, node, 0.0)] if needs_stem else [], 1.0

    def share(edge: Edge) -> float | None:
        return None if edge.gamma is None else min(1.0, edge.gamma / left) if left > 0 else 0.5

    while len(incoming) > 2:
        edge = incoming.pop()
        upper: Any = (node, len(incoming))
        gamma = share(edge)
        rows += [edge._replace(child=lower, gamma=gamma), Edge(upper, lower, 0.0, None if gamma is None else 1 - gamma)]
        lower, left = upper, sum(other.gamma or 0 for other in incoming)
    return rows + [edge._replace(child=lower, gamma=share(edge)) for edge in incoming]
