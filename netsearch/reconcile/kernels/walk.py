"""Recording the probabilities of quartets on a network. A rooted triple is a quartet whose last lineage is at the root.

Outcome i of a quartet is the topology in which its lineages i and 3 are on one side. The first coalescence decides it.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer, pointer, pointers
from netsearch.reconcile.kernels.factors import ONE, Factors, gamma_block, place
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.tape import Tape, TapeFull, write
from netsearch.reconcile.kernels.weights import lift, one

_COUNTERS = np.dtype([("states", np.int64), ("ops", np.int64)])
_FACTORS_PER_EDGE = 2
_NODE_BITS = 15
_NODE = (1 << _NODE_BITS) - 1


class Walk(NamedTuple):
    """Four lineages walking up a network. A state is their nodes in rising order, with one value an outcome.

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
def _stops(w: Walk, a: int, b: int, c: int, d: int) -> tuple[Any, Any, Any, Any]:
    """Each lineage moved up to where something can happen to it."""
    s, n = w.stops, w.nodes
    first, second = min(s[a * n + b], s[a * n + c]), min(s[b * n + a], s[b * n + c])
    third, last = min(s[c * n + a], s[c * n + b]), np.int32(d)
    if d != n - 1:
        first, second, third = min(first, s[a * n + d]), min(second, s[b * n + d]), min(third, s[c * n + d])
        last = min(min(s[d * n + a], s[d * n + b]), s[d * n + c])
    return np.int64(first), np.int64(second), np.int64(third), np.int64(last)


@inline
def _ranks(a: int, b: int, c: int, d: int) -> tuple[Any, Any, Any, Any]:
    """The places of four values after a stable sort."""
    first, second = np.int64(b < a) + (c < a) + (d < a), np.int64(a <= b) + (c < b) + (d < b)
    third = np.int64(a <= c) + (b <= c) + (d < c)
    return first, second, third, 6 - first - second - third


@inline
def _unpacked(places: int) -> tuple[int, int, int, int]:
    return places & _NODE, places >> _NODE_BITS & _NODE, places >> 2 * _NODE_BITS & _NODE, places >> 3 * _NODE_BITS


@inline
def _values_of(w: Walk, f: Factors, a: int, b: int, c: int, d: int) -> tuple[int, int, int]:
    """The tape nodes for the chances that the lineage at a, at b and at c is on the side of that at d."""
    a, b, c, d = _stops(w, a, b, c, d)
    i, j, k, m = _ranks(a, b, c, d)
    places = a << i * _NODE_BITS | b << j * _NODE_BITS | c << k * _NODE_BITS | d << m * _NODE_BITS
    low, second, third, high = _unpacked(places)
    if low == third or second == high:  # three lineages in one place are interchangeable
        return f.first_node, f.first_node, f.first_node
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
    last = _first_value(f, np.int64(w.buckets[bucket])) + 3
    return last - (i ^ m), last - (j ^ m), last - (k ^ m)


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
def _step(w: Walk, f: Factors, tape: Tape, first: int, factor: int, a: int, b: int, c: int, d: int) -> None:
    after = _values_of(w, f, a, b, c, d)
    for outcome in range(3):
        _emit(w, tape, first + outcome, after[outcome], factor, one(f.mode))


@helper
def _advance_state(w: Walk, f: Factors, tape: Tape, state: int) -> None:
    """Move the lowest lineage, or the lowest two if they are together, up each edge that it can take."""
    (low, second, third, high), first = _unpacked(w.places[state]), _first_value(f, state)
    start, stop = w.first_edge[low], w.first_edge[low + 1]
    splits = gamma_block(f, start)
    f.sizes[splits] = 2 if stop - start == 2 else -1
    for edge in range(start, stop):
        parent, products = w.parents[edge], f.first_node + 1 + _FACTORS_PER_EDGE * edge
        if low != second:
            gamma = place(f, splits, 1, stop - 1 - edge) if stop - start == 2 else ONE
            _step(w, f, tape, first, gamma, parent, second, third, high)
            continue
        f.sizes[edge] = 2
        _step(w, f, tape, first, products, parent, parent, third, high)
        _emit(w, tape, first + 2, products + 1, ONE, one(f.mode))
        if stop - start == 2:
            _step(w, f, tape, first, place(f, splits, 2, 1), parent, w.parents[start + stop - 1 - edge], third, high)


@helper
def _emit_products(w: Walk, f: Factors, tape: Tape) -> None:
    """For each edge, the chances that two lineages both take it and stay apart, or both take it and coalesce."""
    for node in range(w.nodes):
        start, stop = w.first_edge[node], w.first_edge[node + 1]
        for edge in range(start, stop):
            if f.sizes[edge] == 2:
                both = place(f, gamma_block(f, start), 2, 2 * (stop - 1 - edge)) if stop - start == 2 else ONE
                for left in range(2):
                    target = f.first_node + 1 + _FACTORS_PER_EDGE * edge + left
                    _emit(w, tape, target, place(f, edge, 2, 2 - left), both, one(f.mode))
    _emit(w, tape, f.first_node, ONE, ONE, lift(1 / 3, f.mode))


@helper
def walk_up(w: Walk, f: Factors, tape: Tape, starts: Pointer, rows: int, width: int, outcomes: Pointer) -> None:
    """Record the probabilities for lineages that start at each row of three or four nodes; `outcomes` gets their nodes.

    Afterwards the factors' blocks that have a size are those on which some probability depends.
    """
    w.now.states = w.now.ops = 0
    for bucket in range(2 * w.capacity):
        w.buckets[bucket] = -1
    for block in range(2 * f.edges):
        f.sizes[block] = -1
    _find_stops(w)
    for row in range(rows):
        at = row * width
        last = np.int64(starts[at + 3]) if width == 4 else w.nodes - 1
        found = _values_of(w, f, np.int64(starts[at]), np.int64(starts[at + 1]), np.int64(starts[at + 2]), last)
        outcomes[3 * row], outcomes[3 * row + 1], outcomes[3 * row + 2] = found
    for node in range(w.nodes):
        while w.first_state[node] >= 0:
            state = np.int64(w.first_state[node])
            w.first_state[node] = w.next_state[state]
            _advance_state(w, f, tape, state)
    _emit_products(w, f, tape)
    tape.starts[0], tape.starts[1] = tape.capacity - w.now.ops, tape.capacity
    tape.results[0] = _first_value(f, w.now.states) - 1


@kernel
def record_walk(walk: Walk, factors: Factors, record: Tape, starts: np.ndarray, outcomes: np.ndarray) -> None:
    nodes, values = pointer(starts), pointer(outcomes)
    walk_up(pointers(walk), pointers(factors), pointers(record), nodes, len(starts), starts.shape[1], values)
