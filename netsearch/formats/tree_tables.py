"""Tables with a column of trees: a row for each locus, with its name or its place in the genome."""

import logging
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from netsearch.formats.cells import cell_number, split_line
from netsearch.formats.entries import NO_TREE, Entry, Position, tagged_entry
from netsearch.formats.text import Source

log = logging.getLogger("netsearch")

_LINES_ABOVE = 30
_LINE = re.compile(r"^.*\S.*$", re.MULTILINE)
_BEFORE = re.compile(r"""("?)((?:\[&[^\[\]]*\]\s*)*)$""")
_AFTER = re.compile(r"""([^\t,;" ()]*);?("?)""")
_BRACKET = re.compile("[()]")
_TREE_END = re.compile(r",[^,()]*+\)(?:[^,();]*+\))*+[^,();]*+;")
_QUOTED_NAME = re.compile(r"(?<=[(,])'(?:[^']|'')*+'(?=[,):])")
_SEPARATORS = "\t;, "
_TAGS_BEFORE = 200  # characters
_GROUPED = r"[1-9]\d{{0,2}}([{}]\d{{3}})+"
_HEADINGS = {
    "tree": r".*(tree|newick|nwk|topology|topo)s?",
    "name": r"(locus|gene|marker|uce|orthogroup|alignment|file)([ _.]?(id|name))?|name|id",
    "chromosome": r"(chr|chrom|chromosome|scaffold|contig|seq|lg)([ _.]?(id|name))?",
    "start": r"(\w*[ _.]?)(start|begin)([ _.]?pos\w*)?|pos|position|window|win|mid|from|bp",
    "end": r"(\w*[ _.]?)(end|stop)([ _.]?pos\w*)?|to",
    "count": r"counts?|freq|frequency|weight|times",
}


class _Row(NamedTuple):
    """The tree's own cell is empty in `cells`."""

    cells: list[str]
    entry: Entry


class _Tree(NamedTuple):
    """In a line: where its cell is, where the tree itself is, and the tags before it."""

    cell: tuple[int, int]
    span: tuple[int, int]
    tags: str


def _unquoted(line: str) -> str:
    """With plain letters in the place of each quoted name, which may hold brackets and separators."""
    return _QUOTED_NAME.sub(lambda name: "x" * len(name[0]), line) if "'" in line else line


def _longest_brackets(line: str) -> tuple[int, int] | None:
    """Other cells may have brackets too, as in "kinase (putative)". Most lines need no count of each bracket."""
    start, stop = line.find("("), line.rfind(")") + 1
    text = line[start:stop]
    if start < 0 or not text:
        return None
    if text.count("(") == text.count(")") and "," in text[: text.find(")")] and not re.search('["\t;]', text):
        return start, stop
    opened, spans = list[int](), []
    for bracket in _BRACKET.finditer(line):
        if bracket[0] == "(":
            opened.append(bracket.start())
        elif opened:
            spans.append((opened.pop(), bracket.end()))
    return max(spans, key=lambda span: span[1] - span[0], default=None)


def _tree_in(line: str) -> _Tree | None:
    """It must fill a cell."""
    if not (span := _longest_brackets(line := _unquoted(line))):
        return None
    before, after = _BEFORE.search(line, max(span[0] - _TAGS_BEFORE, 0), span[0]), _AFTER.match(line, span[1])
    assert before and after
    is_inside = not before[1] and line.count("(", 0, span[0]) > line.count(")", 0, span[0])
    if line[before.start() - 1 : before.start()] not in _SEPARATORS or before[1] != after[2] or is_inside:
        return None
    return _Tree((before.start(), after.end()), (span[0], after.end(1)), before[2])


def _row(source: Source, line: re.Match[str], separator: str) -> _Row:
    if not (tree := _tree_in(line[0])):
        return _Row(split_line(line[0], separator), Entry(source, line.start(), line.start()))
    start, stop = (line.start() + place for place in tree.span)
    before, after = line[0][: tree.cell[0]], line[0][tree.cell[1] :]
    after = separator + after if after.strip() and not after.startswith(separator) else after
    return _Row(split_line(f'{before}""{after}', separator), tagged_entry(source, start, stop, "", tree.tags))


