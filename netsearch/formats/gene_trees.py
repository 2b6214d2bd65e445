"""From files of gene trees to loci."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.errors import InputError
from netsearch.formats.entries import Entry, plain_entries, refuse_alignment
from netsearch.formats.files import expand, locus_name
from netsearch.formats.maps import parse_species_map
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.outgroup import root_shape
from netsearch.formats.reading import Reading
from netsearch.formats.survey import describe, suspicions
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.formats.tree_shapes import ShapeReader
from netsearch.loci import Loci, SparseRows
from netsearch.options import name_list
from netsearch.phrases import counted, require_known, some, suggestion

_SAMPLER_NAME = re.compile(r"(gen|rep)\.\d+|STATE_\d+")
_TREE_PROBABILITIES = re.compile(r"\[p = [\d.]+, P = [\d.]+\] = \[&W")
_BOOTSTRAP_FILE = re.compile(r"\.(ufboot|boottrees|bootstraps)(\.gz)?$|RAxML_bootstrap\.")


class _Tree(NamedTuple):
    shape: str
    weight: float
    tagged_unrooted: bool


@dataclass
class Gatherer:
    """Takes loci one by one, then maps, roots and packs them. With `obey_tags`, a tree marked [&U] is unrooted."""

    options: Reading
    obey_tags: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        options = self.options
        self.outgroup, self.taxa = name_list(options.outgroup), name_list(options.taxa)
        self.reader = ShapeReader(options.min_support, options.min_length, bool(self.outgroup) or options.unrooted)
        self.loci: list[tuple[str, float, list[_Tree]]] = []
        self.written: list[Entry | None] = []
        self.first_tree_with: list[str] = []
        self.trees = self.three_way = self.tagged_unrooted = 0
        self.unrooted_example = ""

    def open(self, path: PathLike) -> Source:
        source = read_source(path, self.options.encoding)
        self.checksums[source.name] = source.checksum
        self.warnings += [source.warning] if source.warning else []
        return source

    def add_locus(self, name: str, entries: Sequence[Entry], is_sample: bool, weight: float = 1.0) -> None:
        """In a sample the trees' weights are their shares of one locus; a lone tree's is its locus's weight."""
        trees = [self._read(entry) for entry in entries]
        self.written.append(entries[0] if len(entries) == 1 else None)
        if is_sample:
            self.loci.append((name, weight, [tree for tree in trees if tree.weight > 0]))
        else:
            self.loci.append((name, trees[0].weight, [_Tree(trees[0].shape, 1.0, trees[0].tagged_unrooted)]))

    def _read(self, entry: Entry) -> _Tree:
        shape, root_children = self.reader.read(entry)
        self.trees += 1
        while len(self.first_tree_with) < len(self.reader.names):
            self.first_tree_with.append(f"{entry.source.place(entry.start)}: tree {self.trees}")
        three_way = root_children >= 3 and entry.rooted is not False  # FigTree marks even unrooted trees [&R]
        self.three_way += three_way
        self.tagged_unrooted += entry.rooted is False
        if not self.unrooted_example and (three_way or entry.rooted is False):
            self.unrooted_example = entry.source.place(entry.start)
        return _Tree(shape, entry.weight, entry.rooted is False)

    def finish(self) -> Loci:
        self._check_collapsing()
        species_of = self._species_of()
        rooting = self._check_rooting()
        ranks = self._outgroup_ranks(species_of)
        require_known(self.taxa, {*species_of, *species_of.values()}, "--taxa", "the gene trees")
        wanted = set(self.taxa)
        kept = {
            name: species for name, species in species_of.items() if not wanted or name in wanted or species in wanted
        }
        loci = self._packed(kept, ranks)
        self.notes[:0] = describe(loci, rooting)
        as_written = not self.outgroup and not loci.unrooted.any()
        return replace(
            loci,
            notes=tuple(self.notes),
            warnings=(*self.warnings, *suspicions(loci, as_written)),
            checksums=self.checksums,
        )

    def _check_collapsing(self) -> None:
        reader, options, where = self.reader, self.options, some(self.checksums, 2)
        reader.settle_scale()
        has_inner_edges = reader.edges_with_support + reader.edges_without_support > 0
        if options.min_support is not None and has_inner_edges and not reader.edges_with_support:
            raise InputError(
                f"{where}: --min-support was given, but no tree has support values. "
                "Give the trees that have them, or drop the option."
            )
        if options.min_length is not None and has_inner_edges and not reader.edges_with_length:
            raise InputError(f"{where}: --min-length was given, but no tree has branch lengths. Drop the option.")
        if options.min_support is not None or options.min_length is not None:
            self.notes.append(f"Collapsed {counted(reader.collapsed_edges, 'weak edge')}.")
        if options.min_support is not None and reader.edges_without_support:
            self.notes.append(f"Kept {counted(reader.edges_without_support, 'edge')} with no support value.")

    def _species_of(self) -> dict[str, str]:
        given, names = self.options.species_map, self.reader.names
        if given is None:
            return {name: name for name in names}
        if isinstance(given, Mapping):
            where, species_of = "the species map", dict[str, str]()
            for species, members in given.items():
                for member in [members] if isinstance(members, str) else members:
                    if species_of.setdefault(member, species) != species:
                        raise InputError(
                            f"The species map puts {member} in both {species_of[member]} and {species}. Keep one."
                        )
        else:
            source = self.open(given)
            where, species_of = source.name, parse_species_map(source, names)
        for name, place in zip(names, self.first_tree_with):
            if name not in species_of:
                nearest = suggestion(name, set(species_of) - set(names)) or suggestion(name, species_of)
                raise InputError(
                    f"{place} has the leaf {name}, which {where} lacks.{nearest} Add it to the map, or mend the name."
                )
        return {name: species_of[name] for name in names}

    def _check_rooting(self) -> str:
        options = self.options
        if self.outgroup:
            return f"rooted on {some(self.outgroup)}"
        if options.unrooted:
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
                    "Root them with --outgroup NAME, sum over all rootings with --unrooted, or give --rooted if the "
                    "roots are real."
                )
            self.warnings.append(f"The gene trees look unrooted ({sign}), but are taken as rooted as written.")
        elif self.three_way and not options.rooted:
            self.warnings.append(
                f"{counted(self.three_way, 'tree')} with three or more children at the root (first: "
                f"{self.unrooted_example}) "
                "taken as rooted, with a polytomy. If unrooted, use --outgroup."
            )
        return "rooted as written"

    def _outgroup_ranks(self, species_of: dict[str, str]) -> dict[str, int]:
        outgroup = self.outgroup
        require_known(outgroup, {*species_of, *species_of.values()}, "--outgroup", "the gene trees")
        ranks = {}
        for index, name in enumerate(self.reader.names):
            if places := [outgroup.index(word) for word in (name, species_of[name]) if word in outgroup]:
                ranks[shapes.leaf(index)] = min(places)
        return ranks

    def _packed(self, species_of: dict[str, str], ranks: dict[str, int]) -> Loci:
        """Leaves are renumbered by name, so that the order of the input changes no shape."""
        individuals = sorted(species_of, key=lambda name: (species_of[name], name))
        place = {name: shapes.leaf(index) for index, name in enumerate(individuals)}
        finisher = _Finisher(
            self.options,
            self.obey_tags,
            ranks,
            {shapes.leaf(i): place.get(name, "") for i, name in enumerate(self.reader.names)},
        )
        rows, names, weights, written, left_out = [], [], [], [], []
        for position, (name, weight, trees) in enumerate(self.loci):
            if weight > 0 and (row := finisher.shares(trees)):
                rows.append(row)
                names.append(name)
                weights.append(weight)
                written.append(self.written[position])
            else:
                left_out.append(position)
        self.warnings += finisher.warnings(self.trees)
        if not rows:
            raise InputError(
                f"{some(self.checksums, 2)}: no gene tree is left. Check the weights, --outgroup and --taxa."
            )
        if left_out:
            self.warnings.append(
                f"Left out {counted(len(left_out), 'locus', 'loci')} with no usable tree or no weight: "
                f"{some(self.loci[i][0] for i in left_out)}."
            )
        species = sorted(set(species_of.values()))
        number = {name: index for index, name in enumerate(species)}
        return Loci(
            species=tuple(species),
            individuals=tuple(individuals),
            species_of=tuple(number[species_of[name]] for name in individuals),
            trees=tuple(shape for shape, _ in finisher.numbers),
            samples=SparseRows.of(rows),
            names=tuple(names),
            weights=np.array(weights),
            unrooted=np.array([unrooted for _, unrooted in finisher.numbers]),
            left_out=tuple(left_out),
            written=tuple(written),
        )


