"""Testing who a polyploid's parents were. Every assignment of the copies counts, so none favours the hypothesis."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from netsearch.basics.phrases import listed, some
from netsearch.errors import InputError
from netsearch.graph.wording import lineage
from netsearch.moves.folding import folded, twin_tops
from netsearch.network import Network
from netsearch.polyploids.describing import kind_of, parent_of
from netsearch.polyploids.origins import as_autopolyploid, beside, best_simpler
from netsearch.polyploids.phasing import Phaser, Phasing
from netsearch.results import questions
from netsearch.results.polyploidy import ALLOPOLYPLOID, AUTOPOLYPLOID, UNDETERMINED
from netsearch.results.questions import Alternative, Hypothesis

_VERDICTS = {
    ALLOPOLYPLOID: questions.SUPPORTED,
    AUTOPOLYPLOID: questions.UNSUPPORTED,
    UNDETERMINED: questions.UNDECIDED,
}


def _with_parents(tree: Network, tops: list[int], parents: Sequence[int]) -> Iterator[Network]:
    """With a subgenome beside each parent. A parent's own clade may have other polyploids in it."""
    own = sum(tree.clusters[each] for each in tops)
    for chosen in permutations(tops, len(parents)):
        found: Network | None = tree
        for top, parent in zip(chosen, parents):
            clades = sorted(found.clusters, key=int.bit_count) if found else [-1]
            target = next(each for each in clades if not parent & ~each)
            found = (
                found
                if target & tree.clusters[top] and not target & own & ~tree.clusters[top]
                else beside(found, tree.clusters[top], target)
            )
        yield from filter(None, [found])


def _tops_of(phaser: Phaser, tree: Network, hybrid: int) -> list[int]:
    for tops in twin_tops(tree, phaser.subgenomes.species_of):
        if set(phaser.subgenomes.species_in(tree, hybrid)) <= set(
            phaser.subgenomes.species_in(tree, tree.clusters[tops[0]])
        ):
            return tops
    raise InputError(
        f"--hybrid: {some(phaser.subgenomes.species_in(tree, hybrid))} have no one origin. Test each alone."
    )


def parentage(phaser: Phaser, tree: Network, phasing: Phasing, hybrid: int, parents: Sequence[int]) -> Hypothesis:
    """`tree` is the best. Without `parents` the hypothesis is only that there were two."""
    subgenomes, criterion, tops = phaser.subgenomes, phaser.criterion(phasing), _tops_of(phaser, tree, hybrid)
    (kind, p_value), alternatives = kind_of(tree, tops, criterion, phaser), []
    claimed = best_simpler(criterion, tree, list(_with_parents(tree, tops, parents)), phaser.budget)
    if not claimed:
        raise InputError("--parents: one lies within the other in the best tree. Name groups that lie apart.")
    sisters = as_autopolyploid(tree, tops, tops[0])
    others = {questions.OTHER_PARENTS: [tree] * (claimed.network.key != tree.key), AUTOPOLYPLOID: sisters}
    for name, networks in others.items():
        if other := best_simpler(criterion, claimed.network, networks, phaser.budget):
            shown = folded(other.network, subgenomes.species_of)
            alternatives.append(Alternative(name, shown, other.behind, other.error, other.p_value))
    who, wanted = listed(subgenomes.species_in(tree, hybrid)), [lineage(tree, each) for each in parents]
    best = [lineage(tree, tree.cluster_of(parent_of(tree, top, tops, {}, {}).relatives)) for top in tops]
    sides = f"one subgenome from the side of {' and one from that of '.join(wanted or best)}"
    answers = {
        ALLOPOLYPLOID: f"Yes, the data support that {who} is an allopolyploid, with {sides} (p = {p_value:.2g}).",
        AUTOPOLYPLOID: f"No, {who} is an autopolyploid, since its copies form no separate subgenomes.",
        UNDETERMINED: f"The data cannot tell whether {who} is an autopolyploid or an allopolyploid of close kin.",
    }
    if is_refuted := claimed.is_rejected and kind == ALLOPOLYPLOID:
        answers[kind] = f"No, {who} is an allopolyploid, but its subgenomes are from the sides of {listed(best)}."
    return Hypothesis(
        hybrid=subgenomes.species_in(tree, hybrid),
        parents=tuple(map(tree.names, parents)),
        gamma=round(1 / len(tops), 4),
        interval=None,
        asymmetry_z=None,
        p_value=1.0 if is_refuted else p_value,
        verdict=questions.UNSUPPORTED if claimed.is_rejected else _VERDICTS[kind],
        alternatives=tuple(alternatives),
        network=folded(claimed.network, subgenomes.species_of),
        answer=answers[kind],
        polyploid=kind,
    )
