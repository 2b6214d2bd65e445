"""Whether a network explains the gene trees, and which subtrees and taxa it explains worst."""

import math
import threading
from functools import partial

import numpy as np

from netsearch.criteria.likelihood import Likelihood
from netsearch.errors import InputError
from netsearch.evidence.concordance import TableRows
from netsearch.evidence.symmetry import symmetry_test
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.drawn_trees import draw_topologies
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.mixture import is_plain
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.reconcile.start import balancing_weights
from netsearch.reconcile.threads import on_threads
from netsearch.reconcile.triples import Triples, count_triples
from netsearch.results.fit import Fit, SubtreeFit
from netsearch.results.support import REJECTED
from netsearch.trees import compact

_FEWEST_LOCI = 6  # five loci that all take the same of two tied topologies still have p = 0.06
_PLOTTED = 500  # triples or quartets: half are those that fit worst, and half are spread over the rest
_LISTED = 10  # of the triples and the taxa that fit worst


def _sampling_by_locus(loci: Loci) -> np.ndarray:
    species_of = np.array(loci.species_of)
    leaf_sets = (loci.leaf_sets[tree] for tree in loci.first_trees)
    codes = (species_of[[ord(symbol) - compact.FIRST_LEAF for symbol in leaves]] for leaves in leaf_sets)
    return np.array([np.bincount(code, minlength=len(loci.species)) for code in codes], dtype=np.int64)


def _misfits(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    totals = counts.sum(axis=1, keepdims=True)
    ratios = np.divide(counts, expected * totals, out=np.ones_like(counts), where=counts > 0)
    return np.asarray(2 * (counts * np.log(ratios)).sum(axis=1))


def _can_be_simulated(strengths: Strengths) -> bool:
    """Whether the trees are what the coalescent would give: true, resolved and independent, one for each locus."""
    loci = strengths.loci
    is_resolved = not any(map(compact.has_polytomy, loci.trees))
    return is_resolved and is_plain(loci) and loci.blocks is None and not strengths.origin().estimated


def check_fit(network: Network, strengths: Strengths, simulations: int, seed: int, budget: Budget) -> Fit:
    """Lengths and probabilities are fitted to the triples, of the real data and of each simulation alike.

    Trees that cannot be simulated, or not within the budget's patience, get the test of symmetry. The triples then
    only say where the misfit lies.
    """
    loci = strengths.resolved()
    work = math.comb(loci.most_leaves, 3) * len(loci) * simulations
    by_simulation = _can_be_simulated(strengths) and work <= budget.patience
    if loci.unrooted.any():
        return _check_quartets(network, loci, simulations, seed)
    species = len(loci.species)
    if species < 3:
        raise InputError("The test of fit needs at least three species.")
    counts, starts = (triples := Triples(loci)).count(loci), triples.starts
    balance = balancing_weights(major_tree(network), starts, counts, float(loci.weights.sum()))
    # Triples of three species say nothing of the edges within one, which decide how alike its individuals' triples are.
    capacities = lineage_capacities(network, loci)
    if (
        any(edge.length is None and capacity > 1 for edge, capacity in zip(network.edges, capacities))
        and loci.sampling.max() > 1
        and by_simulation
    ):
        network = Likelihood(loci).optimize(network, budget)
    recordings = threading.local()

    def refit(observed: np.ndarray, start: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        recording = recordings.own = getattr(recordings, "own", None) or PseudoRecording(network, starts)
        recording.factors.parameters[:] = start
        _, vector = recording.observe(observed * balance).quick_fit(200, 1e-4)
        expected = recording.probabilities(vector)
        return float(_misfits(observed, expected) @ balance[:, 0]), vector, expected

    statistic, vector, expected = refit(counts, parameter_vector(network))
    listed, taxa, frequencies = _worst(loci, starts, counts, expected)
    fit = partial(
        Fit, simulations=simulations, seed=seed, worst_triples=listed, worst_taxa=taxa, _frequencies=frequencies
    )
    if not by_simulation:
        found = symmetry_test(loci, network, simulations, seed)
        return fit(found.p_value, found.statistic, test="symmetry", could_reject=found.least_p <= REJECTED)
    whole = (loci.weights == np.round(loci.weights)).all() and loci.weights.sum() <= 1e6
    sampling = np.repeat(_sampling_by_locus(loci), loci.weights.astype(int) if whole else 1, axis=0)
    weights = np.ones(len(sampling)) if whole else loci.weights
    seeds = np.random.default_rng([seed, 2]).integers(1 << 31, size=simulations).tolist()

    def simulated(each: int) -> float:
        return refit(count_triples(draw_topologies(network, vector, sampling, each), weights, species), vector)[0]

    null = on_threads(simulated, seeds, budget.threads)
    p_value = (1 + sum(value >= statistic - 1e-3 for value in null)) / (1 + simulations)
    # Where most simulations fit perfectly, the network can take on any frequencies of triples that are near these.
    could_reject = (
        1 / (1 + simulations) <= REJECTED and bool(np.quantile(null, 0.9) > 1e-3) and loci.weights.sum() >= _FEWEST_LOCI
    )
    return fit(p_value, statistic, could_reject=bool(could_reject or p_value <= REJECTED))


def _check_quartets(network: Network, loci: Loci, simulations: int, seed: int) -> Fit:
    quartets = Quartets(loci)
    if not len(quartets.starts):
        raise InputError("Without roots the test of fit needs four species that some gene tree resolves.")
    recording = PseudoRecording(network, quartets.starts).observe(quartets.counts)
    vector = recording.quick_fit(200, 1e-4)[1]
    listed, taxa, frequencies = _worst(loci, quartets.starts, quartets.counts, recording.probabilities(vector))
    if loci.table:
        found = TableRows(loci).symmetry(recording.layout.network(vector, recording.free), simulations, seed)
    else:
        found = symmetry_test(loci, network, simulations, seed)
    return Fit(
        found.p_value,
        found.statistic,
        simulations,
        seed,
        (),
        taxa,
        "symmetry",
        found.least_p <= REJECTED,
        listed,
        frequencies,
    )


def _worst(
    loci: Loci, starts: np.ndarray, counts: np.ndarray, expected: np.ndarray
) -> tuple[tuple[SubtreeFit, ...], dict[str, float], np.ndarray]:
    """The subtrees and the taxa that fit worst, and the expected and observed frequencies of more, for a chart."""
    totals, misfits = counts.sum(axis=1), _misfits(counts, expected)
    if not loci.table:
        misfits /= np.maximum(totals / loci.weights.sum(), 1)  # a locus counts once
    listed = tuple(
        SubtreeFit(
            tuple(loci.species[leaf] for leaf in starts[index]),
            tuple((counts[index] / totals[index]).tolist()),
            tuple(expected[index].tolist()),
            float(misfits[index]),
        )
        for index in np.argsort(-misfits, kind="stable")[:_LISTED]
        if totals[index] > 0
    )
    means = np.bincount(starts.ravel(), np.repeat(misfits, starts.shape[1])) / np.maximum(
        np.bincount(starts.ravel()), 1
    )
    taxa = {loci.species[leaf]: float(means[leaf]) for leaf in np.argsort(-means, kind="stable")[:_LISTED]}
    ranked = np.array([index for index in np.argsort(-misfits, kind="stable") if totals[index] > 0], int)
    half = _PLOTTED // 2
    shown = np.concatenate([ranked[:half], ranked[half :: 1 + len(ranked) // _PLOTTED * 2]])
    return listed, taxa, np.array([expected[shown].ravel(), (counts[shown] / totals[shown, None]).ravel()])
