"""Joint tables: a stack of them, and the hashed draft in which each step builds its result.

A table maps one mask for each of its open edges (its slots) to a weight, and to the tape node that holds that weight.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.gene_tree import ROOT, GeneTree, sort_siblings
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, Pointer, fold, mask_dtype
from netsearch.reconcile.kernels.tape import Tape, TapeFull, write
from netsearch.reconcile.kernels.weights import COST, plus, times, zero

NO_NODE = -1
CELLS_PER_ROW = 4
_COUNTERS = "tree step tables rows slots buckets nodes ops cells links work finished_work work_limit widest"
_PROGRESS = np.dtype(
    [(name, np.int64) for name in _COUNTERS.split()] + [("loss", np.float64), ("tolerance", np.float64)]
)


class TableFull(Exception):
    """The caller must bring larger tables, or give up."""


class TooMuchWork(Exception):
    """The limit on multiply-adds has been passed."""


class Tables(NamedTuple):
    """`now` holds the counters. Table t has the rows first_row[t]:first_row[t + 1]; the draft's fields are plain."""

    mode: int
    capacity: int
    key_capacity: int
    now: Any
    first_row: Pointer
    first_key: Pointer
    slots: Pointer
    leaves: Pointer
    stored_keys: Pointer
    stored_weights: Pointer
    stored_nodes: Pointer
    keys: Pointer
    weights: Pointer
    nodes: Pointer
    buckets: Pointer
    first_with_count: Pointer
    next_row: Pointer
    cell_start: Pointer
    cell_weights: Pointer
    cell_nodes: Pointer
    links: Pointer
    best: Pointer
    charge: Pointer
    slack: Pointer
    digits: Pointer
    limits: Pointer


def bytes_per_row(leaves: int, slots: int) -> int:
    return 2 * slots * mask_dtype(leaves).itemsize + 68 + 20 * CELLS_PER_ROW


def new_tables(mode: int, rows: int, leaves: int, slots: int, species: int) -> Tables:
    def numbers(size: int) -> np.ndarray:
        return np.empty(size, np.int32)

    masks = mask_dtype(leaves)
    return Tables(
        mode=mode,
        capacity=rows,
        key_capacity=rows * slots,
        now=np.zeros(1, _PROGRESS),
        first_row=np.zeros(species + 2, np.int64),
        first_key=np.zeros(species + 2, np.int64),
        slots=np.zeros(species + 2, np.int64),
        leaves=np.zeros(species + 2, masks),
        stored_keys=np.empty(rows * slots, masks),
        stored_weights=np.empty(rows),
        stored_nodes=numbers(rows),
        keys=np.empty((rows + 1) * slots, masks),
        weights=np.empty(rows),
        nodes=numbers(rows),
        buckets=numbers(max(64, 2 << (rows - 1).bit_length())),
        first_with_count=numbers(leaves + 1),
        next_row=numbers(rows),
        cell_start=numbers(rows),
        cell_weights=np.empty(CELLS_PER_ROW * rows),
        cell_nodes=numbers(CELLS_PER_ROW * rows),
        links=numbers(2 * CELLS_PER_ROW * rows),
        best=numbers(rows),
        charge=np.empty(rows),
        slack=np.empty(rows),
        digits=np.zeros(leaves + 1, np.int64),
        limits=np.zeros(leaves + 1, np.int64),
    )


@inline
def key_of(t: Tables, table: int, row: int) -> int:
    return t.first_key[table] + (row - t.first_row[table]) * t.slots[table]


@inline
def copy_key(t: Tables, source: Pointer, start: int, slots: int, skip: int, place: int) -> int:
    """Copy masks, but for slot `skip`, to the draft's next key from `place` on; return the place after them."""
    key = t.now.rows * t.now.slots
    for slot in range(slots):
        if slot != skip:
            t.keys[key + place] = source[start + slot]
            place += 1
    return place


@inline
def elsewhere_of(g: GeneTree, keys: Pointer, key: int, slots: int, slot: int, inside: Mask) -> Mask:
    elsewhere = g.span[ROOT] & ~inside
    for other in range(slots):
        if other != slot:
            elsewhere |= keys[key + other]
    return elsewhere


