"""Tables with a column of trees: a row for each locus, with its name, its count or its place in the genome."""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from netsearch.errors import InputError
from netsearch.formats.entries import NO_TREE, Entry, tagged_entry
from netsearch.formats.tables import (
    LINES_ABOVE,
    SEPARATORS,
    Kinds,
    Row,
    Table,
    cell_number,
    columns_in,
    counts_in,
    filled_lines,
    is_comment,
    read_table,
    separator_of,
    split_line,
)
from netsearch.formats.text import Source
from netsearch.formats.windows import PLACE_HEADINGS, place_name, positions_in

_BEFORE = re.compile(r"""("?)((?:\[&[^\[\]]*\]\s*)*)$""")
_AFTER = re.compile(r"""([^\t,;|" ()]*);?("?)""")
_BRACKET = re.compile("[()]")
_TREE_END = re.compile(r",[^,()]*+\)(?:[^,();]*+\))*+[^,();]*+;")
_QUOTED_NAME = re.compile(r"(?<=[(,])'(?:[^']|'')*+'(?=[,):])")
_SURE_TREE = re.compile(r"\([^)]*\(|\([^ (),]+,[^ ()]+\)[^ ;]*;")  # and not a title's or a heading's brackets
_TAGS_BEFORE = 200  # characters
_TREE = "\ue000"  # in the place of the tree, whose commas part no cells
_LOCI = "(loci|genes|trees|gene trees|windows)"
_HEADINGS: Kinds = {
    **PLACE_HEADINGS,
    "count": [
        rf"({_LOCI} |locus |gene |tree )?(counts?|freq|frequency|weight|times|occurrences)",
        rf"(n|no|nr|num|number)( of)? ?{_LOCI}",
    ],
    "name": [r"(locus|gene|marker|uce|orthogroup|alignment|file) ?(id|name)?", r"name|id"],
    "tree": [r"(tree|newick|topology)s?", r".*(tree|newick|nwk|topology|topo)s?"],
}
_MOST_LOCI = 1e15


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
    if line[before.start() - 1 : before.start()] not in SEPARATORS or before[1] != after[2] or is_inside:
        return None
    return _Tree((before.start(), after.end()), (span[0], after.end(1)), before[2])


def _masked(line: str, tree: _Tree | None) -> str:
    """Between semicolons, the tree's own may be the one that ends its cell."""
    if not tree:
        return line
    after = line[tree.cell[1] :]
    return line[: tree.cell[0]] + _TREE + ";" * (after[:1] not in SEPARATORS) + after


def _first_row(source: Source) -> re.Match[str] | None:
    """The first line with a tree, if the text is a table, and no list of trees that may have a name before each."""
    lines = list(islice(filled_lines(source), LINES_ABOVE))
    first = next((at for at, line in enumerate(lines) if _SURE_TREE.search(line[0]) and not is_comment(line[0])), None)
    if first is None or not (tree := _tree_in(line := lines[first][0])):
        return None
    if len(_TREE_END.findall(_unquoted(line))) > 1:
        if re.match(r'[^(]*\w[^(]*\t.*;\t+\(|.*;"[,;]"\(', line):
            raise source.error(lines[first].start(), "this row has several trees. Keep one column of them.")
        return None
    masked, above = _masked(line, tree), [each[0] for each in lines[:first][-1:]]
    cells = list(filter(None, split_line(masked, separator := separator_of([*above, masked]))))
    if masked.startswith(_TREE) and re.search("[()]", masked):
        return None
    has_heading = any(len(columns_in(split_line(each, separator), _HEADINGS)) > 1 for each in above)
    if has_heading or line[tree.cell[0]] == '"':
        return lines[first]
    are_cells = cells[-1] != _TREE or (cells[2:] and (separator != " " or cells[-2].isdigit()))
    is_headed = cells[1:] and separator != " " and any(split_line(each, separator)[1:] for each in above)
    return lines[first] if (are_cells or is_headed) and "[" not in masked and "=" not in masked else None


def _with_units(above: list[Row]) -> list[Row]:
    """A row of units, such as kb, is a part of the heading over it."""
    if len(above) < 2 or above[-1].is_comment or any(re.search(r"\d", cell) for cell in above[-1].cells):
        return above
    *titles, heading, units = above
    known, own = (columns_in(row.cells, _HEADINGS) for row in (heading, units))
    if len(known) < 2 or "tree" in own or len(own) >= len(known):
        return above
    cells = [
        f"{cell} {units.cell(at)}" if at in (known.get("start"), known.get("end")) else cell
        for at, cell in enumerate(heading.cells)
    ]
    return [*titles, Row(units.start + 1, cells)]  # past the line of units, which is no row of data


def _with_heading(table: Table, first: Row) -> Table:
    """The heading is the line above the first tree, or above the rows that lack one."""
    column = first.cells.index(_TREE) if _TREE in first.cells else 0
    above = [row for row in table.lines if row.start < first.start]
    while above and not above[-1].is_comment and _lacks_tree(above[-1], column):
        first = above.pop()
    above = _with_units(above)
    for row in reversed(above):
        known = columns_in(row.cells, _HEADINGS)
        if row.filled[1:] and (known if row.is_comment else not any(map(cell_number, row.cells))):
            if 0 <= len(first.cells) - len(row.cells) <= 1 or known.get("tree") == column:
                return table.below(row)
            if len(known) > 1 and not row.is_comment:
                raise table.source.error(
                    row.start,
                    f"this heading has {len(row.cells)} columns, and the rows have {len(first.cells)}. Mend it.",
                )
    return table.since(first)


