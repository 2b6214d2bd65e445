"""The files of a result folder."""

import json
import platform
from importlib.metadata import version
from pathlib import Path

from netsearch import __version__
from netsearch.criteria.base import LocusRows
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.report.loci_table import loci_table
from netsearch.report.results import Inference, drawn_network

RESULT_FILES = (
    "result.json",
    "best.nwk",
    "networks.nwk",
    "bootstrap.nwk",
    "loci.tsv",
    "network.svg",
    "network.pdf",
    "report.html",
)


def clear_results(folder: Path) -> None:
    for name in RESULT_FILES:
        (folder / name).unlink(missing_ok=True)


def _provenance(loci: Loci, command: str | None) -> dict:
    versions = {"netsearch": __version__, "python": platform.python_version()} | {
        name: version(name) for name in ("numpy", "scipy", "numba")
    }
    return {
        "command": command,
        "versions": versions,
        "inputs": loci.checksums,
        "read": loci.notes,
        "warnings": loci.warnings,
    }


def write_networks(folder: Path, result: Inference, loci: Loci, command: str | None) -> None:
    write_atomically(folder / "result.json", json.dumps(result.to_dict() | _provenance(loci, command), indent=1) + "\n")
    write_atomically(folder / "best.nwk", f"{result.best.network}\n")
    write_atomically(folder / "networks.nwk", "".join(f"{entry.network}\n" for entry in result.by_reticulations))
    if result.bootstrap:
        write_atomically(folder / "bootstrap.nwk", "".join(f"{network}\n" for network in result.bootstrap.networks))


def write_report(
    folder: Path, result: Inference, loci: Loci, command: str | None, traced: LocusRows | None, omissions: list[str]
) -> None:
    """Write the table of loci, the pictures and the page. `omissions` say what could not be had."""
    from netsearch.pictures.network import network_figure
    from netsearch.pictures.rendering import render
    from netsearch.report.page import report_page

    network = result.best.network
    if traced:
        write_atomically(folder / "loci.tsv", loci_table(network, loci, traced).to_tsv())
    for kind in ("svg", "pdf"):
        write_atomically(folder / f"network.{kind}", render(network_figure, drawn_network(result), kind=kind))
    write_atomically(folder / "report.html", report_page(result, loci, traced, _provenance(loci, command), omissions))