@inline
def _first_bucket(t: Tables, row: int) -> Any:
    mixed = np.uint64(0)
    for slot in range(t.now.slots):
        mixed = (mixed ^ fold(t.keys[row * t.now.slots + slot])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return np.int64(mixed * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(33)) & (t.now.buckets - 1)


@helper
def _rehash(t: Tables, rows: int) -> None:
    buckets = 8
    while buckets < 2 * min(2 * rows, t.capacity):
        buckets *= 2
    t.now.buckets = buckets
    for bucket in range(buckets):
        t.buckets[bucket] = -1
    for row in range(t.now.rows):
        bucket = _first_bucket(t, row)
        while t.buckets[bucket] >= 0:
            bucket = (bucket + 1) & (buckets - 1)
        t.buckets[bucket] = row


@inline
def start_draft(t: Tables, slots: int, expected_rows: int) -> None:
    t.now.rows, t.now.slots = 0, slots
    _rehash(t, expected_rows)


@inline
def _same_key(t: Tables, row: int, other: int) -> bool:
    slots, slot = t.now.slots, 0
    while slot < slots and t.keys[row * slots + slot] == t.keys[other * slots + slot]:
        slot += 1
    return slot == slots


@inline
def probe(t: Tables, g: GeneTree, inside: Mask) -> Any:
    """The bucket of the key that has been written after the draft's last. It holds the key's row, or -1."""
    row = t.now.rows
    if g.sizes.polytomies and t.mode != COST:
        sort_siblings(g, t.keys, row * t.now.slots, t.now.slots, inside)
    bucket = _first_bucket(t, row)
    while t.buckets[bucket] >= 0 and not _same_key(t, row, np.int64(t.buckets[bucket])):
        bucket = (bucket + 1) & (t.now.buckets - 1)
    return bucket


@inline
def find_row(t: Tables, g: GeneTree, inside: Mask) -> Any:
    """The row of the key that has been written after the draft's last. A new key gets a row of weight zero."""
    row, bucket = t.now.rows, probe(t, g, inside)
    if t.buckets[bucket] >= 0:
        return np.int64(t.buckets[bucket])
    if row == t.capacity:
        raise TableFull
    t.buckets[bucket], t.weights[row], t.nodes[row] = row, zero(t.mode), NO_NODE
    t.now.rows += 1
    if 2 * t.now.rows > t.now.buckets:
        _rehash(t, t.now.rows)
    return row


@inline
def record(t: Tables, tape: Tape, nodes: Pointer, index: int, left: int, right: int, coefficient: float) -> None:
    """Count an operation and, if there is a tape, write it down, giving nodes[index] a node if it has none."""
    t.now.work += 1
    if not tape.capacity:
        nodes[index] = 0
        return
    if t.now.ops == tape.capacity:
        raise TapeFull
    if nodes[index] == NO_NODE:
        nodes[index] = t.now.nodes
        t.now.nodes += 1
    write(tape, t.now.ops, nodes[index], left, right, coefficient)
    t.now.ops += 1


@inline
def add_term(t: Tables, tape: Tape, row: int, product: float, left: int, right: int, coefficient: float) -> None:
    """Add `coefficient * product` to a draft row, where `product` is that of the tape nodes `left` and `right`."""
    t.weights[row] = plus(t.weights[row], times(product, coefficient, t.mode), t.mode)
    record(t, tape, t.nodes, row, left, right, coefficient)


@inline
def check_work(t: Tables, more: int) -> None:
    if t.now.work + more > t.now.work_limit:
        raise TooMuchWork


@helper
def drop_table(t: Tables, table: int) -> None:
    """Take a table off the stack; those above it slide down."""
    last = t.now.tables
    rows, keys = t.first_row[table + 1] - t.first_row[table], t.first_key[table + 1] - t.first_key[table]
    for row in range(t.first_row[table + 1], t.first_row[last]):
        t.stored_weights[row - rows], t.stored_nodes[row - rows] = t.stored_weights[row], t.stored_nodes[row]
    for key in range(t.first_key[table + 1], t.first_key[last]):
        t.stored_keys[key - keys] = t.stored_keys[key]
    for later in range(table + 1, last):
        t.first_row[later], t.first_key[later] = t.first_row[later + 1] - rows, t.first_key[later + 1] - keys
        t.slots[later - 1], t.leaves[later - 1] = t.slots[later], t.leaves[later]
    t.now.tables -= 1


@helper
def push_draft(t: Tables, inside: Mask) -> None:
    """Put the draft on top of the stack, without its pruned rows."""
    table, slots = t.now.tables, t.now.slots
    stored, key = t.first_row[table], t.first_key[table]
    if stored + t.now.rows > t.capacity or key + t.now.rows * slots > t.key_capacity:
        raise TableFull
    for row in range(t.now.rows):
        if t.nodes[row] != NO_NODE:
            t.stored_weights[stored], t.stored_nodes[stored] = t.weights[row], t.nodes[row]
            for slot in range(slots):
                t.stored_keys[key + slot] = t.keys[row * slots + slot]
            stored += 1
            key += slots
    t.first_row[table + 1], t.first_key[table + 1], t.slots[table], t.leaves[table] = stored, key, slots, inside
    t.now.widest = max(t.now.widest, t.now.rows)
    t.now.tables += 1
