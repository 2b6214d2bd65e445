"""The tables of the edges that wait for their upper nodes.

A table is a list of cases, and a case is rows that map a set of lineages to a weight and to the tape node that holds
it. A case stands for one way in which lineages were shared at each reticulation whose two sides have yet to meet.
Each of those has a few bits in the case's `choice`, and the table's `open_bits` are those in use. `outlook.py` says
what a case's `regret` is, and `pair_pruning.py` a row's `slack`.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, mask_dtype

NO_NODE, SPENT = -1, -1
CELLS_PER_ROW = 4
_SPENT_WORTH_FREEING = 2048  # rows: fewer stay in the processor's cache
_COUNTERS = (
    "tree step cases spent bits rows buckets nodes ops cells links work finished_work work_limit widest foresees"
)
_MEASURES = "pair_loss edge_loss tolerance most_regret"
_PROGRESS = np.dtype([(name, np.int64) for name in _COUNTERS.split()] + [(name, float) for name in _MEASURES.split()])


class TableFull(Exception):
    """The caller must bring larger tables, or give up."""


class TooMuchWork(Exception):
    """The limit on multiply-adds has been passed."""


class Tables(NamedTuple):
    """`now` holds the counters. Case c has the stored rows case_start[c]:case_start[c + 1].

    The fields from `keys` on are scratch, for `draft.py`, `items.py` and the steps.
    """

    mode: int
    capacity: int
    now: Any
    first_case: Pointer
    case_count: Pointer
    open_bits: Pointer
    case_table: Pointer
    case_choice: Pointer
    case_own: Pointer
    case_regret: Pointer
    case_start: Pointer
    stored_keys: Pointer
    stored_weights: Pointer
    stored_nodes: Pointer
    stored_best: Pointer
    stored_slack: Pointer
    keys: Pointer
    weights: Pointer
    nodes: Pointer
    best: Pointer
    buckets: Pointer
    first_with_count: Pointer
    next_row: Pointer
    cell_start: Pointer
    cell_weights: Pointer
    cell_nodes: Pointer
    links: Pointer
    charge: Pointer
    slack: Pointer
    item_tag: Pointer
    item_case: Pointer
    item_other: Pointer
    item_row: Pointer
    item_regret: Pointer
    next_item: Pointer
    heads: Pointer
    digits: Pointer
    limits: Pointer


_ROWS_OF = {  # how many entries each field has for a row, and their type if they are no masks
    np.int64: {"case_choice": 1, "item_tag": 1},
    np.float64: {"cell_weights": CELLS_PER_ROW}
    | dict.fromkeys(("case_regret", "stored_weights", "stored_slack", "weights", "charge", "slack", "item_regret"), 1),
    np.int32: {"buckets": 4, "cell_nodes": CELLS_PER_ROW, "links": 3 * CELLS_PER_ROW}
    | dict.fromkeys(("case_table", "case_start", "stored_nodes", "stored_best", "nodes", "best", "next_row"), 1)
    | dict.fromkeys(("cell_start", "item_case", "item_other", "item_row", "next_item", "heads"), 1),
}
_MASKS = ("case_own", "stored_keys", "keys")


@cache
def bytes_per_row(leaves: int) -> int:
    plain = sum(np.dtype(kind).itemsize * sum(fields.values()) for kind, fields in _ROWS_OF.items())
    return plain + len(_MASKS) * mask_dtype(leaves).itemsize


def new_tables(mode: int, rows: int, leaves: int, tables: int) -> Tables:
    """They serve any gene trees whose masks are as wide as those of `leaves`."""
    masks = mask_dtype(leaves)
    arrays = {name: np.empty(n * (rows + 1), kind) for kind, fields in _ROWS_OF.items() for name, n in fields.items()}
    arrays |= {name: np.empty(rows, masks) for name in _MASKS}
    arrays |= {name: np.zeros(tables, np.int64) for name in ("first_case", "case_count", "open_bits")}
    arrays |= {name: np.zeros(8 * masks.itemsize + 1, np.int64) for name in ("first_with_count", "digits", "limits")}
    return Tables(mode, rows, np.zeros(1, _PROGRESS), **arrays)


@inline
def check_work(t: Tables, more: int) -> None:
    if t.now.work + more > t.now.work_limit:
        raise TooMuchWork


@inline
def open_case(t: Tables, table: int, choice: int, own: Mask, regret: float) -> None:
    case = t.now.cases
    if case == t.capacity:
        raise TableFull
    t.case_table[case], t.case_choice[case], t.case_own[case] = table, choice, own
    t.case_regret[case], t.case_start[case + 1] = regret, t.case_start[case]
    t.now.cases += 1


@inline
def store_row(t: Tables, lineages: Mask, weight: float, node: int) -> None:
    """Add a row to the last case. Its `stored_best` is itself, counted from the start of the case, with no slack."""
    row = t.case_start[t.now.cases]
    if row == t.capacity:
        raise TableFull
    t.stored_keys[row], t.stored_weights[row], t.stored_nodes[row] = lineages, weight, node
    t.stored_best[row], t.stored_slack[row] = row - t.case_start[t.now.cases - 1], 1.0
    t.case_start[t.now.cases] = row + 1


@inline
def close_table(t: Tables, table: int, first_case: int, open_bits: int) -> None:
    """Name the cases from `first_case` on."""
    t.first_case[table], t.case_count[table], t.open_bits[table] = first_case, t.now.cases - first_case, open_bits
    t.now.widest = max(t.now.widest, t.case_start[t.now.cases] - t.case_start[first_case])


@inline
def spend(t: Tables, table: int) -> None:
    first, stop = t.first_case[table], t.first_case[table] + t.case_count[table]
    for case in range(first, stop):
        t.case_table[case] = SPENT
    t.now.spent += t.case_start[stop] - t.case_start[first]


@helper
def _compact(t: Tables) -> None:
    kept, start = 0, 0
    for case in range(t.now.cases):
        table, stop, place = t.case_table[case], t.case_start[case + 1], t.case_start[kept]
        if table != SPENT:
            if t.first_case[table] == case:
                t.first_case[table] = kept
            t.case_table[kept], t.case_choice[kept], t.case_own[kept] = table, t.case_choice[case], t.case_own[case]
            t.case_regret[kept] = t.case_regret[case]
            for row in range(start, stop):
                t.stored_keys[place], t.stored_weights[place] = t.stored_keys[row], t.stored_weights[row]
                t.stored_nodes[place], t.stored_best[place] = t.stored_nodes[row], t.stored_best[row]
                t.stored_slack[place] = t.stored_slack[row]
                place += 1
            kept += 1
            t.case_start[kept] = place
        start = stop
    t.now.cases, t.now.spent = kept, 0


@inline
def free_spent(t: Tables) -> None:
    if t.now.spent > _SPENT_WORTH_FREEING and 2 * t.now.spent > t.case_start[t.now.cases]:
        _compact(t)
