"""Trees with several copies of a species, under --polyploids and --paralogs: whose each copy is, and its new name."""

import random
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce
from itertools import chain
from operator import or_

from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted, listed, some
from netsearch.errors import InputError
from netsearch.formats import families
from netsearch.formats.entries import Entry
from netsearch.formats.labelled_trees import Node, parsed
from netsearch.formats.ploidy import PLOIDY_NAMES, Declared, declared, plainest, usual_counts
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import species_in
from netsearch.loci import Ploidy

_FEWEST_LEAVES = 4  # of a piece of a family: a smaller one has one topology
_REPEATED = 0.1  # of a species' trees: if a label is there twice in so many, labels are individuals


class Copies:
    """Each leaf has a *holder*: its individual, or its species where the individuals are not known.

    `mapped` gives the species of some names, by the user's map.
    """

    def __init__(
        self, options: Reading, loci: list[tuple[str, Entry]], mapped: Callable[[dict[str, Entry]], Mapping[str, str]]
    ) -> None:
        self.options, self.loci, self.notes = options, loci, list[str]()
        self.trees = [parsed(entry) for _, entry in loci]
        self.labels = [[leaf.label for leaf in tree.leaves()] for tree in self.trees]
        first = {label: entry for (_, entry), labels in zip(loci[::-1], self.labels[::-1]) for label in labels}
        stems = {label: self._stem(label, entry) for label, entry in first.items()}
        known = mapped({stems[label]: entry for label, entry in first.items()})
        self.species_of = {label: known[stem] for label, stem in stems.items()}
        given, species = options.polyploids, set(self.species_of.values())
        self.declared = declared(given, species, first, options.encoding) if given else Declared({}, {})
        self.species: dict[str, str] = {}  # of each new name
        self._holders: dict[str, tuple[str, int]] = {}

    def _stem(self, label: str, entry: Entry) -> str:
        pattern = self.options.species_pattern
        if not (stem := species_in(pattern, label) if pattern else label):
            raise entry.source.error(
                entry.start, f"--species-pattern {pattern} finds no species in {label}. Widen it, or mend the name."
            )
        return stem

    @cached_property
    def _most(self) -> Counter[str]:
        """Of each species' leaves in one tree."""
        return reduce(or_, (Counter(map(self.species_of.__getitem__, own)) for own in self.labels))

    @cached_property
    def _repeats(self) -> dict[str, float]:
        """For each species whose labels recur from tree to tree, the share of its trees that have one label twice."""
        trees = Counter(name for own in self.labels for name in set(map(self.species_of.__getitem__, own)))
        twice = ({self.species_of[label] for label, times in Counter(own).items() if times > 1} for own in self.labels)
        repeated, labels = Counter(chain(*twice)), Counter(self.species_of.values())
        return {name: repeated[name] / trees[name] for name in trees if labels[name] <= 2 * self._most[name]}

    @cached_property
    def _holder_of(self) -> dict[str, str]:
        """If some label comes in several copies, the labels that recur are individuals."""
        is_pooled = self.options.paralogs or self.options.repeats_as_individuals
        named = self._repeats if max(self._repeats.values(), default=0) > _REPEATED and not is_pooled else {}
        holders = {label: label if species in named else species for label, species in self.species_of.items()}
        return holders | self.declared.individuals

    @cached_property
    def _usual(self) -> dict[str, int]:
        """For each species, the usual number of copies that one holder has."""
        trees = [Counter(map(self._holder_of.__getitem__, own)) for own in self.labels]
        usual, found = (
            usual_counts(trees) | (usual_counts(plainest(trees)) if self.options.paralogs else {}),
            Counter[str](),
        )
        for label, holder in self._holder_of.items():
            found |= Counter({self.species_of[label]: usual[holder]})
        return found

    @cached_property
    def _individuals(self) -> dict[str, int]:
        """That each species' holder stands for. Where that is not known, a polyploid has as many as the diploids do."""
        named = {
            self.species_of[label] for label, holder in self._holder_of.items() if holder != self.species_of[label]
        }
        diploids = [
            count
            for name, count in self._usual.items()
            if name not in named and self.declared.subgenomes.get(name, 1) == 1
        ]
        # The outgroup is often sampled once, so the usual number is the least that two species have.
        shared = [count for count, species in Counter(diploids).items() if species > 1]
        usual = min(shared or diploids or [1])
        usual = 1 if self.options.paralogs or 2 * usual > max(self._usual.values()) else usual
        return {name: 1 if name in named else min(usual, count) for name, count in self._usual.items()}

    @cached_property
    def subgenomes(self) -> dict[str, int]:
        """Of each polyploid."""
        counted_ = {name: -(-count // self._individuals[name]) for name, count in self._usual.items()}
        found = (
            counted_
            if self.declared.is_auto
            else {name: count or max(counted_[name], 2) for name, count in self.declared.subgenomes.items()}
        )
        if too_many := [name for name, count in found.items() if count not in PLOIDY_NAMES]:
            raise InputError(
                f"--polyploids: {some(too_many)} usually has more copies than an octoploid. If there are several "
                "individuals, give a file with the ploidy and the leaves of each. For gene families add --paralogs."
            )
        return {name: count for name, count in sorted(found.items()) if count > 1}

    def _capacity(self, species: str) -> int:
        """The individuals that one holder may stand for."""
        count, options = self.subgenomes.get(species, 1), self.options
        if options.repeats_as_individuals or (
            self._repeats.get(species) == 0 and (count == 1 or self.declared.subgenomes.get(species))
        ):
            return -(-self._most[species] // count)
        return self._individuals[species] if count > 1 else 1

    def _renamed(self, name: str, entry: Entry, tree: Node) -> Entry:
        """A holder's copies are numbered by lot, so that their labels tell nothing."""
        held, names, lot = defaultdict(list), dict[Node, str](), random.Random(zlib.crc32(entry.text.encode()))
        for leaf in tree.leaves():
            held[self._holder_of[leaf.label]].append(leaf)
        for holder, leaves in held.items():
            species = self.species_of[leaves[0].label]
            count, capacity = self.subgenomes.get(species, 1), self._capacity(species)
            if len(leaves) > count * capacity:
                holders, enough = counted(capacity, PLOIDY_NAMES[count]), min(2 * len(leaves), 8)
                raise entry.source.error(
                    entry.start,
                    f"locus {name} has {len(leaves)} copies of {holder}, and {holders} can have {count * capacity}. "
                    f"If they are paralogs, add --paralogs. Otherwise give the ploidy, as in --polyploids {species}:"
                    f"{enough}, or add --repeats-as-individuals.",
                )
            is_own = count == 1 and self._repeats.get(species) == 0 and not self.options.paralogs
            for number, leaf in enumerate(lot.sample(leaves, len(leaves)), 1):
                names[leaf] = leaf.label if is_own else f"{holder}__{number}" if number > 1 else holder
                self.species[names[leaf]] = species
                if count > 1:
                    self._holders[names[leaf]] = holder, capacity
        labels = tuple((own, leaf.label, leaf.occurrence) for leaf, own in names.items() if own in self._holders)
        return entry._replace(renamed=tree.to_newick(names.__getitem__), translation=None, labels=labels)

    def _pieces(self, tree: Node) -> list[Node]:
        def species(leaf: Node) -> str:
            return self.species_of[leaf.label]

        bits = {name: 1 << at for at, name in enumerate(self._usual) if name not in self.subgenomes}
        outgroup = name_list(self.options.outgroup)
        top = families.rooted(tree, lambda leaf: bits.get(species(leaf), 0), lambda leaf: species(leaf) in outgroup)
        return families.orthologs(top, species, self.subgenomes)

    def entries(self) -> Iterator[tuple[str, Entry]]:
        """The loci as they are to be read, each with its name."""
        kept = lost = 0
        for family, ((name, entry), tree) in enumerate(zip(self.loci, self.trees)):
            if not self.options.paralogs:
                yield name, self._renamed(name, entry, tree)
                continue
            pieces = self._pieces(tree)
            large = [each for each in pieces if len(each.leaves()) >= min(_FEWEST_LEAVES, len(self._usual))]
            kept, lost = kept + len(large), lost + sum(len(each.leaves()) for each in pieces if each not in large)
            for number, piece in enumerate(large, 1):
                yield f"{name}_part{number}", self._renamed(name, entry, piece)._replace(family=family, rooted=None)
        if self.options.paralogs:
            self.notes.append(
                f"Cut {counted(len(self.loci), 'gene family', 'gene families')} at their duplications into "
                f"{counted(kept, 'tree')} of orthologs. {lost:,} of {sum(map(len, self.labels)):,} genes were in "
                "pieces too small to use. Each family is one unit in every resample."
            )
        if self.options.polyploids:
            self.notes.append(self._ploidy_note())

    def _ploidy_note(self) -> str:
        kinds = defaultdict(list)
        for name, count in self.subgenomes.items():
            several = f" of {self._capacity(name)} individuals" * (self._capacity(name) > 1)
            kinds[PLOIDY_NAMES[count] + several].append(name)
        found = listed(
            [f"{some(names, 30)} as {kind}" for kind, names in kinds.items()] or ["no species as polyploid"], ";"
        )
        is_told = not self.declared.is_auto and all(self.declared.subgenomes.values())
        return f"Taking {found}{', by the usual numbers of copies' * (not is_told)}."

    @property
    def ploidy(self) -> Ploidy | None:
        return Ploidy(self.subgenomes, self._holders, self.options.paralogs) if self.subgenomes else None
