"""The file that says how a figure names each species."""

from collections.abc import Collection, Mapping

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.tables import Kinds, read_table, separator_of, split_line
from netsearch.formats.text import PathLike, read_source

_FORM = "Write a line for each species, with its name in the network, a tab or a comma, and the name to print."

_HEADINGS: Kinds = {
    "taxon": [r"(tip|taxon|label|code|id|sample|leaf|old)( ?(name|label|id))?", "species"],
    "shown": [
        r"(display|print|printed|new|full|scientific|latin|figure) ?(name|label)?",
        "name|binomial",
        "species( name)?",
    ],
}


def _rows(file: PathLike, taxa: Collection[str]) -> dict[str, str]:
    known = {*taxa, *(taxon.partition("/")[0] for taxon in taxa)}
    table, columns = read_table(read_source(file, None)).headed(_HEADINGS, known.__contains__)
    key = max(range(len(table.heading)), key=lambda at: sum(row.cell(at) in known for row in table.rows), default=0)
    column = next((at for at in (columns.get("shown"), columns.get("taxon")) if at not in (None, key)), None)
    names, joined = dict[str, str](), list[Remark]()
    for row in table.rows:
        separator = table.separator if row.cells[1:] or row.cell(0) in known else separator_of(row.cells)
        if not row.cells[1:]:
            row = row._replace(cells=split_line(row.cell(0), separator))
        if row.cell(key) not in known:
            continue
        taxon, cells = row.cell(key), [row.cell(column)] if column is not None else row.filled[1:]
        if not (shown := (" " if separator.isspace() else f"{separator} ").join(cells)):
            raise InputError(f"{table.place(row)}: this line has only one name. {_FORM}")
        if names.setdefault(taxon, shown) != shown:
            raise InputError(f"{table.place(row)}: {taxon} has another name further up. Keep one.")
        if cells[1:] and separator != " ":
            joined.append(
                messages.NAME_FROM_COLUMNS(place=table.place(row), count=len(cells) + 1, taxon=taxon, name=shown)
            )
    for remark in joined[:1]:
        remark.say()
    return names


def read_display_names(given: PathLike | Mapping[str, str], taxa: Collection[str]) -> dict[str, str]:
    """It may name more species than the network has, or fewer."""
    names, place = (dict(given), "names") if isinstance(given, Mapping) else (_rows(given, taxa), str(given))
    unnamed = [taxon for taxon in taxa if taxon not in names and taxon.partition("/")[0] not in names]
    if len(unnamed) == len(taxa):
        raise InputError(f"{place} names none of the network's species, such as {some(unnamed, 3)}. {_FORM}")
    if unnamed:
        messages.NAMES_UNLISTED.say(file=place, taxa=some(unnamed, 5))
    return names
