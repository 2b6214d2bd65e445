"""The rules that every `Network` obeys. They are checked for each candidate of a search, so in one pass."""

import math
from functools import lru_cache

from netsearch.errors import InputError
from netsearch.graph.structure import Edge

_ROUNDING = 2e-6  # probabilities are printed to six decimals
_OTHER_WAYS = "Use Network.from_networkx or read_network, which put a graph in this form."


def check_network(taxa: tuple[str, ...], edges: tuple[Edge, ...]) -> None:
    _check_taxa(taxa)
    leaves, previous, children = len(taxa), -1, [0] * (len(edges) + 1)
    last = len(edges)
    for index, (parent, child, length, gamma, support) in enumerate(edges):
        if not (0 <= child - previous <= 1 and 0 <= child < parent <= last and parent >= leaves):
            raise InputError(f"The nodes are not numbered from the leaves up, at edge {index}. {_OTHER_WAYS}")
        if length is not None and not 0 <= length < math.inf:
            raise InputError(f"The length {length} is not valid: lengths are finite and not negative.")
        if support is not None and not math.isfinite(support):
            raise InputError(f"The support {support} is not a finite number.")
        if child == previous:
            _check_reticulation(edges, index, children[child])
        elif child >= leaves and not children[child]:
            raise InputError(f"Node {child} has no children, but is none of the {leaves} taxa. {_OTHER_WAYS}")
        elif gamma is not None and gamma != 1 and (index + 1 == last or edges[index + 1].child != child):
            raise InputError(f"The edge above node {child} has the probability {gamma}, but leads to no reticulation.")
        children[parent] += 1
        previous = child
    if previous + 1 < leaves or any(children[previous + 2 :]):
        raise InputError(f"A network has one root, from which every taxon descends. {_OTHER_WAYS}")


@lru_cache(maxsize=16)
def _check_taxa(taxa: tuple[str, ...]) -> None:
    if len(taxa) < 2:
        raise InputError("A network needs at least two taxa.")
    seen = set()
    for name in taxa:
        if not isinstance(name, str) or not name:
            raise InputError(f"The taxon {name!r} is not a name. Give each leaf some text.")
        if name in seen:
            raise InputError(f"The taxon {name} is in the network twice. Give each leaf a name of its own.")
        seen.add(name)


def _check_reticulation(edges: tuple[Edge, ...], second: int, children: int) -> None:
    node, gammas = edges[second].child, (edges[second - 1].gamma, edges[second].gamma)
    if children != 1 or edges[second - 2].child == node:
        raise InputError(f"The reticulation at node {node} must have two parents and one child. {_OTHER_WAYS}")
    one, other = gammas
    if (one, other) in ((None, None), (1, 1)):  # the second is a polyploidy
        return
    if one is None or other is None or not (0 <= one <= 1 and 0 <= other <= 1 and abs(one + other - 1) <= _ROUNDING):
        raise InputError(
            f"The inheritance probabilities at node {node} are {one} and {other}. "
            "They must lie between 0 and 1 and sum to 1, or both be absent."
        )
