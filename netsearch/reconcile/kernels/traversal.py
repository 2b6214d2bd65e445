"""Running a schedule of steps for each gene tree."""

from typing import NamedTuple

from netsearch.reconcile.kernels.crossing import cross_by_chance, cross_by_cost
from netsearch.reconcile.kernels.factors import ONE, Factors, gamma_block
from netsearch.reconcile.kernels.gene_tree import GeneTree, load
from netsearch.reconcile.kernels.jit import inline, kernel
from netsearch.reconcile.kernels.junctions import multiply, push_leaf, recount, split, unite
from netsearch.reconcile.kernels.masks import Pointer, pointers
from netsearch.reconcile.kernels.monophyly import Monophyly
from netsearch.reconcile.kernels.pair_pruning import prepare_pruning
from netsearch.reconcile.kernels.steps import CROSS, LEAF, MULTIPLY, RECOUNT, SPLIT, STEP_FIELDS, UNITE
from netsearch.reconcile.kernels.tables import NO_NODE, Tables, add_term, drop_table, push_draft
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import COST, one, to_log, zero

_WORK_BETWEEN_RETURNS = 20_000_000  # Python must run now and then to hear a signal


class Job(NamedTuple):
    """Run `steps` on the topologies `chosen`, and put a log-probability or cost and a pruning bound for each.

    The work may never pass `first_work` and `work_per_tree` for each tree that is done.
    """

    first_work: int
    work_per_tree: int
    step_count: int
    steps: Pointer
    symbols: Pointer
    starts: Pointer
    chosen: Pointer
    scores: Pointer
    losses: Pointer


@inline
def _run_step(t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, steps: Pointer, at: int) -> None:
    kind, subject, counted = steps[at], steps[at + 1], steps[at + 2] != 0
    table, slot, other, other_slot = steps[at + 3], steps[at + 4], steps[at + 5], steps[at + 6]
    if kind == LEAF:
        push_leaf(t, g.species_leaves[subject])
        return
    inside = t.leaves[table]
    if kind == CROSS and t.mode == COST:
        cross_by_cost(t, g, tape, table, slot)
    elif kind == CROSS:
        cross_by_chance(t, g, f, tape, table, slot, subject, counted)
    elif kind == SPLIT:
        split(t, g, c, f, tape, table, slot, gamma_block(f, subject))
    elif kind == RECOUNT:
        recount(t, g, c, tape, table, slot)
    elif kind == UNITE:
        unite(t, g, c, tape, table, slot, other_slot, counted)
    elif kind == MULTIPLY:
        pruned = prepare_pruning(t, g, table, steps[at + 7], other, steps[at + 8])
        multiply(t, g, c, tape, table, slot, other, other_slot, counted, pruned)
        inside |= t.leaves[other]
        drop_table(t, other)
    drop_table(t, table)
    push_draft(t, inside)


@inline
def _sum_root(t: Tables, tape: Tape) -> float:
    """At the root the whole gene tree is counted, so its topology is paid for and the weights only add up."""
    t.weights[0], t.nodes[0] = zero(t.mode), NO_NODE
    for stored in range(t.first_row[1]):
        add_term(t, tape, 0, t.stored_weights[stored], t.stored_nodes[stored], ONE, one(t.mode))
    return to_log(t.weights[0], t.mode)


@kernel
def traverse(
    task: Job,
    tables: Tables,
    gene_tree: GeneTree,
    chances: Monophyly,
    factors: Factors,
    record: Tape,
    first: int,
    stop: int,
) -> None:
    """Go on from tree `now.tree` towards `stop`. The tape's tree 0 is `first`."""
    job, t, g, c = pointers(task), pointers(tables), pointers(gene_tree), pointers(chances)
    f, tape = pointers(factors), pointers(record)
    pause = t.now.work + _WORK_BETWEEN_RETURNS
    while t.now.tree < stop and t.now.work < pause:
        tree = t.now.tree
        load(g, job.symbols, job.starts[job.chosen[tree]], job.starts[job.chosen[tree] + 1])
        t.now.tables, t.now.nodes, t.now.loss = 0, f.first_node, 0.0
        t.now.work_limit = job.first_work + job.work_per_tree * tree
        t.now.ops = tape.starts[tree - first] if tape.capacity else 0
        for step in range(job.step_count):
            t.now.step = step
            _run_step(t, g, c, f, tape, job.steps, step * STEP_FIELDS)
        job.scores[tree], job.losses[tree] = _sum_root(t, tape), t.now.loss
        if tape.capacity:
            tape.starts[tree - first + 1], tape.results[tree - first] = t.now.ops, t.nodes[0]
        t.now.tree, t.now.finished_work = tree + 1, t.now.work
