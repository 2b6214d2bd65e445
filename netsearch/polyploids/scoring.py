"""The score of one network with polyploidies, over all the assignments where those can be listed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.basics.phrases import counted, some
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.errors import InputError
from netsearch.formats.ploidy import PLOIDY_NAMES
from netsearch.loci import Loci
from netsearch.moves.folding import folded, unfolded, with_lengths_of_twins
from netsearch.network import Network, with_clades
from netsearch.noise.strength import Strengths
from netsearch.polyploids.marginal import Marginal
from netsearch.polyploids.phasing import LISTED_IN_SEARCH, Phaser, Phasing
from netsearch.results.score import Score
from netsearch.selection.scores import score_of

_FIRST_LENGTH = 0.5  # coalescent units, from which a branch that has no length yet is fitted
_LISTED_SYMBOLS = 5_000_000  # of all the assignments' trees together: they are scored in seconds


class Summed(NamedTuple):
    """`score` has the network of the species. `network` is the same on the subgenomes, with its `phasing`."""

    score: Score
    network: Network
    phasing: Phasing
    criterion: Marginal
    per_locus: np.ndarray


def on_subgenomes(phaser: Phaser, network: Network) -> Network:
    """A reticulation above polyploids alone is a polyploidy, whether or not it is marked as one."""
    subgenomes = phaser.subgenomes
    wanted = {name: len(taxa) for name, taxa in subgenomes.taxa_of.items()}
    polyploid = network.cluster_of(name for name, count in wanted.items() if count > 1)
    nodes = [
        node for node in network.hybrid_nodes if node in network.polyploidies or not network.clusters[node] & ~polyploid
    ]
    found, counts = unfolded(network, nodes)
    if wrong := [name for name in wanted if counts[name] != wanted[name]]:
        raise InputError(
            f"The network gives {wrong[0]} {counted(counts[wrong[0]], 'subgenome')}, but it is taken as "
            f"{PLOIDY_NAMES[wanted[wrong[0]]]}"
            + f", and the like for {some(wrong[1:])}"
            * bool(wrong[1:])
            + ". Give a "
            "polyploid one way to the root for each subgenome, as in ((A,(X)#P1:::1),(B,#P1:::1)), or change "
            "--polyploids."
        )
    return found


def with_all_lengths(network: Network) -> Network:
    lengths = [_FIRST_LENGTH if each.length is None else each.length for each in network.edges]
    gammas = [
        0.5 if each.gamma is None and each.child in network.hybrid_nodes else each.gamma for each in network.edges
    ]
    return network.with_parameters(lengths, gammas)


def phasing_on(phaser: Phaser, network: Network, fits: int = 2) -> tuple[Network, Phasing]:
    """Fits and phasings take turns. The network is on the subgenomes, and need have no parameters."""
    phasing = phaser.rephased(network := with_all_lengths(network), phaser.guess(phaser.distances.table_on(network)))
    for _ in range(fits):
        network = phaser.criterion(phasing).optimize(with_all_lengths(network), phaser.budget)
        phasing = phaser.rephased(with_all_lengths(network), phasing)
    return network, phasing


def _unweighed(phasing: Phasing) -> float:
    """About how many log units the assignments that were not weighed would add, if the rivals were independent."""
    total = 0.0
    for own in (each for each, is_complete in zip(phasing.weights, phasing.is_complete) if not is_complete):
        ratios = np.sort(np.exp(np.array(list(own.values())) - max(own.values())))[:-1]
        total += float(np.log1p(ratios).sum() - math.log1p(ratios.sum()))
    return total


def summed(
    phaser: Phaser, given: Network, optimize: bool, phasing: Phasing | None = None, ties_lengths: bool = False
) -> Summed:
    """`given` is on the subgenomes. Once fitted, or if it `ties_lengths`, twin branches get their mean length."""
    subgenomes, budget, species_of = phaser.subgenomes, phaser.budget, phaser.subgenomes.species_of
    phasing = phasing or phaser.guess(phaser.distances.table_on(given))
    for _ in range(2 * optimize):
        phasing = phaser.rephased(given := phaser.criterion(phasing).optimize(given, budget), phasing)
    network = with_lengths_of_twins(given, species_of) if optimize or ties_lengths else given
    whole = folded(network, species_of, by_lengths=True)
    listed = max(LISTED_IN_SEARCH, _LISTED_SYMBOLS // sum(map(len, subgenomes.topologies)))
    phasing = phaser.rephased(network, phasing, listed)
    criterion = phaser.criterion(phasing, whole=True)
    exact = criterion.score(network, budget)
    entry = score_of(criterion, network, exact.score, exact.bound, None)
    error = (
        None if all(phasing.is_complete) else float(f"{max(_unweighed(phasing) * criterion.is_likelihood, 0.01):.2g}")
    )
    entry = replace(entry, network=with_clades(whole, subgenomes.loci.clades), estimate_error=error)
    return Summed(entry, network, phasing, criterion, exact.per_locus)


def added_by_assignments(phaser: Phaser, found: Summed, phased: Loci) -> np.ndarray:
    """For each locus, how much the sum over its assignments is above the score of its `phased` tree."""
    alone = phaser.kind(phased, phaser.longest).steered_by(phased).score(found.network, phaser.budget)
    return np.asarray(found.per_locus - alone.per_locus)


def estimate_error(added: np.ndarray) -> float:
    """Of a score of phased loci to which so much is added."""
    return float(f"{max(float(np.sqrt(len(added)) * added.std()), 0.01):.2g}")


def allowing_for_error(phaser: Phaser, found: Summed, optimize: bool) -> Summed:
    """An estimate: the score of one drawn assignment of each locus with its errors, and what the others add."""
    phased, species_of = phaser.subgenomes.phased(phaser.drawn(found.phasing)), phaser.subgenomes.species_of
    noisy, added = (
        NoisyLikelihood(Strengths(phased), phaser.longest, phaser.budget),
        added_by_assignments(phaser, found, phased),
    )
    network = (
        with_lengths_of_twins(noisy.optimize(found.network, phaser.budget), species_of) if optimize else found.network
    )
    exact = noisy.score(network, phaser.budget)
    entry = score_of(noisy, network, exact.score + float(added @ phased.weights), exact.bound, exact.tree_error)
    whole = with_clades(folded(network, species_of, by_lengths=True), found.score.network.clades)
    entry = replace(
        entry,
        network=whole,
        score_as_true=summed(phaser, network, False, found.phasing).score.score if optimize else found.score.score,
        estimate_error=estimate_error(added),
    )
    return found._replace(score=entry, network=network, per_locus=exact.per_locus + added)
