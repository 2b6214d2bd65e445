"""Species maps: which individuals belong to which species."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from netsearch.basics.phrases import folded, quoted, some, suggestion
from netsearch.errors import InputError
from netsearch.formats.newick import QUOTED, unquoted
from netsearch.formats.text import Source
from netsearch.loci import Loci

Row = tuple[int, list[str]]
Pairs = list[tuple[int, str, str]]

_MISSPELT = 0.75  # how alike a leaf and a name that no leaf has must be
_SPECIES_HEADING = re.compile(r"species|taxon|taxa|population|pop|group|clade|sp", re.IGNORECASE)
_LOOSE_CELLS = (re.compile(rf"{QUOTED}|[^:,;\t|=]+"), re.compile(rf"{QUOTED}|[^:,;\s|=]+"))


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
    listed: dict[str, str], leaves: dict[str, Leaf], where: str, keeps_some: bool, notes: list[str]
) -> dict[str, str]:
    """Each leaf's species. One that a map lacks is a species of its own only where that is likelier than a slip:

    if the map has only species with several individuals, as SNaQ's do, or if just some taxa are kept anyway.
    """
    found = {name: listed.get(name) or listed.get(leaf.stem) for name, leaf in leaves.items()}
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
        notes.append(f"{where} does not list {some(unlisted)}; each is taken as a species of its own.")
    return {name: species or leaves[name].stem for name, species in found.items()}


def parse_species_map(source: Source, leaves: Collection[str]) -> dict[str, str]:
    """Each individual's species. The layout is the one that accounts for the most of the gene trees' `leaves`."""
    known = set(leaves)
    readings = [
        (len(known.intersection(i for _, i, _ in pairs)), pairs)
        for rows in _tables(source)
        for pairs in _layouts(rows, known)
    ]
    most = max((found for found, _ in readings), default=0)
    if not most:
        raise InputError(
            f"{source.name} gives a species for none of the gene trees' leaves ({some(sorted(known), 3)}). "
            'Write a line "species:individual,individual" for each species, or two columns. '
            'With more columns, head the one of species "species".'
        )
    best = [pairs for found, pairs in readings if found == most]
    valid = [pairs for pairs in best if not _conflict(pairs, known)]
    if not valid:
        line, individual, species, other = _conflict(best[0], known) or (0, "", "", "")
        raise InputError(
            f"{source.name}, line {line}: {individual} is in both {other} and {species}. Keep one of the two."
        )
    return {individual: species for _, individual, species in valid[0]}


def _conflict(pairs: Pairs, known: set[str]) -> tuple[int, str, str, str] | None:
    seen: dict[str, str] = {}
    for line, individual, species in pairs:
        if individual in known and seen.setdefault(individual, species) != species:
            return line, individual, species, seen[individual]
    return None


def _tables(source: Source) -> Iterator[list[Row]]:
    """The file cut into cells in each way that people separate them."""
    text = source.text
    if bracketed := re.search(r"<([^<>]*:[^<>]*)>", text):
        first = text.count("\n", 0, bracketed.start()) + 1
        lines = [(first, part.replace("\n", " ")) for part in bracketed[1].split(";")]
    else:
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("#")]
    for delimiter in "\t,;|":
        if delimiter in text and max(len(line) for _, line in lines or [(0, "")]) < csv.field_size_limit():
            cells = (
                (number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
                for number, line in lines
            )
            yield [(number, [unquoted(cell.strip()).strip() for cell in row]) for number, row in cells]
    for pattern in _LOOSE_CELLS:
        # A spreadsheet puts quotes round a whole line that has commas in it.
        bare = ((number, re.sub(r'^\s*"([^"]*:[^"]*)"[,;\s]*$', r"\1", line)) for number, line in lines)
        yield [(number, [unquoted(cell.strip()) for cell in pattern.findall(line)]) for number, line in bare]


def _layouts(table: list[Row], known: set[str]) -> Iterator[Pairs]:
    """The readings of a table, the surest first."""
    rows = [(number, cells) for number, row in table if len(cells := [cell for cell in row if cell]) > 1]
    for _, heading in table[:5]:
        named = [column for column, cell in enumerate(heading) if _SPECIES_HEADING.fullmatch(cell.strip())]
        if named and not known.intersection(heading):
            for column in range(len(heading)):
                if column != named[0]:
                    yield [
                        (n, row[column], row[named[0]])
                        for n, row in table
                        if len(row) > max(column, named[0]) and row[named[0]] and row is not heading
                    ]
    used = [(number, row) for number, row in rows if known.intersection(row)]
    has_counts = all(len(row) > 2 and row[1] == str(len(row) - 2) for _, row in used)
    if (
        has_counts
        or all(len(row) == 2 for _, row in used)
        or any(len(known.intersection(row[1:])) > 1 for _, row in used)
    ):
        yield [(number, individual, row[0]) for number, row in rows for individual in row[1 + has_counts :]]
    if all(len(row) == 2 for _, row in used):
        yield [(number, row[0], row[1]) for number, row in rows]


def species_map_text(loci: Loci) -> str:
    members: dict[str, list[str]] = {name: [] for name in loci.species}
    for individual, species in zip(loci.individuals, loci.species_of):
        members[loci.species[species]].append(quoted(individual))
    return "".join(f"{quoted(species)}:{','.join(individuals)}\n" for species, individuals in members.items())
