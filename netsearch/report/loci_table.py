"""One row for each locus: how it fits in a network."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from netsearch.criteria.base import LocusRows
from netsearch.formats.networks import RESULT_FORMAT
from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.formats.tables import cell_number
from netsearch.graph.naming import clade_name, event_of, minor_edges
from netsearch.loci import Loci
from netsearch.network import Network, with_clades

_PLACE = ("row", "chromosome", "start", "end")
_BY_RETICULATION = ("p_minor", "p_tract", "minor_lineages", "gain")
_OWN = ("locus", "log_probability", "log_pseudo_likelihood", "extra_lineages", "coalescences", "lineages")


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile_loci`. `loci` has a dictionary for each locus, with the columns of `to_tsv`.

    With polyploids `phasing` has one for each of their copies, and the table then has a row for each of those.
    """

    criterion: str
    network: Network
    reticulations: dict[str, dict[str, tuple[str, ...]]]
    loci: list[dict[str, Any]]
    phasing: list[dict[str, Any]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        head = {"format": RESULT_FORMAT, "criterion": self.criterion, "network": str(self.network)}
        return (
            head
            | {"reticulations": self.reticulations, "loci": self.loci}
            | ({"phasing": self.phasing} if self.phasing else {})
        )

    def _group(self, taxa: tuple[str, ...]) -> str:
        return clade_name(self.network, self.network.cluster_of(taxa))

    def to_tsv(self) -> str:
        titles = {
            tag: f"{tag}:{self._group(ends['donor'])}->{self._group(ends['recipient'])}"
            for tag, ends in self.reticulations.items()
        }
        rows, copies = [], defaultdict(list)
        for each in self.phasing:
            copies[each["locus"]].append(each)
        blank: list[dict[str, Any]] = [dict.fromkeys(self.phasing[0], "")] if self.phasing else [{}]
        for locus in (own | each for each in self.loci for own in copies[each["locus"]] or blank):
            row = {key: value for key, value in locus.items() if not isinstance(value, dict)}
            for key in _BY_RETICULATION:
                row |= {f"{key}[{titles[tag]}]": value for tag, value in locus.get(key, {}).items()}
            if "coalescences" in locus:
                row["coalescences"] = "; ".join(f"{node} on {edge}" for node, edge in locus["coalescences"].items())
                row["lineages"] = "; ".join(
                    f"{edge}: {' | '.join(lineages)}" for edge, lineages in locus["lineages"].items()
                )
            rows.append(row)
        return tsv_text(rows[0], ([row.get(key) for key in rows[0]] for row in rows))


def _places(loci: Loci) -> list[dict[str, Any]]:
    """The parts of a position that some locus has, and the other columns of its table, under names of their own."""
    given: list[dict[str, Any]] = [position._asdict() if position else {} for position in loci.positions]
    keys = [key for key in _PLACE if any(each.get(key) is not None for each in given)]
    others = dict.fromkeys(heading for each in given for heading in each.get("others", ()))
    titles = {
        heading: f"{heading} (input)" if heading in (*_PLACE, *_OWN, *_BY_RETICULATION) else heading
        for heading in others
    }
    cells = (dict(each.get("cells", ())) for each in given)
    return [
        {key: _whole(each.get(key)) for key in keys}
        | {title: _as_written(own.get(heading, "")) for heading, title in titles.items()}
        for each, own in zip(given, cells)
    ] or [{}] * len(loci)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_written(cell: str) -> str:
    """A cell of the user's own table stays a number if it is one."""
    return cell if cell_number(cell) is None else Numeral(cell)


def loci_table(
    network: Network, loci: Loci, traced: LocusRows, in_tracts: Mapping[str, Sequence[float]] | None = None
) -> Reconciliation:
    events = {tag: event_of(network, edge) for tag, edge in minor_edges(network).items()}
    ends = {
        tag: {"recipient": network.names(event.recipient), "donor": network.names(event.donor)}
        for tag, event in events.items()
    }
    rows = [{"locus": name, **place, **row} for name, place, row in zip(loci.names, _places(loci), traced.rows)]
    for locus, row in enumerate(rows if in_tracts else ()):
        row["p_tract"] = {tag: column[locus] for tag, column in (in_tracts or {}).items()}
    return Reconciliation(traced.criterion, with_clades(network, loci.clades), ends, rows)
