"""What happens to the tables at a node of the network: leaves, reticulations and tree nodes."""

from netsearch.reconcile.kernels.factors import ONE, Factors, place, require
from netsearch.reconcile.kernels.gene_tree import GeneTree, group_lineages
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, count, lowest_bit
from netsearch.reconcile.kernels.monophyly import Monophyly, advance, to_counts
from netsearch.reconcile.kernels.pair_pruning import is_dropped
from netsearch.reconcile.kernels.tables import (
    TableFull,
    Tables,
    add_term,
    check_work,
    copy_key,
    elsewhere_of,
    find_row,
    key_of,
    start_draft,
)
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import COST, lift, one, times, triangle


@inline
def push_leaf(t: Tables, lineages: Mask) -> None:
    table = t.now.tables
    row, key = t.first_row[table], t.first_key[table]
    if row == t.capacity or key == t.key_capacity:
        raise TableFull
    t.stored_keys[key], t.stored_weights[row], t.stored_nodes[row] = lineages, one(t.mode), ONE
    t.first_row[table + 1], t.first_key[table + 1], t.slots[table], t.leaves[table] = row + 1, key + 1, 1, lineages
    t.now.tables += 1


@inline
def _chosen(t: Tables, g: GeneTree, c: Monophyly, groups: int) -> tuple[Mask, float]:
    """The first digits[i] lineages of each group, and the number of choices that they stand for."""
    chosen, ways = g.prefix[0], 1.0
    for group in range(groups):
        for _ in range(t.digits[group]):
            chosen |= lowest_bit(g.groups[group] & ~chosen)
        ways *= c.binomials[triangle(t.limits[group], t.digits[group])]
    return chosen, ways


@helper
def split(t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, table: int, slot: int, block: int) -> None:
    """Share a slot's lineages in every way between the first edge, which keeps the slot, and a new last slot."""
    slots, inside = t.slots[table], t.leaves[table]
    start_draft(t, slots + 1, 2 * (t.first_row[table + 1] - t.first_row[table]))
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        mask = t.stored_keys[key + slot]
        require(f, block, count(mask))
        groups = group_lineages(g, mask, elsewhere_of(g, t.stored_keys, key, slots, slot, inside), False)
        choices = 1
        for group in range(groups):
            t.digits[group], t.limits[group] = 0, count(g.groups[group])
            choices = min(choices * (t.limits[group] + 1), 1 << 40)
        check_work(t, choices)
        if choices > t.capacity:
            raise TableFull
        for _ in range(choices):
            chosen, ways = _chosen(t, g, c, groups)
            copy_key(t, t.stored_keys, key, slots, -1, 0)
            draft = t.now.rows * t.now.slots
            t.keys[draft + slot], t.keys[draft + slots] = chosen, mask & ~chosen
            factor = place(f, block, count(mask), count(chosen))
            product = times(t.stored_weights[stored], f.values[factor], t.mode)
            add_term(t, tape, find_row(t, g, inside), product, t.stored_nodes[stored], factor, lift(ways, t.mode))
            advance(t.digits, t.limits, groups)


@inline
def _meet(
    t: Tables, g: GeneTree, c: Monophyly, slot: int, left: Mask, right: Mask, inside: Mask, counted: bool
) -> float:
    """Put two edges' lineages together in a slot of the drafted key, and return the factor for its weight."""
    key = t.now.rows * t.now.slots
    if not counted or t.mode == COST:
        t.keys[key + slot] = left | right
        return one(t.mode)
    elsewhere = elsewhere_of(g, t.keys, key, t.now.slots, slot, inside)
    t.keys[key + slot], chance = to_counts(c, g, left | right, elsewhere, left, right)
    return chance


@helper
def recount(t: Tables, g: GeneTree, c: Monophyly, tape: Tape, table: int, slot: int) -> None:
    """Put in counted form the lineages that have just entered a counted edge."""
    slots, inside = t.slots[table], t.leaves[table]
    start_draft(t, slots, t.first_row[table + 1] - t.first_row[table])
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        copy_key(t, t.stored_keys, key, slots, -1, 0)
        elsewhere, none = elsewhere_of(g, t.stored_keys, key, slots, slot, inside), g.prefix[0]
        t.keys[t.now.rows * slots + slot], chance = to_counts(c, g, t.stored_keys[key + slot], elsewhere, none, none)
        add_term(t, tape, find_row(t, g, inside), t.stored_weights[stored], t.stored_nodes[stored], ONE, chance)


@helper
def unite(
    t: Tables, g: GeneTree, c: Monophyly, tape: Tape, table: int, slot: int, later_slot: int, counted: bool
) -> None:
    """A tree node whose two edges are open in one table."""
    slots, inside = t.slots[table], t.leaves[table]
    start_draft(t, slots - 1, t.first_row[table + 1] - t.first_row[table])
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        copy_key(t, t.stored_keys, key, slots, later_slot, 0)
        chance = _meet(t, g, c, slot, t.stored_keys[key + slot], t.stored_keys[key + later_slot], inside, counted)
        add_term(t, tape, find_row(t, g, inside), t.stored_weights[stored], t.stored_nodes[stored], ONE, chance)


@helper
def multiply(
    t: Tables,
    g: GeneTree,
    c: Monophyly,
    tape: Tape,
    table: int,
    slot: int,
    other: int,
    other_slot: int,
    counted: bool,
    pruned: bool,
) -> None:
    """A tree node whose two edges are open in different tables."""
    inside = t.leaves[table] | t.leaves[other]
    rows = (t.first_row[table + 1] - t.first_row[table]) * (t.first_row[other + 1] - t.first_row[other])
    check_work(t, 0 if pruned else rows)
    start_draft(t, t.slots[table] + t.slots[other] - 1, min(rows, 1 << 14))
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        check_work(t, 0)
        for partner in range(t.first_row[other], t.first_row[other + 1]):
            if pruned and is_dropped(t, stored, partner):
                continue
            partner_key = key_of(t, other, partner)
            copied = copy_key(t, t.stored_keys, key, t.slots[table], -1, 0)
            copy_key(t, t.stored_keys, partner_key, t.slots[other], other_slot, copied)
            left, right = t.stored_keys[key + slot], t.stored_keys[partner_key + other_slot]
            chance = _meet(t, g, c, slot, left, right, inside, counted)
            product = times(t.stored_weights[stored], t.stored_weights[partner], t.mode)
            add_term(t, tape, find_row(t, g, inside), product, t.stored_nodes[stored], t.stored_nodes[partner], chance)
