"""Names for groups of species: the file of --clades, and the groups that options name."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from netsearch.basics.options import Names, name_list
from netsearch.basics.phrases import require_known, suggestion
from netsearch.errors import InputError
from netsearch.formats.cells import cells_of, filled_lines
from netsearch.formats.newick import NewickError, parse_label, parse_nodes, support_of
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.graph.structure import Clades

GivenClades = PathLike | Mapping[str, Names]
_Membership = tuple[str, str, str]  # where it is written, a clade, and one of its members
_HEADING = re.compile(r"\b(clade|group|species|taxon|taxa)\b", re.IGNORECASE)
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


def _rows(source: Source, known: Collection[str]) -> Iterator[_Membership]:
    """The clade comes first on each line, unless the first of two columns has the species."""
    rows = {}
    for place, line in filled_lines(source):
        clade, *listed = re.split(r"[:=]", line, maxsplit=1)
        rest = listed[0] if listed else line
        cells = [rest.strip()] if rest.strip() in known else cells_of(rest)[0]
        rows[place] = [cell for cell in [clade.strip()] * len(listed) + cells if cell]
    starts_with_species = 2 * sum(row[0] in known for row in rows.values() if row) > len(rows)
    for index, (place, row) in enumerate(rows.items()):
        if not index and _HEADING.search(" ".join(row)) and not any(cell in known for cell in row):
            continue
        if len(row) < 2 and not starts_with_species:
            raise InputError(f"{place}: this line does not have both a clade and a species. {_FORM}")
        yield from ((place, cell, row[0]) if starts_with_species else (place, row[0], cell) for cell in row[1:])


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
    clades: dict[str, set[str]] = {}
    for place, clade, name in [] if given is None else _memberships(given, species_of, encoding):
        if name not in species_of and name not in clades:
            raise InputError(
                f"{place}: {clade} has {name}, which is neither a species nor a clade that was named before."
                f"{suggestion(name, [*species_of, *clades])} Mend the name, or take it out."
            )
        members = {species_of[name]} if name in species_of else clades[name]
        if clade in species_of and members != {species_of[clade]}:
            raise InputError(f"{place}: {clade} is already the name of a species. Give the clade another.")
        clades[clade] = clades.get(clade, set()) | members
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
