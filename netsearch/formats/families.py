"""Gene families: rooting one by its duplications, and cutting it there into trees of orthologs.

The cost of a root is that of ASTRAL-Pro (Zhang et al. 2020), and the cutting is DISCO's (Willson et al. 2022).
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

from netsearch.formats.labelled_trees import Node


class _Side(NamedTuple):
    """What lies beyond an edge: its diploid species as bits, and the cost of its duplications."""

    species: int
    cost: int


def _joined(sides: Iterable[_Side]) -> _Side:
    """A duplication costs more for each of its sides that must have lost a species."""
    species = cost = 0
    for side in sides:
        cost += side.cost
        if species & side.species:
            cost += 1 + bool(species & ~side.species) + bool(side.species & ~species)
        species |= side.species
    return _Side(species, cost)


def _absorb(node: Node) -> None:
    """A node with one child becomes that child."""
    (child,) = node.children
    lengths, supports = (
        [each for each in pair if each is not None]
        for pair in ((node.length, child.length), (node.support, child.support))
    )
    node.label, node.children, node.occurrence = child.label, child.children, child.occurrence
    node.length, node.support = sum(lengths) if lengths else None, max(supports, default=None)


def _rerooted(top: Node, parents: dict[Node, Node], place: Node) -> Node:
    half = None if place.length is None else place.length / 2
    root, node, values = Node(children=[place]), place, (half, place.support)
    place.length, above = half, root
    while node is not top:
        node, below = parents[node], node
        node.children.remove(below)
        above.children.append(node)
        (node.length, node.support), values, above = values, (node.length, node.support), node
    if len(top.children) == 1:
        _absorb(top)
    return root


def rooted(top: Node, bits: Callable[[Node], int], outgroup: Callable[[Node], bool]) -> Node:
    """On the cheapest edge. Of several it is one that leads to the outgroup, or else the root as it was written."""
    order, below, is_outside = top.postorder(), dict[Node, _Side](), dict[Node, bool]()
    parents = {child: node for node in order for child in node.children}
    for node in order:
        below[node] = _joined(map(below.__getitem__, node.children)) if node.children else _Side(bits(node), 0)
        is_outside[node] = all(map(is_outside.get, node.children)) if node.children else outgroup(node)
    above = {top: _Side(0, 0)}
    for node in order[-2::-1]:
        above[node] = _joined(
            [above[parents[node]], *(below[each] for each in parents[node].children if each is not node)]
        )
    places = order[-2::-1]
    best = min(places, key=lambda node: (_joined([below[node], above[node]]).cost, not is_outside[node]), default=None)
    return _rerooted(top, parents, best) if best else top


def _nearest_copy(node: Node, is_copy: Callable[[Node], bool]) -> Node:
    """One of the two copies that are nearest to each other, which is likeliest to be a duplicate of its own lineage."""
    reach, pairs = dict[Node, list[tuple[float, int, Node]]](), list[tuple[float, int, int, Node]]()
    for each in node.postorder():
        sides = [
            [(far + (child.length or 0), edges + 1, leaf) for far, edges, leaf in reach[child]]
            for child in each.children
        ]
        reach[each] = [one for side in sides for one in side] if each.children else [(0.0, 0, each)] * is_copy(each)
        for first, second in combinations(sides, 2):
            for one, other in ((one, other) for one in first for other in second):
                pairs.append(
                    (one[0] + other[0], one[1] + other[1], len(pairs), max(one, other, key=lambda own: own[0])[2])
                )
    return min(pairs)[3]


def _drop(top: Node, leaf: Node) -> None:
    parent = next(node for node in top.postorder() if leaf in node.children)
    parent.children.remove(leaf)
    if len(parent.children) == 1:
        _absorb(parent)


class _Counts(NamedTuple):
    """Of each species below a node: its `copies`, and the `groups` that they form with no other species among them."""

    copies: Counter[str]
    groups: Counter[str]

    def joined(self, other: "_Counts") -> "_Counts":
        copies = self.copies + other.copies
        return _Counts(copies, self.groups + other.groups if len(copies) > 1 else Counter(copies.keys()))


def _surplus(counts: Counter[str], subgenomes: Mapping[str, int]) -> list[str]:
    return [name for name, count in counts.items() if count > subgenomes.get(name, 1)]


def _is_duplication(one: _Counts, other: _Counts, subgenomes: Mapping[str, int]) -> bool:
    """A polyploid's copies that are next to each other may be a duplication within it alone, which parts no clades."""
    have_diploids = all(side.copies.keys() - subgenomes.keys() for side in (one, other))
    return have_diploids and bool(_surplus(one.groups + other.groups, subgenomes))


def orthologs(top: Node, species_of: Callable[[Node], str], subgenomes: Mapping[str, int]) -> list[Node]:
    """From the tips up, the smaller side of each duplication is cut off. A polyploid has a copy for each subgenome."""
    pieces, counts = [], dict[Node, _Counts]()
    for node in top.postorder():
        own = [] if node.children else [species_of(node)]
        total = _Counts(Counter(own), Counter(own))
        for child in sorted(node.children, key=lambda each: -counts[each].copies.total()):
            if _is_duplication(total, counts[child], subgenomes):
                node.children.remove(child)
                pieces.append(child)
            else:
                total = total.joined(counts[child])
        if len(node.children) == 1:
            _absorb(node)
        while names := _surplus(total.copies, subgenomes):
            copies = [leaf for leaf in node.leaves() if species_of(leaf) == names[0]]
            pieces.append(leaf := _nearest_copy(node, copies.__contains__))
            _drop(node, leaf)
            total.copies[names[0]] -= 1
        counts[node] = _Counts(total.copies, total.groups & total.copies)
    return [top, *pieces]
