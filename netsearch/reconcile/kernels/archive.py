"""The tables that earlier gene trees made, for later ones that have the same forest.

An entry is a copy of a table. It is found by a signature of its step, its forest and, within a cycle, the entries that
the step took. The two sides of a cycle therefore come from one split, and agree on the numbers of its shares. A table
that was found is copied back only if a step that was not found needs it.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.forests import match_leaves, translated
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import mask_dtype
from netsearch.reconcile.kernels.tables import Tables, close_table, open_case, store_row

UNSHARED, LEAF_ENTRY = -1, -2
_ENTRIES, _MASK_BYTES = 1 << 16, 1 << 22
_COUNTERS = np.dtype([(name, np.int64) for name in ("entries", "settled", "trees", "is_full")])


class Archive(NamedTuple):
    """Entry e has the cases first_case[e]:first_case[e + 1]. Those past `now.settled` are of the gene tree in hand.

    A step's table has been `asked` for, and `found`, so many times. The fields from `entry_of` on are of the gene tree
    in hand: first of its tables, and from `leaves_at` on of its steps.
    """

    capacity: int
    now: Any
    buckets: Pointer
    asked: Pointer
    found: Pointer
    earlier: Pointer
    signature: Pointer
    loss: Pointer
    open_bits: Pointer
    leaves: Pointer
    first_case: Pointer
    case_choice: Pointer
    case_own: Pointer
    case_start: Pointer
    keys: Pointer
    weights: Pointer
    nodes: Pointer
    best: Pointer
    slack: Pointer
    entry_of: Pointer
    is_at_hand: Pointer
    below: Pointer
    loss_of: Pointer
    leaves_at: Pointer
    waiting: Pointer
    signature_at: Pointer
    is_found_at: Pointer
    twins: Pointer


def new_archive(leaves: int, tables: int) -> Archive:
    """It takes at most 20 MB, and only as much of that as is used."""
    masks = mask_dtype(leaves)
    rows = _MASK_BYTES // masks.itemsize // 2
    of_entries = {"earlier": np.int32, "signature": np.uint64, "loss": float, "open_bits": np.int64}
    of_rows = {"case_choice": np.int64, "case_own": masks, "case_start": np.int32}
    of_rows |= {"keys": masks, "weights": float, "nodes": np.int32, "best": np.int32, "slack": float}
    of_tables = {"entry_of": np.int64, "is_at_hand": np.uint8, "below": masks, "loss_of": float}
    sized = ((of_entries | {"leaves": masks, "first_case": np.int32}, _ENTRIES), (of_rows, rows), (of_tables, tables))
    arrays = {name: np.zeros(size + 1, kind) for kinds, size in sized for name, kind in kinds.items()}
    arrays |= {name: np.zeros(3 * tables, np.int64) for name in ("asked", "found", "waiting", "is_found_at")}
    arrays |= {"signature_at": np.zeros(3 * tables, np.uint64)}
    arrays |= {"leaves_at": np.zeros(3 * tables, masks), "twins": np.zeros(8 * masks.itemsize, masks)}
    return Archive(rows, np.zeros(1, _COUNTERS), np.full(_ENTRIES, UNSHARED, np.int32), **arrays)


@inline
def _bucket(signature: Any) -> Any:
    return np.int64(signature >> np.uint64(32)) & _ENTRIES - 1


@helper
def forget_since(a: Archive, kept: int) -> None:
    for entry in range(a.now.entries - 1, kept - 1, -1):
        a.buckets[_bucket(a.signature[entry])] = a.earlier[entry]
    a.now.entries = a.now.settled = kept
    a.now.is_full = 0


@inline
def find_entry(a: Archive, signature: Any) -> Any:
    entry = a.buckets[_bucket(signature)]
    while entry != UNSHARED and a.signature[entry] != signature:
        entry = a.earlier[entry]
    return np.int64(entry)


@inline
def _rows_in(t: Tables, table: int) -> int:
    return t.case_start[t.first_case[table] + t.case_count[table]] - t.case_start[t.first_case[table]]


@inline
def has_room(a: Archive, t: Tables, table: int, other: int) -> bool:
    cases, rows = t.case_count[table] + t.case_count[other], _rows_in(t, table) + _rows_in(t, other)
    used = a.first_case[a.now.entries]
    return a.now.entries + 2 <= _ENTRIES and max(used + cases, a.case_start[used] + rows) <= a.capacity


@helper
def add_entry(a: Archive, t: Tables, table: int, signature: Any) -> None:
    entry, bucket = a.now.entries, _bucket(signature)
    a.earlier[entry], a.buckets[bucket], a.signature[entry] = a.buckets[bucket], entry, signature
    a.loss[entry], a.entry_of[table] = a.loss_of[table], entry
    a.open_bits[entry], a.leaves[entry] = t.open_bits[table], a.below[table]
    copy = a.first_case[entry]
    for case in range(t.first_case[table], t.first_case[table] + t.case_count[table]):
        a.case_choice[copy], a.case_own[copy], place = t.case_choice[case], t.case_own[case], a.case_start[copy]
        for row in range(t.case_start[case], t.case_start[case + 1]):
            a.keys[place], a.weights[place] = t.stored_keys[row], t.stored_weights[row]
            a.nodes[place], a.best[place] = t.stored_nodes[row], t.stored_best[row]
            a.slack[place] = t.stored_slack[row]
            place += 1
        copy += 1
        a.case_start[copy] = place
    a.first_case[entry + 1] = copy
    a.now.entries += 1


@helper
def bring_to_hand(a: Archive, t: Tables, table: int) -> None:
    if a.is_at_hand[table]:
        return
    entry, first = a.entry_of[table], t.now.cases
    match_leaves(a.twins, a.leaves[entry], a.below[table])
    for case in range(a.first_case[entry], a.first_case[entry + 1]):
        open_case(t, table, a.case_choice[case], translated(a.twins, a.case_own[case]), 0.0)
        for row in range(a.case_start[case], a.case_start[case + 1]):
            store_row(t, translated(a.twins, a.keys[row]), a.weights[row], a.nodes[row])
            copy = t.case_start[t.now.cases] - 1
            t.stored_best[copy], t.stored_slack[copy] = a.best[row], a.slack[row]
    close_table(t, table, first, a.open_bits[entry])
    a.is_at_hand[table] = True
