"""The support and length of each inner edge of the gene trees as they are scored: rooted, collapsed and cut down."""

from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci
from netsearch.trees.branches import Spans, sums_below


class EdgeMeasures(NamedTuple):
    """A row for each inner edge, locus by locus. `node` numbers the opening brackets of the locus's topology.

    An edge at a root with two children has no row, since it is the root's place. A value that is absent is NaN.
    The last two fields are shares of the trees: the ultrametric ones, and those with three children at the top.
    """

    locus: np.ndarray
    node: np.ndarray
    support: np.ndarray
    length: np.ndarray
    dated: float
    three_way: float


def _inner_edges(loci: Loci, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's locus and node, and the sums of the keys below it and in its tree.

    Of the two edges at a root with two children, an unrooted tree has one.
    """
    nodes = Spans.of([loci.trees[tree] for tree in loci.first_trees.tolist()])
    below, is_forked = sums_below(nodes, keys), np.bincount(nodes.tree, nodes.depth == 1, len(loci)) == 2
    inner = np.flatnonzero(nodes.stop - nodes.first > 1)
    inner = inner[np.argsort(nodes.opening[inner])]
    locus, depth = nodes.tree[inner], nodes.depth[inner]
    node = np.arange(len(inner)) - np.searchsorted(locus, locus)
    at_root = (depth == 1) & is_forked[locus] & (~loci.unrooted[loci.first_trees][locus] | (node == 1))
    kept = (depth > 0) & ~at_root
    return locus[kept], node[kept], below[inner][kept], below[nodes.depth == 0][locus[kept]]


def edge_measures(loci: Loci) -> EdgeMeasures:
    """For a locus that is a sample of trees, or that was simulated here, there are edges but no values."""
    generator, branches = np.random.default_rng(0), loci.branches
    keys, locus_keys = (
        generator.integers(1 << 64, size=len(each), dtype=np.uint64) for each in (loci.individuals, loci)
    )
    locus, node, below, whole = _inner_edges(loci, keys)
    if branches is None:
        return EdgeMeasures(locus, node, np.full(len(locus), np.nan), np.full(len(locus), np.nan), 0.0, 0.0)
    written_below, written_whole = sums_below(branches, keys), branches.totals(keys)[branches.locus]
    splits = np.append(
        np.minimum(written_below, written_whole - written_below) + locus_keys[branches.locus],
        np.minimum(below, whole - below) + locus_keys[locus],
    )
    distinct, split_of = np.unique(splits, return_inverse=True)
    written, wanted = np.split(split_of, [len(branches.locus)])
    # Dropping a leaf or the root makes one edge of two.
    support, length = np.full(len(distinct), np.nan), np.bincount(written, branches.length, len(distinct))
    np.fmax.at(support, written, branches.support)
    length[np.bincount(written, minlength=len(distinct)) == 0] = np.nan
    dated, three_way = (
        np.average(each, weights=loci.weights) for each in (branches.are_dated(), branches.is_three_way)
    )
    return EdgeMeasures(locus, node, _on_one_scale(locus, support[wanted]), length[wanted], dated, three_way)


def _on_one_scale(locus: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Where some trees have percentages and others fractions, all become percentages."""
    if not (support > 1).any():
        return support
    has_percentages = np.bincount(locus, support > 1)[locus] > 0
    has_fractions = np.bincount(locus, support % 1 > 0)[locus] > 0
    return np.where(has_fractions & ~has_percentages, 100 * support, support)
