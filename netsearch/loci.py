"""The gene trees of a study, with equal topologies merged and packed in arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

import netsearch
from netsearch.basics.fingerprints import checksum
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import quoted
from netsearch.graph.structure import Clades
from netsearch.trees import compact
from netsearch.trees.branches import Branches

_GOLDEN_RATIO = 0.6180339887  # its multiples fill the unit interval most evenly


class Topologies(NamedTuple):
    """Rooted topologies end to end, with species as leaves: topology i is symbols[starts[i]:starts[i + 1]]."""

    symbols: np.ndarray
    starts: np.ndarray

    @staticmethod
    def pack(trees: Sequence[str]) -> Topologies:
        symbols = np.frombuffer("".join(trees).encode("utf-32-le"), dtype=np.int32).copy()
        return Topologies(symbols, np.cumsum([0, *map(len, trees)], dtype=np.int64))

    @property
    def size(self) -> int:
        return len(self.starts) - 1


class SparseRows(NamedTuple):
    """A sparse matrix as its entries, sorted by row, with at least one in each row."""

    row: np.ndarray
    column: np.ndarray
    weight: np.ndarray

    @staticmethod
    def of(rows: Sequence[Sequence[tuple[int, float]]]) -> SparseRows:
        return SparseRows(
            np.repeat(np.arange(len(rows)), [len(row) for row in rows]),
            np.array([column for row in rows for column, _ in row], dtype=np.int64),
            np.array([weight for row in rows for _, weight in row], dtype=np.float64),
        )

    @staticmethod
    def of_matrix(matrix: Any) -> SparseRows:
        """From one of scipy's. Entries of one cell are added up."""
        entries = matrix.tocsr().tocoo()
        return SparseRows(entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data)

    @property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.row, prepend=-1))

    def times(self, values: np.ndarray) -> np.ndarray:
        from scipy.sparse import csr_array

        return np.asarray(csr_array((self.weight, (self.row, self.column)), (self.row[-1] + 1, len(values))) @ values)


class ConcordanceTable(NamedTuple):
    """Rows of four individuals, and the frequencies of ab|cd, ac|bd and ad|bc in a mean of `genes`, if known.

    `row_genes` has each row's own number, which is NaN where it is not given.
    """

    quartets: np.ndarray
    frequencies: np.ndarray
    genes: float | None
    row_genes: np.ndarray


