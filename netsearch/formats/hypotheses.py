"""A table of hypotheses: in each row a hybrid, and its one or two parents."""

from typing import NamedTuple

from netsearch.basics.options import name_list
from netsearch.errors import InputError
from netsearch.formats.tables import Kinds, columns_in, is_missing, read_table
from netsearch.formats.text import Source

_HEADINGS: Kinds = {
    "hybrid": [r"(putative )?(hybrid|recipient|admixed)s?( \w+)?"],
    "first": [r"(parents?|donors?|p|source)( (1|a))?", r"first parent"],
    "second": [r"(parent|donor|p|source) (2|b)", r"(second|other) parent"],
}


class Asked(NamedTuple):
    place: str
    hybrid: str
    parents: list[str]


def hypotheses_in(source: Source) -> list[Asked]:
    """Without a heading the hybrid comes first."""
    table, columns = read_table(source), {"hybrid": 0, "first": 1, "second": 2}
    if heading := table.find(lambda cells: {"hybrid", "first"} <= columns_in(cells, _HEADINGS).keys()):
        columns = columns_in((table := table.below(heading)).heading, _HEADINGS)
    found = []
    for row in table.rows:
        cells = (row.cell(columns.get(kind)) for kind in ("first", "second"))
        parents = [name for cell in cells if not is_missing(cell) for name in name_list(cell)]
        if not (parents and row.cell(columns["hybrid"])) or (not heading and row.filled[3:]):
            raise source.error(row.start, "this row is not a hybrid and one or two parents. Head the columns so.")
        found.append(Asked(table.place(row), row.cell(columns["hybrid"]), parents))
    if not found:
        raise InputError(f"{source.name} has no hypothesis. Write a row such as: X A B")
    return found
