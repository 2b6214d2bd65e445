"""The hashed rows in which one case is built, and the recording of the arithmetic on them."""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, fold
from netsearch.reconcile.kernels.tables import NO_NODE, TableFull, Tables, open_case, store_row
from netsearch.reconcile.kernels.tape import Tape, TapeFull, write
from netsearch.reconcile.kernels.weights import plus, times, zero

EMPTY = -1


@inline
def clear_buckets(t: Tables, entries: int) -> None:
    buckets = 4
    while buckets < 2 * entries:
        buckets *= 2
    t.now.buckets = buckets
    for bucket in range(buckets):
        t.buckets[bucket] = EMPTY


@inline
def first_bucket(t: Tables, word: Any) -> Any:
    mixed = (word ^ word >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64(mixed >> np.uint64(33)) & (t.now.buckets - 1)


@inline
def _bucket_of(t: Tables, key: Mask) -> Any:
    bucket = first_bucket(t, fold(key))
    while t.buckets[bucket] != EMPTY and t.keys[t.buckets[bucket]] != key:
        bucket = (bucket + 1) & (t.now.buckets - 1)
    return bucket


@helper
def _rehash(t: Tables) -> None:
    clear_buckets(t, min(4 * t.now.rows, t.capacity))
    for row in range(t.now.rows):
        t.buckets[_bucket_of(t, t.keys[row])] = row


@inline
def start_draft(t: Tables, expected_rows: int) -> None:
    t.now.rows = 0
    clear_buckets(t, min(expected_rows, t.capacity))


@inline
def find_row(t: Tables, key: Mask) -> Any:
    """A new key gets a row of weight zero."""
    row, bucket = t.now.rows, _bucket_of(t, key)
    if t.buckets[bucket] != EMPTY:
        return np.int64(t.buckets[bucket])
    if row == t.capacity:
        raise TableFull
    t.buckets[bucket], t.keys[row], t.weights[row], t.nodes[row], t.best[row] = row, key, zero(t.mode), NO_NODE, row
    t.now.rows += 1
    if 2 * t.now.rows > t.now.buckets:
        _rehash(t)
    return row


@inline
def record(t: Tables, tape: Tape, nodes: Pointer, index: int, left: int, right: int, coefficient: float) -> None:
    """Count an operation and, if there is a tape, write it down, giving nodes[index] a node if it has none."""
    t.now.work += 1
    if not tape.capacity:
        nodes[index] = 0
        return
    op, is_new = t.now.ops, nodes[index] == NO_NODE
    if op == tape.capacity:
        raise TapeFull
    target = t.now.nodes if is_new else nodes[index]
    nodes[index], t.now.nodes, t.now.ops = target, t.now.nodes + is_new, op + 1
    write(tape, op, target, left, right, coefficient)


@inline
def add_term(t: Tables, tape: Tape, row: int, product: float, left: int, right: int, coefficient: float) -> None:
    """Add `coefficient * product` to a draft row, where `product` is that of the tape nodes `left` and `right`."""
    t.weights[row] = plus(t.weights[row], times(product, coefficient, t.mode), t.mode)
    record(t, tape, t.nodes, row, left, right, coefficient)


@inline
def store_draft(t: Tables, table: int, choice: int, own: Mask, regret: float) -> None:
    """Make the draft a case, without its pruned rows."""
    open_case(t, table, choice, own, regret)
    start = t.case_start[t.now.cases]
    for row in range(t.now.rows):
        if t.nodes[row] != NO_NODE:
            t.next_row[row] = t.case_start[t.now.cases] - start
            store_row(t, t.keys[row], t.weights[row], t.nodes[row])
    for row in range(t.now.rows):
        if t.nodes[row] != NO_NODE and t.best[row] != row:
            stored = start + t.next_row[row]
            t.stored_best[stored], t.stored_slack[stored] = t.next_row[t.best[row]], t.slack[row]