def _lacks_tree(row: Row, column: int) -> bool:
    return bool(NO_TREE.fullmatch(row.cell(column)) or (not row.cell(column) and any(map(cell_number, row.cells))))


def _guessed_columns(rows: list[Row]) -> dict[str, int]:
    """Without a heading: a name, or a chromosome and then one or two places, as in BED."""
    cells = rows[0].cells
    if not (cells[1:] and cells[1].isdigit() and cells[0] != _TREE):
        return {"name": next((at for at, cell in enumerate(cells) if cell and cell != _TREE), len(cells))}
    if cells[2:] and cells[2].isdigit():
        return {"chromosome": 0, "start": 1, "end": 2}
    if len(rows) > 2 and len({row.cell(0) for row in rows}) == len(rows):
        return {"start": 0, "end": 1} if cells[0].isdigit() and int(cells[0]) < int(cells[1]) else {"name": 0}
    return {"chromosome": 0, "start": 1}


def look_counted(cells: list[str], entries: list[Entry]) -> bool:
    """Whether numbers beside the trees are more like those of `uniq -c` than like names."""
    if len(entries) < 2 or not all(re.fullmatch(r"\d{1,9}([.,' ]\d{3})*", cell) for cell in cells):
        return False
    numbers = [int(re.sub(r"\D", "", cell)) for cell in cells]
    is_numbering = all(later - earlier == 1 for earlier, later in pairwise(numbers))
    are_bare = len(set(numbers)) < len(numbers) or ":" not in entries[0].text
    return not is_numbering and are_bare and len({entry.text for entry in entries}) == len(entries)


def uncounted_error(source: Source, numbers: str) -> InputError:
    return InputError(
        f"{source.name}: {numbers} look like counts. If they say how many loci have each tree, add --counts. If each "
        "tree is one locus, add --locus-per-tree."
    )


def _count_column(table: Table, entries: list[Entry], columns: dict[str, int], counts: bool | None) -> int | None:
    """`counts` is None if the user has not said whether there are any."""
    if "count" in columns or counts is False or (not counts and "start" in columns):
        return columns.get("count")
    rows = [(row, entry) for row, entry in zip(table.rows, entries) if not entry.is_empty]
    unknown = (
        at for at in range(len(rows[0][0].cells) if rows else 0) if at not in columns.values() or not table.heading
    )
    cells = {at: [row.cell(at) for row, _ in rows] for at in unknown}
    likely = [at for at, own in cells.items() if look_counted(own, [entry for _, entry in rows])]
    if not counts:
        if likely and not re.match("locus|gene", "".join(table.heading[columns.get("name", 0) :][:1]), re.IGNORECASE):
            raise uncounted_error(table.source, f"the numbers in column {likely[0] + 1}")
        return None
    found = likely or [at for at, own in cells.items() if all(re.fullmatch(r"[\d.,' ]+", cell) for cell in own)]
    if len(found) != 1:
        raise InputError(f'{table.source.name}: --counts was given, but no one column has them. Head it "count".')
    return found[0]


def with_counts(entries: list[Entry], cells: list[str], separator: str = " ") -> list[Entry]:
    numbers = counts_in(cells, separator, lambda at, fault: entries[at].source.error(entries[at].start, fault))
    for entry, count in zip(entries, numbers):
        if not entry.is_empty and (count is None or not 0 <= count < _MOST_LOCI):
            raise entry.source.error(entry.start, "this tree has no count, which is a number from 0 up. Write one.")
    return [entry._replace(weight=count or 0) for entry, count in zip(entries, numbers)]


def _entry(source: Source, row: Row, tree: _Tree | None) -> Entry:
    if tree:
        return tagged_entry(source, row.start + tree.span[0], row.start + tree.span[1], "", tree.tags)
    if any(cell.count("(") != cell.count(")") or "((" in cell for cell in row.cells):
        raise source.error(row.start, "the tree in this row is not whole. Mend it, or write NA.")
    return Entry(source, row.start, row.start)


def table_entries(source: Source, counts: bool | None = False) -> list[Entry] | None:
    """None if the text is no such table. `counts` says if a column with no such heading has them, where known."""
    if not (first := _first_row(source)):
        return None
    trees: dict[int, _Tree | None] = {}

    def masked(line: re.Match[str]) -> str:
        tree = _tree_in(line[0]) if line.start() >= first.start() else None
        trees[line.start()] = tree = tree if tree and "," in line[0][slice(*tree.span)] else None
        return _masked(line[0], tree)

    table = read_table(source, masked)
    table = _with_heading(table, top := next(row for row in table.lines if row.start == first.start()))
    if not table.rows:
        return None
    columns = columns_in(table.heading, _HEADINGS) if table.heading else _guessed_columns(table.rows)
    columns["tree"] = next((at for at, cell in enumerate(top.cells) if _TREE in cell), 0)
    columns = {kind: at for kind, at in columns.items() if kind == "tree" or at != columns["tree"]}
    entries = [_entry(source, row, trees[row.start]) for row in table.rows]
    if (column := _count_column(table, entries, columns, counts)) is not None:
        columns = {kind: at for kind, at in columns.items() if at != column} | {"count": column}
        entries = with_counts(entries, [row.cell(column) for row in table.rows], table.separator)
    names = {row.cell(0) for row in table.rows}
    if columns.keys() <= {"tree", "count"} and 0 not in columns.values() and len(names) == len(entries):
        columns["name"] = 0
    return [
        entry._replace(name=row.cell(columns.get("name")) or place_name(position), position=position)
        for entry, row, position in zip(entries, table.rows, positions_in(table, table.rows, columns))
    ]
