"""Making loci of the trees that were found: their species, their roots, and what to say about them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted, require_known, some
from netsearch.errors import InputError
from netsearch.formats.branch_values import Measured, branches_of
from netsearch.formats.clades import among, read_clades, spelt_out
from netsearch.formats.copies import Copies
from netsearch.formats.entries import Entry
from netsearch.formats.finishing import Finisher, Finishing, ReadTree
from netsearch.formats.maps import Leaf, parse_species_map, species_of_members, with_unlisted
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import Renamer, pattern_hint, reversed_names
from netsearch.formats.survey import describe, suspicions
from netsearch.formats.text import Source, read_source
from netsearch.formats.tree_batches import read_all
from netsearch.formats.tree_topologies import TopologyReader
from netsearch.loci import Loci, SparseRows
from netsearch.trees import compact


class Locus(NamedTuple):
    """In a sample the trees' weights are their shares of one locus; a lone tree's is its locus's weight."""

    name: str
    entries: Sequence[Entry]
    is_sample: bool = False
    weight: float = 1.0


def _place_of_tree(entry: Entry, number: int) -> str:
    return f"{entry.source.place(entry.start)}: {f'tree {number}' if number else 'a tree'}"


@dataclass
class Gatherer:
    """Takes loci, then maps, roots and packs them. With `obey_tags`, a tree marked [&U] is unrooted.

    Unless the caller `needs_roots`, every tree is. `implied` has the species that some names stand for without a map.
    """

    options: Reading
    obey_tags: bool = False
    needs_roots: bool = True
    implied: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        options = self.options
        self.outgroup, self.taxa = name_list(options.outgroup), name_list(options.taxa)
        # Only an outgroup, or the user, can vouch for the root of a piece of a family.
        self.is_unrooted = options.unrooted or not self.needs_roots or (options.paralogs and not options.rooted)
        self.reader = TopologyReader(options.min_support, options.min_length, bool(self.outgroup) or self.is_unrooted)
        self.renamer = Renamer(options.species_pattern, options.repeats_as_individuals)
        self.loci: list[tuple[str, float, list[ReadTree]]] = []
        self.measured: list[Measured] = []
        self.firsts: list[Entry] = []
        self.first_tree_with: list[Callable[[], str]] = []
        self.trees = self.three_way = self.tagged_unrooted = 0
        self.unrooted_example = ""
        self.waiting: list[tuple[str, Entry]] = []  # trees with copies, which are understood only all together
        self.copies: Copies | None = None

    def register(self, source: Source) -> Source:
        self.checksums[source.name] = source.checksum
        self.warnings += [source.warning] if source.warning else []
        return source

    def add_loci(self, loci: Sequence[Locus]) -> None:
        if self.options.polyploids or self.options.paralogs:
            return self.waiting.extend((each.name, entry) for each in loci for entry in each.entries)
        if self.renamer.pattern or self.renamer.allows_repeats:
            loci = [each._replace(entries=list(map(self.renamer.renamed, each.entries))) for each in loci]
        self._add(loci)

    def _add_copies(self) -> None:
        def mapped(first: dict[str, Entry]) -> dict[str, str]:
            return self._mapped({name: Leaf(name, partial(_place_of_tree, entry, 0)) for name, entry in first.items()})

        self.copies = Copies(self.options, self.waiting, mapped)
        self._add([Locus(name, [entry]) for name, entry in self.copies.entries()])
        self.notes += self.copies.notes
        if not self.loci:
            raise InputError(
                f"{some(self.checksums, 2)}: no family has four orthologs. Check --species-pattern and --map."
            )

    def _add(self, loci: Sequence[Locus]) -> None:
        parsed = read_all(self.reader, [(entry, len(each.entries) == 1) for each in loci for entry in each.entries])
        for each in loci:
            self._keep(each, [self._noted(entry, *next(parsed)) for entry in each.entries])

    def _keep(self, locus: Locus, read: list[tuple[ReadTree, Measured]]) -> None:
        (name, entries, is_sample, weight), is_lone, trees = locus, len(read) == 1, [tree for tree, _ in read]
        self.measured.append(read[0][1] if is_lone else Measured())
        self.firsts.append(entries[0] if is_lone else entries[0]._replace(position=None))
        if is_sample:
            self.loci.append((name, weight, [tree for tree in trees if tree.weight > 0]))
        else:
            self.loci.append((name, trees[0].weight, [ReadTree(trees[0].topology, 1.0, trees[0].tagged_unrooted)]))

    def _noted(self, entry: Entry, topology: str, root_children: int, values: Measured) -> tuple[ReadTree, Measured]:
        self.trees += 1
        while len(self.first_tree_with) < len(self.reader.names):
            self.first_tree_with.append(partial(_place_of_tree, entry, self.trees))
        three_way = root_children >= 3 and entry.rooted is not False  # FigTree marks even unrooted trees [&R]
        self.three_way += three_way
        self.tagged_unrooted += entry.rooted is False
        if not self.unrooted_example and (three_way or entry.rooted is False):
            self.unrooted_example = entry.source.place(entry.start)
        return ReadTree(topology, entry.weight, entry.rooted is False), values

    def finish(self) -> Loci:
        if self.waiting:
            self._add_copies()
        self._check_collapsing()
        plain = self._plain_names()
        species_of, rooting = self._species_of(plain), self._check_rooting()
        known = species_of | {species: species for species in species_of.values()}
        clades = read_clades(self.options.clades, known, self.options.encoding)
        self.outgroup, self.taxa = spelt_out(self.outgroup, clades), spelt_out(self.taxa, clades)
        require_known(self.outgroup, known, "--outgroup", "the gene trees", lambda: self._hint(self.outgroup))
        require_known(self.taxa, known, "--taxa", "the gene trees", lambda: self._hint(self.taxa))
        wanted = set(self.taxa)
        kept = {name: species for name, species in species_of.items() if not wanted or {name, species} & wanted}
        loci = self._packed(plain, kept, self._outgroup_ranks(plain, species_of) if self.needs_roots else {})
        if self.renamer.trees_with_several:
            self.warnings.append(
                f"{counted(self.renamer.trees_with_several, 'tree')} with several leaves of one species, which are "
                "taken as its individuals. Paralogs or subgenomes would look like hybridization: for those, add "
                "--paralogs or --polyploids."
            )
        # The roots are judged as they were written, since dropping the outgroup lets any root wander.
        as_written = None if self.outgroup or loci.unrooted.any() else loci
        if as_written and len(kept) < len(species_of):
            said = len(self.warnings)
            as_written = self._packed(plain, species_of, {})
            del self.warnings[said:]
        return replace(
            loci,
            notes=(*describe(loci, rooting), *self.notes),
            warnings=(*self.warnings, *suspicions(loci, as_written)),
            checksums=self.checksums,
            dropped=tuple(sorted(set(species_of.values()) - set(loci.species))),
            clades=among(clades, set(loci.species)),
            outgroup=tuple(dict.fromkeys(species_of.get(name, name) for name in self.outgroup)),
        )

    def _hint(self, wanted: list[str]) -> str:
        """For a name that is only a part of some labels."""
        names = self.reader.names
        if not any(word in name for word in wanted for name in names if word != name):
            return ""
        read = (tree.topology for _, _, trees in self.loci for tree in trees)
        return pattern_hint(read, names)

    def _check_collapsing(self) -> None:
        edges, options, where = self.reader.edges, self.options, some(self.checksums, 2)
        self.reader.settle_scale()
        has_inner_edges = edges["with support"] + edges["without support"] > 0
        if options.min_support is not None and has_inner_edges and not edges["with support"]:
            raise InputError(
                f"{where}: --min-support was given, but no tree has support values. "
                "Give the trees that have them, or drop the option."
            )
        if options.min_length is not None and has_inner_edges and not edges["with length"]:
            raise InputError(f"{where}: --min-length was given, but no tree has branch lengths. Drop the option.")
        if options.min_support is not None or options.min_length is not None:
            limits = {"support": options.min_support, "length": options.min_length}
            weak = " or ".join(f"{name} under {value:g}" for name, value in limits.items() if value is not None)
            self.notes.append(f"Collapsed {counted(edges['collapsed'], 'weak edge')}, with {weak}.")
        if options.min_support is not None and edges["without support"]:
            self.notes.append(f"Kept {counted(edges['without support'], 'edge')} with no support value.")

    def _plain_names(self) -> dict[str, str]:
        """Each name as it is used. One with MAFFT's prefix is the plain one, unless some tree has both."""
        names = self.reader.names
        mended, topologies_read = (
            reversed_names(set(names)),
            {tree.topology for _, _, trees in self.loci for tree in trees},
        )
        for name, plain in list(mended.items()):
            one, other = (compact.leaf(names.index(each)) for each in (name, plain))
            if any(one in topology and other in topology for topology in topologies_read):
                del mended[name]
        if mended:
            self.notes.append(f"Dropped _R_, MAFFT's mark of a reversed sequence, from {some(mended)}.")
        return {name: mended.get(name, name) for name in names}

    def _species_of(self, plain: dict[str, str]) -> dict[str, str]:
        if self.copies:
            return {name: self.copies.species[written] for written, name in plain.items()}
        implied = self.implied | self.renamer.species
        places = {plain[name]: place for name, place in reversed(list(zip(plain, self.first_tree_with)))}
        return self._mapped({name: Leaf(implied.get(name, name), places[name]) for name in plain.values()})

    def _mapped(self, leaves: dict[str, Leaf]) -> dict[str, str]:
        given = self.options.species_map
        if given is None:
            return {name: leaf.stem for name, leaf in leaves.items()}
        if isinstance(given, Mapping):
            where, species_of = "the species map", species_of_members(given)
        else:
            source = self.register(read_source(given, self.options.encoding))
            where, species_of = (
                source.name,
                parse_species_map(source, {*leaves, *(leaf.stem for leaf in leaves.values())}),
            )
        return with_unlisted(species_of, leaves, where, bool(self.taxa), self.notes)

    def _check_rooting(self) -> str:
        options = self.options
        if self.outgroup and self.needs_roots:
            return f"rooted on {some(self.outgroup)}"
        if self.is_unrooted:
            return "unrooted"
        tagged = 0 if self.obey_tags else self.tagged_unrooted
        if tagged or 2 * self.three_way > self.trees:
            sign = (
                f"{tagged:,} of {self.trees:,} are marked [&U]"
                if tagged
                else f"{self.three_way:,} of {self.trees:,} roots have three or more children"
            )
            if not options.rooted:
                raise InputError(
                    f"{self.unrooted_example}: the gene trees look unrooted ({sign}), as IQ-TREE and RAxML write them. "
                    "Root them with --outgroup NAME. With no outgroup, use --criterion quartet, which ignores roots as "
                    "SNaQ does, or sum over all rootings with --unrooted. If the roots are real, give --rooted."
                )
            self.warnings.append(f"The gene trees look unrooted ({sign}), but are taken as rooted as written.")
        elif self.three_way and not options.rooted:
            self.warnings.append(
                f"{counted(self.three_way, 'tree')} with three or more children at the root (first: "
                f"{self.unrooted_example}) "
                "taken as rooted, with a polytomy. If unrooted, use --outgroup."
            )
        return "rooted as written"

    def _outgroup_ranks(self, plain: dict[str, str], species_of: dict[str, str]) -> dict[str, int]:
        ranks, outgroup = {}, self.outgroup
        for index, name in enumerate(plain.values()):
            if places := [outgroup.index(word) for word in (name, species_of[name]) if word in outgroup]:
                ranks[compact.leaf(index)] = min(places)
        return ranks

    def _packed(self, plain: dict[str, str], species_of: dict[str, str], ranks: dict[str, int]) -> Loci:
        """Leaves are renumbered by name, so that the order of the input changes no topology."""
        individuals = sorted(species_of, key=lambda name: (species_of[name], name))
        place = {name: compact.leaf(index) for index, name in enumerate(individuals)}
        new_leaf = {compact.leaf(index): place.get(name, "") for index, name in enumerate(plain.values())}
        weighed = {at: trees for at, (_, weight, trees) in enumerate(self.loci) if weight > 0}
        finisher = Finisher(Finishing(self.is_unrooted, self.obey_tags, ranks, new_leaf), weighed.values())
        rows = {at: row for at, trees in weighed.items() if (row := finisher.shares(trees))}
        if not rows:
            raise InputError(
                f"{some(self.checksums, 2)}: no gene tree is left. Check the weights, --outgroup and --taxa."
            )
        used = set("".join(topology for topology, _ in finisher.numbers))
        if unused := [name for name in individuals if place[name] not in used]:
            self.warnings.append(f"Left out {some(unused)}, which no gene tree that is used has.")
            return self._packed(plain, {name: species_of[name] for name in individuals if place[name] in used}, ranks)
        self.warnings += finisher.warnings(self.trees)
        if left_out := [at for at in range(len(self.loci)) if at not in rows]:
            self.warnings.append(
                f"Left out {counted(len(left_out), 'locus', 'loci')} with no usable tree or no weight: "
                f"{some(self.loci[i][0] for i in left_out)}."
            )
        firsts = [self.firsts[at] for at in rows]
        positions = tuple(entry.position for entry in firsts)
        individual_of = [ord(leaf) - compact.FIRST_LEAF if leaf else -1 for leaf in new_leaf.values()]
        species, ploidy = sorted(set(species_of.values())), self.copies and self.copies.ploidy
        number = {name: index for index, name in enumerate(species)}
        return Loci(
            species=tuple(species),
            individuals=tuple(individuals),
            species_of=tuple(number[species_of[name]] for name in individuals),
            trees=tuple(topology for topology, _ in finisher.numbers),
            samples=SparseRows.of(list(rows.values())),
            names=tuple(self.loci[at][0] for at in rows),
            weights=np.array([self.loci[at][1] for at in rows]),
            unrooted=np.array([unrooted for _, unrooted in finisher.numbers]),
            left_out=tuple(left_out),
            branches=branches_of([self.measured[at] for at in rows], individual_of),
            positions=positions if any(positions) else (),
            blocks=np.array([entry.family for entry in firsts]) if self.options.paralogs else None,
            ploidy=ploidy if ploidy and not ploidy.subgenomes.keys().isdisjoint(species) else None,
            labels=tuple(entry.labels for entry in firsts) if ploidy else (),
        )
