"""Valuing many moves on one network by triples or quartets, without returning to Python between them.

The moves are those of `moves/edits.py`, but nodes with one parent and one child are left in: no subtree can tell.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netsearch.moves.kinds import ABOVE_ROOT, ADD, FLIP, HEAD, NEW_GAMMA, NEW_LENGTH, TAIL
from netsearch.reconcile.kernels.bundles import Pointer, pointers
from netsearch.reconcile.kernels.factors import Factors, gamma_block, is_length
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.walk import Walk, walk_up
from netsearch.reconcile.kernels.walk_fit import Descent, descend

SPARE_NODES, SPARE_EDGES = 2, 3  # what an addition needs; after other moves a stem above the root takes up the nodes


class Draft(NamedTuple):
    """A network's edges in any order. `size` has the numbers of edges and nodes, and the root."""

    size: Pointer
    parents: Pointer
    children: Pointer
    lengths: Pointer
    gammas: Pointer


class Trials(NamedTuple):
    """Moves, as rows of three numbers, and the subtrees that value them. The last four fields are scratch."""

    leaves: int
    rows: int
    width: int
    moves: Pointer
    starts: Pointer
    observed: Pointer
    outcomes: Pointer
    counts: Pointer
    waiting: Pointer
    order: Pointer
    number: Pointer
    other_edge: Pointer


class Limits(NamedTuple):
    """A fit is left rough once it cannot reach `to_beat`, or the `keep` best. It ends after `most` valid moves."""

    rounds: int
    enough: float
    longest: float
    least_gamma: float
    to_beat: float
    keep: int
    most: int


@inline
def _append(n: Draft, parent: int, child: int, length: float, gamma: float) -> None:
    edge = n.size[0]
    n.parents[edge], n.children[edge], n.lengths[edge], n.gammas[edge] = parent, child, length, gamma
    n.size[0] += 1


@helper
def _subdivide(n: Draft, edge: int, upper_gamma: float) -> int:
    """Put a new node in the middle of an edge, or above the root, and return it."""
    node = n.size[1]
    n.size[1] += 1
    if edge == ABOVE_ROOT:
        _append(n, node, n.size[2], NEW_LENGTH, 1.0)
        n.size[2] = node
    else:
        n.lengths[edge] /= 2
        _append(n, n.parents[edge], node, n.lengths[edge], upper_gamma)
        n.parents[edge] = node
    return node


@helper
def _flip(n: Draft, edge: int) -> bool:
    tail, parents = n.parents[edge], 0
    for above in range(n.size[0]):
        if n.children[above] == tail:
            n.gammas[above], parents = 1 - n.gammas[edge], parents + 1
    n.parents[edge], n.children[edge] = n.children[edge], tail
    return parents == 1


@helper
def _edit(base: Draft, n: Draft, kind: int, edge: int, target: int) -> bool:
    """False for a move that makes no sense. Cycles are found later."""
    n.size[0], n.size[1], n.size[2] = 0, base.size[1], base.size[2]
    for each in range(base.size[0]):
        _append(n, base.parents[each], base.children[each], base.lengths[each], base.gammas[each])
    if kind == ADD and target != edge:
        head = _subdivide(n, edge, 1 - NEW_GAMMA)
        _append(n, _subdivide(n, target, 1.0), head, NEW_LENGTH / 2, NEW_GAMMA)
    elif kind == TAIL and target != edge:
        n.parents[edge] = _subdivide(n, target, 1.0)
    elif kind == HEAD and target != edge and target != ABOVE_ROOT:
        n.children[edge] = _subdivide(n, target, 1 - n.gammas[edge])
    elif kind != FLIP or not _flip(n, edge):
        return False
    while n.size[1] < base.size[1] + SPARE_NODES:
        _subdivide(n, ABOVE_ROOT, 1.0)
    return True


@helper
def _number(n: Draft, t: Trials, w: Walk, f: Factors) -> bool:
    """Give the walk and the factors the edges from the leaves up; False if there is a cycle."""
    for node in range(w.nodes):
        t.waiting[node], t.order[node], t.number[node] = 0, node, -1
    for edge in range(n.size[0]):  # the first edge above a node in `number`, and the second in `other_edge`
        child = n.children[edge]
        t.waiting[n.parents[edge]] += 1
        t.other_edge[child], t.number[child] = t.number[child], edge
    t.other_edge[n.size[2]], found, placed = -1, t.leaves, 0
    for place in range(w.nodes):
        if place == found:
            return False
        node, w.first_edge[place] = t.order[place], placed
        for edge in (t.other_edge[node], t.number[node]):
            if edge >= 0:
                parent, w.parents[placed] = n.parents[edge], n.parents[edge]
                f.parameters[placed], f.parameters[gamma_block(f, placed)] = n.lengths[edge], n.gammas[edge]
                t.waiting[parent], placed = t.waiting[parent] - 1, placed + 1
                if not t.waiting[parent]:
                    t.order[found], found = parent, found + 1
        t.number[node] = place
    w.first_edge[w.nodes] = placed
    for edge in range(placed):
        w.parents[edge] = t.number[w.parents[edge]]
    return True


@inline
def _set_free(d: Descent, size: int, block: int, value: float, lowest: float, highest: float) -> int:
    d.free[size], d.lowest[size], d.highest[size] = block, lowest, highest
    d.point[size] = min(max(value, lowest), highest)
    return size + 1


@helper
def _free_parameters(f: Factors, d: Descent, limits: Limits) -> int:
    """List the parameters that the walk has used, and return how many there are."""
    size: Any = 0
    least = math.exp(-0.5 * limits.longest)
    for block in range(2 * f.edges):
        if f.sizes[block] == 2 and is_length(f, block):
            size = _set_free(d, size, block, math.exp(-0.5 * f.parameters[block]), least, 1.0)
        elif f.sizes[block] == 2:
            size = _set_free(d, size, block, f.parameters[block], limits.least_gamma, 1 - limits.least_gamma)
    return size


@helper
def _observe(t: Trials, tape: Tape) -> None:
    for node in range(tape.results[0] + 1):
        t.counts[node] = 0.0
    for index in range(3 * t.rows):
        t.counts[t.outcomes[index]] += t.observed[index]


@kernel
def value_moves(
    network: Draft,
    draft: Draft,
    trials: Trials,
    walk: Walk,
    factors: Factors,
    record: Tape,
    descent: Descent,
    limits: Limits,
    values: np.ndarray,
    leading: np.ndarray,
) -> None:
    """Put each move's value in `values`. Without `keep` it ends at the first that passes `to_beat`.

    `leading` is scratch for the best values so far, from the least up.
    """
    base, n, t, w = pointers(network), pointers(draft), pointers(trials), pointers(walk)
    f, tape, d, valid = pointers(factors), pointers(record), pointers(descent), 0
    for move in range(len(values)):
        if not (
            _edit(base, n, t.moves[3 * move], t.moves[3 * move + 1], t.moves[3 * move + 2]) and _number(n, t, w, f)
        ):
            continue
        walk_up(w, f, tape, t.starts, t.rows, t.width, t.outcomes)
        d.size[0] = _free_parameters(f, d, limits)
        _observe(t, tape)
        values[move] = descend(d, tape, f, t.counts, limits.rounds, limits.enough, max(limits.to_beat, leading[0]))
        place, valid = 0, valid + 1
        while place < limits.keep and leading[place] < values[move]:
            leading[max(place - 1, 0)], leading[place], place = leading[place], values[move], place + 1
        if valid == limits.most or (not limits.keep and values[move] > limits.to_beat):
            return
