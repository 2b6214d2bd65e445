"""The steps of a schedule, as the traversal reads them."""

from typing import NamedTuple

LEAF, CROSS, SPLIT, RECOUNT, UNITE, MULTIPLY = range(6)
FLAGGED_SLOTS = 62


class Step(NamedTuple):
    """`subject` is a leaf's species or an edge. Tables are places on the stack; a step's result goes on top.

    An edge is counted if no reticulation lies above it. For a product, the last two fields have a bit for each of
    the two tables' first `FLAGGED_SLOTS` slots, set if its edge is counted.
    """

    kind: int
    subject: int
    counted: bool = False
    table: int = 0
    slot: int = 0
    other: int = 0
    other_slot: int = 0
    counted_slots: int = 0
    other_counted_slots: int = 0


STEP_FIELDS = len(Step._fields)
