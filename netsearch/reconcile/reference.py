"""CalProb and CountXL of Yu and Nakhleh, step for step, in plain Python.

They are the readable statement of the method and the oracle of the tests; no command runs them. A gene tree is
nested pairs of leaf names. A lineage is a gene subtree, and a configuration a set of lineages together with
the splits that it came through at reticulations.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal, localcontext
from functools import cache
from itertools import combinations, count
from typing import Any, NamedTuple

from netsearch.network import Network

GeneTree = Any
Lineages = frozenset[GeneTree]


class Configuration(NamedTuple):
    lineages: Lineages
    splits: frozenset[tuple[int, int]] = frozenset()


Weighted = dict[Configuration, float]


@cache
def coalescence_probability(entering: int, leaving: int, length: float) -> float:
    """Tavaré's p(n, m, t). The sum alternates, so it is taken to 400 digits."""
    if length == math.inf or entering == 0:
        return float(leaving == min(entering, 1))
    with localcontext(prec=400):
        total = Decimal(0)
        for k in range(leaving, entering + 1):
            term = Decimal((2 * k - 1) * (-1) ** (k - leaving)) / (
                math.factorial(leaving) * math.factorial(k - leaving) * (leaving + k - 1)
            )
            for y in range(k):
                term = term * (leaving + y) * (entering - y) / (entering + y)
            total += term * (-Decimal(length) * math.comb(k, 2)).exp()
    return float(total)


def subtrees(tree: GeneTree) -> Iterator[GeneTree]:
    yield tree
    for child in tree if isinstance(tree, tuple) else ():
        yield from subtrees(child)


def coalescences(lineages: Lineages, tree: GeneTree) -> dict[Lineages, int]:
    """Coal(AC, g): all that the lineages can coalesce into, each with its number of orderings w."""
    inner = [node for node in subtrees(tree) if isinstance(node, tuple)]
    found, layer = {}, {lineages: 1}
    while layer:
        found.update(layer)
        following: dict[Lineages, int] = defaultdict(int)
        for present, orderings in layer.items():
            for node in inner:
                if present.issuperset(node):
                    following[present - set(node) | {node}] += orderings
        layer = following
    return found


def transition_probability(entering: int, leaving: int, orderings: int, length: float) -> float:
    """p w / d, where d counts all orderings of that many coalescences."""
    return (
        coalescence_probability(entering, leaving, length)
        * orderings
        / math.prod(math.comb(k, 2) for k in range(leaving + 1, entering + 1))
    )


def subsets(lineages: Lineages) -> Iterator[Lineages]:
    for size in range(len(lineages) + 1):
        yield from map(frozenset, combinations(lineages, size))


def compatible(first: Configuration, second: Configuration) -> bool:
    """Both came from the same split of every reticulation that both went through."""
    chosen = dict(first.splits)
    return all(chosen.get(node, split) == split for node, split in second.splits)


def _is_articulation(network: Network, node: int) -> bool:
    below = {node}
    for edge in reversed(network.edges):
        if edge.parent in below:
            below.add(edge.child)
    return all(edge.parent in below for edge in network.edges if edge.child in below - {node})


class _Arithmetic(NamedTuple):
    """What differs between the two algorithms."""

    unit: float
    join: Callable[[float, float], float]
    merge: Callable[[float, float], float]
    inherit: Callable[[int, int], float]
    cross: Callable[[int, Lineages], Iterator[tuple[Lineages, float]]]


def _add(into: Weighted, configuration: Configuration, weight: float, rules: _Arithmetic) -> None:
    into[configuration] = rules.merge(into[configuration], weight) if configuration in into else weight


def _at_tree_node(sides: list[Weighted], forget_splits: bool, rules: _Arithmetic) -> Weighted:
    here = {Configuration(frozenset()): rules.unit}
    for index, side in enumerate(sides, 1):
        joined: Weighted = {}
        for first, first_weight in here.items():
            for second, second_weight in side.items():
                if compatible(first, second):
                    splits = frozenset() if forget_splits and index == len(sides) else first.splits | second.splits
                    _add(
                        joined,
                        Configuration(first.lineages | second.lineages, splits),
                        rules.join(first_weight, second_weight),
                        rules,
                    )
        here = joined
    return here


def _at_reticulation(here: Weighted, node: int, edges: list[int], rules: _Arithmetic) -> list[Weighted]:
    """The first side carries the weight so far; the shared number of the split ties the two sides together."""
    sides: list[Weighted] = [{}, {}]
    numbers = count()
    for (lineages, splits), weight in here.items():
        for first in subsets(lineages):
            marked, second = splits | {(node, next(numbers))}, lineages - first
            sides[0][Configuration(first, marked)] = rules.join(weight, rules.inherit(edges[0], len(first)))
            sides[1][Configuration(second, marked)] = rules.inherit(edges[1], len(second))
    return sides


def _at_root(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None, rules: _Arithmetic) -> Weighted:
    leaves = [node for node in subtrees(tree) if not isinstance(node, tuple)]
    leaving: dict[int, Weighted] = {}
    for node, above in enumerate(network.edges_above):
        if node < len(network.taxa):
            sampled = frozenset(leaf for leaf in leaves if (species_of or {}).get(leaf, leaf) == network.taxa[node])
            here = {Configuration(sampled): rules.unit}
        else:
            here = _at_tree_node(
                [leaving.pop(edge) for edge in network.edges_below[node]], _is_articulation(network, node), rules
            )
        for edge, entering in zip(above, _at_reticulation(here, node, above, rules) if len(above) == 2 else [here]):
            leaving[edge] = {}
            for (lineages, splits), weight in entering.items():
                for coalesced, factor in rules.cross(edge, lineages):
                    _add(leaving[edge], Configuration(coalesced, splits), rules.join(weight, factor), rules)
    return here


def cal_prob(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None = None) -> float:
    """The probability of a binary gene tree's topology."""

    def cross(edge: int, lineages: Lineages) -> Iterator[tuple[Lineages, float]]:
        for coalesced, orderings in coalescences(lineages, tree).items():
            yield (
                coalesced,
                transition_probability(len(lineages), len(coalesced), orderings, network.edges[edge].length or 0.0),
            )

    def inherit(edge: int, lineages: int) -> float:
        return float((network.edges[edge].gamma or 0.0) ** lineages)

    rules = _Arithmetic(1.0, lambda a, b: a * b, lambda a, b: a + b, inherit, cross)
    return sum(
        weight * transition_probability(len(lineages), 1, coalescences(lineages, tree)[frozenset([tree])], math.inf)
        for (lineages, _), weight in _at_root(network, tree, species_of, rules).items()
    )


def count_xl(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None = None) -> int:
    """The fewest extra lineages of a binary gene tree. An empty edge costs 0, where the paper's formula gives -1."""

    def cross(edge: int, lineages: Lineages) -> Iterator[tuple[Lineages, float]]:
        fewest = min(coalescences(lineages, tree), key=len)
        yield fewest, max(len(fewest) - 1, 0)

    rules = _Arithmetic(0, lambda a, b: a + b, min, lambda edge, lineages: 0, cross)
    return int(min(_at_root(network, tree, species_of, rules).values()))
