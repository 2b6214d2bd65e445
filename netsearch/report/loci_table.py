"""One row for each locus: how it fits in a network."""

import csv
import io
import re
from dataclasses import dataclass
from typing import Any

from netsearch.assess.events import event_of, minor_edges
from netsearch.formats.networks import RESULT_FORMAT
from netsearch.loci import Loci
from netsearch.naming import edge_labels
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.history import ABOVE_ROOT, History, locus_histories
from netsearch.reconcile.kernels.usage import EXPECTED, SOME
from netsearch.reconcile.parsimony import locus_costs
from netsearch.reconcile.posterior import locus_usage

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    rf"[=+\-@\t].*|[\d\s.,:/%eE+-]*\d[\d\s.,:/%-]*|(\d+[-/ ]?)?({_MONTHS})[a-z]{{0,6}}[-/ ]?\d*|true|false",
    re.IGNORECASE | re.DOTALL,
)


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a cell text in a spreadsheet. Plain counting numbers survive without one."""
    return f"'{cell}" if _NOT_TEXT.fullmatch(cell) and not re.fullmatch(r"[1-9]\d{0,10}", cell) else cell


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile_loci`. `loci` has a dictionary for each locus; docs/results.md lists their keys."""

    criterion: str
    network: Network
    reticulations: dict[str, dict[str, tuple[str, ...]]]
    loci: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        head = {"format": RESULT_FORMAT, "criterion": self.criterion, "network": str(self.network)}
        return head | {"reticulations": self.reticulations, "loci": self.loci}

    def to_tsv(self) -> str:
        titles = {
            tag: f"{tag}:{'+'.join(ends['donor'])}->{'+'.join(ends['recipient'])}"
            for tag, ends in self.reticulations.items()
        }
        rows = []
        for locus in self.loci:
            row = {key: value for key, value in locus.items() if not isinstance(value, dict)}
            for key in ("p_minor", "minor_lineages"):
                row |= {f"{key}[{titles[tag]}]": value for tag, value in locus.get(key, {}).items()}
            if "coalescences" in locus:
                row["coalescences"] = "; ".join(f"{node} on {edge}" for node, edge in locus["coalescences"].items())
                row["lineages"] = "; ".join(
                    f"{edge}: {' | '.join(lineages)}" for edge, lineages in locus["lineages"].items()
                )
            rows.append(
                {key: as_text(value) if isinstance(value, str) else f"{value:.10g}" for key, value in row.items()}
            )
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]), delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


def loci_table(network: Network, loci: Loci, criterion: str, budget: Budget) -> Reconciliation:
    minor = minor_edges(network)
    events = {tag: event_of(network, edge) for tag, edge in minor.items()}
    ends = {
        tag: {"recipient": network.names(event.recipient), "donor": network.names(event.donor)}
        for tag, event in events.items()
    }
    rows = _posterior_rows(network, loci, budget) if criterion == "ml" else _history_rows(network, loci, budget)
    return Reconciliation(criterion, network, ends, [{"locus": name, **row} for name, row in zip(loci.names, rows)])


def _posterior_rows(network: Network, loci: Loci, budget: Budget) -> list[dict[str, Any]]:
    logs, usage = locus_usage(network, loci, budget)
    columns = {}
    for tag, edge in minor_edges(network).items():
        hybrid = network.edges[edge].child
        columns[tag] = usage[:, network.hybrid_nodes.index(hybrid), network.edges_above[hybrid].index(edge)].tolist()
    return [
        {
            "log_probability": log,
            "p_minor": {tag: column[locus][SOME] for tag, column in columns.items()},
            "minor_lineages": {tag: column[locus][EXPECTED] for tag, column in columns.items()},
        }
        for locus, log in enumerate(logs.tolist())
    ]


def _history_rows(network: Network, loci: Loci, budget: Budget) -> list[dict[str, Any]]:
    labels, minor = edge_labels(network), minor_edges(network)

    def lineage_name(mask: int) -> str:
        return "+".join(name for index, name in enumerate(loci.individuals) if mask >> index & 1)

    def row(cost: float, history: History) -> dict[str, Any]:
        return {
            "extra_lineages": int(cost) if cost.is_integer() else cost,
            "minor_lineages": {tag: len(history.leaving.get(edge, ())) for tag, edge in minor.items()},
            "coalescences": {
                lineage_name(node): "root" if edge == ABOVE_ROOT else labels[edge]
                for node, edge in history.coalescences.items()
            },
            "lineages": {
                labels[edge]: sorted(map(lineage_name, lineages)) for edge, lineages in history.leaving.items()
            },
        }

    return list(map(row, locus_costs(network, loci, budget).tolist(), locus_histories(network, loci, budget)))
