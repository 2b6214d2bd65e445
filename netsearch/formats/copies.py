"""Trees with several copies of a species, under --polyploids and --paralogs: whose each copy is, and its new name."""

import random
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce
from itertools import chain
from operator import or_
from statistics import median_low

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted, listed, some
from netsearch.errors import InputError
from netsearch.formats import families
from netsearch.formats.entries import Entry
from netsearch.formats.labelled_trees import Node, parsed
from netsearch.formats.ploidy import (
    MOST_SUBGENOMES,
    PLOIDY_NAMES,
    Declared,
    declared,
    places_of_copies,
    plainest,
    usual_counts,
)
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
        self.options, self.loci, self.remarks = options, loci, list[Remark]()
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
            if name not in named and self.declared.ploidies.get(name, 2) == 2
        ]
        # The outgroup is often sampled once, so the usual number is the least that two species have.
        shared = [count for count, species in Counter(diploids).items() if species > 1]
        usual = min(shared or diploids or [1])
        usual = 1 if self.options.paralogs or 2 * usual > max(self._usual.values()) else usual
        return {name: 1 if name in named else min(usual, count) for name, count in self._usual.items()}

    def _places(self, species: str, copies: int) -> list[int]:
        """For each tree with at least so many copies of a species, in how many places they lie."""
        full = (tree for tree, own in zip(self.trees, self.labels) if self._copies_in(own, species) >= copies)
        return [places_of_copies(tree, self.species_of, species) for tree in full]

    def _copies_in(self, labels: list[str], species: str) -> int:
        return sum(self.species_of[label] == species for label in labels)

    @cached_property
    def _duplicated(self) -> dict[str, str]:
        """The species whose second copy is mostly absent, and else the first one's sister, each with how often."""
        found = {}
        for name in (each for each, count in self._usual.items() if count > 1 and self.options.paralogs):
            places, present = self._places(name, 2), sum(bool(self._copies_in(own, name)) for own in self.labels)
            if self.declared.is_auto and 2 * len(places) < present and median_low(places) == 1:
                found[name] = f"{name} in {len(places):,} of {present:,}"
        return found

    def _copies_of_one(self, species: str) -> int:
        return -(-self._usual[species] // self._individuals[species])

    def _subgenomes_shown(self, species: str) -> int:
        """Of three or more copies, those that usually lie in one place are alleles of one subgenome."""
        count = 1 if species in self._duplicated else self._copies_of_one(species)
        places = median_low(self._places(species, self._usual[species])) if count > 2 else 1
        return places if 1 < places < count else count

    @cached_property
    def subgenomes(self) -> dict[str, int]:
        """Of each polyploid. One of odd ploidy has a subgenome with two alleles."""
        if self.declared.is_auto:
            found = {name: self._subgenomes_shown(name) for name in self._usual}
        else:
            ploidies = self.declared.ploidies.items()
            found = {name: -(-ploidy // 2) or max(self._subgenomes_shown(name), 2) for name, ploidy in ploidies}
        if too_many := [name for name, count in found.items() if count > MOST_SUBGENOMES]:
            raise InputError(
                f"--polyploids: {some(too_many)} usually has more copies than an octoploid. If there are several "
                "individuals, give a file with the ploidy and the leaves of each. For gene families add --paralogs."
            )
        return {name: count for name, count in sorted(found.items()) if count > 1}

    def _capacity(self, species: str) -> int:
        """The individuals that one holder may stand for."""
        count, options = self.subgenomes.get(species, 1), self.options
        ploidy = self.declared.ploidies.get(species, 0)
        has_alleles = ploidy % 2 or (not ploidy and 1 < count < self._copies_of_one(species))
        if (
            options.repeats_as_individuals
            or has_alleles
            or (self._repeats.get(species) == 0 and (count == 1 or ploidy))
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
                holders, enough = counted(capacity, PLOIDY_NAMES[2 * count]), min(2 * len(leaves), 8)
                enough_text = f"3 or {species}:6" if len(leaves) == 3 else enough
                raise entry.source.error(
                    entry.start,
                    f"locus {name} has {len(leaves)} copies of {holder}, and {holders} can have {count * capacity}. "
                    f"If they are paralogs, add --paralogs. Otherwise give the ploidy, as in --polyploids {species}:"
                    f"{enough_text}, or add --repeats-as-individuals.",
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
            count, genes = counted(len(self.loci), "gene family", "gene families"), sum(map(len, self.labels))
            self.remarks.append(
                messages.FAMILIES_CUT(families=count, trees=counted(kept, "tree"), lost=lost, genes=genes)
            )
        if self.options.polyploids:
            self.remarks.append(self._ploidy_remark())
        if self._duplicated:
            self.remarks.append(messages.SISTER_COPIES(shares=some(self._duplicated.values(), 30)))

    def _ploidy_words(self, species: str) -> str:
        count, given, capacity = (
            self.subgenomes[species],
            self.declared.ploidies.get(species, 0),
            self._capacity(species),
        )
        if given % 2 or (not given and (count, self._copies_of_one(species)) == (2, 3)):
            return PLOIDY_NAMES[given or 3]
        return PLOIDY_NAMES[2 * count] + f" of {capacity} individuals" * (capacity > 1)

    def _ploidy_remark(self) -> Remark:
        kinds = defaultdict(list)
        for name in self.subgenomes:
            kinds[self._ploidy_words(name)].append(name)
        found = listed(
            [f"{some(names, 30)} as {kind}" for kind, names in kinds.items()] or ["no species as polyploid"], ";"
        )
        is_told = not self.declared.is_auto and all(self.declared.ploidies.values())
        return messages.PLOIDIES(ploidies=found, basis=", by the usual numbers of copies" * (not is_told))

    @property
    def ploidy(self) -> Ploidy | None:
        return Ploidy(self.subgenomes, self._holders, self.options.paralogs) if self.subgenomes else None
