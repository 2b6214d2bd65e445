"""What was read, and what about it looks wrong."""

from collections import Counter
from collections.abc import Collection
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from netsearch.basics import messages
from netsearch.basics.limits import MAX_SPECIES_FOR_TRIPLES
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, folded, some
from netsearch.formats.patterns import advice_for
from netsearch.loci import Loci
from netsearch.trees import compact

_RARE_SHARE = 0.05
_TREES_TRIED = 30
_ALIKE, _SURE_MEETINGS = 0.85, 5.0


def describe(loci: Loci, rooting: str) -> list[Remark]:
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
        messages.LOCI_READ(
            loci=f"{counted(len(loci), 'locus', 'loci')}{trees}{weight}",
            topologies=counted(distinct, "distinct topology", "distinct topologies"),
            species=len(loci.species),
            individuals=counted(len(loci.individuals), "individual"),
        ),
        messages.TREES_READ(rooting=rooting, incomplete=incomplete, polytomies=polytomies),
    ]


def thin_places(loci: Loci) -> list[Remark]:
    """The species of which the trees say little."""
    if rare := _rare_species(loci):
        return [messages.RARE_SPECIES(species=some(rare))]
    return [messages.NEVER_TOGETHER(pairs=some(strangers, 3))] if (strangers := _never_meet(loci)) else []


def labels_hint(loci: Loci, species: Collection[str] = ()) -> str:
    """A sentence with the cure, if the names seem to be those of genes. It must give only the `species`."""
    leaves = loci.leaf_sets[:_TREES_TRIED]
    advice = advice_for(
        [[loci.individuals[ord(each) - compact.FIRST_LEAF] for each in own] for own in leaves],
        loci.individuals,
        expects_copies=bool(species),
    )
    return advice.sentence if advice and (not species or set(advice.species_of.values()) <= set(species)) else ""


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
