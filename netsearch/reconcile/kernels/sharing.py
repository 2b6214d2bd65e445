"""Taking a step's tables from the archive, if an earlier gene tree had the same forest, or putting them there."""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.archive import LEAF_ENTRY, UNSHARED, Archive, add_entry, find_entry, has_room
from netsearch.reconcile.kernels.forests import with_forest
from netsearch.reconcile.kernels.gene_tree import GeneTree, mixed
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.steps import JOIN, OPEN, Step
from netsearch.reconcile.kernels.tables import Tables

NO_SIGNATURE = 0
_TIMES_TRIED, _SELDOM = 100, 0.1  # after so many gene trees, a step whose table is seldom found is left alone


@inline
def second_input(step: Step) -> int:
    """A split takes one table, which is then named twice."""
    return step.other if step.kind == JOIN else step.table


@inline
def _second_result(step: Step) -> int:
    """A join makes one table, which is then named twice."""
    return step.result if step.kind == JOIN else step.other


@inline
def _signature(a: Archive, t: Tables, g: GeneTree, step: Step) -> Any:
    """Of all that the step's tables depend on, if they are to be shared.

    Where no split is open that is the forest alone. A split numbers its shares with the bits that are still free.
    """
    number, has_new_forest = t.now.step, True
    if a.asked[number] >= _TIMES_TRIED and a.found[number] < _SELDOM * a.asked[number]:
        return np.uint64(NO_SIGNATURE)
    signature = mixed(np.uint64(number), np.uint64(t.now.tolerance * 2.0**62))
    if step.first == OPEN:
        first, second = a.entry_of[step.table], a.entry_of[second_input(step)]
        if first == UNSHARED or second == UNSHARED:
            return np.uint64(NO_SIGNATURE)
        signature = mixed(mixed(signature, np.uint64(first)), np.uint64(second if step.kind == JOIN else t.now.bits))
        # An entry implies its forest, and only a join with more leaves makes another.
        has_new_forest = first == LEAF_ENTRY or (step.kind == JOIN and a.below[step.other] != g.prefix[0])
    return with_forest(g, a.leaves_at[number], signature) if has_new_forest else signature


@inline
def _take(a: Archive, t: Tables, table: int, entry: int) -> None:
    a.entry_of[table], a.is_at_hand[table], a.below[table] = entry, False, a.leaves_at[t.now.step]
    t.open_bits[table], a.loss_of[table] = a.open_bits[entry], a.loss[entry]


@helper
def look_up(a: Archive, t: Tables, g: GeneTree, step: Step) -> bool:
    """Whether the archive has the step's tables. If so the step is done."""
    signature = a.signature_at[t.now.step] = _signature(a, t, g, step)
    entry = find_entry(a, signature) if signature != NO_SIGNATURE else UNSHARED
    if entry == UNSHARED:
        return False
    if step.kind != JOIN:
        _take(a, t, step.other, entry + 1)
        t.now.bits |= t.open_bits[step.other]
    elif step.first == OPEN:
        t.now.bits &= ~(t.open_bits[step.table] & t.open_bits[step.other])
    _take(a, t, step.result, entry)
    a.is_found_at[t.now.step] = True
    return True


@inline
def count_lookups(a: Archive, steps: int) -> None:
    """Once a gene tree is done, so that an attempt that failed counts for nothing."""
    for number in range(steps):
        a.asked[number] += a.signature_at[number] != NO_SIGNATURE
        a.found[number] += a.is_found_at[number]


@inline
def note_results(a: Archive, t: Tables, step: Step) -> None:
    """The edge that keeps the weights of a split keeps their loss too."""
    loss = a.loss_of[step.table] + (a.loss_of[step.other] if step.kind == JOIN else 0.0)
    for table in (_second_result(step), step.result):
        a.entry_of[table], a.is_at_hand[table], a.below[table] = UNSHARED, True, a.leaves_at[t.now.step]
        a.loss_of[table] = 0.0
    a.loss_of[step.result] = loss + t.now.pair_loss + t.now.edge_loss


@inline
def keep(a: Archive, t: Tables, step: Step) -> None:
    """A split's second table is the next entry, and is never looked up."""
    signature = a.signature_at[t.now.step]
    if signature == NO_SIGNATURE:
        return
    if not has_room(a, t, step.result, _second_result(step)):
        a.now.is_full = 1
        return
    add_entry(a, t, step.result, signature)
    if step.kind != JOIN:
        add_entry(a, t, step.other, ~signature)
