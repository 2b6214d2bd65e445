"""The places of loci in the genome, from the columns of a table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from netsearch.errors import InputError
from netsearch.formats.entries import Position
from netsearch.formats.tables import (
    Kinds,
    Row,
    Table,
    cell_number,
    columns_in,
    heading_words,
    is_missing,
    read_table,
    whole_numbers,
)
from netsearch.formats.text import Source

_UNIT = r"( ?(in )?([km]?bp?|bases|[01] based))?"
PLACE_HEADINGS: Kinds = {
    "chromosome": [
        r"(chr|chrom|chromosome|scaffold|scaff?|contig|ctg|seq|lg|linkage group)s? ?(ids?|names?|no|nr|num|number)?",
        r"(.* )?(chr|chrom|chromosome|scaffold|contig)",
    ],
    "start": [
        rf"(start|begin){_UNIT}",
        rf".*(start|begin)\w*( pos\w*| coord\w*)?{_UNIT}|(from|left|first pos\w*){_UNIT}",
        rf"(.* )?(pos|position|mid|midpoint|middle|cent(re|er)|coord\w*|bp){_UNIT}",
        rf"(window|win){_UNIT}",
    ],
    "end": [
        rf"(end|stop){_UNIT}",
        rf"(.* |window|win|chrom|chr)?(end|stop)( pos\w*| coord\w*)?{_UNIT}|(to|right){_UNIT}",
    ],
}
_BASES = {"k": 1e3, "m": 1e6}
_BED = re.compile(r"\.bed(\.(gz|bz2|xz))?$", re.IGNORECASE)
_FEW_RESTARTS = 0.1  # of the rows: more are a table in no order


def _bases(table: Table, rows: Sequence[Row], column: int | None) -> list[float | None]:
    """The heading or the cell may give kb or Mb."""
    if column is None:
        return [None] * len(rows)
    cells = [re.fullmatch(r"(.*?) ?(?:([km])b|bp)?p?", row.cell(column), re.IGNORECASE | re.DOTALL) for row in rows]
    heading = re.search(r"\b([km]) ?bp?$", heading_words(table.heading[column])) if table.heading else None
    units = [(cell and cell[2]) or (heading[1] if heading else "") for cell in cells]
    texts = [cell[1] if cell else "" for cell in cells]
    numbers = list(map(cell_number, texts)) if any(units) else whole_numbers(texts)
    for row, number in zip(rows, numbers):
        if number is None and not is_missing(row.cell(column)):
            raise table.source.error(
                row.start, f"the position {row.cell(column)[:40]!r} is not a number. Write one, or NA if it is unknown."
            )
    return [number and round(number * _BASES.get(unit.lower(), 1), 6) for number, unit in zip(numbers, units)]


def _unheaded_chromosomes(table: Table, rows: Sequence[Row], starts: list[float | None]) -> int | None:
    """The column, whatever its heading, that changes wherever the positions start again and seldom elsewhere."""
    placed = [(row, start) for row, start in zip(rows, starts) if start is not None]
    steps = [(before, row, start < earlier) for (before, earlier), (row, start) in pairwise(placed)]
    restarts = [(before, row) for before, row, goes_back in steps if goes_back]
    if not 0 < len(restarts) <= _FEW_RESTARTS * len(placed):
        return None
    for column in range(len(rows[0].cells)):
        changes = sum(before.cell(column) != row.cell(column) for before, row, _ in steps)
        if changes <= 2 * len(restarts) and all(before.cell(column) != row.cell(column) for before, row in restarts):
            return column
    raise table.source.error(
        restarts[0][1].start,
        'the positions start again here, and no column says on which chromosome. Add one that is headed "chromosome".',
    )


def positions_in(table: Table, rows: Sequence[Row], columns: dict[str, int]) -> list[Position]:
    """The columns that are none of the known `columns` go with each position."""
    starts, ends = (_bases(table, rows, columns.get(kind)) for kind in ("start", "end"))
    chromosome = columns["chromosome"] if "chromosome" in columns else _unheaded_chromosomes(table, rows, starts)
    written = table.heading or [f"column {at + 1}" for at in range(len(rows[0].cells) if rows else 0)]
    headings = {
        at: each
        for at, each in enumerate(written)
        if each and at != columns.get("tree") and any(row.cell(at) for row in rows)
    }
    others = tuple(heading for at, heading in headings.items() if at not in (*columns.values(), chromosome))
    is_bed = bool(_BED.search(table.source.name)) or any(
        re.fullmatch("chrom ?start|.*start.* 0 based", heading_words(each)) for each in written
    )
    cells = (tuple((heading, row.cell(at)) for at, heading in headings.items()) for row in rows)
    return [
        Position(number, row.cell(chromosome) or None, start, end, own, others, is_bed)
        for number, (row, start, end, own) in enumerate(zip(rows, starts, ends, cells), 1)
    ]


def place_name(position: Position) -> str:
    span = "-".join(f"{each:.15g}" for each in (position.start, position.end) if each is not None)
    return ":".join(filter(None, (position.chromosome, span))) if span else ""


def windows_without_trees(source: Source) -> list[Position] | None:
    """The rows of a table of windows whose trees are in another file, as for Twisst; None if it is no such table."""
    if re.search(r"\([^()]*,[^()]*[()]", source.text):
        return None
    table = read_table(source)
    if heading := table.find(lambda cells: cells[1:] and "start" in columns_in(cells, PLACE_HEADINGS)):
        table = table.below(heading)
        return positions_in(table, table.rows, columns_in(table.heading, PLACE_HEADINGS))
    if _BED.search(source.name):
        return positions_in(table, table.rows, {"chromosome": 0, "start": 1, "end": 2})
    return None


def unpaired_error(table: str, rows: int) -> InputError:
    return InputError(
        f"{table} has {rows:,} windows and no trees. Give it with the file that has a line for each of its rows, "
        "with a tree or NA, and whose name begins alike."
    )
