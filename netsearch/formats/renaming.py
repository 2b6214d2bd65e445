"""Leaves whose labels carry more than a species: a gene's name, a copy's number, or MAFFT's prefix."""

import random
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from netsearch.basics.phrases import quoted
from netsearch.formats.entries import Entry
from netsearch.formats.newick import NewickError, node_offset, parse_label, parse_nodes

_REVERSED = "_R_"
_NEARLY_ALL = 0.95


def species_in(pattern: str, label: str) -> str | None:
    """What the first group matches, or the whole pattern if it has none."""
    found = re.search(pattern, label)
    return next(filter(None, found.groups() or [found[0]]), None) if found else None


def reversed_names(names: Collection[str]) -> dict[str, str]:
    """MAFFT marks a sequence that it has turned round. Such names, where the plain one is known too."""
    return {
        name: name[len(_REVERSED) :] for name in names if name.startswith(_REVERSED) and name[len(_REVERSED) :] in names
    }


@dataclass
class Renamer:
    """Gives each leaf the name of its species, and further leaves of one species a number. `species` has those.

    `uses` counts the leaves by their species and labels.
    """

    pattern: str | None
    allows_repeats: bool
    species: dict[str, str] = field(default_factory=dict)
    trees_with_several: int = 0
    uses: Counter[tuple[str, str]] = field(default_factory=Counter)

    def renamed(self, entry: Entry) -> Entry:
        text = entry.text
        try:
            arities, pieces = parse_nodes(text)
            labels = [self._label(entry, text, node, piece, not arities[node]) for node, piece in enumerate(pieces)]
        except NewickError as fault:
            raise entry.error(fault) from None
        leaves = [node for node, arity in enumerate(arities) if not arity]
        if not self.allows_repeats and max(Counter(labels[node][0] for node in leaves).values()) > 1:
            return entry  # for the reader to refuse
        names, stack = self._names(text, {node: labels[node][:2] for node in leaves}), list[str]()
        for node, arity in enumerate(arities):
            below = f"({','.join(stack[-arity:])}){pieces[node]}" if arity else quoted(names[node]) + labels[node][2]
            stack[len(stack) - arity :] = [below]
        return entry._replace(renamed=stack[0], translation=None)

    def _label(self, entry: Entry, text: str, node: int, piece: str, is_leaf: bool) -> tuple[str, str, str]:
        """A leaf's label, its species and its length."""
        try:
            label = parse_label(piece)
        except NewickError as fault:
            raise NewickError(node_offset(text, node), str(fault)) from None
        name = f"{label.name}#{label.tag}" if label.tag else label.name
        name = (entry.translation or {}).get(name, name)
        species = species_in(self.pattern, name) if self.pattern and is_leaf else name
        if is_leaf and not species:
            fault_text = f"--species-pattern {self.pattern} finds no species in {name}. Widen it, or mend the name."
            raise NewickError(node_offset(text, node), fault_text if name else "a leaf has no name. Name it.")
        return name, species or "", "" if label.length is None else f":{label.length!r}"

    def _names(self, text: str, leaves: dict[int, tuple[str, str]]) -> dict[int, str]:
        """Equal labels are numbered by lot, since their order in the text has to do with their place in the tree."""
        members, names = defaultdict(list), {}
        lot = random.Random(zlib.crc32(text.encode()))
        for node, (label, species) in leaves.items():
            members[species].append((label, lot.random(), node))
        for species, found in members.items():
            for number, (_, _, node) in enumerate(sorted(found), 1):
                names[node] = f"{species}__{number}" if number > 1 else species
                self.species[names[node]] = species
        self.trees_with_several += len(members) < len(leaves)
        self.uses.update((species, label) for label, species in leaves.values())
        return names

    def labels_recur(self) -> bool:
        """Whether each species' labels come in tree after tree, as those of individuals do and of genes do not."""
        most = Counter[str]()
        for (species, _), times in self.uses.items():
            most[species] = max(most[species], times)
        leaves = sum(times for (species, _), times in self.uses.items() if times >= max(most[species] / 3, 2))
        return leaves >= _NEARLY_ALL * self.uses.total()
