"""What a result says of polyploids: its origins of polyploidy, in words too, and the table of phased copies."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from netsearch.basics.phrases import counted, listed
from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.graph.wording import lineage, members
from netsearch.network import Network
from netsearch.report.answers import Taxa

ALLOPOLYPLOID, AUTOPOLYPLOID, UNDETERMINED = "allopolyploid", "autopolyploid", "undetermined"
_SURE = 0.95


@dataclass(frozen=True)
class Parent:
    """Of one subgenome, which has the names in `subgenomes`. It is the sister of its `relatives`, with that `support`.

    It is not `is_sampled` if it has no sampled relative that is nearer than another parent.
    """

    subgenomes: Taxa
    relatives: Taxa
    is_sampled: bool
    support: float | None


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


def _support_text(support: float | None) -> str:
    return "" if support is None else f" (support {support:.0f}%)"


def _parent_text(parent: Parent, network: Network) -> str:
    relatives = lineage(network, network.cluster_of(parent.relatives))
    origin = "a relative of" if parent.is_sampled else "an unsampled lineage that split off above"
    return f"{parent.subgenomes[0]} from {origin} {relatives}{_support_text(parent.support)}"


def _origin_sentence(origin: Origin, found: Polyploidy, network: Network) -> str:
    who = f"{origin.name}: {lineage(network, network.cluster_of(origin.species))}"
    all_of = members(network, network.cluster_of(origin.species))
    once = f" One event gave rise to {all_of}{_support_text(origin.support)}."
    parents = listed([_parent_text(each, found.subgenomes) for each in origin.parents], ";")
    are_sisters = origin.parents[0].relatives == origin.parents[-1].subgenomes
    best = (
        "Its subgenomes are sisters"
        if are_sisters
        else f"It fits best with {parents} (p = {origin.p_autopolyploid:.2g})"
    )
    verdict = {
        ALLOPOLYPLOID: f"is an allopolyploid, with {parents}.",
        AUTOPOLYPLOID: "is an autopolyploid, since its copies form no separate subgenomes.",
        UNDETERMINED: f"may be an autopolyploid, or an allopolyploid of close relatives: the data cannot tell. {best}.",
    }
    return f"{who} {verdict[origin.kind]}" + once * (len(origin.species) > 1)


def polyploidy_sentences(found: Polyploidy, network: Network) -> Iterator[str]:
    """`network` is that of the species."""
    fewer = (
        "" if found.p_fewer_origins is None else f" The best tree with one fewer has p = {found.p_fewer_origins:.2g}."
    )
    yield f"The polyploids have {counted(len(found.origins), 'origin')}.{fewer}"
    yield from (_origin_sentence(each, found, network) for each in found.origins)
    sure = sum(each.probability >= _SURE for each in found.phasing)
    yield f"{sure:,} of {len(found.phasing):,} copies are phased with a probability of {_SURE} or more."
