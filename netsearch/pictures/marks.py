"""What a picture of a network shows beyond the network."""

from collections.abc import Mapping
from typing import NamedTuple

from netsearch.basics.limits import MAX_LENGTH


class Doubt(NamedTuple):
    """Of the reticulation at a node: the nodes below the `branches` on which an unsettled end of it may lie."""

    hybrid: int
    branches: tuple[int, ...]
    is_direction_open: bool


class Marks(NamedTuple):
    """`firm` says of reticulations, by their nodes, whether their events are.

    A branch of length `longest` was too long to measure. `colours` are the arrows', in place of the usual ones.
    An overview has the number of species that it `stands_for`. `concordance` has percentages by clusters.
    """

    firm: dict[int, bool] | None = None
    doubts: tuple[Doubt, ...] = ()
    lengths: bool = False
    longest: float = MAX_LENGTH
    is_unfinished: bool = False
    to_scale: bool = False
    display_names: Mapping[str, str] | None = None
    colours: tuple[str, ...] = ()
    stands_for: int = 0
    concordance: Mapping[int, float] | None = None


NO_MARKS = Marks()
