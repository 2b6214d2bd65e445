"""A test of fit that gene tree error, collapsed edges and linked loci leave valid.

It asks only that two topologies of a quartet be equally common wherever the network gives them one probability.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsearch.evidence.asymmetry import leaves_of, sampled_quartets, tied_pairs
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.reconcile.shown_quartets import shown_topologies

_LEEWAY = 0.04  # of the loci that show either topology: about how far estimated trees favour one of a tied pair
_MOST_VOTES = 30_000_000  # loci times quartets, for the memory


class Symmetry(NamedTuple):
    """`least_p` is the p-value if every locus had voted the same way."""

    statistic: float
    p_value: float
    least_p: float


class Totals(NamedTuple):
    """For each tied pair: the sum of the votes, its standard error, and the number of loci that voted."""

    votes: np.ndarray
    spread: np.ndarray
    voters: np.ndarray


def pair_votes(shown: np.ndarray, ties: list[np.ndarray]) -> np.ndarray:
    """From shown[tree, topology, quartet], a row for each tied pair: 1 for the first topology and -1 for the second."""
    pairs = zip(combinations(range(3), 2), ties)
    return np.hstack([shown[:, one, tied] - shown[:, other, tied] for (one, other), tied in pairs]).T


def _votes(loci: Loci, network: Network) -> np.ndarray:
    leaves = leaves_of(loci)
    quartets = sampled_quartets(len(leaves), _MOST_VOTES // len(loci.samples.row))
    shown = np.array(list(shown_topologies(loci.trees, len(loci.individuals), quartets)), np.int8)
    by_tree = pair_votes(shown, tied_pairs(network, leaves[quartets]))[:, loci.samples.column]
    return np.add.reduceat(by_tree * loci.samples.weight.astype(np.float32), loci.sample_starts, axis=1)


def _statistics(z: np.ndarray) -> np.ndarray:
    """The largest z finds a reticulation among a few taxa, and the mean square one that touches many."""
    return np.array([np.abs(z).max(axis=-1), (z**2).mean(axis=-1)])


def symmetry_test(loci: Loci, network: Network, simulations: int, seed: int) -> Symmetry:
    units = Units(loci)
    sums = units.sums(_votes(loci, network))
    totals = Totals(sums @ units.copies, np.sqrt(sums**2 @ units.copies), np.abs(sums) @ units.copies)
    return judge_totals(totals, sums, units.copies, simulations, seed)


def judge_totals(totals: Totals, sums: np.ndarray, copies: np.ndarray, simulations: int, seed: int) -> Symmetry:
    """The null distribution comes from turning the votes `sums` of each unit round at random."""
    used = sums.any(axis=1) & (totals.voters > 0)
    if not used.any():
        return Symmetry(0.0, 1.0, 1.0)
    sums, (votes, spread, voters) = sums[used], (each[used] for each in totals)
    generous = np.hypot(spread, _LEEWAY * voters)
    turned = 2.0 * np.random.default_rng([seed, 2]).binomial(copies, 0.5, (simulations, len(copies)))
    null = _statistics((turned - copies) @ sums.T / np.sqrt(sums**2 @ copies))

    def p_value(z: np.ndarray) -> float:
        both = np.column_stack([_statistics(z), null])
        as_large = [len(row) - np.searchsorted(np.sort(row), row - 1e-9) for row in both]
        rarest = np.min(as_large, axis=0)
        return float((rarest <= rarest[0]).mean())

    observed = votes / generous
    return Symmetry(float(np.abs(observed).max()), p_value(observed), p_value(voters / generous))