class _Finisher:
    """Roots each distinct tree, then drops unwanted leaves, so that an outgroup may root trees and not be kept."""

    def __init__(self, options: Reading, obey_tags: bool, ranks: dict[str, int], new_leaf: dict[str, str]) -> None:
        self.options, self.obey_tags, self.ranks, self.new_leaf = options, obey_tags, ranks, new_leaf
        self.numbers: dict[tuple[str, bool], int] = {}
        self.done: dict[tuple[str, bool], tuple[int | None, bool, bool]] = {}
        self.lacking = self.scattered = 0

    def shares(self, trees: list[_Tree]) -> list[tuple[int, float]]:
        weights: dict[int, float] = {}
        for shape, weight, tagged in trees:
            if (shape, tagged) not in self.done:
                self.done[shape, tagged] = self._finish(shape, tagged)
            number, lacking, scattered = self.done[shape, tagged]
            self.lacking += lacking
            self.scattered += scattered
            if number is not None:
                weights[number] = weights.get(number, 0) + weight
        total = sum(weights.values())
        return [(number, weight / total) for number, weight in weights.items()]

    def _finish(self, shape: str, tagged_unrooted: bool) -> tuple[int | None, bool, bool]:
        unrooted, lacking, is_clade = self.options.unrooted or (tagged_unrooted and self.obey_tags), False, True
        if self.ranks:
            if rooted := root_shape(shape, self.ranks):
                (shape, is_clade), unrooted = rooted, False
            else:
                lacking = True
        shape = "" if lacking and not unrooted else shapes.relabel(shape, self.new_leaf)
        return self.numbers.setdefault((shape, unrooted), len(self.numbers)) if shape else None, lacking, not is_clade

    def warnings(self, trees: int) -> Iterator[str]:
        if self.lacking:
            fate = (
                "are summed over their rootings"
                if self.options.unrooted
                else "are left out; add --unrooted to sum over their rootings instead"
            )
            yield f"{self.lacking:,} of {trees:,} trees lack the outgroup, or have nothing else. They {fate}."
        if self.scattered:
            yield (
                f"In {self.scattered:,} of {trees:,} trees the outgroup is not a clade. "
                "They are rooted on the edge that separates it best."
            )


