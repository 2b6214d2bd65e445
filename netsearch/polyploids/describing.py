"""From a network on the subgenomes to what users are told: its origins of polyploidy, and each copy's subgenome."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from netsearch.assess.rell import RellBootstrap
from netsearch.basics import messages
from netsearch.basics.phrases import quoted
from netsearch.moves.alternatives import interchanges
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import apply
from netsearch.moves.folding import folded, tagged_tops
from netsearch.network import Network
from netsearch.polyploids.marginal import Marginal, MarginalLikelihood
from netsearch.polyploids.origins import are_mixed, as_autopolyploid, best_simpler, with_fewer_origins
from netsearch.polyploids.phasing import Phaser, Phasing
from netsearch.polyploids.scoring import phasing_on
from netsearch.reconcile.resampling import Units
from netsearch.regions.individuals import few_individuals
from netsearch.results.polyploidy import (
    ALLOPOLYPLOID,
    AUTOPOLYPLOID,
    UNDETERMINED,
    Copy,
    Origin,
    Parent,
    Polyploidy,
    Side,
)
from netsearch.results.questions import Taxa

_SHORT_EDGE = 10.0  # over the root of the number of units: no doubt about the phasing reaches a longer edge

Rivals = Mapping[Taxa, list[tuple[Network, float]]]  # by the clade that they lack, with their percentages of resamples


def multree_text(network: Network, species_of: list[str]) -> str:
    """The major tree, with species' names."""
    tree, texts = major_tree(network), dict(enumerate(map(quoted, species_of)))
    for node in range(len(tree.taxa), tree.root + 1):
        edges = (tree.edges[edge] for edge in tree.edges_below[node])
        parts = sorted(texts.pop(each.child) + ("" if each.length is None else f":{each.length:.6f}") for each in edges)
        texts[node] = f"({','.join(parts)})"
    return texts[tree.root] + ";"


def _with_true_chances(phaser: Phaser, network: Network, phasing: Phasing, fits: int) -> tuple[Phaser, Phasing]:
    """Parsimony's cheapest assignment is often wrong, so the likelihood phases its network too.

    Two copies in a family may be of one subgenome. The length of its own branch says how often such two are sisters.
    """
    loci = phaser.subgenomes.loci
    assert loci.ploidy
    if phaser.kind.is_likelihood and not loci.ploidy.may_hide_paralogs:
        return phaser, phasing
    spare = int(loci.ploidy.may_hide_paralogs)
    holders = {leaf: (name, capacity + spare) for leaf, (name, capacity) in loci.ploidy.holders.items()}
    loci = replace(loci, ploidy=loci.ploidy._replace(holders=holders))
    if drawn := few_individuals(loci, MarginalLikelihood):
        messages.PHASED_BESIDE_FEW.say()
    phaser = Phaser(drawn or loci, MarginalLikelihood, phaser.longest, phaser.budget)
    return phaser, phasing_on(phaser, network, fits)[1]


def phased_copies(phaser: Phaser, network: Network, phasing: Phasing, is_hasty: bool = False) -> Iterator[Copy]:
    phaser, phasing = _with_true_chances(phaser, network, phasing, 0 if is_hasty else 2)
    subgenomes, loci = phaser.subgenomes, phaser.subgenomes.loci
    for locus, (name, labels) in enumerate(zip(loci.names, loci.labels)):
        written = {leaf: (label, occurrence) for leaf, label, occurrence in labels}
        own = (
            Copy(
                name,
                *written[loci.individuals[leaf]],
                subgenomes.species_of[taxon],
                subgenomes.taxa[taxon],
                round(chance, 4),
            )
            for leaf, taxon, chance in phaser.probabilities(phasing, locus)
        )
        yield from sorted(own)


def _relatives(network: Network, own: int) -> int:
    return min((each for each in network.major_clusters if each != own and not own & ~each), key=int.bit_count) & ~own


def _placements(network: Network, own: int, rivals: Rivals) -> tuple[Side, ...]:
    """Each short edge nearby may take its rivals' shares away from the best place."""
    best, shares = _relatives(network, own), defaultdict[int, float](float)
    for other, share in (each for found in rivals.values() for each in found if own in each[0].major_clusters):
        if share and (relatives := _relatives(other, own)) != best:
            shares[relatives] += share
    scale, ranked = 100 / max(sum(shares.values()), 100), sorted(shares.items(), key=lambda each: -each[1])
    found = [(best, 100 - scale * sum(shares.values())), *((each, scale * share) for each, share in ranked)]
    return tuple(Side(network.names(each), round(share, 1)) for each, share in found)


