"""The fitted rates of error, as they are reported."""

from typing import Any, NamedTuple

from netsearch.storing import storable


@storable
class EdgeClass(NamedTuple):
    """Edges of like strength: how many, their median support and length, and the chance that one is noise."""

    edges: int
    support: float | None
    length: float | None
    rate: float


@storable
class TreeError(NamedTuple):
    """`noisy_edges` is the share of all inner edges that are noise, and `bad_loci` that of loci with a stray leaf.

    `length_factor` is how much longer than they are the network's edges look in the edges that are not noise.
    """

    noisy_edges: float
    bad_loci: float
    length_factor: float
    rates: list[EdgeClass]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"rates": [each._asdict() for each in self.rates]}