def tree_entries(source: Source, notes: list[str]) -> list[Entry]:
    refuse_alignment(source)
    passed_over: list[int] = []
    entries = list(nexus_entries(source, "trees") if is_nexus(source) else plain_entries(source, passed_over))
    if not entries:
        kind = (
            "a NEXUS file with no trees block; an alignment needs a tree program first"
            if is_nexus(source)
            else "neither Newick nor NEXUS"
        )
        raise InputError(f"{source.name} holds no trees: it is {kind}. A gene tree looks like ((A,B),C);")
    if passed_over:
        notes.append(
            f"Passed over {counted(len(passed_over), 'line')} of text that is no tree (first: "
            f"{source.place(passed_over[0])})."
        )
    return entries


def _refuse_posterior_sample(source: Source, entries: list[Entry]) -> None:
    first = entries[0]
    if len(entries) > 1 and (
        _SAMPLER_NAME.fullmatch(first.name) or _TREE_PROBABILITIES.search(source.text, 0, first.start)
    ):
        raise InputError(
            f"{source.name} is a posterior sample of trees for one locus, not a tree for each of many loci. "
            "Add --locus-per-file and, if the burn-in is still there, --burnin 0.25 or the like."
        )


def read_loci(options: Reading) -> Loci:
    gatherer = Gatherer(options)
    files = expand([options.files] if isinstance(options.files, str | os.PathLike) else options.files, gatherer.notes)
    passed_over: list[str] = []
    for path in files:
        source = gatherer.open(path)
        entries, stem = tree_entries(source, passed_over), locus_name(source.name)
        if options.locus_per_file:
            gatherer.add_locus(stem, entries[int(options.burnin * len(entries)) :], is_sample=True)
            continue
        _refuse_posterior_sample(source, entries)
        for index, entry in enumerate(entries, 1):
            if len(files) == 1:
                name = entry.name or str(index)
            else:
                name = stem if len(entries) == 1 else f"{stem}:{entry.name or index}"
            gatherer.add_locus(name, [entry], is_sample=False)
    gatherer.notes += passed_over[:2]
    if len(passed_over) > 2:
        gatherer.notes.append(f"So too in {counted(len(passed_over) - 2, 'more file')}.")
    if not options.locus_per_file and (samples := list(filter(_BOOTSTRAP_FILE.search, gatherer.checksums))):
        gatherer.warnings.append(
            f"{some(samples, 2)}: each tree is taken as a locus. For bootstrap trees of one locus add --locus-per-file."
        )
    return gatherer.finish()
