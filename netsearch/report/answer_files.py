"""The files of one answer, and its section in the report of a result that is in the same folder."""

import json
import os
import re
from pathlib import Path
from typing import Any

from netsearch.assess.distances import Comparison
from netsearch.errors import InputError
from netsearch.formats.text import PathLike
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.report.answers import Ages, Hypothesis, Scan, Tracts

_END_OF_ANSWERS = "<h2>What was read</h2>"
_LONGEST_NAME = 40


def _slug(*parts: str) -> str:
    return "-".join(re.sub(r"[^\w+]+", "_", each)[:_LONGEST_NAME] for each in parts)


class AnswerFolder:
    """It is made at once, so that a folder that cannot be written costs no work. Without a path nothing is written.

    The pictures are imported late, since matplotlib is slow to load.
    """

    def __init__(self, path: PathLike | None) -> None:
        self.path = None if path is None else Path(path)
        try:
            if self.path:
                self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder {path}: {error.strerror}. Choose another with --out."
            ) from None

    def _write(self, name: str, content: str | bytes) -> None:
        assert self.path
        write_atomically(self.path / name, content)

    def _write_answer(self, answer: dict[str, Any], section: Any) -> None:
        from netsearch.report.sections import template

        assert self.path
        self._write(f"{section.key}.json", json.dumps(answer, indent=1) + "\n")
        self._write(f"{section.key}.html", template("answer.html").render(section=section))
        if os.path.isfile(report := self.path / "report.html"):
            page, own = report.read_text(encoding="utf-8"), str(template("parts.html").module.answer(section))  # type: ignore[attr-defined]
            page = re.sub(rf'<section id="{re.escape(section.key)}">.*?</section>', "", page, flags=re.DOTALL)
            self._write("report.html", page.replace(_END_OF_ANSWERS, f"{own}\n{_END_OF_ANSWERS}", 1))

    def write_scan(self, found: Scan) -> None:
        if self.path:
            from netsearch.pictures.rendering import render
            from netsearch.report.sections import heat_map, scan_section

            self._write("scan.tsv", found.to_tsv())
            for kind in ("svg", "pdf"):
                self._write(f"scan.{kind}", render(heat_map, found._sharing, kind=kind))
            self._write_answer(found.to_dict(), scan_section(found))

    def write_hypothesis(self, found: Hypothesis) -> None:
        if self.path:
            from netsearch.report.sections import hypothesis_section

            key = _slug("test", *map("+".join, (found.hybrid, *found.parents)))
            self._write_answer(found.to_dict(), hypothesis_section(key, found))

    def write_tracts(self, found: Tracts, loci: Loci) -> None:
        if self.path:
            from netsearch.report.sections import tracts_section

            self._write("tracts.bed", found.to_bed())
            self._write_answer(found.to_dict(), tracts_section(found, loci))

    def write_ages(self, found: Ages) -> None:
        if self.path:
            from netsearch.report.sections import ages_section

            self._write_answer(found.to_dict(), ages_section(found))

    def write_comparison(self, found: Comparison, first: str, second: str) -> None:
        if self.path:
            from netsearch.report.sections import comparison_section

            self._write_answer(
                found.to_dict(), comparison_section(_slug("compare", first, second), found, first, second)
            )
