"""What --polyploids says, and what the numbers of copies in the gene trees say."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from statistics import median
from typing import NamedTuple

from netsearch.basics.options import Names, name_list
from netsearch.basics.phrases import require_known, some
from netsearch.errors import InputError
from netsearch.formats.cells import cells_of, filled_lines
from netsearch.formats.text import PathLike, read_source

GivenPolyploids = Names | PathLike | Mapping[str, int]
AUTO = "auto"
PLOIDY_NAMES = {1: "diploid", 2: "tetraploid", 3: "hexaploid", 4: "octoploid"}  # by the number of subgenomes
_USUAL = 0.25  # of the trees that have a species: copies are lost far more often than they are gained
_STRAY = 0.05  # of the trees: more with too many copies are no slips


class Declared(NamedTuple):
    """`subgenomes` is 0 for a polyploid whose ploidy the trees must tell. `individuals` has that of some labels."""

    subgenomes: dict[str, int]
    individuals: dict[str, str]
    is_auto: bool = False


def _subgenomes(ploidy: str, where: str) -> int:
    words = {name: count for count, name in PLOIDY_NAMES.items()}
    words |= {f"{2 * count}{unit}": count for count in PLOIDY_NAMES for unit in ("", ".0", "x", "n")}
    if ploidy.lower() not in words:
        raise InputError(f"{where}: the ploidy {ploidy} is not 2, 4, 6 or 8. Write 4 for a tetraploid.")
    return words[ploidy.lower()]


def _from_file(path: PathLike, species: Collection[str], labels: Collection[str], encoding: str | None) -> Declared:
    """A line has a species and its ploidy, and then perhaps the labels of one of its individuals."""
    source, found = read_source(path, encoding), Declared({}, {})
    for where, line in filled_lines(source):
        parts = (
            [cell] if cell in species or cell in labels else re.split(r"[\s,;:]", cell) for cell in cells_of(line)[0]
        )
        name, *rest = [part for own in parts for part in own if part] or [line.strip()]
        if name not in species and "ploid" in line.lower() and not found.subgenomes:
            continue
        require_known([name], species, where, "the species of the gene trees")
        require_known(rest[1:], labels, where, "the gene trees")
        count = _subgenomes(rest[0], where) if rest else 0
        if found.subgenomes.setdefault(name, count) != count:
            raise InputError(f"{where}: {name} had another ploidy before. Make each cytotype a species of its own.")
        found.individuals.update(dict.fromkeys(rest[1:], f"{name}_{len(found.individuals)}"))
    if not found.subgenomes:
        raise InputError(f"{source.name} names no polyploid. Write a line for each, with its name and its ploidy.")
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
    return Declared({name: _subgenomes(ploidy, "--polyploids") if ploidy else 0 for name, ploidy in pairs}, {})


def usual_counts(trees: Iterable[Counter[str]]) -> dict[str, int]:
    """For each name, the most copies that a fair share of the trees with that name have."""
    counts: dict[str, list[int]] = {}
    for tree in trees:
        for name, count in tree.items():
            counts.setdefault(name, []).append(count)
    return {name: sorted(own)[min(int((1 - _USUAL) * len(own)), len(own) - 1)] for name, own in counts.items()}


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
