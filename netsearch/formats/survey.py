"""What was read, and what about it looks wrong."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from netsearch import shapes
from netsearch.loci import Loci
from netsearch.phrases import counted, folded, some

_RARE_SHARE = 0.05
_TREES_SURVEYED = 400
_FIRM_SPLIT = 0.85
_STRAY_ROOTS = 0.02


def describe(loci: Loci, rooting: str) -> list[str]:
    uses = np.bincount(loci.samples.column, minlength=len(loci.trees))
    incomplete = int(uses @ [len(leaves) < len(loci.individuals) for leaves in loci.leaf_sets])
    # An unrooted tree is written with three children at the top, and is no less resolved for it.
    polytomies = int(
        uses
        @ [
            len(tree) > 3 * tree.count("(") + 1 + (unrooted and len(shapes.children_of(tree)) == 3)
            for tree, unrooted in zip(loci.trees, loci.unrooted.tolist())
        ]
    )
    trees = f" ({counted(int(uses.sum()), 'sampled topology', 'sampled topologies')})" if uses.sum() > len(loci) else ""
    weight = f" of total weight {loci.weights.sum():g}" if (loci.weights != 1).any() else ""
    distinct = len(loci.trees) if loci.unrooted.any() else loci.topologies.size
    return [
        f"Read {counted(len(loci), 'locus', 'loci')}{trees}{weight}: "
        f"{counted(distinct, 'distinct topology', 'distinct topologies')}, "
        f"{len(loci.species):,} species, {counted(len(loci.individuals), 'individual')}.",
        f"Trees are {rooting}; {incomplete:,} with missing taxa, {polytomies:,} with polytomies.",
    ]


def suspicions(loci: Loci, rooted_as_written: bool) -> Iterator[str]:
    alike = defaultdict(list)
    for name in loci.individuals:
        alike[folded(name)].append(name)
    if twins := [" and ".join(f'"{name}"' for name in names) for names in alike.values() if len(names) > 1]:
        yield f"Names that differ only in case, or by space and underscore, are taken as different: {some(twins, 3)}."
    if rare := _rare_species(loci):
        yield f"In very few trees: {some(rare)}. Check the spelling, or keep the others with --taxa."
    if rooted_as_written and _root_wanders(loci):
        yield (
            "The trees are written as rooted, but the root wanders: it falls on both sides of an edge that nearly all "
            "trees share. Wrong roots look like hybridization; root the trees with --outgroup, or use --unrooted."
        )


def _rare_species(loci: Loci) -> list[str]:
    by_leaves: Counter[str] = Counter()
    for leaves, share in zip(loci.leaf_sets, np.bincount(loci.samples.column, loci.samples.weight).tolist()):
        by_leaves[leaves] += share
    present = [0.0] * len(loci.species)
    for leaves, share in by_leaves.items():
        for species in {loci.species_of[ord(symbol) - shapes.FIRST_LEAF] for symbol in leaves}:
            present[species] += share
    return [
        f"{name} ({count:.0f} of {len(loci):,})"
        for name, count in zip(loci.species, present)
        if count <= _RARE_SHARE * len(loci)
    ]


def _root_wanders(loci: Loci) -> bool:
    """The coalescent moves a root among short edges, but seldom carries it across a long one without resting on it."""
    commonest = Counter(loci.leaf_sets).most_common(1)[0][0]
    chosen = [
        index for index in loci.samples.column[: 10 * _TREES_SURVEYED].tolist() if loci.leaf_sets[index] == commonest
    ]
    trees = [loci.trees[index] for index in chosen[:: len(chosen) // _TREES_SURVEYED + 1]]
    clades = [shapes.clades(tree) for tree in trees]
    everyone = sum(1 << ord(symbol) for symbol in commonest)
    either = Counter(clade for found in clades for clade in found)
    both = Counter(clade for found in clades for clade in found if everyone ^ clade in found)
    for clade, times in either.items():
        one_way, other_way = times - both[clade], either[everyone ^ clade] - both[clade]
        is_firm = times + other_way >= _FIRM_SPLIT * len(trees)
        if is_firm and min(one_way, other_way) >= max(3, _STRAY_ROOTS * len(trees), both[clade]):
            return True
    return False
