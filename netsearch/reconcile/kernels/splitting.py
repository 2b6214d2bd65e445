"""A reticulation: sharing a table's lineages, in every way, between two edges.

The two edges get a table each, and go their own ways. One is *lent* a share: it gets a case, of weight 1, for each
distinct share. The other keeps the rest and the weights. A share's number, in both cases' choices, pairs them again.
"""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.draft import EMPTY, find_row, record, start_draft
from netsearch.reconcile.kernels.factors import ONE, Factors, gamma_block, place, require
from netsearch.reconcile.kernels.gene_tree import GeneTree, group_lineages, leaves_below, survey
from netsearch.reconcile.kernels.items import gather, put_item
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, count, lowest_bit
from netsearch.reconcile.kernels.monophyly import Monophyly, advance
from netsearch.reconcile.kernels.outlook import Outlook, promising_shares, survey_paths
from netsearch.reconcile.kernels.steps import Step
from netsearch.reconcile.kernels.tables import (
    NO_NODE,
    TableFull,
    Tables,
    TooMuchWork,
    check_work,
    close_table,
    open_case,
    spend,
    store_row,
)
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import lift, one, times, triangle

_CHOICE_BITS = 63


@inline
def _start_counting(t: Tables, g: GeneTree, lineages: Mask, own: Mask) -> tuple[int, int]:
    """Give each group, and each lineage that is in none, a digit. Returns the numbers of digits and of choices."""
    groups, choices = group_lineages(g, lineages, own, False), 1
    for group in range(groups):
        lineages &= ~g.groups[group]
    while lineages:
        g.groups[groups] = lowest_bit(lineages)
        groups, lineages = groups + 1, lineages & ~lowest_bit(lineages)
    for group in range(groups):
        t.digits[group], t.limits[group] = 0, count(g.groups[group])
        choices = min(choices * (t.limits[group] + 1), 1 << 40)
    check_work(t, choices)
    if choices > t.capacity:
        raise TableFull
    return groups, choices


@inline
def _chosen(t: Tables, g: GeneTree, c: Monophyly, groups: int) -> tuple[Mask, float]:
    """The first digits[i] lineages of each group, and the number of choices that they stand for."""
    chosen, ways = g.prefix[0], 1.0
    for group in range(groups):
        for _ in range(t.digits[group]):
            chosen |= lowest_bit(g.groups[group] & ~chosen)
        ways *= c.binomials[triangle(t.limits[group], t.digits[group])]
    return chosen, ways


@inline
def _list_shares(
    t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, case: int, block: int, lends_first: bool, items: int
) -> Any:
    """Add an item for each row of a case and way to share it, with its weight in a cell. Its tag has the draft's rows
    of the lent lineages and of their leaves.
    """
    own = t.case_own[case]
    survey(g, own, False)
    for row in range(t.case_start[case], t.case_start[case + 1]):
        lineages = t.stored_keys[row]
        require(f, block, count(lineages))
        groups, choices = _start_counting(t, g, lineages, own)
        for _ in range(choices):
            chosen, ways = _chosen(t, g, c, groups)
            lent = chosen if lends_first else lineages & ~chosen
            put_item(t, items, find_row(t, leaves_below(g, lent, lineages, own)) << 32 | find_row(t, lent), case)
            factor, copies = place(f, block, count(lineages), count(chosen)), lift(ways, t.mode)
            t.cell_weights[items] = times(times(t.stored_weights[row], f.values[factor], t.mode), copies, t.mode)
            t.item_row[items], t.item_regret[items], t.cell_nodes[items] = row, 0.0, NO_NODE
            record(t, tape, t.cell_nodes, items, t.stored_nodes[row], factor, copies)
            items += 1
            advance(t.digits, t.limits, groups)
    return items


@inline
def _least_regret(t: Tables, item: int) -> float:
    """Of a list of items."""
    least = np.inf
    while item != EMPTY:
        least, item = min(least, t.item_regret[item]), t.next_item[item]
    return least


@inline
def _claim_bits(t: Tables, shares: int) -> tuple[int, int]:
    """Free bits that can number the shares, and the place of the lowest."""
    width, shift = 0, 0
    while 1 << width < shares:
        width += 1
    while (1 << width) - 1 << shift & t.now.bits:
        shift += 1
        if shift + width > _CHOICE_BITS:
            raise TooMuchWork
    t.now.bits |= (1 << width) - 1 << shift
    return (1 << width) - 1 << shift, shift


@inline
def _lend(t: Tables, tape: Tape, edge: int, items: int) -> int:
    """Make the table of the shares, and give each item its share's case and, as its tag, its own case's choice."""
    shares, first = gather(t, 0, items), t.now.cases
    bits, shift = _claim_bits(t, shares)
    for share in range(shares):
        item = t.heads[share]
        open_case(t, edge, share << shift, t.keys[t.item_tag[item] >> 32], _least_regret(t, item))
        t.nodes[0] = NO_NODE
        record(t, tape, t.nodes, 0, ONE, ONE, one(t.mode))
        store_row(t, t.keys[t.item_tag[item] & 0xFFFFFFFF], one(t.mode), t.nodes[0])
        while item != EMPTY:
            t.item_other[item], t.item_tag[item] = first + share, t.case_choice[t.item_case[item]] | share << shift
            item = t.next_item[item]
    close_table(t, edge, first, bits)
    return bits


@inline
def _keep(t: Tables, edge: int, items: int, open_bits: int) -> None:
    first = t.now.cases
    for index in range(gather(t, 0, items)):
        item = t.heads[index]
        own = t.case_own[t.item_case[item]] & ~t.case_own[t.item_other[item]]
        open_case(t, edge, t.item_tag[item], own, t.case_regret[t.item_case[item]] + _least_regret(t, item))
        while item != EMPTY:
            store_row(t, t.stored_keys[t.item_row[item]] & own, t.cell_weights[item], t.cell_nodes[item])
            item = t.next_item[item]
    close_table(t, edge, first, open_bits)


@helper
def split(t: Tables, g: GeneTree, c: Monophyly, f: Factors, o: Outlook, tape: Tape, step: Step, weighed: Mask) -> None:
    """If the leaves below it are given as `weighed`, the shares with too much regret are left out."""
    keeper, table, lent, items = step.result, step.table, step.other, 0
    start_draft(t, 2)
    if weighed:
        survey_paths(g, o, step.paths, weighed)
    for case in range(t.first_case[table], t.first_case[table] + t.case_count[table]):
        first, items = (
            items,
            _list_shares(t, g, c, f, tape, case, gamma_block(f, min(keeper, lent)), lent < keeper, items),
        )
        if weighed:
            items = promising_shares(t, g, o, step.paths, first, items)
    _keep(t, keeper, items, _lend(t, tape, lent, items) | t.open_bits[table])
    spend(t, table)
