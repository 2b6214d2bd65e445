"""The subgenomes as taxa, and the ways to assign a locus's copies to them.

An assignment has, for each individual of the loci, the number of its taxon, or -1 if the locus lacks it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from netsearch.errors import LimitError
from netsearch.loci import Loci, SparseRows
from netsearch.moves.folding import subgenome_name
from netsearch.network import Network
from netsearch.trees import compact

Assignment = tuple[int, ...]

_MOST_WAYS = 3000  # for the copies of one holder


class Holder(NamedTuple):
    """The `leaves` of one individual, or of `capacity` that are not told apart, and the `taxa` of their subgenomes."""

    leaves: tuple[int, ...]
    taxa: tuple[int, ...]
    capacity: int


@cache
def ways(taxa: tuple[int, ...], capacity: int, copies: int) -> dict[tuple[int, ...], float]:
    """Each way to give some copies their subgenomes, with its probability if any of the copies may have been lost."""
    found, slots = {}, len(taxa) * capacity
    for way in product(taxa, repeat=copies):
        if count := math.prod(math.perm(capacity, each) for each in Counter(way).values()):
            found[way] = count / math.perm(slots, copies)
    return found


class Subgenomes:
    def __init__(self, loci: Loci) -> None:
        assert loci.ploidy
        self.loci, counts = loci, loci.ploidy.subgenomes
        named = {
            subgenome_name(species, number + 1) if species in counts else species: species
            for species in loci.species
            for number in range(counts.get(species, 1))
        }
        self.taxa = tuple(sorted(named))
        self.species_of = [named[each] for each in self.taxa]
        self.taxa_of = {
            name: tuple(at for at, own in enumerate(self.species_of) if own == name) for name in loci.species
        }
        self.polyploid = sum(1 << at for at, own in enumerate(self.species_of) if own in counts)
        self.holders = list(self._holders())
        self.topologies = [loci.trees[tree] for tree in loci.first_trees.tolist()]
        self.has = np.zeros((len(loci), len(loci.individuals)), bool)
        for row, tree in zip(self.has, self.topologies):
            row[[ord(leaf) - compact.FIRST_LEAF for leaf in compact.leaves(tree)]] = True
        self.first_taxon = np.array([self.taxa_of[loci.species[each]][0] for each in loci.species_of])
        self._room = [self._most_in(at) for at in range(len(self.taxa))]
        self._first_leaf = np.cumsum([0, *self._room]).tolist()

    def _holders(self) -> Iterator[Holder]:
        assert self.loci.ploidy
        held: dict[tuple[str, int], list[int]] = {}
        for leaf, name in enumerate(self.loci.individuals):
            if name in self.loci.ploidy.holders:
                held.setdefault(self.loci.ploidy.holders[name], []).append(leaf)
        for (name, capacity), leaves in held.items():
            taxa = self.taxa_of[self.loci.species[self.loci.species_of[leaves[0]]]]
            if len(taxa) ** len(leaves) > 50 * _MOST_WAYS or len(ways(taxa, capacity, len(leaves))) > _MOST_WAYS:
                raise LimitError(
                    f"The {len(leaves)} copies of {name} can be shared among its subgenomes in too many ways. "
                    "Say which are of one individual, in a file for --polyploids."
                )
            yield Holder(tuple(leaves), taxa, capacity)

    def _most_in(self, taxon: int) -> int:
        held = sum(min(each.capacity, len(each.leaves)) for each in self.holders if taxon in each.taxa)
        return held or int(self.has[:, self.first_taxon == taxon].sum(axis=1).max(initial=1))

    def ways_of(self, locus: int) -> Iterator[tuple[list[int], dict[tuple[int, ...], float]]]:
        """For each holder that a locus has, its leaves there and their ways."""
        for leaves, taxa, capacity in self.holders:
            if present := [leaf for leaf in leaves if self.has[locus, leaf]]:
                yield present, ways(taxa, capacity, len(present))

    def count(self, locus: int) -> int:
        return math.prod(len(own) for _, own in self.ways_of(locus))

    def every(self, locus: int) -> Iterator[Assignment]:
        assignment, holders = np.where(self.has[locus], self.first_taxon, -1), list(self.ways_of(locus))
        leaves = [leaf for present, _ in holders for leaf in present]
        for chosen in product(*(own for _, own in holders)):
            assignment[leaves] = [taxon for way in chosen for taxon in way]
            yield tuple(assignment.tolist())

    def priors(self, locus: int, assignments: Sequence[Assignment]) -> list[float]:
        holders = list(self.ways_of(locus))
        return [
            math.prod(own[tuple(each[leaf] for leaf in present)] for present, own in holders) for each in assignments
        ]

    def _new_leaves(self, assignment: Assignment) -> list[int]:
        free, found = list(self._first_leaf), []
        for taxon in assignment:
            found.append(free[taxon] if taxon >= 0 else -1)
            free[taxon] += 1
        return found

    def _relabelled(self, locus: int, assignment: Assignment) -> str:
        new_leaves = enumerate(self._new_leaves(assignment))
        return compact.relabel(
            self.topologies[locus], {compact.leaf(old): compact.leaf(new) for old, new in new_leaves}
        )

    def mixture(self, assignments: Sequence[Sequence[Assignment]]) -> Loci:
        """Loci on the subgenomes, each with a tree for each of some assignments, whose weight is its prior."""
        loci, number, rows = self.loci, dict[tuple[str, bool], int](), []
        for locus, (own, is_unrooted) in enumerate(zip(assignments, loci.unrooted[loci.first_trees].tolist())):
            trees = (number.setdefault((self._relabelled(locus, each), is_unrooted), len(number)) for each in own)
            rows.append(list(zip(trees, self.priors(locus, own))))
        owners = [taxon for taxon, room in enumerate(self._room) for _ in range(room)]
        names = (
            self.taxa[taxon] + f"_{leaf - self._first_leaf[taxon] + 1}" * (self._room[taxon] > 1)
            for leaf, taxon in enumerate(owners)
        )
        return replace(
            loci,
            species=self.taxa,
            individuals=tuple(names),
            species_of=tuple(owners),
            trees=tuple(tree for tree, _ in number),
            unrooted=np.array([flag for _, flag in number]),
            samples=SparseRows.of(rows),
            branches=None,
            outgroup=self._names(loci.outgroup),
            clades=tuple((name, self._names(members)) for name, members in loci.clades),
            ploidy=None,
            subgenomes=tuple((name, self._names([name])) for name, own in self.taxa_of.items() if own[1:]),
        )

    def _names(self, species: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name, own in zip(self.taxa, self.species_of) if own in species)

    def phased(self, assignments: Sequence[Assignment]) -> Loci:
        """Ordinary loci on the subgenomes, with their lengths and supports, as if each had just one assignment."""
        loci, branches = self.mixture([[each] for each in assignments]), self.loci.branches
        renamed = np.array(list(map(self._new_leaves, assignments)))
        return replace(loci.evenly(), branches=branches and branches.restricted(renamed))

    def species_in(self, network: Network, cluster: int) -> tuple[str, ...]:
        return tuple(sorted({self.species_of[self.taxa.index(name)] for name in network.names(cluster)}))
