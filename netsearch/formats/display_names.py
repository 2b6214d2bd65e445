"""The file that says how a figure names each species."""

import logging
from collections.abc import Collection, Mapping

from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.cells import cells_of, filled_lines
from netsearch.formats.text import PathLike, read_source

log = logging.getLogger("netsearch")

_FORM = "Write a line for each species, with its name in the network, a tab or a comma, and the name to print."


def _rows(file: PathLike) -> dict[str, str]:
    names, joined = dict[str, str](), list[str]()
    for place, line in filled_lines(read_source(file, None)):
        cells, separator = cells_of(line)
        if not (shown := {"\t": " ", " ": " "}.get(separator, f"{separator} ").join(cells[1:])):
            raise InputError(f"{place}: this line has only one name. {_FORM}")
        if names.setdefault(cells[0], shown) != shown:
            raise InputError(f"{place}: {cells[0]} has another name further up. Keep one.")
        if cells[2:] and separator != " ":
            joined.append(f'{place} has {len(cells)} columns, so {cells[0]} is printed as "{shown}".')
    if joined:
        log.warning(f"{joined[0]} Keep two columns if the others are no part of the names.")
    return names


def read_display_names(given: PathLike | Mapping[str, str], taxa: Collection[str]) -> dict[str, str]:
    """It may name more species than the network has, or fewer."""
    names, place = (dict(given), "names") if isinstance(given, Mapping) else (_rows(given), str(given))
    unnamed = [taxon for taxon in taxa if taxon not in names and taxon.partition("/")[0] not in names]
    if len(unnamed) == len(taxa):
        raise InputError(f"{place} names none of the network's species, such as {some(unnamed, 3)}. {_FORM}")
    if unnamed:
        log.warning(f"{place} does not list {some(unnamed, 5)}, so the figure keeps the network's names for them.")
    return names
