"""The result of a comparison of two networks."""

from dataclasses import asdict, dataclass
from typing import Any

from netsearch.formats.networks import RESULT_FORMAT


@dataclass(frozen=True)
class SharedReticulation:
    """A minor edge of the first network that joins the same two groups in the second."""

    recipient: tuple[str, ...]
    donor: tuple[str, ...]
    same_direction: bool


@dataclass(frozen=True)
class DifferingClade:
    """A clade of one major tree that the other lacks, with its `name` in words and any `support` that it was given.

    The other network may have it `by_minor_edge`, or but for the place of its root, which is `by_root`.
    """

    taxa: tuple[str, ...]
    name: str
    support: float | None
    by_minor_edge: bool
    by_root: bool


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. A distance is the number of clusters that only one of the two networks has.

    There is no `softwired_distance` if too many cycles overlap. They differ `only_in_direction` if turning some of the
    first one's reticulations round gives the second.
    """

    same_rooted: bool
    same_semidirected: bool
    hardwired_distance: int
    softwired_distance: int | None
    shared_reticulations: tuple[SharedReticulation, ...]
    ignored_taxa: tuple[str, ...]
    only_in_first: tuple[DifferingClade, ...] = ()
    only_in_second: tuple[DifferingClade, ...] = ()
    only_in_direction: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT, **asdict(self)}


@dataclass(frozen=True)
class Comparisons:
    """The result of `compare` on more than two networks. `pairs` are by the places of two of them among the `names`."""

    names: tuple[str, ...]
    pairs: dict[tuple[int, int], Comparison]

    def to_dict(self) -> dict[str, Any]:
        pairs = [{"first": one, "second": other, **asdict(each)} for (one, other), each in self.pairs.items()]
        return {"format": RESULT_FORMAT, "names": self.names, "pairs": pairs}
