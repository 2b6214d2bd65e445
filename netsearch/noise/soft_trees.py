"""A gene tree whose edges may be noise. A set of such edges is a bit mask over its opening brackets."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from netsearch import shapes

SOLID = -1  # in the place of a class, for an edge that is never noise


@cache
def log_resolutions(children: int) -> float:
    return sum(math.log(odd) for odd in range(3, 2 * children - 2, 2))


def _bits(mask: int) -> Iterator[int]:
    """From the highest down, so a node comes after those below it."""
    while mask:
        yield (bit := mask.bit_length() - 1)
        mask ^= 1 << bit


class SoftTree:
    """`classes` has the class of the edge above each node of `shape`, in the order of their opening brackets."""

    def __init__(self, shape: str, classes: Sequence[int], unrooted: bool) -> None:
        self.shape, self.classes, self.unrooted = shape, classes, unrooted
        self.opens, self.closes = [0] * len(classes), [0] * len(classes)
        self.parents, self.children = [-1] * len(classes), [0] * len(classes)
        node, nodes = -1, 0
        for position, symbol in enumerate(shape if classes else ""):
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
        """The shape without some edges. Its children are not sorted."""
        symbols = list(self.shape)
        for node in _bits(noise):
            symbols[self.opens[node]] = symbols[self.closes[node]] = ""
        return "".join(symbols)

    def log_share(self, noise: int) -> float:
        """The logarithm of this tree's share of the binary trees that resolve it once `noise` is collapsed."""
        total, children = 0.0, dict[int, int]()
        for node in _bits(noise):
            parent = self.parents[node]
            lower, upper = children.get(node, self.children[node]), children.get(parent, self.children[parent])
            children[parent] = lower + upper - 1
            total += log_resolutions(lower) + log_resolutions(upper) - log_resolutions(lower + upper - 1)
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

    @property
    def log_all_resolutions(self) -> float:
        return sum(map(log_resolutions, self.children))

    def clade(self, node: int) -> str:
        return "".join(sorted(shapes.leaves(self.shape[self.opens[node] : self.closes[node]])))

    def swapped(self, one: str, other: str) -> "SoftTree":
        return SoftTree(self.shape.translate({ord(one): other, ord(other): one}), self.classes, self.unrooted)

    def without(self, leaf: str) -> "SoftTree":
        """The tree without a leaf that is not at the top. A node that is left with one child goes too."""
        place = self.shape.index(leaf)
        parent = max(node for node, start in enumerate(self.opens) if start < place < self.closes[node])
        lone = self.children[parent] == 2
        classes = [kind for node, kind in enumerate(self.classes) if not (lone and node == parent)]
        return SoftTree(self.collapsed(lone << parent).replace(leaf, ""), classes, self.unrooted)

    def movable_leaves(self) -> list[str]:
        """All but those at the top, which place the root."""
        return [leaf for child in shapes.children_of(self.shape) if len(child) > 1 for leaf in shapes.leaves(child)]