class Ploidy(NamedTuple):
    """The number of `subgenomes` of each polyploid. For each of their leaves, `holders` has whose it is: an individual,
    or several that cannot be told apart, and their number. Trees that were cut from families `may_hide_paralogs`.
    """

    subgenomes: dict[str, int]
    holders: dict[str, tuple[str, int]]
    may_hide_paralogs: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Loci:
    """Gene trees, one or more for each locus. Get them from `read_gene_trees` or `simulate`.

    `species`, `individuals` and `names` list the taxa and the loci. `notes` and `warnings` say what was read.
    """

    # `trees` are the distinct topologies over `individuals`. `samples` has a row for each locus, with the shares of its
    # trees. `rootings` has a row for each tree, with the packed `topologies` that it stands for: several if the tree
    # is marked `unrooted`. `left_out` are the places in the input of loci that could not be used. `branches` has
    # the lengths and supports with which the trees were written, if there were any. `blocks` numbers the
    # runs of neighbouring loci that are not independent. `outgroup` has the species that were named as such, even if
    # they were not kept. `positions` has each locus's row and place in the genome, if a table gave them. A `table` of
    # concordance factors has no trees, and stands as one locus whose tree resolves nothing.
    # `clades` are named groups. The `dropped` species were read, but not kept. For each locus, `labels` has
    # each leaf of a polyploid with its label in the file, and which of the leaves with that label it was.
    # The `encoding` and the word on roots hold for the networks that go with the loci too. The input `is_sorted` if its
    # trees came in the order of their text. What the lengths are good for is decided once, on all the taxa.
    # Once the copies of polyploids are phased, their `subgenomes` are among the species.
    # If the trees were built here, `composition` has each individual's departures from the mean shares of the letters.
    species: tuple[str, ...]
    individuals: tuple[str, ...]
    species_of: tuple[int, ...]
    trees: tuple[str, ...]
    samples: SparseRows
    names: tuple[str, ...]
    weights: np.ndarray
    unrooted: np.ndarray
    left_out: tuple[int, ...] = ()
    remarks: tuple[Remark, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    branches: Branches | None = None
    blocks: np.ndarray | None = None
    outgroup: tuple[str, ...] = ()
    positions: tuple[Any, ...] = ()
    table: ConcordanceTable | None = None
    clades: Clades = ()
    dropped: tuple[str, ...] = ()
    ploidy: Ploidy | None = None
    labels: tuple[tuple[tuple[str, str, int], ...], ...] = ()
    encoding: str | None = None
    takes_roots_as_written: bool = False
    is_sorted: bool = False
    trusts_lengths: bool = False
    lengths_are_per_snp: bool = False
    subgenomes: Clades = ()
    composition: dict[str, tuple[float, ...]] = field(default_factory=dict)
    display_names: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, chosen: Any) -> Loci:
        """Some loci, in their order: by a slice, by their numbers, by a truth value for each, or by a condition.

        A condition is a text as for `--where`, such as "chromosome!=X".
        """
        return netsearch._some_of(self, chosen)  # type: ignore[no-any-return]

    def __repr__(self) -> str:
        return f"<Loci: {len(self)} loci, {len(self.species)} species, {len(self.individuals)} individuals>"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(each.text for each in self.remarks if not each.is_warning)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.text for each in self.remarks if each.is_warning)

    def remarked(self, remark: Remark) -> Loci:
        """With one more remark, which is said now."""
        remark.say()
        return replace(self, remarks=(*self.remarks, remark))

    @cached_property
    def rooted_forms(self) -> list[list[tuple[str, int]]]:
        """For each tree, the rooted topologies and coefficients that its row of `rootings` stands for."""
        return [compact.rootings(tree) if flag else [(tree, 1)] for tree, flag in zip(self.trees, self.unrooted)]

    @property
    def outgroup_cluster(self) -> int:
        """The species of the outgroup that were kept, as a bit mask; none if there are no others."""
        cluster = sum(1 << index for index, name in enumerate(self.species) if name in self.outgroup)
        return cluster if cluster.bit_count() < len(self.species) else 0

    @property
    def whole_species(self) -> list[str]:
        """The `species`, with a polyploid's name for each of its subgenomes."""
        polyploids = {each: name for name, own in self.subgenomes for each in own}
        return [polyploids.get(each, each) for each in self.species]

    @property
    def are_mostly_unrooted(self) -> bool:
        return bool(2 * self.tree_weights[self.unrooted].sum() > self.tree_weights.sum())

    @property
    def has_starts(self) -> bool:
        """Whether any locus has its place along a chromosome."""
        return any(each and each.start is not None for each in self.positions)

    @property
    def has_root(self) -> bool:
        """Whether the data root a network, without a search for the root."""
        return bool(self.outgroup_cluster or not self.are_mostly_unrooted)

    @cached_property
    def has_leaf_at_root(self) -> bool:
        """Whether one individual is a child of the root in every tree."""
        lone = [side for side in compact.children_of(self.trees[0]) if len(side) == 1]
        return any(all(side in compact.children_of(tree) for tree in self.trees) for side in lone)

    @cached_property
    def _merged(self) -> tuple[Topologies, SparseRows]:
        to_species = {compact.leaf(i): compact.leaf(s) for i, s in enumerate(self.species_of)}
        renamed = any(old != new for old, new in to_species.items())
        if not renamed and not self.unrooted.any():
            each = np.arange(len(self.trees))
            return Topologies.pack(self.trees), SparseRows(each, each, np.ones(len(each)))
        number: dict[str, int] = {}
        rows = []
        for forms in self.rooted_forms:
            if renamed:
                forms = [(compact.relabel(form, to_species), times) for form, times in forms]
            rows.append([(number.setdefault(form, len(number)), times) for form, times in forms])
        return Topologies.pack(list(number)), SparseRows.of(rows)

    @property
    def topologies(self) -> Topologies:
        """The rooted topologies that are distinct once individuals are renamed to their species."""
        return self._merged[0]

    @property
    def rootings(self) -> SparseRows:
        return self._merged[1]

    @cached_property
    def shares(self) -> np.ndarray | None:
        """Where it is known: about how likely each topology is, beside the likeliest rooting of its tree."""
        return None

    @cached_property
    def sample_starts(self) -> np.ndarray:
        return self.samples.starts

    @property
    def are_samples(self) -> bool:
        return len(self.samples.row) > len(self)

    @property
    def first_trees(self) -> np.ndarray:
        """The number of each locus's first tree, which is its only one unless it is a sample."""
        return self.samples.column[self.sample_starts]

    @cached_property
    def tree_weights(self) -> np.ndarray:
        return np.bincount(self.samples.column, self.samples.weight * self.weights[self.samples.row], len(self.trees))

    @cached_property
    def topology_weights(self) -> np.ndarray:
        """The total weight of each topology in the rooted trees."""
        weights = np.where(self.unrooted, 0, self.tree_weights)
        return np.bincount(self.rootings.column, weights[self.rootings.row], self.topologies.size)

    @cached_property
    def sampling(self) -> np.ndarray:
        """The distinct patterns of sampling: a row for each, with the number of individuals of each species."""
        species_of = np.array(self.species_of)
        codes = (species_of[[ord(symbol) - compact.FIRST_LEAF for symbol in leaves]] for leaves in set(self.leaf_sets))
        return np.array(sorted({tuple(np.bincount(code, minlength=len(self.species)).tolist()) for code in codes}))

    @cached_property
    def most_leaves(self) -> int:
        return int(self.sampling.sum(axis=1).max())

    @cached_property
    def has_one_of_each(self) -> bool:
        """Whether every tree has exactly one individual of every species."""
        return bool((self.sampling == 1).all())

    @cached_property
    def leaf_sets(self) -> list[str]:
        """Each tree's leaves, sorted."""
        everyone = "".join(map(compact.leaf, range(len(self.individuals))))
        return [
            everyone if len(tree) - 2 * tree.count("(") == len(everyone) else "".join(sorted(compact.leaves(tree)))
            for tree in self.trees
        ]

    @cached_property
    def digest(self) -> str:
        """A checksum of all that a score depends on."""
        text = repr((self.species, self.species_of)) + "\n".join(self.trees)
        arrays = b"".join(array.tobytes() for array in (*self.samples, self.weights, self.unrooted))
        if self.table:
            arrays += self.table.quartets.tobytes() + self.table.frequencies.tobytes() + repr(self.table.genes).encode()
        return checksum(text, arrays)

    def reweighted(self, weights: np.ndarray) -> Loci:
        """The loci whose new weight is positive, with that weight."""
        kept = weights > 0
        row, column, share = (array[kept[self.samples.row]] for array in self.samples)
        used, column = np.unique(column, return_inverse=True)
        return replace(
            self,
            trees=tuple(self.trees[index] for index in used),
            unrooted=self.unrooted[used],
            samples=SparseRows(np.cumsum(kept)[row] - 1, column, share),
            names=tuple(name for name, keep in zip(self.names, kept) if keep),
            weights=weights[kept].astype(np.float64),
            branches=self.branches and self.branches.of_loci(kept),
            positions=tuple(compress(self.positions, kept)),
            labels=tuple(compress(self.labels, kept)),
            blocks=None if self.blocks is None else self.blocks[kept],
        )

    def with_rootings(self, shares: np.ndarray) -> Loci:
        """The same loci, with only those entries of `rootings` that have a share in their tree."""
        kept = shares > 0
        (symbols, starts), (row, column, weight) = self.topologies, (array[kept] for array in self.rootings)
        used, column = np.unique(column, return_inverse=True)
        sizes, largest = np.diff(starts), np.zeros(len(used))
        np.maximum.at(largest, column, shares[kept])
        other = replace(self)
        is_used = np.repeat(np.isin(np.arange(len(sizes)), used), sizes)
        topologies = Topologies(symbols[is_used], np.append(0, np.cumsum(sizes[used])))
        is_kept = iter(kept.tolist())
        other.__dict__.update(
            _merged=(topologies, SparseRows(row, column, weight)),
            rooted_forms=[list(compress(forms, is_kept)) for forms in self.rooted_forms],
            sampling=self.sampling,
            shares=largest,
        )
        return other

    def with_topologies(self, trees: Sequence[str], unrooted: np.ndarray) -> Loci:
        """The same loci with another topology, of the same leaves, in the place of each."""
        return replace(self, trees=tuple(trees), unrooted=unrooted)

    def in_blocks(self, size: int) -> Loci:
        """Blocks go by the places in the input, so a locus that was left out keeps its place. A family has one."""
        places = (
            np.delete(np.arange(len(self) + len(self.left_out)), self.left_out) if self.blocks is None else self.blocks
        )
        return self if size == 1 else replace(self, blocks=places // size)

    def evenly(self) -> Loci:
        """With each locus's trees as equal shares of it."""
        return replace(self, samples=self.samples._replace(weight=1 / np.bincount(self.samples.row)[self.samples.row]))

    def with_trees(self, locus_trees: Sequence[Sequence[str]]) -> Loci:
        """The same loci with other topologies, each of share 1, which are rooted if the locus's first tree is."""
        number: dict[tuple[str, bool], int] = {}
        unrooted = self.unrooted[self.first_trees].tolist()
        rows = [
            [(number.setdefault((tree, flag), len(number)), 1.0) for tree in trees]
            for trees, flag in zip(locus_trees, unrooted)
        ]
        trees, flags = zip(*number)
        return replace(self, trees=trees, unrooted=np.array(flags), samples=SparseRows.of(rows), branches=None)

    def of_topologies(self, trees: Sequence[str]) -> Loci:
        """Nameless loci over the same individuals, one for each rooted topology."""
        each, ones = np.arange(len(trees)), np.ones(len(trees))
        people = self.species, self.individuals, self.species_of
        return Loci(*people, tuple(trees), SparseRows(each, each, ones), ("",) * len(trees), ones, ones == 0)

    def to_newick(self) -> str:
        """One line of Newick for each gene tree, as it is scored: rooted, collapsed and without lengths."""
        names = [quoted(name) for name in self.individuals]
        lines = [compact.to_newick(tree, names) + "\n" for tree in self.trees]
        return "".join(lines[index] for index in self.samples.column)


def loci_of_topologies(locus_trees: Sequence[str], **fields: Any) -> Loci:
    """Loci of weight 1 with one topology each, named by their numbers."""
    number: dict[str, int] = {}
    samples = SparseRows.of([[(number.setdefault(tree, len(number)), 1.0)] for tree in locus_trees])
    names = tuple(str(index + 1) for index in range(len(locus_trees)))
    rooted = np.zeros(len(number), bool)
    return Loci(
        trees=tuple(number), samples=samples, names=names, weights=np.ones(len(names)), unrooted=rooted, **fields
    )


def scattered(count: int) -> np.ndarray:
    """Keys by which to order items so that any first few come from all over the list."""
    return np.arange(count) * _GOLDEN_RATIO % 1


def scattered_ranks(count: int) -> np.ndarray:
    """Each item's place in that order."""
    return np.argsort(np.argsort(scattered(count)))
