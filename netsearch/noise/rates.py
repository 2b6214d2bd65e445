"""The fitted rates of error, as they are reported."""

from typing import Any, NamedTuple


class EdgeClass(NamedTuple):
    """Edges of like strength: how many, their median support and length, and the chance that one is noise."""

    edges: int
    support: float | None
    length: float | None
    rate: float


class TreeError(NamedTuple):
    """`noisy_edges` is the share of all inner edges that are noise, and `bad_loci` that of loci with a stray leaf.

    `stray_roots` is the share of loci in which the outgroup, or the root, says nothing of where the root is.
    `sampling_error` is about how far the score may be from the sum over all configurations, in log units.
    """

    noisy_edges: float
    bad_loci: float
    rates: list[EdgeClass]
    stray_roots: float = 0.0
    sampling_error: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"rates": [each._asdict() for each in self.rates]}
