"""Carrying the draft up one edge.

Weights are pushed through the lattice of single coalescences. A state has one cell for each number of lineages that
may have entered the edge, because the edge's factor depends on that number.
"""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.draft import EMPTY, add_term, find_row, record
from netsearch.reconcile.kernels.factors import ONE, Factors, place, require
from netsearch.reconcile.kernels.gene_tree import GeneTree, group_lineages, sort_siblings
from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.masks import Mask, count, highest_bit
from netsearch.reconcile.kernels.state_pruning import prune_states
from netsearch.reconcile.kernels.tables import CELLS_PER_ROW, NO_NODE, TableFull, Tables, check_work
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import lift, one, pairs, plus, times, zero


@inline
def _add_to_lattice(t: Tables, row: int, lineages: int, fewest: int, most: int) -> None:
    """Give a row empty cells, and put it in the list for its number of lineages."""
    first, cell = max(lineages, fewest), t.now.cells
    t.now.cells += most + 1 - first
    if t.now.cells > CELLS_PER_ROW * t.capacity:
        raise TableFull
    t.cell_start[row] = cell - first
    for empty in range(cell, t.now.cells):
        t.cell_weights[empty], t.cell_nodes[empty] = zero(t.mode), NO_NODE
    t.next_row[row], t.first_with_count[lineages] = t.first_with_count[lineages], row


@inline
def _enter(t: Tables, fewest: int, most: int) -> None:
    t.now.cells = t.now.links = 0
    for lineages in range(most + 1):
        t.first_with_count[lineages] = EMPTY
    for row in range(t.now.rows):
        lineages = count(t.keys[row])
        _add_to_lattice(t, row, lineages, fewest, most)
        cell = t.cell_start[row] + lineages
        t.cell_weights[cell], t.cell_nodes[cell] = t.weights[row], t.nodes[row]
        t.weights[row], t.nodes[row] = zero(t.mode), NO_NODE


@inline
def _leave(t: Tables, f: Factors, tape: Tape, edge: int, row: int, lineages: int, first: int, most: int) -> None:
    """A state's weight at the top of the edge."""
    for entered in range(first, most + 1):
        cell = t.cell_start[row] + entered
        if t.cell_nodes[cell] != NO_NODE:
            factor = place(f, edge, entered, lineages) if entered > 1 else ONE
            product = times(t.cell_weights[cell], f.values[factor], t.mode)
            add_term(t, tape, row, product, t.cell_nodes[cell], factor, one(t.mode))


@inline
def _pass_down(t: Tables, tape: Tape, row: int, successor: int, ways: int, first: int, most: int) -> None:
    chance = lift(ways / pairs(count(t.keys[row])), t.mode)
    for entered in range(first, most + 1):
        cell, target = t.cell_start[row] + entered, t.cell_start[successor] + entered
        if t.cell_nodes[cell] != NO_NODE:
            t.cell_weights[target] = plus(t.cell_weights[target], times(t.cell_weights[cell], chance, t.mode), t.mode)
            record(t, tape, t.cell_nodes, target, t.cell_nodes[cell], ONE, chance)
    if t.now.links == CELLS_PER_ROW * t.capacity:
        raise TableFull
    link = 3 * t.now.links
    t.links[link], t.links[link + 1], t.links[link + 2] = row, successor, ways
    t.now.links += 1


@inline
def _coalesce_once(
    t: Tables, g: GeneTree, tape: Tape, row: int, own: Mask, counted: bool, fewest: int, most: int
) -> None:
    lineages = count(t.keys[row])
    for group in range(group_lineages(g, t.keys[row], own, counted)):
        members, known = g.groups[group], t.now.rows
        left = t.keys[row] & ~highest_bit(members)
        successor = find_row(t, sort_siblings(g, left) if count(members) == 2 else left)  # only then is a child done
        if successor == known:
            _add_to_lattice(t, successor, lineages - 1, fewest, most)
        _pass_down(t, tape, row, successor, pairs(count(members)), max(lineages, fewest), most)


@inline
def cross(t: Tables, g: GeneTree, f: Factors, tape: Tape, edge: int, own: Mask, counted: bool) -> None:
    fewest, most = f.capacities[edge], 0
    for entering in range(t.now.rows):
        fewest, most = min(fewest, count(t.keys[entering])), max(most, count(t.keys[entering]))
    if most < 2:
        return
    require(f, edge, most)
    _enter(t, fewest, most)
    for lineages in range(most, 0, -1):
        check_work(t, 0)
        row: Any = t.first_with_count[lineages]
        while row != EMPTY:
            _leave(t, f, tape, edge, row, lineages, max(lineages, fewest), most)
            if lineages > 1:
                _coalesce_once(t, g, tape, row, own, counted, fewest, most)
            row = np.int64(t.next_row[row])
    if t.now.tolerance > 0 and t.now.links:
        prune_states(t)
