"""Advice for labels that carry the names of genes or copies. A pattern is tried on the labels before it is given."""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from netsearch.basics.phrases import some
from netsearch.formats.renaming import species_in

_AROUND = ("^([^X]+)", "^([^X]+X[^X]+)", "^(.+)[X]", "([^X]+)$", "^[^X]*[X](.+)", "[X]([^X]+)[X]", "([^X]+X[^X]+)$")
_PATTERNS = (
    *("^(.+?)@", "^(.+?_.+?)_", "^(.+)_"),
    r"^(.+?)(?:__\d+)?$",
    *(
        form.replace("[X]", f"[{sign}]").replace("+X", f"+[{sign}]").replace("X", sign)
        for sign in "@|._-"
        for form in _AROUND
    ),
    r"^(.+?)(?:[_.-](?:\d+|main))?$",
    r"^(.+?)\d*$",
)
_FEWEST_SPECIES = 3
_ABSENCE = 0.5  # of the cost of a second copy: a species is more often missing from a tree than there twice


class Advice(NamedTuple):
    pattern: str
    species_of: dict[str, str]

    @property
    def sentence(self) -> str:
        """It starts with a space, to follow another."""
        label, species = (
            max(self.species_of, key=lambda each: len(each) - len(self.species_of[each])),
            set(self.species_of.values()),
        )
        return (
            " The labels seem to carry the names of genes or copies. "
            f"Add --species-pattern {shlex.quote(self.pattern)}, which takes {label} as {self.species_of[label]}, and "
            f"gives {len(species):,} species: {some(sorted(species), 12)}."
        )

    @property
    def cuts_numbers(self) -> bool:
        """Whether what it cuts off is more like a copy's number than like an epithet."""
        cuts = (label.replace(species, "", 1) for label, species in self.species_of.items() if label != species)
        return all(re.search(r"\d|main", cut) for cut in cuts)


def _misfit(trees: Sequence[Collection[str]], species_of: dict[str, str]) -> float:
    """How far the trees are from having each species once."""
    own = [{species_of[label] for label in tree} for tree in trees]
    names = len(set().union(*own))
    return sum(len(tree) - len(species) + _ABSENCE * (names - len(species)) for tree, species in zip(trees, own))


def _tried(trees: Sequence[Collection[str]], labels: Collection[str], wanted: Iterable[str]) -> Iterable[Advice]:
    """The patterns that fit every label, change some, and give the `wanted` names among at least a few species."""
    few = {label for tree in trees for label in tree}
    found = ((pattern, {label: species_in(pattern, label) or "" for label in few}) for pattern in _PATTERNS)
    for pattern, _ in sorted(found, key=lambda each: _misfit(trees, each[1])):
        species_of = {label: species_in(pattern, label) or "" for label in sorted(labels)}
        species = set(species_of.values())
        are_names = "" not in species and not all(each.isdigit() for each in species)
        if are_names and species != set(labels) and len(species) >= _FEWEST_SPECIES and species >= set(wanted):
            yield Advice(pattern, species_of)


def advice_for(
    trees: Sequence[Collection[str]],
    labels: Collection[str],
    wanted: Collection[str] = (),
    expects_copies: bool = False,
) -> Advice | None:
    """From the labels of some `trees`, and all the `labels`. Unless it is called for, it must fit better."""
    best = next(iter(_tried(trees, labels, wanted)), None)
    if not best or wanted or expects_copies:
        return best
    return best if _misfit(trees, best.species_of) < _misfit(trees, {label: label for label in labels}) else None
