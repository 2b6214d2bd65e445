"""Running a schedule of steps for each gene tree."""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.archive import LEAF_ENTRY, UNSHARED, Archive, bring_to_hand, forget_since
from netsearch.reconcile.kernels.draft import add_term
from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.gene_tree import GeneTree, load
from netsearch.reconcile.kernels.jit import inline, kernel
from netsearch.reconcile.kernels.joining import join
from netsearch.reconcile.kernels.masks import Mask, Pointer, pointers
from netsearch.reconcile.kernels.monophyly import Monophyly
from netsearch.reconcile.kernels.sharing import adopt, is_shared, keep, note_results, second_input, signature_of
from netsearch.reconcile.kernels.splitting import split
from netsearch.reconcile.kernels.steps import JOIN, LEAF, STEP_FIELDS, Step
from netsearch.reconcile.kernels.tables import NO_NODE, Tables, close_table, free_spent, open_case, store_row
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import one, to_log, zero

_WORK_BETWEEN_RETURNS = 20_000_000  # Python must run now and then to hear a signal


class Job(NamedTuple):
    """Run `steps` on the topologies `chosen`, and put a log-probability or cost and a pruning bound for each.

    The work may never pass `first_work` and `work_per_tree` for each tree that is done. A job that `shares` uses the
    archive. Its tape then needs to be one that `numbers_on`, and does not number each gene tree's nodes afresh.
    """

    first_work: int
    work_per_tree: int
    step_count: int
    steps: Pointer
    symbols: Pointer
    starts: Pointer
    chosen: Pointer
    tolerances: Pointer
    scores: Pointer
    losses: Pointer
    shares: bool = False
    numbers_on: bool = False


@inline
def _start_table(a: Archive, t: Tables, table: int, leaves: Mask, entry: int) -> None:
    open_case(t, table, np.int64(0), leaves)
    store_row(t, leaves, one(t.mode), np.int32(ONE))
    close_table(t, table, t.now.cases - 1, np.int64(0))
    a.entry_of[table], a.is_at_hand[table], a.below[table] = entry, True, leaves


@inline
def _make_tables(a: Archive, t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, step: Step) -> None:
    free_spent(t)
    bring_to_hand(a, t, step.table)
    bring_to_hand(a, t, second_input(step))
    t.now.pair_loss = t.now.edge_loss = 0.0
    if step.kind == JOIN:
        join(t, g, c, f, tape, step.result, step.table, step.other, step.crosses, step.counted)
    else:
        split(t, g, c, f, tape, step.result, step.table, step.other)


@inline
def _run_step(a: Archive, t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, step: Step) -> None:
    if step.kind == LEAF:
        _start_table(a, t, step.result, g.species_leaves[step.table], a.entry_of[f.edges])
        return
    below, shares = a.below[step.table] | a.below[second_input(step)], is_shared(a, t, step)
    signature = signature_of(a, t, g, step, below) if shares else np.uint64(0)
    if not (shares and adopt(a, t, step, signature, below)):
        _make_tables(a, t, g, c, f, tape, step)
        note_results(a, step, below)
        if shares:
            keep(a, t, step, signature)


@inline
def _step(job: Job, number: int) -> Step:
    fields, at = job.steps, number * STEP_FIELDS
    return Step(fields[at], fields[at + 1], fields[at + 2], fields[at + 3], fields[at + 4] != 0, fields[at + 5] != 0)


@inline
def _begin_tree(job: Job, a: Archive, t: Tables, g: GeneTree, f: Factors, tape: Tape, first: int) -> None:
    """What an attempt that failed has left in the archive goes, since its operations do."""
    tree = t.now.tree
    if tree == first:
        a.now.settled = a.now.trees = 0
    forget_since(a, a.now.settled)
    load(g, job.symbols, job.starts[job.chosen[tree]], job.starts[job.chosen[tree] + 1])
    t.now.cases = t.now.spent = t.now.bits = t.case_start[0] = 0
    t.now.nodes, t.now.loss, t.now.tolerance = f.first_node, 0.0, job.tolerances[tree]
    if job.numbers_on and tree > first:
        t.now.nodes = tape.results[tree - first - 1] + 1
    _start_table(a, t, f.edges, g.prefix[0], np.int64(LEAF_ENTRY if job.shares else UNSHARED))
    t.now.work_limit = job.first_work + job.work_per_tree * tree
    t.now.ops = tape.starts[tree - first] if tape.capacity else 0


@inline
def _sum_root(t: Tables, tape: Tape) -> float:
    """At the root the whole gene tree is counted, so its topology is paid for and the weights only add up."""
    t.weights[0], t.nodes[0] = zero(t.mode), NO_NODE
    for row in range(t.case_start[t.now.cases - 1], t.case_start[t.now.cases]):
        add_term(t, tape, np.int64(0), t.stored_weights[row], t.stored_nodes[row], np.int64(ONE), one(t.mode))
    return to_log(t.weights[0], t.mode)


@kernel
def traverse(
    task: Job,
    archive: Archive,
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
    a, f, tape = pointers(archive), pointers(factors), pointers(record)
    pause = t.now.work + _WORK_BETWEEN_RETURNS
    while t.now.tree < stop and t.now.work < pause:
        tree = t.now.tree
        _begin_tree(job, a, t, g, f, tape, first)
        for step in range(job.step_count):
            t.now.step = step
            _run_step(a, t, g, c, f, tape, _step(job, step))
        bring_to_hand(a, t, _step(job, t.now.step).result)
        job.scores[tree], job.losses[tree] = _sum_root(t, tape), t.now.loss
        if tape.capacity:
            tape.starts[tree - first + 1], tape.results[tree - first] = t.now.ops, t.nodes[0]
        t.now.tree, t.now.finished_work = tree + 1, t.now.work
        a.now.settled, a.now.trees = (0, 0) if a.now.is_full else (a.now.entries, a.now.trees + 1)
