"""Running a schedule of steps for each gene tree."""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.archive import LEAF_ENTRY, Archive, bring_to_hand, forget_since
from netsearch.reconcile.kernels.bundles import Pointer, pointers
from netsearch.reconcile.kernels.draft import add_term
from netsearch.reconcile.kernels.factors import ONE, Factors
from netsearch.reconcile.kernels.gene_tree import GeneTree, load
from netsearch.reconcile.kernels.jit import helper, inline, kernel
from netsearch.reconcile.kernels.joining import join
from netsearch.reconcile.kernels.masks import Mask
from netsearch.reconcile.kernels.monophyly import Monophyly
from netsearch.reconcile.kernels.outlook import Outlook
from netsearch.reconcile.kernels.sharing import NO_SIGNATURE, count_lookups, keep, look_up, note_results, second_input
from netsearch.reconcile.kernels.splitting import split
from netsearch.reconcile.kernels.steps import JOIN, LEAF, OPEN, SPLIT, step_at
from netsearch.reconcile.kernels.tables import NO_NODE, Tables, close_table, free_spent, open_case, store_row
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.kernels.weights import one, to_log, zero

_WORK_BETWEEN_RETURNS = 20_000_000  # Python must run now and then to hear a signal
_SHARES_FINER = 0.3  # than the tolerance of states, since many shares may be dropped and their regrets are rough


class Job(NamedTuple):
    """Run `steps` on the topologies `chosen`, and put a log-probability or cost and a pruning bound for each.

    The work may never pass `first_work` and `work_per_tree` for each tree that is done. A job that `shares` uses the
    archive. One that `foresees` prunes by estimates of the future, so that its bounds mean nothing. From the tree
    `weighs_from` on it also drops the shares of a split that have too much regret.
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
    shares: bool
    foresees: bool
    weighs_from: int


@helper
def _start_table(a: Archive, t: Tables, table: int, leaves: Mask) -> None:
    open_case(t, table, 0, leaves, 0.0)
    store_row(t, leaves, one(t.mode), ONE)
    close_table(t, table, t.now.cases - 1, 0)
    a.entry_of[table], a.is_at_hand[table], a.below[table], a.loss_of[table] = LEAF_ENTRY, True, leaves, 0.0


@inline
def _prepare_steps(job: Job, a: Archive, g: GeneTree) -> None:
    for number in range(job.step_count):
        step = step_at(job.steps, number)
        below = g.species_leaves[step.table] if step.kind == LEAF else a.below[step.table] | a.below[second_input(step)]
        a.leaves_at[number] = a.below[step.result] = below
        if step.kind == SPLIT:
            a.below[step.other] = below
        a.signature_at[number], a.is_found_at[number] = NO_SIGNATURE, False


@inline
def _list_waiting(job: Job, a: Archive, t: Tables, g: GeneTree) -> int:
    """From the root down, list the steps that lie below no table which the archive has, and count them."""
    waiting, t.now.step = 0, job.step_count - 1
    while t.now.step >= 0:
        step = step_at(job.steps, t.now.step)
        if job.shares and step.first != OPEN and look_up(a, t, g, step):
            t.now.step = step.first
        else:
            a.waiting[waiting] = t.now.step
            waiting += 1
        t.now.step -= 1
    return waiting


@inline
def _run_step(job: Job, a: Archive, t: Tables, g: GeneTree, c: Monophyly, f: Factors, o: Outlook, tape: Tape) -> None:
    step = step_at(job.steps, t.now.step)
    weighs = step.kind == SPLIT and t.now.tree >= job.weighs_from
    if step.kind == LEAF:
        _start_table(a, t, step.result, a.leaves_at[t.now.step])
    elif not (job.shares and step.first == OPEN and not weighs and look_up(a, t, g, step)):
        free_spent(t)
        bring_to_hand(a, t, step.table)
        bring_to_hand(a, t, second_input(step))
        t.now.pair_loss = t.now.edge_loss = 0.0
        if step.kind == JOIN:
            join(t, g, c, f, tape, step)
        else:
            split(t, g, c, f, o, tape, step, a.leaves_at[t.now.step] if weighs else g.prefix[0])
        note_results(a, t, step)
        keep(a, t, step)


@inline
def _begin_tree(job: Job, a: Archive, t: Tables, g: GeneTree, f: Factors, tape: Tape, first: int) -> None:
    """What an attempt that failed has left in the archive goes, since its operations do."""
    tree = t.now.tree
    if tree == first:
        a.now.settled = 0
        for number in range(job.step_count):
            a.asked[number] = a.found[number] = 0
    forget_since(a, a.now.settled)
    load(g, job.symbols, job.starts[job.chosen[tree]], job.starts[job.chosen[tree] + 1])
    t.now.cases = t.now.spent = t.now.bits = t.case_start[0] = 0
    t.now.ops = tape.starts[tree - first] if tape.capacity else 0
    t.now.nodes = tape.results[tree - first - 1] + 1 if t.now.ops else f.first_node
    t.now.tolerance, t.now.foresees = job.tolerances[tree], job.foresees
    t.now.most_regret = -np.log(_SHARES_FINER * t.now.tolerance)
    t.now.work_limit = job.first_work + job.work_per_tree * tree
    _start_table(a, t, f.edges, g.prefix[0])
    _prepare_steps(job, a, g)


@inline
def _sum_root(t: Tables, tape: Tape) -> float:
    """At the root the whole gene tree is counted, so its topology is paid for and the weights only add up."""
    t.weights[0], t.nodes[0] = zero(t.mode), NO_NODE
    for row in range(t.case_start[t.now.cases - 1], t.case_start[t.now.cases]):
        add_term(t, tape, 0, t.stored_weights[row], t.stored_nodes[row], ONE, one(t.mode))
    return to_log(t.weights[0], t.mode)


@inline
def _end_tree(job: Job, a: Archive, t: Tables, tape: Tape, first: int) -> None:
    tree, root = t.now.tree, step_at(job.steps, job.step_count - 1).result
    bring_to_hand(a, t, root)
    job.scores[tree], job.losses[tree] = _sum_root(t, tape), a.loss_of[root]
    if tape.capacity:
        tape.starts[tree - first + 1], tape.results[tree - first] = t.now.ops, t.nodes[0]
    count_lookups(a, job.step_count)
    t.now.tree, t.now.finished_work = tree + 1, t.now.work
    a.now.settled = 0 if a.now.is_full else a.now.entries


@kernel
def traverse(
    task: Job,
    archive: Archive,
    tables: Tables,
    gene_tree: GeneTree,
    chances: Monophyly,
    factors: Factors,
    outlook: Outlook,
    record: Tape,
    first: int,
    stop: int,
) -> None:
    """Go on from tree `now.tree` towards `stop`. The tape's tree 0 is `first`."""
    job, t, g, c = pointers(task), pointers(tables), pointers(gene_tree), pointers(chances)
    a, f, o, tape = pointers(archive), pointers(factors), pointers(outlook), pointers(record)
    pause = t.now.work + _WORK_BETWEEN_RETURNS
    while t.now.tree < stop and t.now.work < pause:
        _begin_tree(job, a, t, g, f, tape, first)
        for index in range(_list_waiting(job, a, t, g) - 1, -1, -1):
            t.now.step = a.waiting[index]
            _run_step(job, a, t, g, c, f, o, tape)
        _end_tree(job, a, t, tape, first)
