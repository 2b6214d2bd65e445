"""Making loci of the trees that were found: their species, their roots, and what to say about them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted, require_known, some
from netsearch.errors import InputError
from netsearch.formats.branch_values import Measured
from netsearch.formats.clades import among, read_clades, spelt_out
from netsearch.formats.copies import Copies
from netsearch.formats.entries import Entry
from netsearch.formats.finishing import ReadTree
from netsearch.formats.labelled_trees import parsed
from netsearch.formats.labels import Labels
from netsearch.formats.maps import LEFT_OUT, Leaf, parse_species_map, species_of_members, with_unlisted
from netsearch.formats.order import are_in_text_order
from netsearch.formats.packing import Packer, ReadLocus
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import Renamer, reversed_names, species_in
from netsearch.formats.repeats import repeats_in
from netsearch.formats.roots import TopForks, why_roots_wander
from netsearch.formats.spellings import joined_spellings
from netsearch.formats.survey import describe, thin_places
from netsearch.formats.text import Source, read_source
from netsearch.formats.tree_batches import read_all
from netsearch.formats.tree_topologies import TopologyReader
from netsearch.formats.unwanted import has_repeats, without_spare_copies
from netsearch.loci import Loci
from netsearch.trees import compact


class Locus(NamedTuple):
    """In a sample the trees' weights are their shares of one locus; a lone tree's is its locus's weight."""

    name: str
    entries: Sequence[Entry]
    is_sample: bool = False
    weight: float = 1.0


def _place_of_tree(entry: Entry, number: int) -> str:
    return f"{entry.source.place(entry.start)}: {f'tree {number}' if number else 'a tree'}"


def _pooled(name: str, loci: list[ReadLocus]) -> ReadLocus:
    return ReadLocus(
        name, 1.0, [tree for each in loci for tree in each.trees], Measured(), loci[0].first._replace(position=None)
    )


