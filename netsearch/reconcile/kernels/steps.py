"""The steps of a schedule, as the traversal reads them."""

from typing import NamedTuple

LEAF, SPLIT, JOIN = range(3)


class Step(NamedTuple):
    """A table is named by its edge, and a step makes the table `result`.

    For a leaf, `table` is its species. A split shares `table` between the edges `result` and `other`. A join multiplies
    `table` and `other`, and if it `crosses` carries the product up `result`. It is `counted` if no reticulation lies
    above. The name after the last edge's is a table of no lineages, for a step that only crosses.
    """

    kind: int
    result: int
    table: int
    other: int = 0
    crosses: bool = False
    counted: bool = False


STEP_FIELDS = len(Step._fields)
