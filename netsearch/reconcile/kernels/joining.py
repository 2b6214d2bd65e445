"""A tree node: multiplying the cases of two tables that agree on every split that is open in both."""

from netsearch.reconcile.kernels.crossing import cross
from netsearch.reconcile.kernels.draft import EMPTY, add_term, find_row, start_draft, store_draft
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.gene_tree import GeneTree, coalesce_fully, sort_siblings, survey
from netsearch.reconcile.kernels.items import bucket_of_tag, gather, put_item
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, count
from netsearch.reconcile.kernels.monophyly import Monophyly, to_counts
from netsearch.reconcile.kernels.pair_pruning import is_dropped, prepare_pruning
from netsearch.reconcile.kernels.steps import Step
from netsearch.reconcile.kernels.tables import Tables, check_work, close_table, spend
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import COST, one, times

_MOST_EXPECTED = 1 << 12  # rows: many pairs of a larger product merge


@inline
def _match_cases(t: Tables, table: int, other: int) -> int:
    """Make an item of each pair of cases, tagged with the choice of their product, and return the number of lists."""
    shared, partners = t.open_bits[table] & t.open_bits[other], t.case_count[other]
    for index in range(partners):
        put_item(t, index, t.case_choice[t.first_case[other] + index] & shared, t.first_case[other] + index)
    gather(t, 0, partners)
    items = partners
    for case in range(t.first_case[table], t.first_case[table] + t.case_count[table]):
        found = t.buckets[bucket_of_tag(t, t.case_choice[case] & shared)]
        check_work(t, 0)
        while found != EMPTY:
            partner, found = t.item_case[found], t.next_item[found]
            t.now.work += 1
            regrets = t.case_regret[case], t.case_regret[partner]
            regret = max(regrets) if shared else regrets[0] + regrets[1]
            # No split allows both if they have a leaf in common, as a later join would find.
            if regret <= t.now.most_regret and not t.case_own[case] & t.case_own[partner]:
                put_item(t, items, t.case_choice[case] ^ t.case_choice[partner], case)
                t.item_other[items], t.item_regret[items] = partner, regret
                items += 1
    return gather(t, partners, items)


@inline
def _meet(
    t: Tables, g: GeneTree, c: Monophyly, left: Mask, right: Mask, crosses: bool, is_new: bool
) -> tuple[Mask, float]:
    """Two edges' lineages together, and the factor for their weight. Parsimony crosses the next edge at once: it
    coalesces as far as possible, and pays for each lineage but one that is left.
    """
    if t.mode != COST:
        lineages, chance = to_counts(c, g, left | right, g.prefix[0] if is_new else left, right)
        return sort_siblings(g, lineages), chance
    if not crosses:
        return left | right, one(t.mode)
    lineages = coalesce_fully(g, left | right)
    return lineages, float(max(count(lineages) - 1, 0))


@inline
def _multiply(
    t: Tables, g: GeneTree, c: Monophyly, tape: Tape, case: int, other: int, crosses: bool, is_new: bool
) -> None:
    pruned = prepare_pruning(t, case, other)
    for row in range(t.case_start[case], t.case_start[case + 1]):
        check_work(t, 0)
        for partner in range(t.case_start[other], t.case_start[other + 1]):
            if pruned and is_dropped(t, row, partner):
                continue
            lineages, chance = _meet(t, g, c, t.stored_keys[row], t.stored_keys[partner], crosses, is_new)
            product = times(t.stored_weights[row], t.stored_weights[partner], t.mode)
            add_term(t, tape, find_row(t, lineages), product, t.stored_nodes[row], t.stored_nodes[partner], chance)


@inline
def _rows(t: Tables, case: int) -> int:
    return t.case_start[case + 1] - t.case_start[case]


@helper
def join(t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, step: Step) -> None:
    result, table, other, crosses, counted = step.result, step.table, step.other, step.crosses, step.counted
    first, is_new = t.now.cases, other == f.edges  # lineages from a leaf or a split are not yet in counted form
    for index in range(_match_cases(t, table, other)):
        item = t.heads[index]
        choice, own = t.item_tag[item], t.case_own[t.item_case[item]] | t.case_own[t.item_other[item]]
        survey(g, own, counted or t.mode == COST)
        start_draft(t, min(2 * _rows(t, t.item_case[item]) * _rows(t, t.item_other[item]) + 2, _MOST_EXPECTED))
        regret = t.item_regret[item]
        while item != EMPTY:
            _multiply(t, g, c, tape, t.item_case[item], t.item_other[item], crosses, is_new)
            item, regret = t.next_item[item], min(regret, t.item_regret[item])
        if crosses and t.mode != COST:
            cross(t, g, f, tape, result, own, counted)
        store_draft(t, result, choice, own, regret)
    t.now.bits &= ~(t.open_bits[table] & t.open_bits[other])
    spend(t, table)
    if not is_new:
        spend(t, other)
    close_table(t, result, first, t.open_bits[table] ^ t.open_bits[other])
