"""Pruning the pairs of a product of two tables before they are made.

A state's `slack` is its weight over that of the heaviest state into which it can coalesce, on any of its edges.
A pair of states is then lighter than the pair of those two by the product of the slacks, and its future is no
likelier. Most pairs fall under the tolerance in this way although neither of their states does.
"""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.gene_tree import GeneTree, group_lineages
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import count, highest_bit
from netsearch.reconcile.kernels.steps import FLAGGED_SLOTS
from netsearch.reconcile.kernels.tables import (
    Tables,
    check_work,
    copy_key,
    elsewhere_of,
    find_row,
    key_of,
    probe,
    start_draft,
)
from netsearch.reconcile.kernels.weights import COST, over, to_linear

_FEWEST_ROWS, _FEWEST_PAIRS = 3, 256  # smaller products are made sooner than they are pruned
_LOOSEST = 5e-4  # looser pruning leaves too few light states for this to pay
_STRICTER = 0.1  # far more pairs than states are charged to one survivor
_PAIRS_PER_WORK = 16  # how many pairs are looked at in the time of a multiply-add


@inline
def _index_by_lineages(t: Tables, g: GeneTree, table: int) -> None:
    """Hash a table in the draft, whose `nodes` then point at the stored rows, and list those by their lineages."""
    slots = t.slots[table]
    start_draft(t, slots, t.first_row[table + 1] - t.first_row[table])
    for lineages in range(count(t.leaves[table]) + 1):
        t.first_with_count[lineages] = -1
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key, lineages = key_of(t, table, stored), 0
        for slot in range(slots):
            lineages += count(t.stored_keys[key + slot])
        copy_key(t, t.stored_keys, key, slots, -1, 0)
        t.nodes[find_row(t, g, t.leaves[table])] = stored
        t.next_row[stored], t.first_with_count[lineages] = t.first_with_count[lineages], stored


@inline
def _heaviest_below(t: Tables, g: GeneTree, table: int, stored: Any, counted_slots: int) -> Any:
    """The heaviest of a row and the `best` of each row that is one coalescence away."""
    key, slots, inside, best = key_of(t, table, stored), t.slots[table], t.leaves[table], stored
    for slot in range(min(slots, FLAGGED_SLOTS)):
        mask = t.stored_keys[key + slot]
        if count(mask) < 2:
            continue
        elsewhere = elsewhere_of(g, t.stored_keys, key, slots, slot, inside)
        for group in range(group_lineages(g, mask, elsewhere, counted_slots >> slot & 1 != 0)):
            if count(g.groups[group]) > 1:
                copy_key(t, t.stored_keys, key, slots, -1, 0)
                t.keys[t.now.rows * slots + slot] = mask & ~highest_bit(g.groups[group])
                row = t.buckets[probe(t, g, inside)]
                t.now.work += 1
                if row >= 0 and t.stored_weights[t.best[t.nodes[row]]] > t.stored_weights[best]:
                    best = np.int64(t.best[t.nodes[row]])
    return best


@helper
def _measure_slack(t: Tables, g: GeneTree, table: int, counted_slots: int) -> None:
    """Give each stored row of a table its `best` and its `slack`, and clear its `charge`. This uses the draft."""
    _index_by_lineages(t, g, table)
    for lineages in range(count(t.leaves[table]) + 1):
        stored = np.int64(t.first_with_count[lineages])
        while stored >= 0:
            best = _heaviest_below(t, g, table, stored, counted_slots)
            ratio = to_linear(over(t.stored_weights[stored], t.stored_weights[best], t.mode), t.mode)
            t.best[stored], t.slack[stored], t.charge[stored] = best, 1.0 if best == stored else ratio, 0.0
            stored = np.int64(t.next_row[stored])


@inline
def is_dropped(t: Tables, stored: int, partner: int) -> bool:
    return t.slack[stored] * t.slack[partner] < _STRICTER * t.now.tolerance


@helper
def _charge_dropped_pairs(t: Tables, table: int, other: int) -> None:
    """Add to the loss a bound on the dropped weight that any one pair of `best` rows answers for, over its own."""
    worst = 0.0
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        most = 0.0
        for partner in range(t.first_row[other], t.first_row[other + 1]):
            if is_dropped(t, stored, partner):
                t.charge[t.best[partner]] += t.slack[partner]
                most = max(most, t.charge[t.best[partner]])
        for partner in range(t.first_row[other], t.first_row[other + 1]):
            t.charge[partner] = 0.0
        t.charge[t.best[stored]] += t.slack[stored] * most
        worst = max(worst, t.charge[t.best[stored]])
    t.now.loss += worst


@helper
def prepare_pruning(t: Tables, g: GeneTree, table: int, counted_slots: int, other: int, other_counted: int) -> bool:
    """Whether a product is to be pruned. If so, the pairs that `is_dropped` names have been charged to the loss."""
    rows, partners = t.first_row[table + 1] - t.first_row[table], t.first_row[other + 1] - t.first_row[other]
    if t.mode == COST or not 0 < t.now.tolerance <= _LOOSEST:
        return False
    if min(rows, partners) < _FEWEST_ROWS or rows * partners < _FEWEST_PAIRS:
        return False
    t.now.work += rows * partners // _PAIRS_PER_WORK
    check_work(t, 0)
    _measure_slack(t, g, table, counted_slots)
    _measure_slack(t, g, other, other_counted)
    _charge_dropped_pairs(t, table, other)
    return True
