"""What --polyploids says, and what the numbers of copies in the gene trees say."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from statistics import median
from typing import NamedTuple

from netsearch.basics.options import Names, name_list
from netsearch.basics.phrases import require_known, some
from netsearch.errors import InputError
from netsearch.formats.labelled_trees import Node
from netsearch.formats.tables import Kinds, is_missing, read_table
from netsearch.formats.text import PathLike, read_source

GivenPolyploids = Names | PathLike | Mapping[str, int]
AUTO = "auto"
PLOIDY_NAMES = dict(
    enumerate(["diploid", "triploid", "tetraploid", "pentaploid", "hexaploid", "heptaploid", "octoploid"], 2)
)
MOST_SUBGENOMES = max(PLOIDY_NAMES) // 2
_HEADINGS: Kinds = {
    "species": [r"(species|taxon|taxa|polyploid)s?( ?(names?|ids?))?"],
    "ploidy": [r"(.* )?ploid(y|ies)( level)?"],
}
_USUAL = 0.25  # of the trees that have a species: copies are lost far more often than they are gained
_STRAY = 0.05  # of the trees: more with too many copies are no slips


class Declared(NamedTuple):
    """A ploidy is 0 if the trees must tell it. `individuals` has that of some labels."""

    ploidies: dict[str, int]
    individuals: dict[str, str]
    is_auto: bool = False


def ploidy_in(text: str, where: str) -> int:
    words = {name: ploidy for ploidy, name in PLOIDY_NAMES.items()}
    words |= {f"{ploidy}{unit}": ploidy for ploidy in PLOIDY_NAMES for unit in ("", ".0", ",0", "x", "n")}
    if text.lower() not in words and not is_missing(text):
        raise InputError(f"{where}: the ploidy {text} is not from 2 to 8. Write 4 for a tetraploid.")
    return words.get(text.lower(), 0)


def _from_file(path: PathLike, species: Collection[str], labels: Collection[str], encoding: str | None) -> Declared:
    """A line has a species and its ploidy, and then perhaps the labels of one of its individuals."""

    def words(cells: list[str]) -> list[str]:
        parts = ([cell] if cell in species or cell in labels else re.split(r"[\s,;:]", cell) for cell in cells)
        return [part for own in parts for part in own if part]

    def is_data(cell: str) -> bool:
        return any(word in species for word in words([cell])[:1])

    table, columns = read_table(read_source(path, encoding)).headed(_HEADINGS, is_data)
    found, leading = Declared({}, {}), [columns[kind] for kind in _HEADINGS] if len(columns) > 1 else []
    others = [at for at in range(len(table.heading)) if at not in leading]
    for row in table.rows:
        where, cells = table.place(row), words(row.cells)
        if leading:  # a column that has no labels is the user's own
            kept = (at for at in others if any(each in labels for one in table.rows for each in words([one.cell(at)])))
            cells = [*map(row.cell, leading), *words([*map(row.cell, kept), *row.cells[len(table.heading) :]])]
        name, *rest = cells or [""]
        is_title = not (found.ploidies or get_close_matches(name, species, 1, 0.8) or "".join(rest[:1]).isdigit())
        if is_title and row is not table.rows[-1]:
            continue
        require_known([name], species, where, "the species of the gene trees")
        require_known(rest[1:], labels, where, "the gene trees")
        ploidy = ploidy_in(rest[0], where) if rest else 0
        if found.ploidies.setdefault(name, ploidy) != ploidy:
            raise InputError(f"{where}: {name} had another ploidy before. Make each cytotype a species of its own.")
        found.individuals.update(dict.fromkeys(rest[1:], f"{name}_{len(found.individuals)}"))
    if not found.ploidies:
        raise InputError(
            f"{table.source.name} names no polyploid. Write a line for each, with its name and its ploidy."
        )
    return found


def declared(
    given: GivenPolyploids, species: Collection[str], labels: Collection[str], encoding: str | None
) -> Declared:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and given not in species and os.path.isfile(given)):
        return _from_file(given, species, labels, encoding)
    words = [f"{name}:{ploidy}" for name, ploidy in given.items()] if isinstance(given, Mapping) else name_list(given)
    if words == [AUTO] and AUTO not in species:
        return Declared({}, {}, True)
    pairs = [(word, "") if word in species or ":" not in word else word.rpartition(":")[::2] for word in words]
    require_known([name for name, _ in pairs], species, "--polyploids", "the species of the gene trees")
    return Declared({name: ploidy_in(ploidy, "--polyploids") for name, ploidy in pairs}, {})


def usual_counts(trees: Iterable[Counter[str]]) -> dict[str, int]:
    """For each name, the most copies that a fair share of the trees with that name have."""
    counts: dict[str, list[int]] = {}
    for tree in trees:
        for name, count in tree.items():
            counts.setdefault(name, []).append(count)
    return {name: sorted(own)[min(int((1 - _USUAL) * len(own)), len(own) - 1)] for name, own in counts.items()}


def places_of_copies(tree: Node, species_of: Mapping[str, str], species: str) -> int:
    """In how many places a species' copies lie. Those whose nearest relatives are the same lie in one."""
    others, waiting, places = dict[Node, frozenset[Node]](), dict[Node, bool](), set[frozenset[Node]]()
    for node in tree.postorder():
        is_copy = not node.children and species_of[node.label] == species
        below = [others.pop(child) for child in node.children] or [frozenset([node] * (not is_copy))]
        others[node], has_copy = frozenset().union(*below), is_copy or any(map(waiting.get, node.children))
        places.update([others[node]] * bool(has_copy and others[node]))
        waiting[node] = has_copy and not others[node]
    return len(places)


def plainest(trees: list[Counter[str]]) -> list[Counter[str]]:
    """Those families in which most species have the fewest copies, so that no old duplication doubles them all."""
    middles = [median(tree.values()) for tree in trees]
    least = sorted(middles)[len(middles) // 10]
    return [tree for tree, middle in zip(trees, middles) if middle <= least + 0.5]


def cure_for_repeats(trees: list[Counter[str]]) -> str:
    """Which of the three options fits the numbers of times that the names are in some trees."""
    usual = usual_counts(trees)
    several = sorted(name for name, count in usual.items() if count > 1)
    irregular = sum(any(count > usual[name] for name, count in tree.items()) for tree in trees)
    if (irregular > _STRAY * len(trees) and len(trees) > 1) or not several:
        sign, option = "The numbers of copies vary from tree to tree, as in gene families", "--paralogs"
    elif min(usual.values()) > 1 or len(several) == len(usual) - 1 > 3:
        sign, option = "Nearly every name is there several times, as individuals would be", "--repeats-as-individuals"
    else:
        sign = f"Only {some(several)} usually {'have' if several[1:] else 'has'} several copies, as a polyploid would"
        option = f"--polyploids {','.join(several) if len(several) < 7 else AUTO}"
    others = [each for each in ("--repeats-as-individuals", "--polyploids", "--paralogs") if each not in option]
    return f"{sign}, so add {option}. The other readings are {' and '.join(others)}."
