"""What a picture of a network shows beyond the network."""

from collections.abc import Mapping
from typing import NamedTuple

from netsearch.basics.limits import MAX_LENGTH


class RivalArrow(NamedTuple):
    """A reticulation that the network lacks, between the branches above two of its nodes."""

    donor: int
    recipient: int
    note: str


class Marks(NamedTuple):
    """`confirmed` says of reticulations, by their nodes, whether the quartets confirm them.

    A branch of length `longest` was too long to measure. `colours` are the arrows', in place of the usual ones.
    An overview has the number of species that it `stands_for`.
    """

    confirmed: dict[int, bool] | None = None
    rivals: tuple[RivalArrow, ...] = ()
    lengths: bool = False
    longest: float = MAX_LENGTH
    is_unfinished: bool = False
    to_scale: bool = False
    display_names: Mapping[str, str] | None = None
    colours: tuple[str, ...] = ()
    stands_for: int = 0


NO_MARKS = Marks()
