"""Carrying a table up one edge.

For the likelihood, weights are pushed through the lattice of single coalescences. A state has one cell for each
number of lineages that may have entered the edge, because the edge's factor depends on that number.
"""

from netsearch.reconcile.kernels.factors import ONE, Factors, place, require
from netsearch.reconcile.kernels.gene_tree import GeneTree, coalesce_fully, group_lineages
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, count, highest_bit
from netsearch.reconcile.kernels.tables import (
    CELLS_PER_ROW,
    NO_NODE,
    TableFull,
    Tables,
    add_term,
    check_work,
    copy_key,
    elsewhere_of,
    find_row,
    key_of,
    record,
    start_draft,
)
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import lift, one, over, pairs, plus, times, to_linear, zero


@inline
def _lattice_row(t: Tables, g: GeneTree, inside: Mask, lineages: int, fewest: int, most: int) -> int:
    """Find the drafted key's row. A new row gets empty cells and joins the list for its number of lineages."""
    known = t.now.rows
    row = find_row(t, g, inside)
    if row == known:
        first, cell = max(lineages, fewest), t.now.cells
        t.now.cells += most + 1 - first
        if t.now.cells > CELLS_PER_ROW * t.capacity:
            raise TableFull
        t.cell_start[row] = cell - first
        for empty in range(cell, t.now.cells):
            t.cell_weights[empty], t.cell_nodes[empty] = zero(t.mode), NO_NODE
        t.next_row[row], t.first_with_count[lineages] = t.first_with_count[lineages], row
    return row


@helper
def _enter(t: Tables, g: GeneTree, table: int, slot: int, fewest: int, most: int) -> None:
    start_draft(t, t.slots[table], 2 * (t.first_row[table + 1] - t.first_row[table]))
    t.now.cells = t.now.links = 0
    for lineages in range(most + 1):
        t.first_with_count[lineages] = -1
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        copy_key(t, t.stored_keys, key, t.slots[table], -1, 0)
        lineages = count(t.stored_keys[key + slot])
        cell = t.cell_start[_lattice_row(t, g, t.leaves[table], lineages, fewest, most)] + lineages
        t.cell_weights[cell], t.cell_nodes[cell] = t.stored_weights[stored], t.stored_nodes[stored]


@inline
def _leave(t: Tables, f: Factors, tape: Tape, edge: int, row: int, lineages: int, first: int, most: int) -> None:
    """A state's weight at the top of the edge."""
    for entered in range(first, most + 1):
        cell = t.cell_start[row] + entered
        if t.cell_nodes[cell] != NO_NODE:
            factor = place(f, edge, entered, lineages)
            product = times(t.cell_weights[cell], f.values[factor], t.mode)
            add_term(t, tape, row, product, t.cell_nodes[cell], factor, one(t.mode))


@inline
def _pass_down(t: Tables, tape: Tape, row: int, successor: int, chance: float, first: int, most: int) -> None:
    for entered in range(first, most + 1):
        cell, target = t.cell_start[row] + entered, t.cell_start[successor] + entered
        if t.cell_nodes[cell] != NO_NODE:
            t.cell_weights[target] = plus(t.cell_weights[target], times(t.cell_weights[cell], chance, t.mode), t.mode)
            record(t, tape, t.cell_nodes, target, t.cell_nodes[cell], ONE, chance)
    if t.now.links == CELLS_PER_ROW * t.capacity:
        raise TableFull
    t.links[2 * t.now.links], t.links[2 * t.now.links + 1] = row, successor
    t.now.links += 1


@inline
def _coalesce_once(
    t: Tables, g: GeneTree, tape: Tape, row: int, slot: int, counted: bool, inside: Mask, fewest: int, most: int
) -> None:
    slots = t.now.slots
    mask = t.keys[row * slots + slot]
    lineages = count(mask)
    for group in range(group_lineages(g, mask, elsewhere_of(g, t.keys, row * slots, slots, slot, inside), counted)):
        members = g.groups[group]
        if count(members) > 1:
            copy_key(t, t.keys, row * slots, slots, -1, 0)
            t.keys[t.now.rows * slots + slot] = mask & ~highest_bit(members)
            successor = _lattice_row(t, g, inside, lineages - 1, fewest, most)
            chance = lift(pairs(count(members)) / pairs(lineages), t.mode)
            _pass_down(t, tape, row, successor, chance, max(lineages, fewest), most)


@helper
def _prune(t: Tables) -> None:
    """Drop each state that is far lighter than one it can coalesce into, whose future is at least as likely.

    The dropped states charged to one survivor weigh at most `charge` times its share of the probability,
    so the largest charge bounds the relative loss.
    """
    for row in range(t.now.rows):
        t.best[row], t.charge[row] = row, 0.0
    for link in range(t.now.links - 1, -1, -1):
        row, rival = t.links[2 * link], t.best[t.links[2 * link + 1]]
        if t.weights[rival] > t.weights[t.best[row]]:
            t.best[row] = rival
    tolerance, worst = lift(t.now.tolerance, t.mode), 0.0
    for row in range(t.now.rows):
        best = t.best[row]
        if t.weights[row] < times(tolerance, t.weights[best], t.mode):
            t.nodes[row] = NO_NODE
            t.charge[best] += to_linear(over(t.weights[row], t.weights[best], t.mode), t.mode)
            worst = max(worst, t.charge[best])
    t.now.loss += worst


@helper
def cross_by_chance(
    t: Tables, g: GeneTree, f: Factors, tape: Tape, table: int, slot: int, edge: int, counted: bool
) -> None:
    fewest, most = f.capacities[edge], 0
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        lineages = count(t.stored_keys[key_of(t, table, stored) + slot])
        fewest, most = min(fewest, lineages), max(most, lineages)
    require(f, edge, most)
    _enter(t, g, table, slot, fewest, most)
    inside = t.leaves[table]
    for lineages in range(most, -1, -1):
        check_work(t, 0)
        row = t.first_with_count[lineages]
        while row >= 0:
            _leave(t, f, tape, edge, row, lineages, max(lineages, fewest), most)
            if lineages > 1:
                _coalesce_once(t, g, tape, row, slot, counted, inside, fewest, most)
            row = t.next_row[row]
    if t.now.tolerance > 0 and t.now.links:
        _prune(t)


@helper
def cross_by_cost(t: Tables, g: GeneTree, tape: Tape, table: int, slot: int) -> None:
    """Coalesce as far as possible, and pay for each lineage but one that leaves the edge."""
    slots, inside = t.slots[table], t.leaves[table]
    start_draft(t, slots, t.first_row[table + 1] - t.first_row[table])
    for stored in range(t.first_row[table], t.first_row[table + 1]):
        key = key_of(t, table, stored)
        copy_key(t, t.stored_keys, key, slots, -1, 0)
        left = coalesce_fully(g, t.stored_keys[key + slot], elsewhere_of(g, t.stored_keys, key, slots, slot, inside))
        t.keys[t.now.rows * slots + slot] = left
        extra = float(max(count(left) - 1, 0))
        add_term(t, tape, find_row(t, g, inside), t.stored_weights[stored], t.stored_nodes[stored], ONE, extra)
