"""Looking ahead from a reticulation, for the ways of sharing its lineages that a gene tree makes hopeless.

Each side has a path of edges, up to where the two meet again. On an edge of length t, m clades of the gene tree that
may not yet coalesce stay apart with a chance of at most exp(-t m (m - 1) / 2). A share's *regret* is how far its
weight, times those chances on both paths, falls short of the best share's, in log units. It is the lesser of two: with
every other reticulation's lineages on its likelier edge, and with each on the edge that suits the gene tree.
A case has the regret of its open shares.
"""

import math
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.gene_tree import ROOT, GeneTree
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask
from netsearch.reconcile.kernels.tables import NO_NODE, Tables
from netsearch.reconcile.kernels.weights import pairs

PATHS_PER_SPLIT = 4  # the keeping edge's and the lent one's, for each of the two regrets
_LEAST = 1e-300


class Outlook(NamedTuple):
    """Path p has the edges of lengths[starts[p]:starts[p + 1]], whose places on it are its *levels*. Species s may be
    on it, by another way than its first edge, from the level possible[p, s] on, and must be from certain[p, s] on.

    The rest is scratch, with `room` for each path of the split in hand. A gene node may be `whole`, and must be
    `present` in part, from some level on. `changes` are those in the number of clades from one level to the next.
    """

    starts: Pointer
    lengths: Pointer
    possible: Pointer
    certain: Pointer
    room: int
    whole: Pointer
    present: Pointer
    changes: Pointer
    settled_changes: Pointer
    touched: Pointer


@inline
def _levels(o: Outlook, path: int) -> int:
    return o.starts[path + 1] - o.starts[path]


@inline
def _place_node(g: GeneTree, o: Outlook, changes: Pointer, path: int, node: int, share: Mask) -> None:
    """Children that are whole can be one clade, and count as such until their parent is whole."""
    own, child, whole, present = path % PATHS_PER_SPLIT * o.room, node + 1, 0, _levels(o, path)
    ready = present
    if child == g.after[node]:
        at, is_apart = path * g.species + g.species_of[node], not g.span[node] & share
        whole, present = o.possible[at] * is_apart, o.certain[at] * is_apart
    while child < g.after[node]:
        whole, present = max(whole, o.whole[own + child]), min(present, o.present[own + child])
        ready, child = min(ready, max(o.whole[own + child], o.present[own + child])), g.after[child]
    o.whole[own + node], o.present[own + node] = whole, present
    changes[own + min(ready, whole)] += 1
    changes[own + whole] -= 1


@helper
def survey_paths(g: GeneTree, o: Outlook, paths: int, below: Mask) -> None:
    """Place the nodes that have none of the leaves `below` a split, and list the others after their number."""
    for path in range(paths, paths + PATHS_PER_SPLIT):
        for level in range(_levels(o, path) + 1):
            o.settled_changes[(path - paths) * o.room + level] = 0
        o.touched[0] = 0
        for node in range(g.after[ROOT] - 1, -1, -1):
            if g.span[node] & below:
                o.touched[0] += 1
                o.touched[o.touched[0]] = node
            else:
                _place_node(g, o, o.settled_changes, path, node, below)


@helper
def _cost(g: GeneTree, o: Outlook, path: int, share: Mask) -> float:
    """Minus the logarithm of the chance that the clades stay apart, if the leaves `share` take a path."""
    own, clades, cost = path % PATHS_PER_SPLIT * o.room, 0, 0.0
    for level in range(_levels(o, path)):
        o.changes[own + level] = o.settled_changes[own + level]
    for index in range(1, o.touched[0] + 1):
        _place_node(g, o, o.changes, path, o.touched[index], share)
    for level in range(_levels(o, path)):
        clades += o.changes[own + level]
        cost += o.lengths[o.starts[path] + level] * pairs(clades)
    return cost


@inline
def _shortfalls(t: Tables, g: GeneTree, o: Outlook, paths: int, item: int) -> tuple[float, float]:
    """The costs of a set of lent leaves are kept in its draft row, whose node names the case that they are for."""
    row, own = t.item_tag[item] >> 32, t.case_own[t.item_case[item]]
    if t.nodes[row] == NO_NODE or t.case_own[t.nodes[row]] != own:
        t.nodes[row], lent = t.item_case[item], t.keys[row]
        t.now.work += o.touched[0]
        t.weights[row] = _cost(g, o, paths, own & ~lent) + _cost(g, o, paths + 1, lent)
        t.slack[row] = _cost(g, o, paths + 2, own & ~lent) + _cost(g, o, paths + 3, lent)
    log_weight = math.log(max(t.cell_weights[item], _LEAST))
    return t.weights[row] - log_weight, t.slack[row] - log_weight


@helper
def promising_shares(t: Tables, g: GeneTree, o: Outlook, paths: int, first: int, stop: int) -> int:
    """Keep those of one case's items that have no more regret than is allowed, and return where they end."""
    least, other_least, kept = np.inf, np.inf, first
    for item in range(first, stop):
        t.item_regret[item], t.charge[item] = _shortfalls(t, g, o, paths, item)
        least, other_least = min(least, t.item_regret[item]), min(other_least, t.charge[item])
    for item in range(first, stop):
        t.item_tag[kept], t.item_row[kept] = t.item_tag[item], t.item_row[item]
        t.cell_weights[kept], t.cell_nodes[kept] = t.cell_weights[item], t.cell_nodes[item]
        t.item_regret[kept] = min(t.item_regret[item] - least, t.charge[item] - other_least)
        kept += t.case_regret[t.item_case[item]] + t.item_regret[kept] <= t.now.most_regret
    return kept
