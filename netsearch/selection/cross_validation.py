"""How many reticulations the data support."""

import math

import numpy as np

from netsearch.criteria.base import Criterion
from netsearch.errors import InputError
from netsearch.moves.neighbours import removals
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.resampling import Units
from netsearch.search.problem import Problem
from netsearch.search.surrogate import best_first
from netsearch.selection.rules import RULE_FOR_TABLES, RULES

FEWEST_LOCI = 5  # fewer gains give no standard error to speak of
NEEDED_T = 1.7  # one-sided at 5%, for about 30 blocks
USUAL_PARAMETERS = 3  # of one reticulation
_BLOCKS = 30  # enough for t to be nearly normal
_NOISE = 0.01  # gains that agree more closely than this differ only by where the fits stopped
_ADDITIONS_CLIMBED = 2  # the best place by the first fit is not always the best after a climb


def rule_for(criterion: type[Criterion], requested: str | None, is_table: bool) -> str:
    rule = requested or (RULE_FOR_TABLES if is_table else criterion.default_rule)
    if is_table and RULES[rule].holds_out:
        raise InputError(
            f"--choose {rule} holds out loci, and a table of concordance factors has none. "
            f"Give the gene trees, or use --choose {RULE_FOR_TABLES} or --choose score."
        )
    if RULES[rule].penalty and not criterion.is_likelihood:
        raise InputError(
            f"--choose {rule} needs a true likelihood, which {criterion.name} is not. "
            "Use --choose cv, or --criterion ml."
        )
    return rule


def information_criterion(rule: str, log_likelihood: float, parameters: int, loci: float) -> float:
    return (2 if rule == "aic" else math.log(max(loci, 1))) * parameters - 2 * log_likelihood


def surrogate_gain(problem: Problem, network: Network) -> float:
    """The most that one more reticulation gains under the surrogate."""
    fitted = problem.surrogate.fit(network)
    options = problem.surrogate.additions(fitted.network, problem.effort.placements, 1)
    return max((option.value - fitted.value for option in options), default=0.0)


def best_by_triples(problem: Problem, network: Network) -> Network:
    """A network with as many reticulations that triples prefer, found by putting each one back where it fits best.

    Parsimony may misplace a reticulation, and one more would then gain on triples only by mending that.
    """
    surrogate, effort = problem.surrogate, problem.effort
    starts = [network]
    for _, smaller in surrogate.neighbours(network, removals(network), set()):
        options = surrogate.additions(
            surrogate.climb(smaller, effort.radius).network, effort.placements, _ADDITIONS_CLIMBED
        )
        starts += [each.network for each in options if each.network.reticulations == network.reticulations]
    return best_first(surrogate.climb(start, effort.radius) for start in starts)[0].network


def held_out_gains(problem: Problem, network: Network, fold: int, folds: int, seed: int) -> list[float]:
    """What one more reticulation, found without a fold's loci, gains on each block of them.

    The smaller network was found with all the loci, which can only favour it. The gain is in likelihood if that is
    the criterion, and otherwise in balanced subtrees: one more reticulation saves extra lineages even on new loci.
    """
    loci, effort, by_likelihood = problem.loci, problem.effort, problem.criterion.is_likelihood
    parts = Units(loci).parts(folds * math.ceil(_BLOCKS / folds), seed)
    tests = [weights for weights in parts[fold::folds] if weights.any()]
    kept = sum(weights for index, weights in enumerate(parts) if index % folds != fold)
    if not tests or not np.any(kept):
        return []
    held_out = problem.criterion.surrogate_loci.reweighted(np.sum(tests, axis=0))
    surrogate = problem.surrogate_by(
        np.maximum(np.round(problem.counts - problem.subtrees.count(held_out), 9), 0) * problem.balance
    )
    smaller = (surrogate.fit(network) if by_likelihood else surrogate.climb(network, effort.radius)).network
    options = surrogate.additions(smaller, effort.placements, _ADDITIONS_CLIMBED)
    if not options:
        return []
    larger = best_first(surrogate.climb(option.network, effort.radius, smaller) for option in options)[0].network
    if by_likelihood:
        return _likelihood_gains(problem, problem.criterion.reweighted(np.asarray(kept)), smaller, larger, tests)
    return _subtree_gains(problem, smaller, larger, tests)


def _likelihood_gains(
    problem: Problem, training: Criterion, smaller: Network, larger: Network, tests: list[np.ndarray]
) -> list[float]:
    budget, judges = problem.budget, map(problem.criterion.reweighted, tests)
    try:
        smaller, larger = training.optimize(smaller, budget), training.optimize(larger, budget)
        return [judge.score(larger, budget).score - judge.score(smaller, budget).score for judge in judges]
    except TooCostly:
        return []


def _subtree_gains(problem: Problem, smaller: Network, larger: Network, tests: list[np.ndarray]) -> list[float]:
    recordings = (PseudoRecording(each, problem.subtrees.starts) for each in (smaller, larger))
    before, after = (np.log(each.probabilities(each.layout.vector())) for each in recordings)
    weights = np.array(tests)
    loci = problem.loci.reweighted(weights.sum(axis=0))
    gains = problem.subtrees.locus_gains(loci, problem.balance * (after - before))
    return list((weights[:, weights.any(axis=0)] @ gains).tolist())


def t_statistic(folds: list[list[float]]) -> float:
    """The mean gain on held-out blocks, in standard errors."""
    gains = np.array([gain for fold in folds for gain in fold])
    if len(gains) < FEWEST_LOCI:
        return 0.0
    return float(gains.mean() / max(gains.std(ddof=1), _NOISE) * math.sqrt(len(gains)))
