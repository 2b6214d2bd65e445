"""What was read, and what about it looks wrong."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from netsearch.basics.limits import MAX_SPECIES_FOR_TRIPLES
from netsearch.basics.phrases import counted, folded, some
from netsearch.formats.edge_measures import edge_measures
from netsearch.formats.renaming import pattern_hint
from netsearch.loci import Loci
from netsearch.trees import compact

_RARE_SHARE = 0.05
_TREES_SURVEYED = 400
_FIRM_SPLIT = 0.85
_STRAY_ROOTS = 0.02
_FEWEST_TREES, _TREES_MEASURED = 20, 50
_STEADY_ROOT = 0.6  # of the trees
_SUBSTITUTIONS = 0.1  # a median inner edge under this is hardly in coalescent units
_ALIKE, _SURE_MEETINGS = 0.85, 5.0


def describe(loci: Loci, rooting: str) -> list[str]:
    uses = np.bincount(loci.samples.column, minlength=len(loci.trees))
    incomplete = int(uses @ [len(leaves) < len(loci.individuals) for leaves in loci.leaf_sets])
    # An unrooted tree is written with three children at the top, and is no less resolved for it.
    polytomies = int(
        uses
        @ [
            len(tree) > 3 * tree.count("(") + 1 + (unrooted and len(compact.children_of(tree)) == 3)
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


def _twins(names: tuple[str, ...]) -> list[tuple[str, ...]]:
    alike = defaultdict(list)
    for name in names:
        alike[folded(name)].append(name)
    return [tuple(found) for found in alike.values() if len(found) > 1]


def suspicions(loci: Loci, as_written: Loci | None) -> Iterator[str]:
    """`as_written` are the loci with all their taxa, if their roots were taken as they stood."""
    twins = list(dict.fromkeys(_twins(loci.individuals) + _twins(loci.species)))
    if twins:
        listed = (" and ".join(f'"{name}"' for name in names) for names in twins)
        yield f"Names that differ only in case, or by space and underscore, are taken as different: {some(listed, 3)}."
    if rare := _rare_species(loci):
        yield f"In very few trees: {some(rare)}. Check the spelling, or keep the others with --taxa.{labels_hint(loci)}"
    elif strangers := _never_meet(loci):
        yield (
            f"No gene tree has both {some(strangers, 3)}. If two such names are one taxon, join them with --map or "
            "--species-pattern."
        )
    if as_written and (sign := _sign_of_stray_roots(as_written)):
        yield (
            f"The trees are written as rooted, but the root wanders: {sign}. Wrong roots look like hybridization. "
            "Root the trees with --outgroup, or use --criterion quartet or --unrooted, which need no root."
        )


def labels_hint(loci: Loci) -> str:
    return pattern_hint(loci.trees, loci.individuals)


def _species_sets(loci: Loci) -> Counter[frozenset[int]]:
    """The sets of species that the gene trees have, and how many loci have each."""
    by_leaves: Counter[str] = Counter()
    for leaves, share in zip(loci.leaf_sets, np.bincount(loci.samples.column, loci.samples.weight).tolist()):
        by_leaves[leaves] += share
    found: Counter[frozenset[int]] = Counter()
    for leaves, share in by_leaves.items():
        found[frozenset(loci.species_of[ord(symbol) - compact.FIRST_LEAF] for symbol in leaves)] += share
    return found


def _presence(loci: Loci) -> list[float]:
    present = [0.0] * len(loci.species)
    for species, share in _species_sets(loci).items():
        for each in species:
            present[each] += share
    return present


def _never_meet(loci: Loci) -> list[str]:
    """Pairs of species that no tree has together, though chance would have joined them or their names are alike."""
    sets, names = _species_sets(loci), loci.species
    if len(sets) == 1 or len(names) > MAX_SPECIES_FOR_TRIPLES:
        return []
    has = np.zeros((len(sets), len(names)), np.float32)
    for row, species in zip(has, sets):
        row[list(species)] = 1
    present = np.array(_presence(loci))

    def is_odd(one: int, other: int) -> bool:
        are_alike = SequenceMatcher(None, folded(names[one]), folded(names[other])).ratio() > _ALIKE
        is_part = names[one] in names[other] or names[other] in names[one]
        return are_alike or is_part or bool(present[one] * present[other] >= _SURE_MEETINGS * len(loci))

    pairs = np.argwhere(np.triu(has.T @ has == 0)).tolist()
    return [f"{names[one]} and {names[other]}" for one, other in pairs if is_odd(one, other)]


def why_unconnected(loci: Loci) -> str | None:
    """Why no search can relate the species, if the gene trees share too few of them. An outgroup joins nothing."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    outgroup = {index for index, name in enumerate(loci.species) if name in loci.outgroup}
    ingroup = sorted(set(range(len(loci.species))) - outgroup)
    rows = np.array(loci.species_of)[loci.table.quartets].tolist() if loci.table else _species_sets(loci)
    links = np.array([pair for row in rows for pair in pairwise(set(row) - outgroup)], int).reshape(-1, 2)
    graph = coo_array((np.ones(len(links)), links.T), (len(loci.species),) * 2)
    parts = connected_components(graph, directed=False)[1][ingroup]
    if len(set(parts.tolist())) > 1:
        one, other = (loci.species[ingroup[index]] for index in (0, np.argmax(parts != parts[0])))
        return (
            f"The gene trees fall into {len(set(parts.tolist())):,} groups that share no species, so nothing relates "
            f"{one} to {other}.{labels_hint(loci) or ' Check the names, or keep one group with --taxa.'}"
        )
    lone = sum(count <= 1 for count in _presence(loci))
    if len(loci) > 1 and 2 * lone > len(loci.species) and (hint := labels_hint(loci)):
        return f"{lone:,} of the {len(loci.species):,} names are in one gene tree alone.{hint}"
    return None


