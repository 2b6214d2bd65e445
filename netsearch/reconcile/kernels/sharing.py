"""Taking a step's tables from the archive, if an earlier gene tree had the same forest, or putting them there."""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.archive import LEAF_ENTRY, UNSHARED, Archive, add_entry, find_entry, has_room
from netsearch.reconcile.kernels.forests import with_forest
from netsearch.reconcile.kernels.gene_tree import GeneTree, mixed
from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.masks import Mask
from netsearch.reconcile.kernels.steps import JOIN, Step
from netsearch.reconcile.kernels.tables import Tables

_TREES_TRIED, _MOSTLY_NEW = 100, 0.9  # after so many gene trees, a step whose forests are mostly new is left alone


@inline
def second_input(step: Step) -> int:
    """A split takes one table, which is then named twice."""
    return step.other if step.kind == JOIN else step.table


@inline
def _second_result(step: Step) -> int:
    """A join makes one table, which is then named twice."""
    return step.result if step.kind == JOIN else step.other


@inline
def is_shared(a: Archive, t: Tables, step: Step) -> bool:
    if a.entry_of[step.table] == UNSHARED or a.entry_of[second_input(step)] == UNSHARED:
        return False
    results = 1 if step.kind == JOIN else 2
    return a.now.trees < _TREES_TRIED or a.made[t.now.step] < _MOSTLY_NEW * results * a.now.trees


@inline
def signature_of(a: Archive, t: Tables, g: GeneTree, step: Step, below: Mask) -> Any:
    """Of all that the step's tables depend on. A split numbers its shares with the bits that are still free."""
    first, second = a.entry_of[step.table], a.entry_of[step.other] if step.kind == JOIN else t.now.bits
    taken = mixed(mixed(np.uint64(t.now.step), np.uint64(first)), np.uint64(second))
    signature = mixed(taken, np.uint64(t.now.tolerance * 2.0**62))
    # An entry implies its forest, and only a join with more leaves makes another.
    has_new_forest = first == LEAF_ENTRY or (step.kind == JOIN and a.below[step.other] != g.prefix[0])
    return with_forest(g, below, signature) if has_new_forest else signature


@inline
def _take(a: Archive, t: Tables, table: int, entry: int, below: Mask) -> None:
    a.entry_of[table], a.is_at_hand[table], a.below[table] = entry, False, below
    t.open_bits[table] = a.open_bits[entry]


@inline
def adopt(a: Archive, t: Tables, step: Step, signature: Any, below: Mask) -> bool:
    """Whether the archive has the step's tables. If so the step is done."""
    entry = find_entry(a, signature)
    if entry == UNSHARED:
        return False
    if step.kind == JOIN:
        t.now.bits &= ~(t.open_bits[step.table] & t.open_bits[step.other])
    else:
        _take(a, t, step.other, entry + 1, below)
        t.now.bits |= t.open_bits[step.other]
    _take(a, t, step.result, entry, below)
    t.now.loss += a.loss[entry]
    return True


@inline
def note_results(a: Archive, step: Step, below: Mask) -> None:
    for table in (step.result, _second_result(step)):
        a.entry_of[table], a.is_at_hand[table], a.below[table] = UNSHARED, True, below


@inline
def keep(a: Archive, t: Tables, step: Step, signature: Any) -> None:
    """A split's second table is the next entry, and is never looked up."""
    if not has_room(a, t, step.result, _second_result(step)):
        a.now.is_full = 1
        return
    add_entry(a, t, step.result, signature)
    if step.kind != JOIN:
        add_entry(a, t, step.other, ~signature)