def parent_of(network: Network, top: int, tops: list[int], support: Mapping[Taxa, float], rivals: Rivals) -> Parent:
    own = network.clusters[top]
    relatives, placements = _relatives(network, own), _placements(network, own, rivals)
    is_sampled = not any(relatives & network.clusters[each] for each in tops)
    of_clade = support.get(network.names(own | relatives))
    least = None if of_clade is None else min(of_clade, placements[0].support)
    return Parent(network.names(own), network.names(relatives), is_sampled, least, placements[1:])


def kind_of(network: Network, tops: list[int], criterion: Marginal, phaser: Phaser) -> tuple[str, float]:
    """With the p-value of two subgenomes being sisters. Only several lineages in each can show that they do not mix."""
    tested = (
        best_simpler(criterion, network, as_autopolyploid(network, tops, top), phaser.budget)
        for top in (tops if tops[2:] else tops[:1])
    )
    # Of three or more, one that is the sister of no other is enough.
    if not (sisters := min(tested, key=lambda each: each.p_value if each else 0)):
        return ALLOPOLYPLOID, 0.0
    if sisters.is_rejected:
        return ALLOPOLYPLOID, sisters.p_value
    clades = [network.clusters[top] for top in tops]
    return AUTOPOLYPLOID if are_mixed(
        criterion, sisters.network, clades, phaser.budget
    ) else UNDETERMINED, sisters.p_value


def rivals_of(phaser: Phaser, network: Network, phasing: Phasing) -> Rivals:
    """For each short edge beside a subgenome, its other resolutions, over all the assignments.

    Trees that were phased on one network favour that network, so their own support is too high.
    """
    criterion, species_of, found = phaser.criterion(phasing), phaser.subgenomes.species_of, {}
    (fitted, own), units = criterion.by_locus(network, None, phaser.budget), Units(criterion.loci)
    shape, polyploid = folded(network, species_of).key, phaser.subgenomes.polyploid
    for index, edge in enumerate(fitted.edges):
        clade, whole = (fitted.major_clusters[each] for each in (edge.child, edge.parent))
        is_beside = clade & polyploid or not whole & ~clade & ~polyploid
        if is_beside and (edge.length or 0) < _SHORT_EDGE / math.sqrt(units.count):
            moved = filter(None, (apply(fitted, move) for move in interchanges(fitted, index)))
            others = [each for each in moved if folded(each, species_of).key != shape]
            values = [criterion.by_locus(each, fitted, phaser.budget)[1] for each in others]
            shares = RellBootstrap(criterion.sign * np.array([own, *values]), units).shares(range(len(others) + 1))
            found[network.names(clade)] = [(each, shares.get(at, 0.0)) for at, each in enumerate(others, 1)]
    return found


def described(
    phaser: Phaser, network: Network, phasing: Phasing, support: Mapping[Taxa, float], rivals: Rivals
) -> Polyploidy:
    """`support` is that of the clades of subgenomes."""
    subgenomes, criterion = phaser.subgenomes, phaser.criterion(phasing)
    species_of, origins = subgenomes.species_of, []
    for tag, tops in tagged_tops(network, species_of):
        species = subgenomes.species_in(network, network.clusters[tops[0]])
        clades = [support.get(network.names(network.clusters[top])) for top in tops]
        kind, p_value = kind_of(network, tops, criterion, phaser)
        parents = tuple(
            sorted((parent_of(network, top, tops, support, rivals) for top in tops), key=lambda each: each.subgenomes)
        )
        least = min((each for each in clades if each is not None), default=None)
        origins.append(Origin(tag, species, kind, parents, least, p_value))
    fewer = best_simpler(criterion, network, with_fewer_origins(network, species_of), phaser.budget)
    return Polyploidy(
        multree_text(network, species_of),
        network,
        tuple(sorted(origins, key=lambda each: each.species)),
        fewer.p_value if fewer else None,
        tuple(phased_copies(phaser, network, phasing)),
    )
