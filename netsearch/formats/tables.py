"""The one reader of tables, as people and spreadsheets save them: any usual separator, under a title, in any case."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from netsearch.errors import InputError
from netsearch.formats.newick import NUMBER, unquoted
from netsearch.formats.text import Source

Kinds = Mapping[str, Sequence[str]]  # for each kind of column, patterns for the words of its heading, the surest first

LINES_ABOVE = 30  # of titles and comments, before a heading
SEPARATORS = "\t;,| "
_LINES_TRIED = 200
_FILLED_LINE = re.compile(rf'^(?!"?sep=)[{SEPARATORS}"]*+[^\n].*$', re.MULTILINE)
_NUMBER = re.compile(NUMBER)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_MISSING = re.compile(r"#?n/?a|nan|none|null|missing|failed|[.?-]?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_THOUSANDS = r"[1-9]\d{{0,2}}({}\d{{3}})+"


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip())


class Row(NamedTuple):
    """`start` is the place of its line in the text."""

    start: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cell(0))

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def filled_lines(source: Source) -> Iterator[re.Match[str]]:
    """Without a spreadsheet's empty rows, and its note of the separator."""
    return _FILLED_LINE.finditer(source.text)


def split_line(line: str, separator: str) -> list[str]:
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [unquoted(cell.strip()).strip() for cell in cells]


def separator_of(lines: Sequence[str]) -> str:
    """The one that cuts the most lines alike. Names have spaces too, so those count only where nothing else will do."""

    def cut_alike(separator: str) -> float:
        rows = [split_line(line, separator) for line in lines if separator in line]
        widths = Counter(len(row) for row in rows if sum(map(bool, row)) > 1)
        return widths.total() / 2 if separator == " " else (widths.total() + max(widths.values(), default=0)) / 2

    return max(SEPARATORS, key=cut_alike)


def heading_words(cell: str) -> str:
    """Start (bp), start_bp and startBP are all "start bp"."""
    return " ".join(_WORD.findall(cell)).casefold()


def columns_in(heading: Sequence[str], kinds: Kinds) -> dict[str, int]:
    """A surer heading wins over one that stands further left."""
    words, found = dict(enumerate(map(heading_words, heading))), dict[str, int]()
    ranked = sorted((rank, kind, each) for kind, own in kinds.items() for rank, each in enumerate(own))
    for _, kind, pattern in ranked:
        if kind not in found and (fitting := [at for at, own in words.items() if re.fullmatch(pattern, own)]):
            found[kind] = fitting[0]
            del words[fitting[0]]
    return found


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def cell_number(cell: str) -> float | None:
    """A comma is the decimal sign, and a percentage is a share."""
    text = cell.removesuffix("%").strip().replace(",", ".")
    return float(text) / (100 if cell.endswith("%") else 1) if _NUMBER.fullmatch(text) else None


def _may_group(mark: str, cells: Sequence[str]) -> bool:
    """Whether it stands between thousands wherever it stands."""
    grouped = re.compile(_THOUSANDS.format(re.escape(mark)) + rf"((?!{re.escape(mark)})[.,]\d+)?")
    return all(grouped.fullmatch(cell) for cell in cells if mark in cell)


def _ungrouped(cells: Sequence[str], marks: str) -> list[float | None]:
    thousands = re.compile(rf"(?<=\d)[ '{marks}](?=\d{{3}}\b)")
    return [cell_number(thousands.sub("", cell)) for cell in cells]


def whole_numbers(cells: Sequence[str]) -> list[float | None]:
    """For a column such as that of positions, in which 1.200 can only be twelve hundred."""
    return _ungrouped(cells, "".join(mark for mark in ".," if _may_group(mark, cells)))


def counts_in(cells: Sequence[str], separator: str, fault: Callable[[int, str], InputError]) -> list[float | None]:
    """A count may be a fraction, so 2.400 is refused unless the column or the table's separator shows which it is."""
    marks = [mark for mark in ".," if _may_group(mark, cells) and not (mark == "." and separator == ",")]
    are_grouped = any(len(re.findall("[.,]", cell)) > 1 for cell in cells)
    doubtful = "." * ("." in marks) + "," * ("," not in marks or separator == ";")
    for at, cell in enumerate(cells if doubtful and not are_grouped else ()):
        if re.fullmatch(rf"[1-9]\d{{0,2}}[{doubtful}]\d{{3}}", cell):
            whole, fraction = re.sub("[.,]", "", cell), cell.replace(",", ".") + "0" * ("." in cell)
            raise fault(at, f"the count {cell} may be {whole} or {fraction}. Write one of those.")
    return _ungrouped(cells, "".join(marks))


@dataclass(frozen=True)
class Table:
    """`lines` are all that are filled. The `heading` is empty until `below` has found it."""

    source: Source
    separator: str
    lines: list[Row]
    heading: Sequence[str] = ()

    @cached_property
    def rows(self) -> list[Row]:
        return [row for row in self.lines if not row.is_comment]

    def place(self, row: Row) -> str:
        return f"{self.source.name}, line {self.source.line(row.start)}"

    def find(self, is_wanted: Callable[[list[str]], object]) -> Row | None:
        """The first line near the top that is wanted."""
        return next((row for row in self.lines[:LINES_ABOVE] if is_wanted(row.cells)), None)

    def since(self, first: Row) -> "Table":
        return replace(self, lines=[row for row in self.lines if row.start >= first.start])

    def below(self, heading: Row) -> "Table":
        """Tables that were joined repeat their heading, and R writes none over the names of the rows."""
        table = replace(self, lines=[row for row in self.since(heading).lines if row.cells != heading.cells])
        longer = [row for row in table.rows if len(row.cells) == len(heading.cells) + 1]
        is_shifted = len(longer) == len(table.rows) and any(row.cells[-1] for row in longer)
        return replace(table, heading=[""] * is_shifted + [cell.lstrip("# ") for cell in heading.cells])

    def headed(self, kinds: Kinds, is_data: Callable[[str], object]) -> tuple["Table", dict[str, int]]:
        """Without the titles, which stand above the first row with data. The last of them may be the heading."""
        first = next((row for row in self.rows if any(map(is_data, row.cells))), None)
        above = [row for row in self.lines[:LINES_ABOVE] if first and row.start < first.start and row.filled[1:]]
        headings = [row for row in above if columns_in(row.cells, kinds)]
        if not (heading := max(headings, key=lambda row: (len(columns_in(row.cells, kinds)), row.start), default=None)):
            return self, {}
        return (table := self.below(heading)), columns_in(table.heading, kinds)

    def counts(self, column: int | None, rows: Sequence[Row]) -> list[float | None]:
        cells = [row.cell(column) for row in rows]
        return counts_in(cells, self.separator, lambda at, fault: self.source.error(rows[at].start, fault))


def read_table(source: Source, masked: Callable[[re.Match[str]], str] = lambda line: line[0]) -> Table:
    """`masked` gives a line without whatever has separators of its own, such as a tree."""
    lines = [(line.start(), masked(line)) for line in filled_lines(source)]
    separator = separator_of(list(islice((text for _, text in lines if not is_comment(text)), _LINES_TRIED)))
    return Table(source, separator, [Row(start, split_line(text, separator)) for start, text in lines])
