"""Counting the unrooted quartets of gene trees.

The quartet of species a <= b <= c <= d has the outcomes of `walk.py`: 0 for ad|bc, 1 for bd|ac and 2 for cd|ab. A locus
counts once for it, however many individuals it has, and an unresolved quartet counts for nothing.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointer, pointers
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.triples import read_leaves


class Leaves(NamedTuple):
    """Scratch for one tree. `species` and `depths`, at which two leaves meet, go by the leaves in order of species."""

    most: int
    written: Pointer
    gaps: Pointer
    ends: Pointer
    places: Pointer
    species: Pointer
    depths: Pointer
    shares: Pointer
    paired_shares: Pointer


def new_leaves(most: int, species: int) -> Leaves:
    written, gaps, places, ordered = np.empty((4, most), np.int64)
    ends, depths, (shares, paired) = np.empty(species, np.int64), np.empty(most**2, np.int32), np.empty((2, most))
    return Leaves(most, written, gaps, ends, places, ordered, depths, shares, paired)


@helper
def _sort_leaves(t: Leaves, leaves: int, last: int) -> int:
    """Place the leaves of the species up to `last`, and return their number."""
    placed = 0
    for species in range(last + 1):
        t.ends[species] = 0
    for leaf in range(leaves):
        if t.written[leaf] <= last:
            t.ends[t.written[leaf]] += 1
    for species in range(last + 1):
        count, t.ends[species] = t.ends[species], placed
        for place in range(placed, placed + count):
            t.species[place], t.shares[place], t.paired_shares[place] = species, 1 / count, 2 / max(count - 1, 1)
        placed += count
    for leaf in range(leaves):
        t.places[leaf] = t.ends[t.written[leaf]] if t.written[leaf] <= last else -1
        t.ends[min(t.written[leaf], last)] += t.written[leaf] <= last
    return placed


@helper
def _find_depths(t: Leaves, leaves: int) -> None:
    for left in range(leaves):
        depth = leaves
        for right in range(left + 1, leaves if t.places[left] >= 0 else 0):
            depth = min(depth, t.gaps[right])
            if t.places[right] >= 0:
                t.depths[max(t.places[left], t.places[right]) * t.most + min(t.places[left], t.places[right])] = depth


@inline
def _share(t: Leaves, leaf: int, following: int) -> float:
    return t.paired_shares[leaf] if t.species[leaf] == t.species[following] else t.shares[leaf]


@inline
def _with_each_first(t: Leaves, table: Pointer, j: int, k: int, m: int, weight: float, adds: bool) -> float:
    b, c, total = t.species[j], t.species[k], 0.0
    start = c * (c + 1) * (c + 2) // 6 + (b * (b + 1) >> 1)
    jk, jm, km = t.depths[k * t.most + j], t.depths[m * t.most + j], t.depths[m * t.most + k]
    for i in range(j):
        cell, share = 3 * (start + t.species[i]), weight * _share(t, i, j)
        # Of these three sums the two least are equal, and the greatest is that of the quartet's two pairs.
        x, y, z = t.depths[m * t.most + i] + jk, t.depths[k * t.most + i] + jm, t.depths[j * t.most + i] + km
        cell, share = cell + (y > x) + 2 * (z > x), share * (x != y or y != z)
        if adds:
            table[cell] += share
        else:
            total += share * table[cell]
    return total


@kernel
def tally_quartets(
    symbols: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    scratch: Leaves,
    last: int,
    cells: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the quartets whose last species is `last` to `cells`. If there are `sums`, sum the cells over them instead.

    One species at a time keeps the cells in the processor's cache.
    """
    t, table = pointers(scratch), pointer(cells)
    for tree in range(len(weights)):
        leaves = read_leaves(symbols, starts[tree], starts[tree + 1], t.written, t.gaps) if weights[tree] else 0
        placed, total = _sort_leaves(t, leaves, last), 0.0
        _find_depths(t, leaves)
        for m in range(placed):
            for k in range(m if t.species[m] == last else 0):
                for j in range(k):
                    weight = weights[tree] * t.shares[m] * _share(t, k, m) * _share(t, j, k)
                    total += _with_each_first(t, table, j, k, m, weight, len(sums) == 0)
        if len(sums):
            sums[tree] += total
