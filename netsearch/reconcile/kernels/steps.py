"""The steps of a schedule, as the traversal reads them."""

from typing import NamedTuple

LEAF, CROSS, SPLIT, RECOUNT, UNITE, MULTIPLY = range(6)


class Step(NamedTuple):
    """`subject` is a leaf's species or an edge. Tables are places on the stack; a step's result goes on top.

    An edge is counted if no reticulation lies above it.
    """

    kind: int
    subject: int
    counted: bool = False
    table: int = 0
    slot: int = 0
    other: int = 0
    other_slot: int = 0


STEP_FIELDS = len(Step._fields)
