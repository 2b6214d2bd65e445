"""What a species map says besides the species: the outgroup, the ploidies and the names to print."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from netsearch.errors import InputError
from netsearch.formats.maps import LEFT_OUT, MAP_HEADINGS, with_genus
from netsearch.formats.ploidy import ploidy_in
from netsearch.formats.reading import Reading
from netsearch.formats.tables import Kinds, Row, Table, columns_in, is_missing, read_table
from netsearch.formats.text import read_source

_HEADINGS: Kinds = {
    **MAP_HEADINGS,
    "outgroup": [r"(is )?out ?group", r"role|in ?group (or )?out ?group"],
    "ploidy": [r"(.* )?ploid(y|ies)( level)?"],
    "shown": [r"(display|print|printed|figure|shown|tip) ?(name|label)?"],
}
_YES = re.compile(r"y|yes|true|t|1([.,]0)?|x|\*|out ?(group)?|wahr|vrai|verdadero|ja|oui|s[ií]|[✓✔]", re.IGNORECASE)
_NO = re.compile(r"n|no|false|f|0([.,]0)?|in ?(group)?|falsch|faux|falso|nein|non", re.IGNORECASE)
_DSUITES_OUTGROUP = "Outgroup"


class Sheet(NamedTuple):
    """All by species."""

    outgroup: tuple[str, ...] = ()
    ploidies: Mapping[str, int] = {}
    display_names: Mapping[str, str] = {}


def _is_outgroup(cell: str, place: str) -> bool | None:
    if not (is_missing(cell) or _YES.fullmatch(cell) or _NO.fullmatch(cell)):
        raise InputError(f"{place}: {cell!r} does not say whether this is the outgroup. Write yes or no.")
    return None if is_missing(cell) else bool(_YES.fullmatch(cell))


def _by_species(table: Table, rows: list[tuple[Row, str]], values: list, what: str) -> dict:
    found: dict = {}
    for (row, species), value in zip(rows, values):
        if value is not None and found.setdefault(species, value) != value:
            raise InputError(
                f"{table.place(row)}: {species} had another {what} before. Give all its samples one, or make them "
                "species of their own."
            )
    return found


def sheet_of(options: Reading) -> Sheet:
    if options.species_map is None or isinstance(options.species_map, Mapping):
        return Sheet((_DSUITES_OUTGROUP,) * (_DSUITES_OUTGROUP in (options.species_map or ())))
    table = read_table(read_source(options.species_map, options.encoding))
    heading = table.find(lambda cells: {"species"} < columns_in(cells, _HEADINGS).keys() - {"genus"})
    if not heading or heading.filled[2:] == []:
        return Sheet((_DSUITES_OUTGROUP,) * any(row.cells[1:] == [_DSUITES_OUTGROUP] for row in table.rows))
    table = table.below(heading)
    columns = columns_in(table.heading, _HEADINGS)
    named = ((row, with_genus(row.cell(columns.get("genus")), row.cell(columns["species"]))) for row in table.rows)
    rows = [(row, name) for row, name in named if row.cell(columns["species"]) not in ("", LEFT_OUT)]
    cells = {kind: [(row.cell(columns.get(kind)), table.place(row)) for row, _ in rows] for kind in _HEADINGS}
    outside = _by_species(table, rows, [_is_outgroup(*each) for each in cells["outgroup"]], "word on the outgroup")
    ploidies = [2 if cell == "1" else ploidy_in(cell, place) or None for cell, place in cells["ploidy"]]
    return Sheet(
        tuple(name for name, is_outside in outside.items() if is_outside),
        {name: each for name, each in _by_species(table, rows, ploidies, "ploidy").items() if each > 2},
        _by_species(table, rows, [cell or None for cell, _ in cells["shown"]], "display name"),
    )
