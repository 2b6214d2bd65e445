"""Rooted triples: counting them in gene trees, and recording their probabilities on a network.

The triple of species a < b < c has three outcomes, named by the one left out: 0 for bc|a, 1 for ac|b, 2 for ab|c.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.factors import ONE, Factors, gamma_block, place
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.masks import Pointer, pointers
from netsearch.reconcile.kernels.tape import Tape, TapeFull, write
from netsearch.reconcile.kernels.weights import lift, one
from netsearch.shapes import CLOSE, FIRST_LEAF, OPEN

_COUNTERS = np.dtype([("states", np.int64), ("ops", np.int64)])
_FACTORS_PER_EDGE = 2


@inline
def _sorted_three(a: int, b: int, c: int) -> tuple[int, int, int]:
    low, high = min(a, b, c), max(a, b, c)
    return low, a + b + c - low - high, high


@inline
def _ranks(a: int, b: int, c: int) -> tuple[Any, Any, Any]:
    """The places of three values after a stable sort."""
    return np.int64(b < a) + (c < a), np.int64(a <= b) + (c < b), np.int64(a <= c) + (b <= c)


@helper
def _read_leaves(symbols: np.ndarray, start: int, stop: int, species: np.ndarray, gaps: np.ndarray) -> int:
    """Each leaf's species, and the depth at which it meets the leaf before it."""
    leaves, depth, shallowest = 0, 0, 0
    for position in range(start, stop):
        if symbols[position] == OPEN:
            depth += 1
        elif symbols[position] == CLOSE:
            depth -= 1
            shallowest = min(shallowest, depth)
        else:
            species[leaves], gaps[leaves], shallowest = symbols[position] - FIRST_LEAF, shallowest, depth
            leaves += 1
    return leaves


@inline
def _triple_index(a: int, b: int, c: int) -> int:
    low, middle, high = _sorted_three(a, b, c)
    return high * (high - 1) * (high - 2) // 6 + (middle * (middle - 1) >> 1) + low


@kernel
def tally(symbols: np.ndarray, starts: np.ndarray, weights: np.ndarray, table: np.ndarray, sums: np.ndarray) -> None:
    """Add each tree's triples, by its weight, to `table`. If `sums` is not empty, sum the table over them instead.

    Every three individuals of three species count once, and an unresolved triple a third for each outcome.
    """
    longest = 1
    for tree in range(len(weights)):
        longest = max(longest, starts[tree + 1] - starts[tree])
    species, gaps = np.empty(longest, np.int64), np.empty(longest, np.int64)
    for tree in range(len(weights)):
        leaves = _read_leaves(symbols, starts[tree], starts[tree + 1], species, gaps) if weights[tree] else 0
        for i in range(leaves):
            left_depth = longest
            for j in range(i + 1, leaves):
                left_depth, right_depth = min(left_depth, gaps[j]), longest
                for k in range(j + 1, leaves if species[i] != species[j] else 0):
                    right_depth = min(right_depth, gaps[k])
                    a, b, c = species[i], species[j], species[k]
                    if c in (a, b):
                        continue
                    ranks, cell = _ranks(a, b, c), 3 * _triple_index(a, b, c)
                    tied = left_depth == right_depth
                    first = cell if tied else cell + (ranks[2] if left_depth > right_depth else ranks[0])
                    for outcome in range(first, first + (3 if tied else 1)):
                        if len(sums):
                            sums[tree] += table[outcome] / 3 if tied else table[outcome]
                        else:
                            table[outcome] += weights[tree] / 3 if tied else weights[tree]


class Walk(NamedTuple):
    """Three lineages walking up a network. A state is their three nodes in rising order, with one value an outcome.

    stops[u, v] is the first node from u upwards at which anything can happen between lineages at u and v.
    """

    nodes: int
    capacity: int
    now: Any
    first_edge: Pointer
    parents: Pointer
    stops: Pointer
    places: Pointer
    next_state: Pointer
    first_state: Pointer
    buckets: Pointer


def new_walk(first_edge: np.ndarray, parents: np.ndarray, capacity: int) -> Walk:
    """`capacity` is a power of two."""
    nodes = len(first_edge) - 1
    return Walk(
        nodes,
        capacity,
        np.zeros(1, _COUNTERS),
        first_edge,
        parents,
        np.empty(nodes * nodes, np.int32),
        np.empty(capacity, np.int64),
        np.empty(capacity, np.int32),
        np.full(nodes, -1, np.int32),
        np.empty(2 * capacity, np.int32),
    )


@helper
def _find_stops(w: Walk) -> None:
    root = w.nodes - 1
    for u in range(root, -1, -1):
        edge = w.first_edge[u]
        for v in range(w.nodes):
            w.stops[u * w.nodes + v] = w.stops[w.parents[edge] * w.nodes + v] if w.first_edge[u + 1] == edge + 1 else u
        w.stops[u * w.nodes + u] = u
        for v in range(u - 1, -1, -1):  # a lineage waits at u for any that may come from below
            for above in range(w.first_edge[v], w.first_edge[v + 1]):
                if w.parents[above] <= u and w.stops[u * w.nodes + w.parents[above]] == u:
                    w.stops[u * w.nodes + v] = u


@inline
def _stop(w: Walk, node: int, second: int, third: int) -> Any:
    return np.int64(min(w.stops[node * w.nodes + second], w.stops[node * w.nodes + third]))


