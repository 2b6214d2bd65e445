"""What a picture of a network shows beyond the network."""

from typing import NamedTuple


class RivalArrow(NamedTuple):
    """A reticulation that the network lacks, between the branches above two of its nodes."""

    donor: int
    recipient: int
    note: str


class Marks(NamedTuple):
    """`confirmed` says of reticulations, by their nodes, whether the quartets confirm them."""

    confirmed: dict[int, bool] | None = None
    rivals: tuple[RivalArrow, ...] = ()
    lengths: bool = False


NO_MARKS = Marks()
