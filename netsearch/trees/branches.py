"""The branches of the gene trees as they were written, with their lengths and supports, and the distances they give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsearch.trees import compact

_CLOCK_SPREAD = 0.01  # of a tree's height: what rounding may do to the depths of a dated tree's leaves


class Spans(NamedTuple):
    """Nodes of topologies that stand end to end. Each has `leaves[first:stop]` below it."""

    leaves: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    tree: np.ndarray
    depth: np.ndarray
    opening: np.ndarray

    @staticmethod
    def of(trees: list[str]) -> Spans:
        """Every node, leaves too, in the order in which Newick labels them. `opening` is where each begins."""
        symbols = np.frombuffer("".join(trees).encode("utf-32-le"), np.int32)
        opens, closes = symbols == compact.OPEN, symbols == compact.CLOSE
        depth, is_leaf = np.cumsum(opens) - np.cumsum(closes) - opens, ~(opens | closes)
        brackets, begins = np.flatnonzero(~is_leaf), np.arange(len(symbols))
        paired = brackets[np.argsort(depth[brackets], kind="stable")]  # at one depth, brackets open and close in turn
        begins[paired[1::2]] = paired[::2]
        ends, before = np.flatnonzero(~opens), np.append(0, np.cumsum(is_leaf))
        tree = np.repeat(np.arange(len(trees)), list(map(len, trees)))[ends]
        leaves = symbols[is_leaf] - compact.FIRST_LEAF
        return Spans(leaves, before[begins[ends]], before[ends + 1], tree, depth[ends], begins[ends])


def leaf_keys(count: int) -> np.ndarray:
    """Fixed random words, whose `sums_below` tell one clade from another."""
    return np.random.default_rng(0).integers(1 << 64, size=count, dtype=np.uint64)


def sums_below(nodes: Spans | Branches, values: np.ndarray) -> np.ndarray:
    """For each node, the sum of its leaves' values. Unsigned integers wrap round, as a hash needs."""
    running = np.concatenate([np.zeros(1, values.dtype), np.cumsum(values[nodes.leaves])])
    return np.asarray(running[nodes.stop] - running[nodes.first])


def sums_above(nodes: Spans | Branches, values: np.ndarray) -> np.ndarray:
    """For each leaf, the sum of the values of the nodes on its way to the top."""
    steps = np.zeros(len(nodes.leaves) + 1, values.dtype)
    np.add.at(steps, nodes.first, values)
    np.subtract.at(steps, nodes.stop, values)
    return np.cumsum(steps)[:-1]


class Branches(NamedTuple):
    """Each branch has the individuals `leaves[first:stop]` below it. A value that was not written is NaN.

    Taxa that were dropped leave several branches with the same leaves, which together are one edge. `sizes` has the
    number of leaves of each locus, which is 0 if its tree has no values.
    """

    leaves: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    locus: np.ndarray
    length: np.ndarray
    support: np.ndarray
    sizes: np.ndarray
    is_three_way: np.ndarray

    @staticmethod
    def of(written: list[str], lengths: np.ndarray, supports: np.ndarray, individual_of: np.ndarray) -> Branches:
        """`lengths` are of all nodes, and `supports` of the inner ones. A leaf whose individual is -1 is dropped."""
        nodes = Spans.of(written)
        individuals, is_inner = individual_of[nodes.leaves], np.diff(nodes.stop, prepend=0) == 0
        support = np.full(len(lengths), np.nan)
        support[is_inner] = supports
        before = np.append(0, np.cumsum(individuals >= 0))
        first, stop = before[nodes.first], before[nodes.stop]
        sizes = np.bincount(nodes.tree, (stop - first) * (nodes.depth == 0), len(written)).astype(np.int64)
        kept = (first < stop) & (stop - first < sizes[nodes.tree])
        is_three_way = np.bincount(nodes.tree, nodes.depth == 1, len(written)) > 2
        columns = first[kept], stop[kept], nodes.tree[kept], lengths[kept], support[kept]
        return Branches(individuals[individuals >= 0], *columns, sizes, is_three_way)

    def of_loci(self, kept: np.ndarray) -> Branches:
        rows = kept[self.locus]
        gone, locus = np.cumsum(self.sizes * ~kept)[self.locus[rows]], np.cumsum(kept)[self.locus[rows]] - 1
        columns = self.first[rows] - gone, self.stop[rows] - gone, locus, self.length[rows], self.support[rows]
        return Branches(self.leaves[np.repeat(kept, self.sizes)], *columns, self.sizes[kept], self.is_three_way[kept])

    def restricted(self, renamed: np.ndarray) -> Branches:
        """renamed[locus, individual] is a leaf's new number, or -1. Branches with the same leaves become one."""
        leaves = renamed[np.repeat(np.arange(len(self.sizes)), self.sizes), self.leaves]
        before = np.append(0, np.cumsum(leaves >= 0))
        first, stop, sizes = before[self.first], before[self.stop], np.diff(before[np.append(0, np.cumsum(self.sizes))])
        rows = np.flatnonzero(first < stop)
        rows = rows[stop[rows] - first[rows] < sizes[self.locus[rows]]]
        # Those with the same leaves follow each other, since a node is written after all that lie below it.
        starts = np.flatnonzero(np.diff(first[rows], prepend=-1) | np.diff(stop[rows], prepend=-1))
        values = np.add.reduceat(self.length[rows], starts), np.fmax.reduceat(self.support[rows], starts)
        columns = first[rows[starts]], stop[rows[starts]], self.locus[rows[starts]], *values
        return Branches(leaves[leaves >= 0].astype(np.int64), *columns, sizes, self.is_three_way)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """For each locus, the sum of its individuals' values."""
        running = np.concatenate([np.zeros(1, values.dtype), np.cumsum(values[self.leaves])])
        return np.diff(running[np.append(0, np.cumsum(self.sizes))])

    def are_dated(self) -> np.ndarray:
        """Whether each locus's tree is ultrametric."""
        depths, locus = sums_above(self, np.nan_to_num(self.length)), np.repeat(np.arange(len(self.sizes)), self.sizes)
        nearest, furthest = np.full(len(self.sizes), np.inf), np.zeros(len(self.sizes))
        np.minimum.at(nearest, locus, depths)
        np.maximum.at(furthest, locus, depths)
        return (furthest - nearest < _CLOCK_SPREAD * furthest) & (nearest < np.inf)

    def distances(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """For each locus, the mean distance from some individuals to others; NaN if it lacks them, or their lengths."""
        (below, count), (other_below, other_count) = (
            (sums_below(self, each.astype(np.int64)), self.totals(each.astype(np.int64))) for each in (one, other)
        )
        paths = below * (other_count[self.locus] - other_below) + other_below * (count[self.locus] - below)
        total = np.bincount(self.locus, np.where(paths, paths * np.maximum(self.length, 0), 0), len(self.sizes))
        pairs = count * other_count - self.totals((one & other).astype(np.int64))
        return np.divide(total, pairs, out=np.full(len(pairs), np.nan), where=pairs > 0)