@inline
def _values_of(w: Walk, f: Factors, a: int, b: int, c: int) -> tuple[int, int, int]:
    """The tape nodes for the chances that the lineage at a, at b and at c is left out."""
    a, b, c = _stop(w, a, b, c), _stop(w, b, a, c), _stop(w, c, a, b)
    low, middle, high = _sorted_three(a, b, c)
    if low == high:
        return f.first_node, f.first_node, f.first_node
    places = low << 40 | middle << 20 | high
    bucket = np.int64(np.uint64(places) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36)) & (2 * w.capacity - 1)
    while w.buckets[bucket] >= 0 and w.places[w.buckets[bucket]] != places:
        bucket = (bucket + 1) & (2 * w.capacity - 1)
    if w.buckets[bucket] < 0:
        state = w.now.states
        if state == w.capacity:
            raise TapeFull
        w.buckets[bucket], w.places[state], w.next_state[state] = state, places, w.first_state[low]
        w.first_state[low] = state
        w.now.states += 1
    first, ranks = _first_value(f, w.buckets[bucket]), _ranks(a, b, c)
    return first + ranks[0], first + ranks[1], first + ranks[2]


@inline
def _first_value(f: Factors, state: int) -> int:
    """After the factors come the constant 1/3, two products for each edge, and the states."""
    return f.first_node + 1 + _FACTORS_PER_EDGE * f.edges + 3 * state


@helper
def _emit(w: Walk, tape: Tape, target: int, left: int, right: int, coefficient: float) -> None:
    """States are found from the leaves up but evaluated from the root down, so the tape is written backwards."""
    if w.now.ops == tape.capacity:
        raise TapeFull
    w.now.ops += 1
    write(tape, tape.capacity - w.now.ops, target, left, right, coefficient)


@helper
def _step(w: Walk, f: Factors, tape: Tape, first: int, factor: int, a: int, b: int, c: int) -> None:
    after = _values_of(w, f, a, b, c)
    for outcome in range(3):
        _emit(w, tape, first + outcome, after[outcome], factor, one(f.mode))


@helper
def _advance_state(w: Walk, f: Factors, tape: Tape, state: int) -> None:
    """Move the lowest lineage, or the lowest two if they are together, up each edge that it can take."""
    places, first = w.places[state], _first_value(f, state)
    low, middle, high = places >> 40, places >> 20 & 0xFFFFF, places & 0xFFFFF
    start, stop = w.first_edge[low], w.first_edge[low + 1]
    for edge in range(start, stop):
        parent, products = w.parents[edge], f.first_node + 1 + _FACTORS_PER_EDGE * edge
        if low != middle:
            gamma = place(f, gamma_block(f, start), 1, stop - 1 - edge) if stop - start == 2 else np.int64(ONE)
            _step(w, f, tape, first, gamma, parent, middle, high)
            continue
        _step(w, f, tape, first, products, parent, parent, high)
        _emit(w, tape, first + 2, products + 1, np.int64(ONE), one(f.mode))
        if stop - start == 2:
            _step(
                w,
                f,
                tape,
                first,
                place(f, gamma_block(f, start), 2, 1),
                parent,
                w.parents[start + stop - 1 - edge],
                high,
            )


@helper
def _emit_products(w: Walk, f: Factors, tape: Tape) -> None:
    """For each edge, the chances that two lineages both take it and stay apart, or both take it and coalesce."""
    for node in range(w.nodes):
        start, stop = w.first_edge[node], w.first_edge[node + 1]
        for edge in range(start, stop):
            if f.sizes[edge] == 2:
                both = place(f, gamma_block(f, start), 2, 2 * (stop - 1 - edge)) if stop - start == 2 else np.int64(ONE)
                for left in range(2):
                    target = f.first_node + 1 + _FACTORS_PER_EDGE * edge + left
                    _emit(w, tape, target, place(f, edge, 2, 2 - left), both, one(f.mode))
    _emit(w, tape, f.first_node, np.int64(ONE), np.int64(ONE), lift(1 / 3, f.mode))


@helper
def walk_triples(w: Walk, f: Factors, tape: Tape, starts: Pointer, triples: int, outcomes: Pointer) -> None:
    """Record the probabilities for lineages that start at each three nodes of `starts`; `outcomes` gets their nodes."""
    w.now.states = w.now.ops = 0
    for bucket in range(2 * w.capacity):
        w.buckets[bucket] = -1
    _find_stops(w)
    for index in range(0, 3 * triples, 3):
        found = _values_of(w, f, np.int64(starts[index]), np.int64(starts[index + 1]), np.int64(starts[index + 2]))
        outcomes[index], outcomes[index + 1], outcomes[index + 2] = found
    for node in range(w.nodes):
        while w.first_state[node] >= 0:
            state = np.int64(w.first_state[node])
            w.first_state[node] = w.next_state[state]
            _advance_state(w, f, tape, state)
    _emit_products(w, f, tape)
    tape.starts[0], tape.starts[1] = tape.capacity - w.now.ops, tape.capacity
    tape.results[0] = _first_value(f, w.now.states) - 1


@kernel
def record_triples(walk: Walk, factors: Factors, record: Tape, starts: np.ndarray, outcomes: np.ndarray) -> None:
    nodes, values = pointers((starts, outcomes))
    walk_triples(pointers(walk), pointers(factors), pointers(record), nodes, len(starts) // 3, values)
