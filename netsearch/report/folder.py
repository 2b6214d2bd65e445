"""The files of a result folder."""

import json
import platform
from importlib.metadata import version

from netsearch import __version__
from netsearch.criteria.base import LocusRows
from netsearch.formats.writing import Writer
from netsearch.loci import Loci
from netsearch.report.events import events_tsv
from netsearch.report.loci_table import loci_table
from netsearch.report.question_files import Data, stored_answers, with_answers
from netsearch.results.inference import Inference
from netsearch.results.parts import concordance_tsv
from netsearch.results.questions import Sharing

RESULT_FILES = (
    "result.json",
    "best.nwk",
    "networks.nwk",
    "bootstrap.nwk",
    "events.tsv",
    "loci.tsv",
    "concordance.tsv",
    "tracts.bed",
    "multree.nwk",
    "phasing.tsv",
    "network.svg",
    "network.pdf",
    "report.html",
)


def planned_files(loci: Loci, has_bootstrap: bool) -> list[str]:
    is_needed = {
        "bootstrap.nwk": has_bootstrap,
        "loci.tsv": not loci.table,
        "concordance.tsv": not loci.table,
        "tracts.bed": loci.has_starts,
        "multree.nwk": bool(loci.ploidy),
        "phasing.tsv": bool(loci.ploidy),
    }
    return [name for name in RESULT_FILES if is_needed.get(name, True)]


class ResultFolder:
    """Each file is replaced whole. Those of an earlier result that this one lacks go last."""

    def __init__(self, writer: Writer, loci: Loci, data: Data, command: str | None) -> None:
        self.writer, self._write, self.loci, self.answers = writer, writer.write, loci, stored_answers(writer, data)
        libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
        self.provenance = {
            "command": command,
            "versions": {"netsearch": __version__, "python": platform.python_version()} | libraries,
            "inputs": loci.checksums,
            "data": data,
            "read": loci.notes,
            "warnings": loci.warnings,
            "display_names": loci.display_names,
        }

    def write_networks(self, result: Inference) -> None:
        self._write("result.json", json.dumps(result.to_dict() | self.provenance, indent=1) + "\n")
        self._write("best.nwk", f"{result.best.network}\n")
        self._write("networks.nwk", "".join(f"{entry.network}\n" for entry in result.by_reticulations))
        self._write("events.tsv", events_tsv(result._on_subgenomes or result))
        if result.tracts and self.loci.has_starts and "tracts" not in self.answers:
            self._write("tracts.bed", result.tracts.to_bed())
        if result.concordance:
            self._write("concordance.tsv", concordance_tsv(result.concordance))
        if result.polyploidy:
            self._write("multree.nwk", f"{result.polyploidy.multree}\n")
            self._write("phasing.tsv", result.polyploidy.to_tsv())
        if result.bootstrap:
            self._write("bootstrap.nwk", "".join(f"{network}\n" for network in result.bootstrap.networks))

    def write_report(
        self,
        result: Inference,
        traced: LocusRows | None,
        omissions: list[str],
        unexplained: Sharing | None,
        steering: list[str],
    ) -> None:
        """The table of loci, the pictures and the page. `omissions` say what could not be had."""
        from netsearch.pictures.network import network_figure
        from netsearch.pictures.rendering import render
        from netsearch.report.page import main_picture, report_page

        if traced:
            network = (result._on_subgenomes or result).best.network
            in_tracts = result.tracts.posteriors if result.tracts else {}
            self._write("loci.tsv", loci_table(network, self.loci, traced, in_tracts).to_tsv())
        picture = main_picture(result, self.loci)
        for kind in ("svg", "pdf"):
            self._write(f"network.{kind}", render(network_figure, *picture, kind=kind))
        page = report_page(result, self.loci, traced, self.provenance, omissions, unexplained, steering)
        self._write("report.html", with_answers(page, self.answers))

    def remove_stale(self) -> None:
        self.writer.remove_stale(RESULT_FILES)
