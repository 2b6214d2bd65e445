"""What a result says of polyploids."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.network import Network
from netsearch.results.questions import Taxa

ALLOPOLYPLOID, AUTOPOLYPLOID, UNDETERMINED = "allopolyploid", "autopolyploid", "undetermined"


@dataclass(frozen=True)
class Side:
    """The `relatives` that a subgenome has in `support` percent of the resamples."""

    relatives: Taxa
    support: float


@dataclass(frozen=True)
class Parent:
    """Of one subgenome, which has the names in `subgenomes`. It is the sister of its `relatives`, with that `support`.

    It is not `is_sampled` if it has no sampled relative that is nearer than another parent. `rivals` are its other
    placements.
    """

    subgenomes: Taxa
    relatives: Taxa
    is_sampled: bool
    support: float | None
    rivals: tuple[Side, ...] = ()


@dataclass(frozen=True)
class Origin:
    """The subgenomes of some `species` came together once. `support` is for that being one event for them all.

    A small `p_autopolyploid` rejects that two of the subgenomes are sisters.
    """

    name: str
    species: Taxa
    kind: str
    parents: tuple[Parent, ...]
    support: float | None
    p_autopolyploid: float


class Copy(NamedTuple):
    """The `occurrence`-th leaf with a `label` in the tree of a `locus`, and the `probability` of its `subgenome`."""

    locus: str
    label: str
    occurrence: int
    species: str
    subgenome: str
    probability: float


@dataclass(frozen=True)
class Polyploidy:
    """`subgenomes` is the network with a leaf for each. A small `p_fewer_origins` rejects the nearest with one less."""

    multree: str
    subgenomes: Network
    origins: tuple[Origin, ...]
    p_fewer_origins: float | None
    phasing: tuple[Copy, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        own = {"multree": self.multree, "subgenome_network": str(self.subgenomes)}
        return own | {"polyploidies": list(map(asdict, self.origins)), "p_fewer_origins": self.p_fewer_origins}

    def to_tsv(self) -> str:
        """The table of phased copies."""
        return tsv_text(Copy._fields, ([*each[:-1], Numeral(f"{each.probability:.4f}")] for each in self.phasing))
