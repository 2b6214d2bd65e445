"""Taking a step's tables from the archive, if an earlier gene tree had the same forest, or putting them there."""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.archive import UNSHARED, Archive, add_entry, find_entry, has_room, rows_in
from netsearch.reconcile.kernels.gene_tree import mixed
from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.tables import Tables

_TREES_TRIED, _MOSTLY_NEW = 100, 0.9  # after so many gene trees, a step whose forests are mostly new is left alone


@inline
def is_worth_sharing(a: Archive, step: int, tables: int) -> bool:
    """The step makes so many `tables`."""
    return a.now.trees < _TREES_TRIED or a.made[step] < _MOSTLY_NEW * tables * a.now.trees


@inline
def signature_of(t: Tables, first: int, second: int) -> Any:
    """Of the step in hand, with two numbers that stand for what it takes."""
    taken = mixed(mixed(np.uint64(t.now.step), np.uint64(first)), np.uint64(second))
    return mixed(taken, np.uint64(t.now.tolerance * 2.0**62))


@inline
def adopt(a: Archive, t: Tables, table: int, signature: Any) -> bool:
    """Whether there is such an entry. If so it is now the table."""
    entry = find_entry(a, signature)
    if entry != UNSHARED:
        a.entry_of[table], a.is_at_hand[table], t.open_bits[table] = entry, False, a.open_bits[entry]
        t.now.loss += a.loss[entry]
    return entry != UNSHARED


@inline
def keep(a: Archive, t: Tables, table: int, twin: int, signature: Any, loss: float) -> None:
    """The `twin` of a split's table is its other one, whose signature is the next. A join has none but its own."""
    if not has_room(a, t.case_count[table] + t.case_count[twin], rows_in(t, table) + rows_in(t, twin)):
        a.now.is_full = 1
        return
    add_entry(a, t, table, signature, loss)
    if twin != table:
        add_entry(a, t, twin, signature + np.uint64(1), 0.0)
