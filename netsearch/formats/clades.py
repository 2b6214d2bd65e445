"""Names for groups of species: the file of --clades, and the groups that options name."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import dropwhile

from netsearch.basics import messages
from netsearch.basics.options import Names, name_list
from netsearch.basics.phrases import folded, require_known, some, suggestion
from netsearch.errors import InputError
from netsearch.formats.newick import NewickError, parse_label, parse_nodes, support_of
from netsearch.formats.tables import (
    Kinds,
    Row,
    Table,
    filled_lines,
    is_comment,
    is_missing,
    read_table,
    separator_of,
    split_line,
)
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.graph.structure import Clades

GivenClades = PathLike | Mapping[str, Names]
_Membership = tuple[str, str, str]  # where it is written, a clade, and one of its members
_HEADINGS: Kinds = {
    "clade": [r"clades?( ?names?)?", r"(.* )?(clade|group|lineage|section|subgenus|tribe|family)s?( ?names?)?"],
    "member": [r"(species|taxon|taxa|members?|tips?|leaf|leaves)( ?(names?|ids?|labels?))?"],
}
_LIST = re.compile(r"([^:=]+)[:=](.*)")
_FORM = 'Write a line "name: species, species" for each clade, or two columns.'


def _labelled_nodes(source: Source) -> Iterator[_Membership]:
    try:
        arities, pieces = parse_nodes(source.text.strip().removesuffix(";"))
        labels = list(map(parse_label, pieces))
    except NewickError as fault:
        raise source.error(fault.offset, str(fault)) from None
    below: list[list[str]] = []
    for arity, label in zip(arities, labels):
        first = len(below) - arity
        below[first:] = [[name for each in below[first:] for name in each] if arity else [label.name]]
        if arity and label.name and support_of(label) is None:
            yield from ((source.name, label.name, name) for name in below[-1])


def _names_in(text: str, known: Collection[str]) -> list[str]:
    return [text.strip()] if text.strip() in known else list(filter(None, split_line(text, separator_of([text]))))


def _lists(source: Source, known: Collection[str]) -> Table | None:
    """Lines of a clade, a colon and its members, as rows; None unless most lines are such."""
    lines = [line for line in filled_lines(source) if not is_comment(line[0])]
    lists = [_LIST.fullmatch(line[0].strip(' ",;\t')) for line in lines]
    if 2 * sum(map(bool, lists)) < len(lines):
        return None
    rows = (
        [found[1].strip(), *_names_in(found[2], known)] if found else _names_in(line[0], known)
        for line, found in zip(lines, lists)
    )
    return Table(source, ",", [Row(line.start(), row) for line, row in zip(lines, rows)])


def _in_headed_table(table: Table, columns: dict[str, int], known: Collection[str]) -> Iterator[_Membership]:
    others = (at for at in range(len(table.heading)) if at != columns["clade"])
    member = columns.get("member", max(others, key=lambda at: sum(row.cell(at) in known for row in table.rows)))
    for row in (each for each in table.rows if not is_missing(each.cell(columns["clade"]))):
        cells = [row.cell(member), *filter(None, row.cells[len(table.heading) :])]
        yield from (
            (table.place(row), row.cell(columns["clade"]), name) for cell in cells for name in _names_in(cell, known)
        )


def _rows(source: Source, known: Collection[str]) -> Iterator[_Membership]:
    """Without a heading the clade comes first on each line, unless the first column has the species."""
    table, columns = (_lists(source, known) or read_table(source)).headed(_HEADINGS, known.__contains__)
    if "clade" in columns:
        yield from _in_headed_table(table, columns, known)
        return
    if table.heading[2:]:
        raise InputError(f'{source.name}: no heading says which of its columns names the clades. Head it "clade".')
    rows = list(dropwhile(lambda row: _is_title(row, known), table.rows))
    leading = [
        (row.filled[0] in known) - (row.filled[-1] in known) * bool(row.filled[1:]) for row in rows if row.filled
    ]
    starts_with_species = 2 * sum(leading) > len(rows)
    for row in (each for each in rows if each.filled):
        place, (first, *rest) = table.place(row), row.filled
        if (rest[1:] and starts_with_species) or not (rest or starts_with_species):
            raise InputError(f"{place}: this line does not have just a clade and its species. {_FORM}")
        if starts_with_species:
            yield from ((place, cell, first) for cell in rest if not is_missing(cell))
        else:
            yield from ((place, first, name) for cell in rest for name in _names_in(cell, known))


def _is_title(row: Row, known: Collection[str]) -> bool:
    """A row whose species is only misspelt is none."""
    return not any(get_close_matches(name, known, 1, 0.8) for cell in row.filled for name in (cell, *cell.split(",")))


def _memberships(given: GivenClades, known: Collection[str], encoding: str | None) -> list[_Membership]:
    if isinstance(given, Mapping):
        return [("clades", clade, name) for clade, names in given.items() for name in name_list(names)]
    source = read_source(given, encoding)
    found = list(_labelled_nodes(source) if source.text.lstrip().startswith("(") else _rows(source, known))
    if not found:
        raise InputError(f"{source.name} names no clade. {_FORM}")
    return found


def read_clades(given: GivenClades | None, species_of: Mapping[str, str], encoding: str | None = None) -> Clades:
    """`species_of` has every name that may be a member. So may a clade that was named earlier."""
    clades, spellings = dict[str, set[str]](), dict[str, list[str]]()
    for place, clade, name in [] if given is None else _memberships(given, species_of, encoding):
        if clade not in (own := spellings.setdefault(folded(clade) if clade[1:] else clade, [])):
            own.append(clade)
        clade = own[0]
        if name not in species_of and name not in clades:
            raise InputError(
                f"{place}: {clade} has {name}, which is neither a species nor a clade that was named before."
                f"{suggestion(name, [*species_of, *clades])} Mend the name, or take it out."
            )
        members = {species_of[name]} if name in species_of else clades[name]
        if clade in species_of and members != {species_of[clade]}:
            raise InputError(f"{place}: {clade} is already the name of a species. Give the clade another.")
        clades[clade] = clades.get(clade, set()) | members
    if twins := [" and ".join(own) for own in spellings.values() if own[1:]]:
        messages.CLADE_SPELLINGS.say(file="--clades", names=some(twins))
    return tuple((clade, tuple(sorted(members))) for clade, members in clades.items())


def among(clades: Clades, species: Collection[str]) -> Clades:
    """What is left of the clades when only some species are kept."""
    kept = ((clade, tuple(name for name in members if name in species)) for clade, members in clades)
    return tuple((clade, members) for clade, members in kept if members)


def spelt_out(names: Iterable[str], clades: Clades) -> list[str]:
    """With its species in the place of each clade."""
    members = dict(clades)
    return list(dict.fromkeys(each for name in names for each in members.get(name, (name,))))


def group_named(given: Names, species: Sequence[str], clades: Clades, flag: str) -> int:
    """The cluster of a species, of a clade, or of several of those with + or commas between them."""
    known = {*species, *dict(clades)}
    if isinstance(given, str):
        given = [given] if given.strip() in known else given.replace("+", ",")
    names = name_list(given)
    if not names:
        raise InputError(f"{flag} lacks a name. Give a species, a clade of --clades, or several as A+B.")
    require_known(names, known, flag, "the species of the gene trees" + ", or their clades" * bool(clades))
    return sum(1 << species.index(name) for name in spelt_out(names, clades))
