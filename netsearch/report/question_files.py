"""The files of one answer, and its section in the report of a result on the same gene trees."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from netsearch.basics import messages
from netsearch.basics.fingerprints import checksum
from netsearch.errors import InputError
from netsearch.formats.text import PathLike
from netsearch.formats.writing import Writer
from netsearch.loci import Loci
from netsearch.report.question_words import comparisons_table
from netsearch.results.comparison import Comparison, Comparisons
from netsearch.results.parts import Counts, Jackknife
from netsearch.results.questions import Ages, Hypotheses, Hypothesis, Scan, Tracts

Data = dict[str, str]  # the checksums by which some gene trees are known

REPORT, RESULT = "report.html", "result.json"
_END_OF_ANSWERS = "<h2>What was read</h2>"
_LONGEST_NAME = 40
_FURTHER_FILES = {
    "scan": ("scan.tsv", "scan.svg", "scan.pdf"),
    "tracts": ("tracts.bed",),
    "count": ("count.tsv", "count.svg", "count.pdf"),
    "jackknife": ("jackknife.svg", "jackknife.pdf"),
}


def data_of(loci: Loci) -> Data:
    """The same files may be read with other options, and other files may hold the same trees."""
    return {"trees": loci.digest} | _of_files(loci.checksums)


def _of_files(checksums: dict[str, str]) -> Data:
    return {"files": checksum(*sorted(checksums.values()))} if checksums else {}


def _are_same(one: Data, other: Data) -> bool:
    return bool(one.items() & other.items())


def _stored_result(writer: Writer) -> dict[str, Any]:
    return dict(json.loads(writer.read(RESULT))) if RESULT in writer.own else {}


def _data_of_result(writer: Writer) -> Data:
    """An earlier release gave only the files."""
    stored = _stored_result(writer)
    return dict(stored.get("data") or _of_files(stored.get("inputs", {})))


def answer_key(question: str, names: Sequence[str], meant: Sequence[str]) -> str:
    """The stem of an answer's files. It has a checksum unless the `names` in it say all that is `meant`."""
    plain = [re.sub(r"[^\w+]+", "_", each, flags=re.ASCII)[:_LONGEST_NAME] for each in names]
    return "-".join([question, *plain, *[checksum(repr(meant))[:8]] * (plain != list(meant))])


def _section(page: str, key: str) -> str:
    found = re.search(rf'<section id="{re.escape(key)}">.*?</section>', page, re.DOTALL)
    return found[0] if found else ""


def _with_section(page: str, key: str, section: str) -> str:
    if earlier := _section(page, key):
        return page.replace(earlier, section)
    return page.replace(_END_OF_ANSWERS, f"{section}\n{_END_OF_ANSWERS}", 1)


def stored_answers(writer: Writer, data: Data) -> dict[str, str]:
    """The sections of the folder's answers about these gene trees. An earlier release's are those in its report."""
    is_same_run = _are_same(_data_of_result(writer), data) and REPORT in writer.own
    report = writer.read(REPORT).decode() if is_same_run else ""

    def answers() -> Iterator[tuple[str, str]]:
        for key in (name.removesuffix(".html") for name in writer.own if name.endswith(".html") and name != REPORT):
            section = _section(page := writer.read(f"{key}.html").decode(), key)
            own = dict(re.findall(r'<input type="hidden" name="(\w+)" value="(\w+)">', page))
            if section and (_are_same(own, data) if own else section in report):
                yield key, section

    return dict(answers())


def with_answers(page: str, answers: dict[str, str]) -> str:
    for key, section in answers.items():
        page = _with_section(page, key, section)
    return page


