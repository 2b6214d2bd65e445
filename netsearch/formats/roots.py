"""Whether the roots with which gene trees were written are real."""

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
_SURE, _STRAY = 3.5, 0.02  # standard errors, and a share of the trees
_BY_GENE_FLOW = 3.0  # times as often as on an edge can gene flow put the root on both its sides
_STEADY, _NEARLY_ALL = 0.6, 0.9  # of the trees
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


def _falls_on_both_sides(loci: Loci, allowance: float) -> bool:
    """In a quartet ab|cd, lineage sorting puts the root between the pairs at least as often as within the rarer."""
    depths, weights = _meeting_depths(loci), loci.weights.astype(np.float32)
    a, b, c, d = np.array(list(combinations(range(len(depths)), 4))).T
    pairs = np.array([(depths[a, b], depths[c, d]), (depths[a, c], depths[b, d]), (depths[a, d], depths[b, c])])
    top, deeper, sums = pairs.min(axis=(0, 1)), pairs.max(axis=1), pairs.sum(axis=1, dtype=np.int16)
    for split, (one, other) in enumerate(pairs):
        has = (top > 0) & (sums[split] > np.maximum(sums[split - 1], sums[split - 2]))
        is_ladder = has & (np.maximum(deeper[split - 1], deeper[split - 2]) > top)  # and its root is no polytomy
        between = (has & (one > top) & (other > top)) @ weights
        rarer = np.minimum((is_ladder & (one == top)) @ weights, (is_ladder & (other == top)) @ weights)
        least = np.maximum(_SURE * np.sqrt(rarer + allowance**2 * between), _STRAY * weights.sum())
        if (rarer - allowance * between > least).any():
            return True
    return False


def _has_one_root(loci: Loci) -> bool:
    """Whether nearly all the trees have the same leaves on one side, as those that were rooted on an outgroup do."""
    trees = [loci.trees[tree] for tree in loci.first_trees[:: len(loci) // (10 * _FEWEST_TREES) + 1].tolist()]
    sides = Counter(frozenset(compact.leaves(side)) for tree in trees for side in compact.children_of(tree))
    return max(sides.values(), default=0) >= (1 - _STRAY) * len(trees)


class _Root(NamedTuple):
    """The leaves on the smaller side, and whether it lies on the midpoint's edge, or on an edge of no length."""

    side: frozenset[int]
    is_midpoint: bool
    has_no_length: bool


def _roots(branches: Branches) -> Iterator[_Root]:
    """Of the trees with two children at the top. Each child's branch is written after all that lie below it."""
    depths, ends = sums_above(branches, np.nan_to_num(branches.length)), np.append(0, np.cumsum(branches.sizes))
    for locus in np.flatnonzero((branches.sizes > 3) & ~branches.is_three_way).tolist():
        second = np.searchsorted(branches.stop, ends[locus + 1], "right") - 1
        stems = branches.length[[np.searchsorted(branches.stop, branches.first[second], "right") - 1, second]]
        sides = slice(ends[locus], branches.first[second]), slice(branches.first[second], ends[locus + 1])
        heights = [depths[side].max() for side in sides]
        smaller = min((sorted(branches.leaves[side].tolist()) for side in sides), key=lambda each: (len(each), each))
        yield _Root(frozenset(smaller), abs(heights[0] - heights[1]) / 2 <= stems[np.argmax(heights)], stems.min() == 0)


def _made_up_roots(loci: Loci) -> str | None:
    """Roots that the lengths alone gave are wrong wherever lineages differ in rate, unless they mostly agree."""
    roots = list(_roots(loci.branches)) if loci.branches else []
    if len(roots) < _FEWEST_TREES or max(Counter(each.side for each in roots).values()) >= _STEADY * len(roots):
        return None
    if sum(each.is_midpoint for each in roots) >= _NEARLY_ALL * len(roots):
        return "it follows the midpoint of each tree, and has no one place in most of them"
    if sum(each.has_no_length for each in roots) >= _NEARLY_ALL * len(roots):
        return "it was put in with no length, and has no one place in most trees"
    return None


def why_roots_wander(loci: Loci) -> str | None:
    """For loci that are all taken as rooted. Dated trees have their roots from the clock that they were made with."""
    loci = _some(loci)
    if len(loci.individuals) < 4 or loci.weights.sum() < _FEWEST_TREES or _are_dated(loci):
        return None
    if _has_one_root(loci):
        return None
    is_estimated = look_estimated(loci)
    if _falls_on_both_sides(loci, 1 if is_estimated else _BY_GENE_FLOW):
        return "it falls on both sides of an edge more often than on that edge, which lineage sorting never makes it do"
    return _made_up_roots(loci) if is_estimated else None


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
