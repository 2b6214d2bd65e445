"""The loops over whole gene trees: the distances in them, and the votes of the scan."""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.reconcile.kernels.triples import read_leaves

DRAWS = 4  # pairs of leaves for each fork in each locus: more add little, since they share most of their history
_DEEP = 1 << 20


class TreeIndex(NamedTuple):
    """A row for each tree: its leaves as written, the depth at which each meets the one before, and their places."""

    counts: np.ndarray
    leaves: np.ndarray
    gaps: np.ndarray
    places: np.ndarray


@kernel
def fill_index(symbols: np.ndarray, starts: np.ndarray, index: TreeIndex) -> None:
    for tree in range(len(index.counts)):
        index.counts[tree] = read_leaves(symbols, starts[tree], starts[tree + 1], index.leaves[tree], index.gaps[tree])
        for place in range(index.counts[tree]):
            index.places[tree, index.leaves[tree, place]] = place


@helper
def _parent_depth(gaps: np.ndarray, count: int, place: int) -> int:
    return max(gaps[place] * (place > 0), gaps[place + 1] if place + 1 < count else 0)


@kernel
def add_distances(index: TreeIndex, weights: np.ndarray, sums: np.ndarray) -> None:
    """sums[one, other] gets the weighted number of inner edges between two leaves, and the weight. The root is last."""
    depths = np.empty(len(sums), np.int64)
    for tree in range(len(weights)):
        count, leaves, gaps, weight = index.counts[tree], index.leaves[tree], index.gaps[tree], weights[tree]
        for place in range(count):
            depths[place] = _parent_depth(gaps, count, place)
        for first in range(count):
            row, meeting = sums[leaves[first]], _DEEP
            row[-1, 0] += weight * (depths[first] - 1)
            row[-1, 1] += weight
            for second in range(first + 1, count):
                meeting = min(meeting, gaps[second])
                row[leaves[second], 0] += weight * (depths[first] + depths[second] - 2 * meeting)
                row[leaves[second], 1] += weight


@helper
def _present(candidates: np.ndarray, first: int, places: np.ndarray) -> int:
    """The place of the first candidate that a tree has, going round from `first`; -1 if there is none."""
    for step in range(len(candidates)):
        place = places[candidates[(first + step) % len(candidates)]]
        if place >= 0:
            return place
    return -1


@helper
def _add_meetings(gaps: np.ndarray, count: int, leaf: int, sign: int, nearness: np.ndarray) -> None:
    depth = _DEEP
    for place in range(leaf + 1, count):
        depth = min(depth, gaps[place])
        nearness[place] += sign * depth
    depth = _DEEP
    for place in range(leaf - 1, -1, -1):
        depth = min(depth, gaps[place + 1])
        nearness[place] += sign * depth


@helper
def _add_ranks(
    nearness: np.ndarray, columns: np.ndarray, roots: int, weight: float, tally: np.ndarray, votes: np.ndarray
) -> None:
    """Each leaf with a column gets the number of such leaves and `roots` that are less near, less those nearer."""
    middle = len(tally) // 2
    tally[middle], low, high, total = roots, middle, middle, roots
    for place in range(len(columns)):
        if columns[place] >= 0:
            level = middle + nearness[place]
            tally[level] += 1
            low, high, total = min(low, level), max(high, level), total + 1
    before = 0
    for level in range(low, high + 1):
        before, tally[level] = before + tally[level], 2 * before + tally[level] - total
    for place in range(len(columns) if low < high else 0):
        if columns[place] >= 0:
            votes[columns[place]] += weight * tally[middle + nearness[place]]
    tally[low : high + 1] = 0


@helper
def _close_unit(votes: np.ndarray, spans: np.ndarray, copies: float, totals: np.ndarray) -> None:
    """Column 0 of `votes` is unused, so that their running sum gives that of any span."""
    for column in range(1, len(votes)):
        votes[column] += votes[column - 1]
    for clade in range(len(spans)):
        vote = votes[spans[clade, 1]] - votes[spans[clade, 0]]
        totals[0, clade] += copies * vote
        totals[1, clade] += copies * vote * vote
    votes[:] = 0


class Ballot(NamedTuple):
    """The trees in the order of their units, with their weights, and the `copies` of a unit at its last tree.

    `roots` is 1 if the root counts as a leaf.
    """

    trees: np.ndarray
    weights: np.ndarray
    copies: np.ndarray
    roots: int


@kernel
def add_votes(
    index: TreeIndex,
    ballot: Ballot,
    one: np.ndarray,
    other: np.ndarray,
    column_of: np.ndarray,
    spans: np.ndarray,
    totals: np.ndarray,
) -> None:
    """For each span of columns, the sum and the sum of squares of the votes that it is nearer to `other` than `one`."""
    nearness, columns = np.zeros(len(column_of), np.int64), np.empty(len(column_of), np.int64)
    tally, votes = np.zeros(2 * len(column_of) + 3, np.int64), np.zeros(len(column_of) + 1)
    draws = min(DRAWS, len(one) * len(other))
    for row in range(len(ballot.trees)):
        tree = ballot.trees[row]
        count, places = index.counts[tree], index.places[tree]
        for place in range(count):
            columns[place] = column_of[index.leaves[tree, place]]
        for draw in range(draws):
            first = _present(one, row + draw * len(one) // draws, places)
            second = _present(other, row // 2 + draw * (1 + len(other) // draws), places)
            if first >= 0 and second >= 0:
                nearness[:count] = 0
                _add_meetings(index.gaps[tree], count, first, -1, nearness)
                _add_meetings(index.gaps[tree], count, second, 1, nearness)
                _add_ranks(nearness, columns[:count], ballot.roots, ballot.weights[row], tally, votes)
        if ballot.copies[row]:
            _close_unit(votes, spans, ballot.copies[row], totals)
