"""The files of a result folder."""

import json
import platform
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from netsearch import __version__
from netsearch.assess.fit import check_fit
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.report.loci_table import loci_table
from netsearch.report.results import Inference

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
_SIMULATIONS = 99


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


def write_report(folder: Path, result: Inference, loci: Loci, command: str | None, budget: Budget) -> Inference:
    """Write everything, the networks first, and return the result with its test of fit."""
    from netsearch.report.drawing import network_figure, render
    from netsearch.report.page import report_page

    clear_results(folder)
    write_networks(folder, result, loci, command)
    network, table, omissions = result.best.network, None, []
    try:
        if loci.unrooted.any():
            omissions.append("There is no test of fit, because it needs rooted gene trees.")
        else:
            result = replace(result, fit=check_fit(network, loci, _SIMULATIONS, result.seed, budget))
            write_networks(folder, result, loci, command)
        table = loci_table(network, loci, "ml" if result.criterion == "ml" else "mp", budget)
        write_atomically(folder / "loci.tsv", table.to_tsv())
    except TooCostly as error:
        omissions.append(f"There is no table of loci. {error}")
    for kind in ("svg", "pdf"):
        write_atomically(folder / f"network.{kind}", render(network_figure, network, kind=kind))
    write_atomically(folder / "report.html", report_page(result, loci, table, _provenance(loci, command), omissions))
    return result
