"""The units of work of a search. Each depends on its arguments alone, so any worker gives the same answer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netsearch.loci import Loci
from netsearch.moves.edits import Move
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.parameters import MAX_LENGTH
from netsearch.reconcile.triples import count_triples
from netsearch.search.criteria import Criterion, Likelihood, Scored, make_criterion, rounded
from netsearch.search.guide import Guide
from netsearch.search.racing import Race
from netsearch.search.settings import Constraints, Effort
from netsearch.search.start import balancing_weights, rooted_weights, starting_tree

SET_ASIDE = -1
_WORK_OF_A_MOMENT, _HASTY_TOLERANCE = 30_000_000, 1e-4
Candidate = tuple[Network, Network | None]  # with a fitted neighbour, whose parameters it may start from


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a worker needs; it is sent to each once."""

    loci: Loci
    criterion_name: str
    effort: Effort
    constraints: Constraints
    budget: Budget
    longest: float = MAX_LENGTH

    def __reduce__(self) -> tuple[type, tuple]:
        return Problem, (self.loci, self.criterion_name, self.effort, self.constraints, self.budget, self.longest)

    @cached_property
    def criterion(self) -> Criterion:
        return make_criterion(self.criterion_name, self.loci, self.longest)

    @cached_property
    def race(self) -> Race | None:
        return Race(self.loci, self.longest) if self.criterion_name == "ml" else None

    @cached_property
    def counts(self) -> np.ndarray:
        return count_triples(self.loci.topologies, rooted_weights(self.loci, self.budget), len(self.loci.species))

    @cached_property
    def first_tree(self) -> Network:
        return starting_tree(self.loci.species, self.counts)

    @cached_property
    def balance(self) -> np.ndarray:
        return balancing_weights(self.first_tree, self.counts, float(self.loci.weights.sum()))

    @cached_property
    def guide(self) -> Guide:
        return Guide(self.counts if self.criterion_name == "mpl" else self.counts * self.balance, self.constraints)

    def reweighted(self, weights: np.ndarray) -> "Problem":
        return replace(self, loci=self.loci.reweighted(weights))


def fit(
    problem: Problem, candidates: list[Candidate], rival: Scored | None, work: int, mark: Scored | None = None
) -> list[Scored]:
    """The criterion's value for each network. One that is past the budget is set aside, with no value.

    `rival` is the best so far. A network that scores under `mark` will not be searched from, so an estimate will do.
    """
    results, budget = [], replace(problem.budget, work=work)
    for network, like in candidates:
        try:
            loser = problem.race.loser(network, like, mark, budget) if mark and problem.race else None
            results.append(loser or problem.criterion.fit(network, like, rival, budget))
        except TooCostly:
            results.append(Scored(-np.inf, None, SET_ASIDE))
    return results


def finish(problem: Problem, network: Network) -> list[Scored]:
    """A network as it will be printed, with its exact value, and then the bound on a locus's error."""
    try:
        final = problem.criterion.optimize(network, problem.budget)
        exact = problem.criterion.score(final, problem.budget)
    except TooCostly:
        return [Scored(-np.inf, None, SET_ASIDE)]
    return [Scored(problem.criterion.sign * exact.score, final), Scored(exact.bound, None)]


def finish_at_once(problem: Problem, network: Network) -> list[Scored]:
    """`finish` for a run that must stop: no fitting, and a wider bound if the usual one would take long."""
    if problem.criterion.cheap:
        return finish(problem, network)
    final = rounded(network)
    try:
        exact = problem.criterion.score(final, replace(problem.budget, work=_WORK_OF_A_MOMENT))
    except TooCostly:
        exact = Likelihood(problem.loci).score(final, problem.budget, _HASTY_TOLERANCE)
    return [Scored(exact.score, final), Scored(exact.bound, None)]


def refit(problem: Problem, network: Network, like: Network) -> list[Scored]:
    """`finish` for a network that the search may not have fitted."""
    quick = fit(problem, [(problem.guide.fit(network)[1], like)], None, problem.budget.work)
    return finish(problem, quick[0].network) if quick[0].network else quick


def refit_guide(problem: Problem, network: Network) -> list[Scored]:
    return [Scored(*problem.guide.fit(network))]


def screen(problem: Problem, network: Network, moves: list[Move], keep: int) -> list[Scored]:
    return problem.guide.screen(network, moves, keep)


def additions(problem: Problem, network: Network, tried: int, keep: int) -> list[Scored]:
    return problem.guide.additions(problem.guide.fit(network)[1], tried, keep)


def climb(problem: Problem, network: Network, settled: Network | None) -> list[Scored]:
    return [Scored(*problem.guide.climb(network, problem.effort.radius, settled))]


def kick(problem: Problem, network: Network, seed: list[int]) -> list[Scored]:
    effort = problem.effort
    return [Scored(*problem.guide.kick(network, np.random.default_rng(seed), effort.placements // 2, effort.radius))]
