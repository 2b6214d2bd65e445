"""From the trees as they were read to `Loci`: rooted, pruned, and each topology once."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, some
from netsearch.errors import InputError
from netsearch.formats.branch_values import Measured, branches_of
from netsearch.formats.entries import Entry
from netsearch.formats.finishing import Finisher, Finishing, ReadTree
from netsearch.loci import Loci, Ploidy, SparseRows
from netsearch.trees import compact


class ReadLocus(NamedTuple):
    """A locus once its trees are parsed, with its `first` entry."""

    name: str
    weight: float
    trees: list[ReadTree]
    measured: Measured
    first: Entry


def _named_apart(names: list[str]) -> Iterator[str]:
    """Some programs give every tree one name."""
    times = Counter(names)
    return (f"{name}~{number}" if times[name] > 1 else name for number, name in enumerate(names, 1))


@dataclass(frozen=True)
class Packer:
    """`leaves` are the names in the order in which the reader met them, and `where` names the files."""

    loci: list[ReadLocus]
    leaves: list[str]
    outgroup_ranks: dict[str, int]
    is_unrooted: bool
    obey_tags: bool
    are_families: bool
    ploidy: Ploidy | None
    where: str

    def packed(self, species_of: dict[str, str]) -> tuple[Loci, list[Remark]]:
        """Leaves are renumbered by name, so that the order of the input changes no topology."""
        individuals = sorted(species_of, key=lambda name: (species_of[name], name))
        place = {name: compact.leaf(index) for index, name in enumerate(individuals)}
        new_leaf = {compact.leaf(index): place.get(name, "") for index, name in enumerate(self.leaves)}
        weighed = {at: each.trees for at, each in enumerate(self.loci) if each.weight > 0}
        finisher = Finisher(
            Finishing(self.is_unrooted, self.obey_tags, self.outgroup_ranks, new_leaf), weighed.values()
        )
        rows = {at: row for at, trees in weighed.items() if (row := finisher.shares(trees))}
        if not rows:
            raise InputError(f"{self.where}: no gene tree is left. Check the weights, --outgroup and --taxa.")
        used = set("".join(topology for topology, _ in finisher.numbers))
        if unused := [name for name in individuals if place[name] not in used]:
            loci, remarks = self.packed({name: species_of[name] for name in individuals if place[name] in used})
            return loci, [messages.UNUSED_LEAVES(leaves=some(unused)), *remarks]
        remarks = list(finisher.remarks(sum(len(each.trees) for each in self.loci)))
        if left_out := [at for at in range(len(self.loci)) if at not in rows]:
            names = some(self.loci[at].name for at in left_out)
            remarks.append(messages.LOCI_LEFT_OUT(count=counted(len(left_out), "locus", "loci"), loci=names))
        firsts = [self.loci[at].first for at in rows]
        positions = tuple(entry.position for entry in firsts)
        individual_of = [ord(leaf) - compact.FIRST_LEAF if leaf else -1 for leaf in new_leaf.values()]
        species, ploidy = sorted(set(species_of.values())), self.ploidy
        number = {name: index for index, name in enumerate(species)}
        loci = Loci(
            species=tuple(species),
            individuals=tuple(individuals),
            species_of=tuple(number[species_of[name]] for name in individuals),
            trees=tuple(topology for topology, _ in finisher.numbers),
            samples=SparseRows.of(list(rows.values())),
            names=tuple(_named_apart([self.loci[at].name for at in rows])),
            weights=np.array([self.loci[at].weight for at in rows]),
            unrooted=np.array([unrooted for _, unrooted in finisher.numbers]),
            left_out=tuple(left_out),
            branches=branches_of([self.loci[at].measured for at in rows], individual_of),
            positions=positions if any(positions) else (),
            blocks=np.array([entry.family for entry in firsts]) if self.are_families else None,
            ploidy=ploidy if ploidy and not ploidy.subgenomes.keys().isdisjoint(species) else None,
            labels=tuple(entry.labels for entry in firsts) if ploidy else (),
        )
        return loci, remarks