class AnswerFolder:
    """It is checked at once, so that a folder that will not do costs no work. Without a path nothing is written.

    The pictures are imported late, since matplotlib is slow to load.
    """

    def __init__(self, path: PathLike | None, key: str, loci: Loci | None, inputs: Iterable[PathLike]) -> None:
        self.key, self.writer = key, None if path is None else Writer(path, key, inputs)
        if self.writer:
            self.writer.claim([f"{key}.json", f"{key}.html", *_FURTHER_FILES.get(key, ())])
            of_result = _data_of_result(self.writer)
            self.data = data_of(loci) if loci else of_result
            if of_result and not _are_same(of_result, self.data):
                raise InputError(
                    f"{path} holds the result of other gene trees, whose report would take this answer for its own. "
                    "Choose another folder with --out."
                )

    def stored_result(self) -> dict[str, Any]:
        """What `infer` left in the folder, if anything."""
        return _stored_result(self.writer) if self.writer else {}

    def _write_answer(self, answer: dict[str, Any], section: Any) -> None:
        from netsearch.report.sections import template

        writer = self.writer
        assert writer
        page = template("answer.html").render(section=section, data=self.data)
        writer.write(f"{self.key}.json", json.dumps(answer, indent=1) + "\n")
        writer.write(f"{self.key}.html", page)
        if REPORT in writer.own:
            writer.write(REPORT, _with_section(writer.read(REPORT).decode(), self.key, _section(page, self.key)))
        elif writer.read(REPORT):
            messages.REPORT_LEFT_ALONE.say(report=writer.folder / REPORT, page=f"{self.key}.html")

    def _write_pictures(self, draw: Callable[..., Any], *arguments: Any) -> None:
        from netsearch.pictures.rendering import render

        assert self.writer
        for kind in ("svg", "pdf"):
            self.writer.write(f"{self.key}.{kind}", render(draw, *arguments, kind=kind))

    def write_counts(self, found: Counts) -> None:
        if self.writer:
            from netsearch.report.sections import concordance_picture, counts_section, network_figure

            self.writer.write("count.tsv", found.to_tsv())
            if found.network:
                self._write_pictures(network_figure, *concordance_picture(found))
            self._write_answer(found.to_dict(), counts_section(self.key, found))

    def write_jackknife(self, found: Jackknife) -> None:
        if self.writer:
            from netsearch.report.sections import charts, jackknife_section, on_network

            if found.rows:
                self._write_pictures(charts.jackknife_figure, found)
            self._write_answer(found.to_dict(), on_network(jackknife_section(found), found.network))

    def write_hypotheses(self, found: Hypotheses) -> None:
        if self.writer:
            from netsearch.report.sections import hypotheses_section

            self._write_answer(found.to_dict(), hypotheses_section(self.key, found))

    def write_scan(self, found: Scan) -> None:
        if self.writer:
            from netsearch.report.sections import heat_map, scan_section

            self.writer.write("scan.tsv", found.to_tsv())
            self._write_pictures(heat_map, found._sharing)
            self._write_answer(found.to_dict(), scan_section(found))

    def write_hypothesis(self, found: Hypothesis) -> None:
        if self.writer:
            from netsearch.report.sections import hypothesis_section

            self._write_answer(found.to_dict(), hypothesis_section(self.key, found))

    def write_tracts(self, found: Tracts, loci: Loci) -> None:
        if self.writer:
            from netsearch.report.sections import on_network, tracts_section

            self.writer.write("tracts.bed", found.to_bed())
            self._write_answer(found.to_dict(), on_network(tracts_section(found, loci), found.network))

    def write_ages(self, found: Ages) -> None:
        if self.writer:
            from netsearch.report.sections import ages_section, on_network

            self._write_answer(found.to_dict(), on_network(ages_section(found), found.network))

    def write_comparison(self, found: Comparison, first: str, second: str) -> None:
        if self.writer:
            from netsearch.report.sections import comparison_section

            self._write_answer(found.to_dict(), comparison_section(self.key, found, first, second))

    def write_comparisons(self, found: Comparisons) -> None:
        if self.writer:
            from netsearch.report.sections import Section

            self._write_answer(
                found.to_dict(), Section(self.key, "How the networks differ", [], comparisons_table(found))
            )
