"""Pruning the states that leave an edge.

A state's future is no likelier than that of one into which it can coalesce, so one that is far lighter than such a one
can go, at a loss that has a bound. A traversal that `foresees` estimates how much less likely the future is.
"""

from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.masks import count
from netsearch.reconcile.kernels.tables import NO_NODE, Tables
from netsearch.reconcile.kernels.weights import over, pairs, to_linear


@inline
def _estimate_futures(t: Tables) -> None:
    """Put in `slack` each state's future over that of the most coalesced, were the next edge long and had it one more
    lineage. Until a coalescence that the gene tree allows, the surplus lineages risk those that it does not.
    """
    bottom = t.links[3 * t.now.links - 2]
    fewest = count(t.keys[bottom])
    for row in range(t.now.rows):
        t.slack[row] = row == bottom
    for link in range(t.now.links - 1, -1, -1):
        row, successor, ways = t.links[3 * link], t.links[3 * link + 1], t.links[3 * link + 2]
        t.slack[row] += t.slack[successor] * ways / (pairs(count(t.keys[row]) + 1) - pairs(fewest + 1))


@inline
def _find_best(t: Tables) -> None:
    """For each state, the one with the most `slack` among those into which it can coalesce."""
    for link in range(t.now.links - 1, -1, -1):
        row, rival = t.links[3 * link], t.best[t.links[3 * link + 1]]
        t.best[row] = rival if t.slack[rival] > t.slack[t.best[row]] else t.best[row]


@inline
def prune_states(t: Tables) -> None:
    """The dropped states charged to one survivor weigh at most `charge` times its share of the probability,
    so the largest charge bounds the relative loss.
    """
    if t.now.foresees:
        _estimate_futures(t)
    for row in range(t.now.rows):
        t.charge[row], t.slack[row] = 0.0, t.weights[row] * (t.slack[row] if t.now.foresees else 1.0)
    _find_best(t)
    for row in range(t.now.rows):
        best = t.best[row]
        if best != row:
            t.slack[row] = to_linear(over(t.slack[row], t.slack[best], t.mode), t.mode)
            if t.slack[row] < t.now.tolerance:
                t.nodes[row] = NO_NODE
                t.charge[best] += t.slack[row]
                t.now.edge_loss = max(t.now.edge_loss, t.charge[best])
