"""Pruning the pairs of a product of two cases before they are made.

A state's `slack` is its weight over that of the heaviest state into which it can coalesce. A pair of states is then
lighter than the pair of those two by the product of the slacks, and its future is no likelier. Most pairs fall under
the tolerance in this way although neither of their states does.
"""

from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.tables import Tables, check_work

_FEWEST_ROWS = 2  # a lone row has no slack
_STRICTER = 0.4  # more pairs than states are charged to one survivor
_PAIRS_PER_WORK = 16  # how many pairs are looked at in the time of a multiply-add


@inline
def is_dropped(t: Tables, row: int, partner: int) -> bool:
    return t.stored_slack[row] * t.stored_slack[partner] < _STRICTER * t.now.tolerance


@inline
def _charge_dropped_pairs(t: Tables, start: int, stop: int, other_start: int, other_stop: int) -> None:
    """Bound the dropped weight that any one pair of best rows answers for, over its own."""
    for row in range(start, stop):
        t.charge[row] = 0.0
    for row in range(other_start, other_stop):
        t.charge[row] = 0.0
    for row in range(start, stop):
        most = 0.0
        for partner in range(other_start, other_stop):
            if is_dropped(t, row, partner):
                t.charge[other_start + t.stored_best[partner]] += t.stored_slack[partner]
                most = max(most, t.charge[other_start + t.stored_best[partner]])
        if most:
            for partner in range(other_start, other_stop):
                t.charge[partner] = 0.0
            t.charge[start + t.stored_best[row]] += t.stored_slack[row] * most
            t.now.pair_loss = max(t.now.pair_loss, t.charge[start + t.stored_best[row]])


@inline
def prepare_pruning(t: Tables, case: int, other: int) -> bool:
    """Whether a product is to be pruned. If so, the pairs that `is_dropped` names have been charged to the loss."""
    start, stop = t.case_start[case], t.case_start[case + 1]
    other_start, other_stop = t.case_start[other], t.case_start[other + 1]
    if not t.now.tolerance or min(stop - start, other_stop - other_start) < _FEWEST_ROWS:
        return False
    looking = (stop - start) * (other_stop - other_start) // _PAIRS_PER_WORK
    check_work(t, looking)
    t.now.work += looking
    if not t.now.foresees:
        _charge_dropped_pairs(t, start, stop, other_start, other_stop)
    return True