def _columns(heading: list[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, cell in enumerate(heading):
        kinds = [kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, cell.lstrip("#"), re.IGNORECASE)]
        found.setdefault(kinds[0] if kinds else "", index)
    return found


def _guessed_columns(cells: list[str]) -> dict[str, int]:
    """Without a heading: a name, or a chromosome and then one or two places, as in BED."""
    places = [index for index, cell in enumerate(cells[1:3], 1) if cell.isdigit()]
    return {"chromosome": 0, **dict(zip(("start", "end"), places))} if places[:1] == [1] else {"name": 0}


def _layout(source: Source) -> tuple[int, str, dict[str, int], list[str]] | None:
    """Where the rows start, their separator, the known columns and all the headings, if the text is such a table."""
    lines = list(islice(_LINE.finditer(source.text), _LINES_ABOVE))
    first = next((index for index, line in enumerate(lines) if re.search(r"\(.*\(|\(.*\);", line[0])), None)
    tree = _tree_in(lines[first][0]) if first is not None else None
    if first is None or not tree or len(_TREE_END.findall(_unquoted(lines[first][0]))) > 1:
        return None
    line, outside = lines[first], lines[first][0][: tree.cell[0]] + lines[first][0][tree.cell[1] :]
    while first and NO_TREE.search(lines[first - 1][0]):
        first -= 1
    # A cell may hold another separator than the table's, so the heading decides, or else what borders on the tree.
    border = line[0][tree.cell[0] - 1 : tree.cell[0]] or line[0][tree.cell[1] :][:1]
    separators = sorted(
        (each for each in _SEPARATORS if each in outside), key=lambda each: each != border or each == " "
    ) or ["\t"]
    for separator in separators:
        cells, heading = (
            _row(source, line, separator).cells,
            split_line(lines[first - 1][0], separator) if first else [],
        )
        if 0 <= (shift := len(cells) - len(heading)) <= 1 and "tree" in (columns := _columns(heading)) and heading[1:]:
            headings = [""] * shift + [cell.lstrip("#") for cell in heading]
            return lines[first].start(), separator, {kind: at + shift for kind, at in columns.items() if kind}, headings
    cells = _row(source, line, separator := separators[0]).cells
    is_quoted = line[0][tree.cell[0]] == '"'
    is_table = is_quoted or (
        separator != " " and sum(map(bool, cells)) > 1 and "[" not in outside and "=" not in outside
    )
    headings = [f"column {at + 1}" * bool(cell) for at, cell in enumerate(cells)]
    return (lines[first].start(), separator, _guessed_columns(cells), headings) if is_table else None


def _cells(row: _Row, columns: dict[str, int]) -> dict[str, str]:
    return {kind: row.cells[index] for kind, index in columns.items() if index < len(row.cells) and row.cells[index]}


def _thousands_marks(rows: list[_Row], columns: dict[str, int]) -> str:
    """Points and commas group thousands only if they do so in every position. Otherwise they are decimal marks."""
    places = [cell for row in rows for kind, cell in _cells(row, columns).items() if kind in ("start", "end")]
    grouped = (
        mark for mark in ".," if all(re.fullmatch(_GROUPED.format(mark), cell) for cell in places if mark in cell)
    )
    return " '" + "".join(grouped)


def _groups_by_commas(rows: list[_Row], columns: dict[str, int], separator: str) -> bool:
    """Whether 1,200 is surely a whole count. Where commas are decimal marks, semicolons usually part the cells."""
    counts = (_cells(row, columns).get("count", "") for row in rows)
    return separator != ";" and all(re.fullmatch(rf"\d*|{_GROUPED.format(',')}", each) for each in counts)


def count_in(cell: str, entry: Entry, groups_by_commas: bool = False) -> float | None:
    if not re.fullmatch(_GROUPED.format(", '"), cell):
        return cell_number(cell)
    if cell.count(",") == 1 and not groups_by_commas:
        raise entry.source.error(
            entry.start,
            f"the count {cell} may be {cell.replace(',', '')} or {cell.replace(',', '.')}. Write one of those.",
        )
    return float(re.sub(r"\D", "", cell))


def _place(cell: str, marks: str) -> float | None:
    return cell_number(re.sub(rf"[{marks}](?=\d{{3}}\b)", "", cell))


def _warn_of_unread_places(rows: list[_Row], columns: dict[str, int], marks: str) -> None:
    for row in rows:
        for kind, cell in _cells(row, columns).items():
            if kind in ("start", "end") and _place(cell, marks) is None and not NO_TREE.search(cell):
                log.warning(
                    f"{row.entry.source.place(row.entry.start)}: the position {cell!r} is not a number. Such loci "
                    "count as usual, but are not placed along the genome. Write plain numbers to place them."
                )
                return


def _described(
    row: _Row,
    number: int,
    columns: dict[str, int],
    marks: str,
    headings: dict[int, str],
    others: tuple[str, ...],
    counts: Callable[[str, Entry], float | None],
) -> Entry:
    cell = _cells(row, columns)
    start, end = (_place(cell.get(kind, ""), marks) for kind in ("start", "end"))
    span = "-".join(cell[kind] for kind in ("start", "end") if kind in cell)
    name = cell.get("name") or ":".join(filter(None, (cell.get("chromosome"), span)) if span else ())
    cells = tuple((heading, row.cells[at]) for at, heading in headings.items() if at < len(row.cells))
    entry = row.entry._replace(name=name, position=Position(number, cell.get("chromosome"), start, end, cells, others))
    if "count" not in columns or entry.is_empty:
        return entry
    count = counts(cell.get("count", ""), entry)
    if count is None or not 0 <= count < 1e15:
        raise entry.source.error(entry.start, "this tree's count is not a number from 0 up. Mend it.")
    return entry._replace(weight=count)


def table_entries(source: Source) -> list[Entry] | None:
    """None if the text is no such table."""
    if not (layout := _layout(source)):
        return None
    start, separator, columns, written = layout
    rows = list(_rows(source, start, separator))
    marks = _thousands_marks(rows, columns)
    _warn_of_unread_places(rows, columns, marks)
    headings = {
        at: heading for at, heading in enumerate(written) if heading and any(row.cells[at:][:1] != [""] for row in rows)
    }
    others = tuple(heading for at, heading in headings.items() if at not in columns.values())
    counts = partial(count_in, groups_by_commas=_groups_by_commas(rows, columns, separator))
    return [_described(row, number, columns, marks, headings, others, counts) for number, row in enumerate(rows, 1)]


def _rows(source: Source, start: int, separator: str) -> Iterator[_Row]:
    """Without comments, empty rows, and the headings of further tables that were joined to the first."""
    for line in _LINE.finditer(source.text, start):
        row = _row(source, line, separator)
        has_no_tree = row.entry.start == row.entry.stop
        if has_no_tree and re.search("[()]", line[0]) and not line[0].startswith("#"):
            raise source.error(line.start(), "the tree in this row is not whole. Mend it, or write NA.")
        if not line[0].startswith("#") and not (has_no_tree and (not any(row.cells) or "tree" in _columns(row.cells))):
            yield row
