"""Running a schedule of steps for each gene tree."""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.draft import add_term
from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.gene_tree import GeneTree, load
from netsearch.reconcile.kernels.jit import inline, kernel
from netsearch.reconcile.kernels.joining import join
from netsearch.reconcile.kernels.masks import Mask, Pointer, pointers
from netsearch.reconcile.kernels.monophyly import Monophyly
from netsearch.reconcile.kernels.splitting import split
from netsearch.reconcile.kernels.steps import JOIN, LEAF, STEP_FIELDS
from netsearch.reconcile.kernels.tables import NO_NODE, Tables, close_table, free_spent, open_case, store_row
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import one, to_log, zero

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
    tolerances: Pointer
    scores: Pointer
    losses: Pointer


@inline
def _start_table(t: Tables, table: int, leaves: Mask) -> None:
    open_case(t, table, np.int64(0), leaves)
    store_row(t, leaves, one(t.mode), np.int32(ONE))
    close_table(t, table, t.now.cases - 1, np.int64(0))


@inline
def _run_step(t: Tables, g: GeneTree, c: Monophyly, f: Factors, tape: Tape, steps: Pointer, at: int) -> None:
    kind, result, table, other = steps[at], steps[at + 1], steps[at + 2], steps[at + 3]
    if kind == LEAF:
        _start_table(t, result, g.species_leaves[table])
        return
    free_spent(t)
    if kind == JOIN:
        join(t, g, c, f, tape, result, table, other, steps[at + 4] != 0, steps[at + 5] != 0)
    else:
        split(t, g, c, f, tape, result, table, other)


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
        t.now.cases = t.now.spent = t.now.bits = t.case_start[0] = 0
        t.now.nodes, t.now.loss, t.now.tolerance = f.first_node, 0.0, job.tolerances[tree]
        _start_table(t, f.edges, g.prefix[0])
        t.now.work_limit = job.first_work + job.work_per_tree * tree
        t.now.ops = tape.starts[tree - first] if tape.capacity else 0
        for step in range(job.step_count):
            t.now.step = step
            _run_step(t, g, c, f, tape, job.steps, step * STEP_FIELDS)
        job.scores[tree], job.losses[tree] = _sum_root(t, tape), t.now.loss
        if tape.capacity:
            tape.starts[tree - first + 1], tape.results[tree - first] = t.now.ops, t.nodes[0]
        t.now.tree, t.now.finished_work = tree + 1, t.now.work
