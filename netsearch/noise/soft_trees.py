"""A gene tree whose edges may be noise. A set of such edges is a bit mask over its opening brackets."""

import math
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from netsearch.trees import compact

SOLID = -1  # in the place of a class, for an edge that is never noise


@cache
def log_resolutions(children: int) -> float:
    return sum(math.log(odd) for odd in range(3, 2 * children - 2, 2))


@lru_cache(maxsize=1 << 14)
def _bits(mask: int) -> tuple[int, ...]:
    """From the highest down, so a node comes after those below it."""
    return tuple(bit for bit in reversed(range(mask.bit_length())) if mask >> bit & 1)


@cache
def _log_share_of_merger(lower: int, upper: int) -> float:
    return log_resolutions(lower) + log_resolutions(upper) - log_resolutions(lower + upper - 1)


class SoftTree:
    """`classes` has the class of the edge above each node of `topology`, in the order of their opening brackets.

    `outgroup` has the leaves of the outgroup, whether or not the tree has them.
    """

    def __init__(self, topology: str, classes: Sequence[int], unrooted: bool, outgroup: str = "") -> None:
        self.topology, self.classes, self.unrooted, self.outgroup = topology, classes, unrooted, outgroup
        self.opens, self.closes = [0] * len(classes), [0] * len(classes)
        self.parents, self.children = [-1] * len(classes), [0] * len(classes)
        node, nodes = -1, 0
        for position, symbol in enumerate(topology if classes else ""):
            if symbol == ")":
                self.closes[node], node = position, self.parents[node]
                continue
            if node >= 0:
                self.children[node] += 1
            if symbol == "(":
                self.opens[nodes], self.parents[nodes], node, nodes = position, node, nodes, nodes + 1
        if unrooted and classes:
            self.children[0] -= 1  # one of the top's children stands for the way to a root
        self.soft = [node for node, kind in enumerate(classes) if kind != SOLID]

    def mask_of(self, kinds: Sequence[int]) -> int:
        return sum(1 << node for node in self.soft if self.classes[node] in kinds)

    def collapsed(self, noise: int) -> str:
        """The topology without some edges. Its children are not sorted."""
        if not noise:
            return self.topology
        symbols = list(self.topology)
        for node in _bits(noise):
            symbols[self.opens[node]] = symbols[self.closes[node]] = ""
        return "".join(symbols)

    def log_share(self, noise: int) -> float:
        """The logarithm of this tree's share of the binary trees that resolve it once `noise` is collapsed."""
        total, children, parents = 0.0, self.children.copy(), self.parents
        for node in _bits(noise):
            lower, upper = children[node], children[parents[node]]
            children[parents[node]] = lower + upper - 1
            total += _log_share_of_merger(lower, upper)
        return total

    def touching(self, node: int, noise: int) -> int:
        """The edges that would share a polytomy with the edge above `node`, or end at it, if `noise` were collapsed."""
        top = self.parents[node]
        while noise >> top & 1:
            top = self.parents[top]
        merged, found = 1 << top, 1 << top
        for other in range(top + 1, len(self.parents)):
            if merged >> self.parents[other] & 1:
                found |= 1 << other
                merged |= (noise | 1 << node) & 1 << other
        return found

    @cached_property
    def log_all_resolutions(self) -> float:
        return sum(map(log_resolutions, self.children))

    def clade(self, node: int) -> str:
        return "".join(sorted(compact.leaves(self.topology[self.opens[node] : self.closes[node]])))

    @cached_property
    def _ingroup(self) -> tuple[int, int]:
        """Where it starts and stops in the topology: beside the outgroup, if the tree is rooted on that."""
        sides = [] if self.unrooted or not self.outgroup else compact.children_of(self.topology)
        inside = [side for side in sides if not set(compact.leaves(side)) <= set(self.outgroup)]
        start = self.topology.index(ingroup := inside[0] if len(sides) == 2 and len(inside) == 1 else self.topology)
        return start, start + len(ingroup)

    @cached_property
    def ingroup_leaves(self) -> str:
        return compact.leaves(self.topology[slice(*self._ingroup)])

    def planted(self) -> "SoftTree":
        """The edges at a root with two children are no noise, and in an unrooted tree they are one edge."""
        tops = [node for node, parent in enumerate(self.parents) if parent == 0]
        is_forked = bool(tops) and self.children[0] + self.unrooted == 2
        if is_forked and self.unrooted:
            return SoftTree(self.collapsed(1 << 1), [SOLID, *self.classes[2:]], True, self.outgroup)
        classes = [
            SOLID if not node or (is_forked and node in tops) else kind for node, kind in enumerate(self.classes)
        ]
        return self if classes == list(self.classes) else SoftTree(self.topology, classes, self.unrooted, self.outgroup)

    def _with(self, topology: str, classes: Sequence[int]) -> "SoftTree":
        return SoftTree(topology, classes, self.unrooted, self.outgroup).planted()

    def swapped(self, one: str, other: str) -> "SoftTree":
        return self._with(self.topology.translate({ord(one): other, ord(other): one}), self.classes)

    def without(self, leaf: str) -> "SoftTree":
        """A node that is left with one child goes too."""
        place = self.topology.index(leaf)
        parent = max(node for node, start in enumerate(self.opens) if start < place < self.closes[node])
        lone = self.children[parent] + (self.unrooted and not parent) == 2
        classes = [kind for node, kind in enumerate(self.classes) if not (lone and node == parent)]
        return self._with(self.collapsed(lone << parent).replace(leaf, ""), classes)

    def root_places(self) -> list[tuple[int, int]]:
        """For each edge of the unrooted ingroup, where the subtree below it starts and stops in the topology."""
        (start, stop), ends = self._ingroup, dict(zip(self.opens, self.closes))
        places = [(at, ends.get(at, at) + 1) for at in range(start + 1, stop) if self.topology[at] != ")"]
        return places[self.children[self.opens.index(start)] == 2 :]

    def _children(self, start: int) -> list[tuple[int, "_Subtree"]]:
        """Those of the node that opens at a place in the topology, each with its own place."""
        node, found = self.opens.index(start), []
        for child in compact.children_of(self.topology[start : self.closes[node] + 1]):
            found.append((start + 1, _Subtree(child, list(self.classes[node + 1 : node + 1 + child.count("(")]))))
            start, node = start + len(child), node + child.count("(")
        return found

    def rerooted(self, place: int, strongest: int) -> "SoftTree":
        """With the ingroup's root above the subtree that starts at a place in the topology.

        The two edges at the old root become one, of the stronger's class, and the weaker's goes to the new root.
        """
        (start, stop), at, rest, spare = self._ingroup, self._ingroup[0], list[_Subtree](), strongest
        while at != place:
            children = self._children(at)
            at, below = max(each for each in children if each[0] <= place)
            rest += [child for first, child in children if first != at]
            if len(rest) > 1:
                rest = [_joined(rest, below.classes[0] if below.classes else SOLID)]
            elif halves := [kind for each in (rest[0], below) for kind in each.classes[:1] if kind != SOLID]:
                rest, spare = [rest[0].under(max(halves))], min(halves)
            else:
                rest = [rest[0].under(strongest)]
        ingroup, top = _joined([below, rest[0].under(spare)], SOLID), self.opens.index(start)
        classes = [*self.classes[:top], *ingroup.classes, *self.classes[top + self.topology.count("(", start, stop) :]]
        return self._with(self.topology[:start] + ingroup.topology + self.topology[stop:], classes)


class _Subtree(NamedTuple):
    topology: str
    classes: list[int]

    def under(self, kind: int) -> "_Subtree":
        """With another class for the edge above it, unless it is a leaf."""
        return self._replace(classes=[kind][: len(self.classes)] + self.classes[1:])


def _joined(children: list[_Subtree], kind: int) -> _Subtree:
    classes = [kind, *(each for child in children for each in child.classes)]
    return _Subtree(f"({''.join(child.topology for child in children)})", classes)