def _rare_species(loci: Loci) -> list[str]:
    return [
        f"{name} ({count:.0f} of {len(loci):,})"
        for name, count in zip(loci.species, _presence(loci))
        if count <= _RARE_SHARE * len(loci)
    ]


def _look_estimated(loci: Loci) -> bool:
    few = loci.reweighted(loci.weights * (np.arange(len(loci)) < _TREES_MEASURED))
    measures = edge_measures(few)
    lengths = measures.length[~np.isnan(measures.length)]
    in_substitutions = len(lengths) and measures.dated < 0.5 and np.median(lengths) < _SUBSTITUTIONS
    return bool(in_substitutions or len(set(measures.support[~np.isnan(measures.support)].tolist())) > 1)


def _sign_of_stray_roots(loci: Loci) -> str | None:
    """The coalescent moves a root among short edges, but seldom carries it across a long one without resting on it.

    An estimated root is the least sure part of its tree, so there any root that often moves is suspect.
    """
    commonest = Counter(loci.leaf_sets).most_common(1)[0][0]
    chosen = [
        index for index in loci.samples.column[: 10 * _TREES_SURVEYED].tolist() if loci.leaf_sets[index] == commonest
    ]
    trees = [loci.trees[index] for index in chosen[:: len(chosen) // _TREES_SURVEYED + 1]]
    clades = [compact.clades(tree) for tree in trees]
    everyone = sum(1 << ord(symbol) for symbol in commonest)
    either = Counter(clade for found in clades for clade in found)
    both = Counter(clade for found in clades for clade in found if everyone ^ clade in found)
    for clade, times in either.items():
        one_way, other_way = times - both[clade], either[everyone ^ clade] - both[clade]
        is_firm = times + other_way >= _FIRM_SPLIT * len(trees)
        if is_firm and min(one_way, other_way) >= max(3, _STRAY_ROOTS * len(trees), both[clade]):
            return "it falls on both sides of an edge that nearly all trees share"
    roots = Counter(frozenset(frozenset(compact.leaves(side)) for side in compact.children_of(tree)) for tree in trees)
    share = max(roots.values()) / len(trees)
    if len(trees) >= _FEWEST_TREES and share < _STEADY_ROOT and _look_estimated(loci):
        return f"no one place has it in more than {share:.0%} of these estimated trees"
    return None
