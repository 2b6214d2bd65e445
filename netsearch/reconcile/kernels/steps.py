"""The steps of a schedule, as the traversal reads them."""

from typing import NamedTuple

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.jit import inline

LEAF, SPLIT, JOIN = range(3)
OPEN = -1


class Step(NamedTuple):
    """A table is named by its edge, and a step makes the table `result`.

    For a leaf, `table` is its species. A split shares `table` between the edges `result` and `other`. A join multiplies
    `table` and `other`, and if it `crosses` carries the product up `result`. It is `counted` if no reticulation lies
    above. The name after the last edge's is a table of no lineages, for a step that only crosses.

    A join that leaves no split open has the steps from `first` on to itself. A split's `paths` are those of
    `outlook.py` from that number on.
    """

    kind: int
    result: int
    table: int
    other: int = 0
    crosses: bool = False
    counted: bool = False
    first: int = OPEN
    paths: int = 0


_FIELDS = len(Step._fields)


@inline
def step_at(steps: Pointer, number: int) -> Step:
    at = number * _FIELDS
    crosses, counted = steps[at + 4] != 0, steps[at + 5] != 0
    return Step(steps[at], steps[at + 1], steps[at + 2], steps[at + 3], crosses, counted, steps[at + 6], steps[at + 7])
