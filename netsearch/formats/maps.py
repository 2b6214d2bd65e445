"""Species maps: which individuals belong to which species."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import folded, quoted, some, suggestion
from netsearch.errors import InputError
from netsearch.formats.newick import QUOTED, unquoted
from netsearch.formats.tables import Kinds, Row, filled_lines, is_comment, is_missing, read_table
from netsearch.formats.text import Source
from netsearch.loci import Loci

Pairs = list[tuple[int, str, str]]

_MISSPELT = 0.75  # how alike a leaf and a name that no leaf has must be
LEFT_OUT = "xxx"  # Dsuite's mark
MAP_HEADINGS: Kinds = {
    "species": [
        r"(species|sp|spp|epithet|specific epithet) ?(ids?|names?|code|label)?|scientific name",
        r"(taxon|taxa) ?(ids?|names?)?",
        r"(population|pop)s? ?(ids?|names?)?",
        r"(group|clade|lineage) ?(ids?|names?)?",
    ],
    "genus": [r"genus( name)?|genera"],
}
_LISTED = re.compile(rf"{QUOTED}|[^:,;\t|=]+"), re.compile(rf"{QUOTED}|[^:,;\s|=]+")
_LIST = re.compile(r'"?[^\t,;]+[:=]')


class Leaf(NamedTuple):
    """`stem` is its name, short of the number of a further individual. `place` says where it is first met."""

    stem: str
    place: Callable[[], str]


def species_of_members(members_of: Mapping[str, Sequence[str]]) -> dict[str, str]:
    species_of: dict[str, str] = {}
    for species, members in members_of.items():
        for member in [members] if isinstance(members, str) else members:
            if species_of.setdefault(member, species) != species:
                raise InputError(f"The species map puts {member} in both {species_of[member]} and {species}. Keep one.")
    return species_of


def with_unlisted(
    listed: dict[str, str], leaves: dict[str, Leaf], where: str, keeps_some: bool, remarks: list[Remark]
) -> dict[str, str]:
    """Each leaf's species. One that a map lacks is a species of its own only where that is likelier than a slip:

    if the map has only species with several individuals, as SNaQ's do, or if just some taxa are kept anyway.
    """
    respelt = {folded(name): listed[name] for name in listed if name not in leaves}
    found = {
        name: listed.get(name) or listed.get(leaf.stem) or respelt.get(folded(leaf.stem))
        for name, leaf in leaves.items()
    }
    if unknown := [name for name, species in found.items() if species and is_missing(species) and name != species]:
        raise InputError(
            f"{where} gives {some(unknown)} the species {found[unknown[0]]}, which may mean that it is not known. "
            f"Write {LEFT_OUT} to leave a sample out. If that is the species' name, give it a longer one."
        )
    spare, sizes = set(listed) - set(leaves), Counter(listed.values())
    unlisted = [name for name, species in found.items() if not species and leaves[name].stem not in sizes]
    for name in unlisted:
        if get_close_matches(folded(name), list(map(folded, spare)), 1, _MISSPELT) or not (
            keeps_some or min(sizes.values(), default=1) > 1
        ):
            raise InputError(
                f"{leaves[name].place()} has the leaf {name}, which {where} lacks."
                f"{suggestion(name, spare) or suggestion(name, listed)} Add it to the map, or mend the name."
            )
    if unlisted and not keeps_some:
        remarks.append(messages.UNLISTED_LEAVES(map=where, leaves=some(unlisted)))
    return {name: species or leaves[name].stem for name, species in found.items()}


def parse_species_map(source: Source, leaves: Collection[str], remarks: list[Remark] | None = None) -> dict[str, str]:
    """Each individual's species. The layout is the one that accounts for the most of the gene trees' `leaves`."""
    known = set(map(folded, leaves))
    layouts = [*_headed_layouts(source, known, [] if remarks is None else remarks)] or [
        pairs for rows in _rows(source) for pairs in _layouts(rows, known)
    ]
    readings = [(len(known.intersection(folded(name) for _, name, _ in pairs)), pairs) for pairs in layouts]
    most = max((found for found, _ in readings), default=0)
    if not most:
        raise InputError(
            f"{source.name} gives a species for none of the gene trees' leaves ({some(sorted(leaves), 3)}). "
            'Write a line "species:individual,individual" for each species, or two columns. '
            'With more columns, head the one of species "species".'
        )
    best = [pairs for found, pairs in readings if found == most]
    valid = [pairs for pairs in best if not _conflict(pairs, known)]
    if not valid:
        start, individual, species, other = _conflict(best[0], known) or (0, "", "", "")
        raise InputError(
            f"{source.name}, line {source.line(start)}: {individual} is in both {other} and {species}. Keep one."
        )
    return {individual: species for _, individual, species in valid[0]}


def _conflict(pairs: Pairs, known: set[str]) -> tuple[int, str, str, str] | None:
    seen: dict[str, str] = {}
    for start, individual, species in pairs:
        if folded(individual) in known and folded(seen.setdefault(individual, species)) != folded(species):
            return start, individual, species, seen[individual]
    return None


def _headed_layouts(source: Source, known: set[str], remarks: list[Remark]) -> Iterator[Pairs]:
    """If a heading says which column has the species: a reading for each other column that has leaves."""
    table, columns = read_table(source).headed(MAP_HEADINGS, lambda cell: folded(cell) in known)
    if "species" not in columns or any(_LIST.match(row.cell(0)) for row in table.rows[:1]):
        return
    rows = [row for row in table.rows if row.cell(columns["species"])]
    if not rows:
        raise InputError(f'{source.name}: the column "{table.heading[columns["species"]]}" is empty. Fill it in.')
    species = [with_genus(row.cell(columns.get("genus")), row.cell(columns["species"])) for row in rows]
    if species != [row.cell(columns["species"]) for row in rows]:
        remarks.append(messages.GENUS_ADDED(map=source.name))
    others = [at for at in range(len(table.heading)) if at not in columns.values()]
    if len(others) == 1 and any(len(row.filled) > len(table.heading) for row in rows):
        return
    for column in others:
        names = (_members(row.cell(column), known) for row in rows)
        pairs = [(row.start, name, own) for row, own, members in zip(rows, species, names) for name in members]
        if any(folded(name) in known for _, name, _ in pairs):
            yield pairs


def _members(cell: str, known: set[str]) -> list[str]:
    """A cell may list several."""
    parts = re.split(r"[\s,;]+", cell)
    return parts if folded(cell) not in known and known.intersection(map(folded, parts)) else [cell]


def with_genus(genus: str, epithet: str) -> str:
    is_whole = is_missing(genus) or epithet == LEFT_OUT or folded(epithet).startswith(folded(genus))
    return epithet if is_whole else f"{genus}_{epithet}"


def _rows(source: Source) -> Iterator[list[Row]]:
    """As a table, and as lists of a species and its individuals, whose names may have spaces or be parted by them."""
    if bracketed := re.search(r"<([^<>]*:[^<>]*)>", source.text):
        lines = [(bracketed.start(), part.replace("\n", " ")) for part in bracketed[1].split(";")]
    else:
        yield read_table(source).rows
        lines = [(line.start(), line[0]) for line in filled_lines(source) if not is_comment(line[0])]
    # A spreadsheet puts quotes round a whole line that has commas in it.
    lines = [(start, re.sub(r'^\s*"([^"]*:[^"]*)"[,;\s]*$', r"\1", line)) for start, line in lines]
    for pattern in _LISTED:
        yield [Row(start, [unquoted(cell.strip()) for cell in pattern.findall(line)]) for start, line in lines]


def _layouts(table: list[Row], known: set[str]) -> Iterator[Pairs]:
    """The readings of rows with no heading, the surest first."""
    rows = [(row.start, row.filled) for row in table if row.filled[1:]]
    used = [row for _, row in rows if known.intersection(map(folded, row))]
    has_counts = all(len(row) > 2 and row[1] == str(len(row) - 2) for row in used)
    are_pairs = all(len(row) == 2 for row in used)
    if are_pairs:
        yield from sorted(
            ([(start, row[side], row[1 - side]) for start, row in rows] for side in (1, 0)),
            key=lambda pairs: len({name for _, name, _ in pairs}) < len(pairs),
        )
    elif has_counts or any(len(known.intersection(map(folded, row[1:]))) > 1 for row in used):
        yield [(start, individual, row[0]) for start, row in rows for individual in row[1 + has_counts :]]


def species_map_text(loci: Loci) -> str:
    members: dict[str, list[str]] = {name: [] for name in loci.species}
    for individual, species in zip(loci.individuals, loci.species_of):
        members[loci.species[species]].append(quoted(individual))
    return "".join(f"{quoted(species)}:{','.join(individuals)}\n" for species, individuals in members.items())
