"""Above the last reticulation only counts matter.

A gene subtree that lies wholly on such an edge never separates again. Its k lineages are stored as its first k
leaves, and the state's weight takes, at once, the probability that they will coalesce into the right topology.
What remains to be decided is only whether they do so before any other lineage joins them.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.gene_tree import GeneTree
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, count, lowest_index
from netsearch.reconcile.kernels.weights import lift, one, plus, times, triangle, zero

_MEMO_SIZE = 1 << 12
_MAX_SUBSETS = 1 << 17


class PolytomyTooComplex(Exception):
    """A polytomy has too many children of different sizes."""


class Monophyly(NamedTuple):
    mode: int
    binomials: Pointer
    sister_chances: Pointer
    multiplicity: Pointer
    sizes: Pointer
    copies: Pointer
    whole: Pointer
    part: Pointer
    chances: Pointer
    size_signatures: Pointer
    memo_keys: Pointer
    memo: Pointer


def new_monophyly(leaves: int, mode: int) -> Monophyly:
    """sister_chances[n, a] is the chance that a given a of n lineages and the rest form two clades."""
    n, a = np.tril_indices(leaves + 1)
    binomials = np.ones(len(n))
    for row in range(2, leaves + 1):
        above = binomials[row * (row - 1) // 2 :][:row]
        binomials[row * (row + 1) // 2 + 1 :][: row - 1] = above[1:] + above[:-1]
    chances = np.where((a == 0) | (a == n), 1.0, 2 / np.maximum(n - 1, 1) / binomials)
    multiplicity, sizes, copies, whole, part = np.zeros((5, leaves + 1), np.int64)
    return Monophyly(
        mode,
        binomials,
        np.log(chances) if mode else chances,
        multiplicity,
        sizes,
        copies,
        whole,
        part,
        np.empty(_MAX_SUBSETS),
        np.random.default_rng(0).integers(0, 1 << 64, leaves + 1, np.uint64),
        np.zeros(_MEMO_SIZE, np.uint64),
        np.empty(_MEMO_SIZE),
    )


@inline
def advance(digits: Pointer, limits: Pointer, places: int) -> bool:
    """Count upwards in mixed radix; False when the digits have wrapped round to zero."""
    for place in range(places):
        if digits[place] < limits[place]:
            digits[place] += 1
            return True
        digits[place] = 0
    return False


@helper
def _sum_over_root_splits(c: Monophyly, kinds: int, index: int) -> float:
    """The chance for the groups `c.whole`, from the chances of the two sides of its last coalescence."""
    mode, lineages, total = c.mode, 0, zero(c.mode)
    for kind in range(kinds):
        lineages += c.whole[kind] * c.sizes[kind]
    while advance(c.part, c.whole, kinds):
        ways, side, part_index, stride = 0.5, 0, 0, 1
        for kind in range(kinds):
            ways *= c.binomials[triangle(c.whole[kind], c.part[kind])]
            side += c.part[kind] * c.sizes[kind]
            part_index += c.part[kind] * stride
            stride *= c.copies[kind] + 1
        if part_index != index:
            split = times(lift(ways, mode), c.sister_chances[triangle(lineages, side)], mode)
            total = plus(
                total, times(split, times(c.chances[part_index], c.chances[index - part_index], mode), mode), mode
            )
    return total


@helper
def _all_clades_chance(c: Monophyly, kinds: int) -> float:
    """The chance that each group is a clade, where there are copies[i] groups of sizes[i] lineages."""
    subsets = 1
    for kind in range(kinds):
        subsets *= c.copies[kind] + 1
        if subsets > _MAX_SUBSETS:
            raise PolytomyTooComplex
    index = 0
    while advance(c.whole, c.copies, kinds):
        index += 1
        groups = 0
        for kind in range(kinds):
            groups += c.whole[kind]
        c.chances[index] = one(c.mode) if groups == 1 else _sum_over_root_splits(c, kinds, index)
    return c.chances[index]


@helper
def _new_polytomy_chance(c: Monophyly, g: GeneTree, node: int, lineages: Mask) -> float:
    child, largest, kinds = node + 1, 0, 0
    while child < g.after[node]:
        size = count(lineages & g.span[child])
        c.multiplicity[size] += 1
        largest, child = max(largest, size), g.after[child]
    for size in range(1, largest + 1):
        if c.multiplicity[size]:
            c.sizes[kinds], c.copies[kinds], c.multiplicity[size] = size, c.multiplicity[size], 0
            kinds += 1
    return _all_clades_chance(c, kinds) if largest > 1 else one(c.mode)


@inline
def _polytomy_chance(c: Monophyly, g: GeneTree, node: int, lineages: Mask) -> float:
    """The chance that each child's lineages form a clade, memoised on a signature of the children's counts."""
    child, signature = node + 1, np.uint64(0)
    while child < g.after[node]:
        child, signature = g.after[child], signature + c.size_signatures[count(lineages & g.span[child])]
    entry = np.int64(signature) & _MEMO_SIZE - 1
    if c.memo_keys[entry] != signature:
        c.memo[entry] = _new_polytomy_chance(c, g, node, lineages)
        c.memo_keys[entry] = signature
    return c.memo[entry]


@inline
def _topology_chance(c: Monophyly, g: GeneTree, top: int, lineages: Mask, left: Mask, right: Mask) -> float:
    """The chance of the subtree's topology, short of the parts already counted within `left` or `right`."""
    chance, node = one(c.mode), top
    while node < g.after[top]:
        below = lineages & g.span[node]
        total = count(below)
        if total < 3 or not below & ~left or not below & ~right:
            node = g.after[node]
            continue
        if g.after[g.after[node + 1]] == g.after[node]:
            chance = times(chance, c.sister_chances[triangle(total, count(below & g.span[node + 1]))], c.mode)
        else:
            chance = times(chance, _polytomy_chance(c, g, node, below), c.mode)
        node += 1
    return chance


@inline
def to_counts(c: Monophyly, g: GeneTree, lineages: Mask, left: Mask, right: Mask) -> tuple[Mask, float]:
    """The counted form of the surveyed parts, and the factor for its weight. `left` and `right` are counted already."""
    chance = one(c.mode)
    for part in range(g.sizes.parts):
        span = g.span[g.parts[part]]
        members = lineages & span
        if count(members) > 1 and members & ~left and members & ~right:
            chance = times(chance, _topology_chance(c, g, g.parts[part], members, left, right), c.mode)
            lineages = lineages & ~span | span & g.prefix[lowest_index(span) + count(members)]
    return lineages, chance
