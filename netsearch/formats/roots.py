"""Whether the roots with which gene trees were written are real."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch.errors import InputError
from netsearch.formats.edge_measures import edge_measures
from netsearch.formats.entries import Entry
from netsearch.loci import Loci, scattered
from netsearch.trees import compact
from netsearch.trees.branches import Branches, Spans, sums_above, sums_below

_MOST_TREES, _MOST_LEAVES, _FEWEST_TREES = 2000, 200_000, 20  # that are looked at, and that can show anything
_WITNESSES = 12  # individuals, all of whose quartets are counted
_LEEWAY = 1.1  # since that bound is not exact
_SURE, _STRAY = 3.5, 0.02  # standard errors, and a share of the trees
_NEARLY_ALL = 0.9  # of the trees
_ROUNDING = 0.005  # of a length
_SUBSTITUTIONS = 0.1  # a median inner edge under this is hardly in coalescent units


def look_estimated(loci: Loci) -> bool:
    measures = edge_measures(loci)
    lengths = measures.length[~np.isnan(measures.length)]
    in_substitutions = len(lengths) and measures.dated < 0.5 and np.median(lengths) < _SUBSTITUTIONS
    return bool(in_substitutions or len(set(measures.support[~np.isnan(measures.support)].tolist())) > 1)


def _are_dated(loci: Loci) -> bool:
    return bool(loci.branches and loci.branches.are_dated().mean() > _NEARLY_ALL)


def _some(loci: Loci) -> Loci:
    most = max(min(_MOST_TREES, _MOST_LEAVES // len(loci.individuals)), 10 * _FEWEST_TREES)
    return loci if len(loci) <= most else loci.reweighted(loci.weights * (scattered(len(loci)) < most / len(loci)))


def _meeting_depths(loci: Loci) -> np.ndarray:
    """depths[one, other, locus]: the nodes above both of two witnesses, which is 0 if the locus lacks either."""
    nodes = Spans.of([loci.trees[tree] for tree in loci.first_trees.tolist()])
    present = np.bincount(nodes.leaves, minlength=len(loci.individuals))
    by_presence = np.lexsort((scattered(len(present)), -present))
    firsts = by_presence[np.unique(np.array(loci.species_of)[by_presence], return_index=True)[1]]
    witnesses = by_presence[np.argsort(~np.isin(by_presence, firsts), kind="stable")][:_WITNESSES]
    bits = np.zeros(len(present), np.int64)
    bits[witnesses] = 1 << np.arange(len(witnesses))
    below = sums_below(nodes, bits)
    below, locus = (each[below & (below - 1) > 0] for each in (below, nodes.tree))
    depths = np.zeros((len(witnesses), len(witnesses), len(loci)), np.int16)
    for one, other in combinations(range(len(witnesses)), 2):
        depths[one, other] = np.bincount(locus[(below >> one & below >> other & 1) > 0], minlength=len(loci))
    return depths


class _RootCounts(NamedTuple):
    """By split and quartet: its `loci`, and those that are rooted on its `inner` edge, or on each `outer` one."""

    loci: np.ndarray
    inner: np.ndarray
    outer: np.ndarray


def _root_counts(loci: Loci) -> _RootCounts:
    """The splits of the leaves a, b, c and d are ab|cd, ac|bd and ad|bc."""
    depths, weights = _meeting_depths(loci), loci.weights.astype(np.float32)
    a, b, c, d = quartets = np.array(list(combinations(range(len(depths)), 4))).T
    pairs = np.array([(depths[a, b], depths[c, d]), (depths[a, c], depths[b, d]), (depths[a, d], depths[b, c])])
    top, sums = pairs.min(axis=(0, 1)), pairs.sum(axis=1, dtype=np.int16)
    has = np.array([(top > 0) & (sums[split] > np.maximum(sums[split - 1], sums[split - 2])) for split in range(3)])
    trios = (np.delete(quartets, leaf, axis=0) for leaf in range(4))
    is_outermost = np.array([np.minimum(depths[x, y], depths[y, z]) > top for x, y, z in trios])
    outer = np.array([(own & is_outermost) @ weights for own in has])
    return _RootCounts(has @ weights, (has & (pairs.min(axis=1) > top)) @ weights, outer)


def _skips_an_edge(loci: Loci) -> bool:
    """Whether the root falls on the outer edges of some quartet more often than lineage sorting lets it.

    That puts it on either pair's edges at most about sqrt(q) times as often as on the inner edge, where q is the chance
    that neither pair has met before the other. Gene flow can move it to one or two outer edges, but hardly to all four,
    nor to both pairs while the quartet keeps its split.
    """
    counts, inner, outer = _root_counts(loci)
    total = np.maximum(counts.sum(axis=0), 1)
    discordant = (np.sqrt(total - counts) + _SURE / 2) ** 2  # as many as there might have been
    allowance = _LEEWAY * np.sqrt(np.minimum(1.5 * discordant / total, 1))

    def exceeds(found: np.ndarray, share: float) -> np.ndarray:
        spread = np.sqrt(found + (share * allowance) ** 2 * inner)
        return found - share * allowance * inner > np.maximum(_SURE * spread, share * _STRAY * loci.weights.sum())

    with_a = outer[:, 0] + outer[range(3), range(1, 4)]
    on_both_pairs = exceeds(np.minimum(with_a, outer.sum(axis=1) - with_a), 1) & (counts >= _NEARLY_ALL * total)
    return bool((exceeds(outer.min(axis=1), 1 / 2) | on_both_pairs).any())


def _are_placed_by_rule(branches: Branches) -> Iterator[bool]:
    """For each tree with lengths and two children at the top: whether a program put its root in.

    It halves an edge, or adds one of no length, or finds the midpoint. Each child's branch is written after all that
    lie below it.
    """
    depths, ends = sums_above(branches, np.nan_to_num(branches.length)), np.append(0, np.cumsum(branches.sizes))
    lengths = np.where(branches.length > 0, branches.length, 0)
    have_own_lengths = np.bincount(branches.locus, (lengths > 0) & (lengths != 1), len(branches.sizes)) > 0
    for locus in np.flatnonzero((branches.sizes > 3) & ~branches.is_three_way & have_own_lengths).tolist():
        second = np.searchsorted(branches.stop, ends[locus + 1], "right") - 1
        stems = lengths[[np.searchsorted(branches.stop, branches.first[second], "right") - 1, second]]
        heights = (
            depths[ends[locus] : branches.first[second]].max(),
            depths[branches.first[second] : ends[locus + 1]].max(),
        )
        yield stems.min() == 0 or any(math.isclose(*each, rel_tol=_ROUNDING) for each in (stems, heights))


def _stray_share(loci: Loci) -> float:
    """Of the trees that have the usual outgroup, and are rooted on leaves that it usually lies outside of."""
    trees = [loci.trees[tree] for tree in loci.first_trees[:: len(loci) // (10 * _FEWEST_TREES) + 1].tolist()]
    roots = [
        sorted(
            (frozenset(compact.leaves(side)) for side in compact.children_of(tree)),
            key=lambda each: (len(each), min(each)),
        )
        for tree in trees
    ]
    outgroup = Counter(sides[0] for sides in roots).most_common(1)[0][0]
    ingroup = frozenset().union(*(sides[-1] for sides in roots if sides[0] == outgroup))
    return sum(
        all(side & ingroup for side in sides) and any(side & outgroup for side in sides) for sides in roots
    ) / len(trees)


def why_roots_wander(loci: Loci) -> str | None:
    """For loci that are all taken as rooted. Dated trees have their roots from the clock that they were made with."""
    loci = _some(loci)
    if len(loci.individuals) < 4 or loci.weights.sum() < _FEWEST_TREES or _are_dated(loci):
        return None
    if _stray_share(loci) <= _STRAY:
        return None
    by_rule = list(_are_placed_by_rule(loci.branches)) if loci.branches else []
    if len(by_rule) >= _FEWEST_TREES and np.mean(by_rule) >= _NEARLY_ALL:
        return "it was put at the midpoint, or into an edge, and not on one outgroup"
    if _skips_an_edge(loci):
        return "it falls on both sides of an edge more often than lineage sorting lets it"
    return None


@dataclass
class TopForks:
    """Counts the trees that are marked as unrooted, and those with three or more children at the top."""

    trees: int = 0
    three_way: int = 0
    tagged: int = 0
    example: str = ""

    def note(self, entry: Entry, root_children: int) -> bool:
        """Whether the tree is one of the latter. FigTree marks even unrooted trees [&R], so that tells nothing."""
        is_tagged = entry.rooted is False
        is_three_way = root_children >= 3 and not is_tagged
        self.trees, self.three_way, self.tagged = self.trees + 1, self.three_way + is_three_way, self.tagged + is_tagged
        if not self.example and (is_three_way or is_tagged):
            self.example = entry.source.place(entry.start)
        return is_three_way

    def sign_of_no_roots(self, obeys_tags: bool) -> str | None:
        if self.tagged and not obeys_tags:
            return f"{self.tagged:,} of {self.trees:,} are marked [&U]"
        if 2 * self.three_way > self.trees:
            return f"{self.three_way:,} of {self.trees:,} roots have three or more children"
        return None

    def error(self, sign: str, species: Collection[str]) -> InputError:
        outgroup = next((name for name in sorted(species) if name.casefold() in ("outgroup", "out")), "NAME")
        return InputError(
            f"{self.example}: the gene trees look unrooted ({sign}), as IQ-TREE and RAxML write them. "
            f"Root them with --outgroup {outgroup}. With no outgroup, use --criterion quartet, which ignores roots as "
            "SNaQ does, or sum over all rootings with --unrooted. If the roots are real, give --rooted."
        )

    def are_unrooted(self, loci: Loci, written: Sequence[str]) -> bool:
        """Whether the few with three children lack a root. In true or dated trees they may be polytomies."""
        if not self.three_way or len(loci.individuals) < 4 or _are_dated(loci):
            return False
        inner = sum(len(tree) > 3 * tree.count("(") + len(compact.children_of(tree)) - 1 for tree in written)
        return look_estimated(_some(loci)) or 2 * inner < self.three_way