@dataclass
class Gatherer:
    """Takes loci, then maps, roots and packs them. With `obey_tags`, a tree marked [&U] is unrooted.

    Unless the caller `needs_roots`, every tree is. `implied` has the species that some names stand for without a map.
    A script has no options with which to say how its trees are rooted, so it `may_unroot` them without being told.
    """

    options: Reading
    obey_tags: bool = False
    needs_roots: bool = True
    may_unroot: bool = False
    implied: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        options = self.options
        self.outgroup, self.taxa = name_list(options.outgroup), name_list(options.taxa)
        # Only an outgroup, or the user, can vouch for the root of a piece of a family.
        self.is_unrooted = options.unrooted or not self.needs_roots or (options.paralogs and not options.rooted)
        self.labels, self.forks = Labels(options), TopForks()
        root_is_arbitrary = bool(self.outgroup) or self.is_unrooted
        self.reader = TopologyReader(
            options.min_support, options.min_length, root_is_arbitrary, self.labels.cure_for_repeats
        )
        self.renamer = Renamer(options.species_pattern, options.repeats_as_individuals)
        self.loci: list[ReadLocus] = []
        self.first_tree_with: list[Callable[[], str]] = []
        self.waiting: list[tuple[str, Entry]] = []  # trees with copies, which are understood only all together
        self.copies: Copies | None = None

    def register(self, source: Source) -> Source:
        self.checksums[source.name] = source.checksum
        self.remarks += [source.remark] if source.remark else []
        return source

    def add_loci(self, loci: Sequence[Locus]) -> None:
        self.labels.entries += (each.entries[0] for each in loci)
        if self.taxa and not self.options.paralogs:
            loci = self._without_spare_copies(loci)
        if self.options.polyploids or self.options.paralogs:
            return self.waiting.extend((each.name, entry) for each in loci for entry in each.entries)
        if self.renamer.pattern or self.renamer.allows_repeats:
            loci = [each._replace(entries=list(map(self.renamer.renamed, each.entries))) for each in loci]
        self._add(loci)

    def _without_spare_copies(self, loci: Sequence[Locus]) -> Sequence[Locus]:
        options, entries = self.options, [entry for each in loci for entry in each.entries]
        if options.repeats_as_individuals or not (options.polyploids or any(map(has_repeats, entries))):
            return loci
        first = {leaf.label: entry for entry in entries[::-1] for leaf in parsed(entry).leaves()}
        stems = {
            label: (options.species_pattern and species_in(options.species_pattern, label)) or label for label in first
        }
        known = Gatherer(options).mapped(
            {stems[label]: Leaf(stems[label], partial(_place_of_tree, entry, 0)) for label, entry in first.items()}
        )
        species_of = {label: known[stem] for label, stem in stems.items()}
        clades = read_clades(options.clades, species_of | {each: each for each in known.values()}, options.encoding)
        wanted = set(spelt_out([*self.taxa, *self.outgroup], clades))
        if options.polyploids:  # the copies get new names
            self.taxa = [species_of.get(each, each) for each in self.taxa]
        return [
            each._replace(entries=[without_spare_copies(own, species_of, wanted) for own in each.entries])
            for each in loci
        ]

    def _add_copies(self) -> None:
        def mapped(first: dict[str, Entry]) -> dict[str, str]:
            return self.mapped({name: Leaf(name, partial(_place_of_tree, entry, 0)) for name, entry in first.items()})

        self.labels.require_copies()
        self.copies = Copies(self.options, self.waiting, mapped)
        self._add([Locus(name, [entry]) for name, entry in self.copies.entries()])
        self.remarks += self.copies.remarks
        if not self.loci:
            raise InputError(
                f"{some(self.checksums, 2)}: no family has four orthologs. Check --species-pattern and --map."
            )

    def _add(self, loci: Sequence[Locus]) -> None:
        parsed = read_all(self.reader, [(entry, len(each.entries) == 1) for each in loci for entry in each.entries])
        for each in loci:
            self._keep(each, [self._noted(entry, *next(parsed)) for entry in each.entries])

    def _keep(self, locus: Locus, read: list[tuple[ReadTree, Measured]]) -> None:
        (name, entries, is_sample, weight), trees = locus, [tree for tree, _ in read]
        measured, first = (Measured(), entries[0]._replace(position=None)) if read[1:] else (read[0][1], entries[0])
        if is_sample:
            self.loci.append(ReadLocus(name, weight, [tree for tree in trees if tree.weight > 0], measured, first))
        else:
            self.loci.append(ReadLocus(name, trees[0].weight, [trees[0]._replace(weight=1.0)], measured, first))

    def _noted(self, entry: Entry, topology: str, root_children: int, values: Measured) -> tuple[ReadTree, Measured]:
        is_three_way = self.forks.note(entry, root_children)
        while len(self.first_tree_with) < len(self.reader.names):
            self.first_tree_with.append(partial(_place_of_tree, entry, self.forks.trees))
        return ReadTree(topology, entry.weight, entry.rooted is False, is_three_way), values

    def finish(self) -> Loci:
        if self.waiting:
            self._add_copies()
        self._check_collapsing()
        plain = self._plain_names()
        species_of = self._species_of(plain)
        known = species_of | {species: species for species in species_of.values()}
        clades = read_clades(self.options.clades, known, self.options.encoding)
        self.outgroup, self.taxa = spelt_out(self.outgroup, clades), spelt_out(self.taxa, clades)
        for option, names in (("--outgroup", self.outgroup), ("--taxa", self.taxa)):
            require_known(names, known, option, "the gene trees", partial(self.labels.hint, names))
        self.remarks += self.labels.several_of_a_species(self.renamer)
        self._check_top_forks(set(species_of.values()))
        loci, remarks = self._settled(plain, species_of)
        if thin := thin_places(loci):
            self.labels.refuse_names_of_copies()
        return replace(
            loci,
            remarks=(*describe(loci, self._rooting(loci)), *self.remarks, *remarks, *thin),
            checksums=self.checksums,
            dropped=tuple(sorted(set(species_of.values()) - set(loci.species))),
            clades=among(clades, set(loci.species)),
            outgroup=tuple(dict.fromkeys(species_of.get(name, name) for name in self.outgroup)),
            encoding=self.options.encoding,
            takes_roots_as_written=self.options.rooted,
            is_sorted=are_in_text_order([each.first for each in self.loci]),
        )

    def _settled(self, plain: dict[str, str], species_of: dict[str, str]) -> tuple[Loci, list[Remark]]:
        """Repeats and roots are judged on all the taxa, since a few are often alike, and their root may well wander."""
        ranks = self._outgroup_ranks(plain, species_of) if self.needs_roots else {}
        loci, remarks = self._packed(plain, species_of, ranks)
        if not self.options.locus_per_tree and self._count_once(loci):
            loci, remarks = self._packed(plain, species_of, ranks)
        if not (self.outgroup or self.is_unrooted or self.options.rooted) and self._doubt_roots(loci):
            loci, remarks = self._packed(plain, species_of, ranks)
        wanted = set(self.taxa)
        kept = {name: species for name, species in species_of.items() if not wanted or {name, species} & wanted}
        return self._packed(plain, kept, ranks) if len(kept) < len(species_of) else (loci, remarks)

    def _count_once(self, loci: Loci) -> bool:
        """Whether some loci were there more than once."""
        places = np.delete(np.arange(len(self.loci)), loci.left_out).tolist()
        used = [self.loci[at] for at in places]
        spare, samples, sign = repeats_in(loci, [each.first for each in used])
        if samples and self.copies:
            raise InputError(f"The trees are samples of loci, since {sign}. Polyploids and families need one for each.")
        if spare:
            firsts = (used[at].first for at in spare[:3])
            where = ", ".join(f"{each.source.name}, line {each.source.line(each.start)}" for each in firsts)
            self.remarks.append(
                messages.REPEATED_LOCI(count=counted(len(spare), "tree"), trees=where + " and others" * bool(spare[3:]))
            )
        if samples:
            count = counted(len(samples), "locus", "loci")
            self.remarks.append(messages.SAMPLES_POOLED(trees=sum(map(len, samples.values())), loci=count, sign=sign))
        pooled = {places[own[0]]: _pooled(name, [used[at] for at in own]) for name, own in samples.items()}
        gone = {places[at] for own in (spare, *samples.values()) for at in own} - pooled.keys()
        self.loci = [pooled.get(at, each) for at, each in enumerate(self.loci) if at not in gone]
        return bool(gone)

    def _doubt_roots(self, loci: Loci) -> bool:
        """Whether some trees, or all, are now taken as unrooted."""
        has_loose_trees = self.forks.are_unrooted(
            loci, [each.measured.topology or each.trees[0].topology for each in self.loci if each.trees]
        )
        if has_loose_trees:
            self.remarks.append(
                messages.SOME_UNROOTED(count=counted(self.forks.three_way, "tree"), place=self.forks.example)
            )
            self.obey_tags = True
            for each in self.loci:
                each.trees[:] = (
                    tree._replace(tagged_unrooted=tree.tagged_unrooted or tree.is_three_way) for tree in each.trees
                )
        if not loci.unrooted.any() and (sign := why_roots_wander(loci)):
            self.remarks.append(messages.ROOTS_WANDER(sign=sign))
            self.is_unrooted = True
        return has_loose_trees or self.is_unrooted

    def _check_top_forks(self, species: set[str]) -> None:
        sign = None if self.outgroup or self.is_unrooted else self.forks.sign_of_no_roots(self.obey_tags)
        if sign and self.options.rooted:
            self.remarks.append(messages.ROOTS_AS_ASKED(sign=sign))
        elif sign and self.may_unroot:
            self.remarks.append(messages.SCRIPT_UNROOTED(sign=sign))
            self.is_unrooted = True
        elif sign:
            raise self.forks.error(sign, species)

    def _rooting(self, loci: Loci) -> str:
        if self.outgroup and self.needs_roots:
            return f"rooted on {some(self.outgroup)}"
        return "unrooted" if self.is_unrooted else "rooted as written" + ", or unrooted" * bool(loci.unrooted.any())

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
            self.remarks.append(messages.EDGES_COLLAPSED(count=counted(edges["collapsed"], "weak edge"), weakness=weak))
        if options.min_support is not None and edges["without support"]:
            self.remarks.append(messages.EDGES_WITHOUT_SUPPORT(count=counted(edges["without support"], "edge")))

    def _meet(self, names: Sequence[str]) -> bool:
        """Whether some tree has two of these, which are then two taxa."""
        leaves = [self.reader.symbol_of(name) for name in names]
        topologies = {tree.topology for each in self.loci for tree in each.trees}
        return any(sum(leaf in topology for leaf in leaves) > 1 for topology in topologies)

    def _plain_names(self) -> dict[str, str]:
        """Each name as it is used, without MAFFT's prefix and in one spelling, unless some tree has both forms."""
        names = self.reader.names
        mended = {name: plain for name, plain in reversed_names(set(names)).items() if not self._meet([name, plain])}
        if mended:
            self.remarks.append(messages.REVERSED_PREFIX(names=some(mended)))
        if not (self.options.exact_names or self.options.species_map or self.implied):
            mended |= joined_spellings(
                sorted(names, key=lambda name: name not in self.outgroup), self._meet, self.remarks
            )
        return {name: mended.get(mended.get(name, name), mended.get(name, name)) for name in names}

    def _species_of(self, plain: dict[str, str]) -> dict[str, str]:
        if self.copies:
            found = {name: self.copies.species[name] for name in plain.values()}
        else:
            implied = self.implied | self.renamer.species
            places = {plain[name]: place for name, place in reversed(list(zip(plain, self.first_tree_with)))}
            stems = {name: plain.get(stem := implied.get(name, name), stem) for name in plain.values()}
            found = self.mapped({name: Leaf(stem, places[name]) for name, stem in stems.items()})
        return {name: species for name, species in found.items() if species != LEFT_OUT or not self.options.species_map}

    def mapped(self, leaves: dict[str, Leaf]) -> dict[str, str]:
        given = self.options.species_map
        if given is None:
            return {name: leaf.stem for name, leaf in leaves.items()}
        if isinstance(given, Mapping):
            where, listed = "the species map", species_of_members(given)
        else:
            source = self.register(read_source(given, self.options.encoding))
            names = {*leaves, *(leaf.stem for leaf in leaves.values())}
            where, listed = source.name, parse_species_map(source, names, self.remarks)
        found = with_unlisted(listed, leaves, where, bool(self.taxa), self.remarks)
        if marked := [name for name, species in found.items() if species == LEFT_OUT]:
            self.remarks.append(messages.MARKED_TO_LEAVE_OUT(leaves=some(marked), map=where))
        usual = [name for name, _ in Counter(found.values()).most_common()]
        joined = joined_spellings(usual, lambda own: self.options.exact_names or len(own[0]) == 1, self.remarks)
        return {name: joined.get(species, species) for name, species in found.items()}

    def _outgroup_ranks(self, plain: dict[str, str], species_of: dict[str, str]) -> dict[str, int]:
        ranks, outgroup = {}, self.outgroup
        for index, name in enumerate(plain.values()):
            if places := [outgroup.index(word) for word in (name, species_of.get(name, name)) if word in outgroup]:
                ranks[compact.leaf(index)] = min(places)
        return ranks

    def _packed(
        self, plain: dict[str, str], species_of: dict[str, str], ranks: dict[str, int]
    ) -> tuple[Loci, list[Remark]]:
        ploidy, where = self.copies.ploidy if self.copies else None, some(self.checksums, 2)
        rooting = ranks, self.is_unrooted, self.obey_tags
        return Packer(self.loci, list(plain.values()), *rooting, self.options.paralogs, ploidy, where).packed(
            species_of
        )
