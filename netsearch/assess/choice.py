"""How many reticulations the data support."""

import math

import numpy as np

from netsearch.errors import InputError
from netsearch.moves.neighbours import removals
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.triples import count_triples, record_network
from netsearch.search.criteria import Likelihood, Scored
from netsearch.search.guide import Guide, best_first
from netsearch.search.start import rooted_weights
from netsearch.search.tasks import SET_ASIDE, Problem

RULES = ("bic", "aic", "cv", "score")
FEWEST_LOCI = 5
NEEDED_T = 1.7  # one-sided at 5%, for about 30 blocks
_BLOCKS = 30
_NOISE = 0.01  # gains that agree more closely than this differ only by where the fits stopped


def rule_for(criterion: str, requested: str | None) -> str:
    rule = (requested or ("bic" if criterion == "ml" else "cv")).lower()
    if rule not in RULES:
        raise InputError(f"--choose takes {', '.join(RULES)}, not {requested}.")
    if rule in ("bic", "aic") and criterion != "ml":
        raise InputError(
            f"--choose {rule} needs a true likelihood, which {criterion} is not. Use --choose cv, or --criterion ml."
        )
    return rule


def information_criterion(rule: str, log_likelihood: float, parameters: int, loci: float) -> float:
    return (math.log(max(loci, 1)) if rule == "bic" else 2) * parameters - 2 * log_likelihood


def blocks_of(loci: int, blocks: int, seed: int) -> np.ndarray:
    """A random block for each locus."""
    return np.random.default_rng([seed, blocks]).permutation(loci) % blocks


def best_by_triples(problem: Problem, network: Network) -> list[Scored]:
    """A network with as many reticulations that triples prefer, found by putting each one back where it fits best.

    Parsimony may misplace a reticulation, and one more would then gain on triples only by mending that.
    """
    guide, effort = problem.guide, problem.effort
    starts = [network]
    for _, smaller in guide.neighbours(network, removals(network), set()):
        options = guide.additions(guide.climb(smaller, effort.radius)[1], effort.placements, 2)
        starts += [
            each.network for each in options if each.network and each.network.reticulations == network.reticulations
        ]
    return best_first(Scored(*guide.climb(start, effort.radius)) for start in starts)[:1]


def held_out_gains(problem: Problem, network: Network, fold: int, folds: int, seed: int) -> list[Scored]:
    """What one more reticulation, found without a fold's loci, gains on each block of them.

    The smaller network was found with all the loci, which can only favour it. Under ml the gain is in likelihood;
    otherwise it is in balanced triples, since one more reticulation always saves extra lineages, even on new loci.
    """
    loci, effort = problem.loci, problem.effort
    block = blocks_of(len(loci), folds * math.ceil(_BLOCKS / folds), seed)
    held = block % folds == fold
    if held.all() or not held.any():
        return []
    training = problem.reweighted(loci.weights * ~held)
    guide = Guide(training.counts * problem.balance, problem.constraints)
    smaller = guide.climb(network, effort.radius)[1] if problem.criterion_name != "ml" else guide.fit(network)[1]
    options = [option.network for option in guide.additions(smaller, effort.placements, 2) if option.network]
    climbed = best_first(Scored(*guide.climb(option, effort.radius, smaller)) for option in options)
    if not climbed or not climbed[0].network:
        return []
    pair = (smaller, climbed[0].network)
    tests = [loci.reweighted(loci.weights * (block == index)) for index in np.unique(block[held])]
    if problem.criterion_name == "ml":
        try:
            pair = (
                training.criterion.optimize(pair[0], problem.budget),
                training.criterion.optimize(pair[1], problem.budget),
            )
            gains = [
                np.diff([Likelihood(test).score(each, problem.budget).score for each in pair])[0] for test in tests
            ]
        except TooCostly:
            return [Scored(-np.inf, None, SET_ASIDE)]
    else:
        logs = [np.log(record_network(each).probabilities(parameter_vector(each))) for each in pair]
        counts = (
            count_triples(test.topologies, rooted_weights(test, problem.budget), len(loci.species)) for test in tests
        )
        gains = [(count * problem.balance * (logs[1] - logs[0])).sum() for count in counts]
    return [Scored(float(gain), None) for gain in gains]


def t_statistic(folds: list[list[Scored]]) -> float:
    """The mean gain on held-out blocks, in standard errors."""
    gains = np.array([gain.value for fold in folds for gain in fold if gain.tag != SET_ASIDE])
    if len(gains) < FEWEST_LOCI:
        return 0.0
    return float(gains.mean() / max(gains.std(ddof=1), _NOISE) * math.sqrt(len(gains)))
