"""The units of work of a search. Each depends on its arguments alone, so any worker gives the same answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netsearch.criteria.base import Criterion, Exact, Interval, Scored, Trial
from netsearch.loci import Loci
from netsearch.moves.edits import Move
from netsearch.network import Network
from netsearch.noise.rates import TreeError
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.pseudo import Subtrees
from netsearch.search.constraints import Constraints
from netsearch.search.effort import Effort
from netsearch.search.guide import Guide, Proposal
from netsearch.search.guide_sample import GuideSample
from netsearch.start import balancing_weights, starting_tree
from netsearch.storing import storable

# A loose fit is right to about half a log unit, and a close one to a few hundredths: three digits of such losses.
_LARGE_LOSS, _CLOSE_CALL = 400.0, 20.0
_WORK_OF_A_CLOSE_CALL = 50_000_000  # those last hundredths are worth seconds, and can cost minutes


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a worker needs; it is sent to each once."""

    criterion: Criterion
    effort: Effort
    constraints: Constraints
    budget: Budget

    def __reduce__(self) -> tuple[type, tuple]:
        return Problem, (self.criterion, self.effort, self.constraints, self.budget)

    @property
    def loci(self) -> Loci:
        return self.criterion.loci

    @property
    def subtrees(self) -> Subtrees:
        return self.criterion.subtrees

    @cached_property
    def counts(self) -> np.ndarray:
        return self.subtrees.count(self.criterion.guide_loci)

    @cached_property
    def first_tree(self) -> Network:
        tree = starting_tree(self.loci.species, self.subtrees, self.counts, self.constraints.outgroup)
        return self.constraints.rooted(tree) or tree

    @cached_property
    def balance(self) -> np.ndarray:
        loci = float(self.counts.sum(axis=1).max() if self.loci.table else self.loci.weights.sum())
        return balancing_weights(self.first_tree, self.subtrees.starts, self.counts, loci)

    @cached_property
    def guide(self) -> Guide:
        return self.guide_by(self.counts * self.balance if self.criterion.balances_guide else self.counts)

    @cached_property
    def unweighted_guide(self) -> Guide:
        """A second opinion, which sees more of gene flow between large clades."""
        return self.guide_by(self.counts)

    @cached_property
    def _guide_sample(self) -> GuideSample:
        return GuideSample(self.subtrees, self.first_tree)

    def guide_by(self, counts: np.ndarray) -> Guide:
        return Guide(self._guide_sample, self._guide_sample.counts(counts), self.constraints)

    @cached_property
    def unconstrained(self) -> "Problem":
        """Without --fix-tree, --hybrids and --max-level."""
        if not self.constraints.are_narrow:
            return self
        return replace(self, constraints=replace(self.constraints, tree=None, hybrids=None, max_level=None))

    def as_searched(self, network: Network) -> Network:
        """A network of a result, with the root that the search gives it."""
        return self.constraints.rooted(network) or network

    def reweighted(self, weights: np.ndarray) -> "Problem":
        return replace(self, criterion=self.criterion.reweighted(weights))


class Task(NamedTuple):
    """`function` takes the problem and then the arguments, and returns what `storing.py` can store."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def run(self, problem: Problem) -> Any:
        return self.function(problem, *self.arguments)


def task(function: Callable[..., Any], *arguments: Any) -> Task:
    return Task(function, arguments)


class Candidate(NamedTuple):
    """A network to fit, and a fitted one nearby from whose parameters the fit may start."""

    network: Network
    neighbour: Network | None


@storable
class Finished(NamedTuple):
    """A network as it will be printed, its exact value, and the bound on a locus's error."""

    value: float
    network: Network
    bound: float
    tree_error: TreeError | None = None


def fit(problem: Problem, candidates: list[Candidate], best: Scored | None, work: int) -> list[Scored]:
    """The criterion's value for each network. One that is past the budget is set aside, with no value."""
    results, budget = [], replace(problem.budget, work=work)
    for network, neighbour in candidates:
        try:
            results.append(problem.criterion.fit(network, neighbour, best, budget))
        except TooCostly:
            results.append(Scored(-np.inf, None, set_aside=True))
    return results


def trial(problem: Problem, lap: int, candidate: Candidate, best: Scored | None, work: int) -> Trial | None:
    """None if the candidate is too costly."""
    try:
        return problem.criterion.trial(lap, *candidate, best, replace(problem.budget, work=work))
    except TooCostly:
        return None


def refine(problem: Problem, finalist: Trial, best: Scored | None, work: int) -> Scored:
    try:
        return problem.criterion.refine(finalist, best, replace(problem.budget, work=work))
    except TooCostly:
        return Scored(-np.inf, None, set_aside=True)


def _finished(problem: Problem, network: Network, exact: Exact) -> Finished:
    return Finished(problem.criterion.sign * exact.score, network, exact.bound, exact.tree_error)


def finish(problem: Problem, network: Network, budget: Budget | None = None) -> Finished | None:
    """None if the network is too costly to certify."""
    budget = budget or problem.budget
    try:
        final = problem.criterion.optimize(network, budget)
        return _finished(problem, final, problem.criterion.total(final, budget))
    except TooCostly:
        return None


def finish_at_once(problem: Problem, network: Network) -> Finished:
    return _finished(problem, *problem.criterion.at_once(network, problem.budget))


def loss(problem: Problem, changed: Network, original: Scored) -> float | None:
    """How much worse a changed network is once refitted, to about three digits; None if that is too costly to find."""
    criterion, near = problem.criterion, original._replace(value=original.value - _LARGE_LOSS)
    try:
        fitted, score = criterion.fitted_total(problem.guide.fit(changed).network, near, problem.budget)
    except TooCostly:
        return None
    rough = original.value - criterion.sign * score
    brief = replace(problem.budget, work=_WORK_OF_A_CLOSE_CALL)
    exact = finish(problem, fitted, brief) if rough < _CLOSE_CALL and criterion.is_likelihood else None
    return original.value - exact.value if exact else rough


def locus_scores(problem: Problem, network: Network) -> np.ndarray:
    return problem.criterion.by_locus(network, None, problem.budget)[1]


def score_as_true(problem: Problem, network: Network) -> float | None:
    return problem.criterion.score_as_true(network, problem.budget)


def gamma_interval(problem: Problem, network: Network, edge: int) -> Interval | None:
    try:
        return problem.criterion.gamma_interval(network, edge, problem.budget)
    except TooCostly:
        return None


def refit_guide(problem: Problem, network: Network) -> Proposal:
    return problem.guide.fit(network)


def every(problem: Problem, network: Network, moves: list[Move]) -> list[Proposal]:
    return problem.guide.every(network, moves)


def screen(problem: Problem, network: Network, moves: list[Move], keep: int) -> list[float]:
    return problem.guide.values(network, moves, keep)


def additions(problem: Problem, network: Network, tried: int, keep: int) -> list[Proposal]:
    return problem.guide.additions(problem.guide.fit(network).network, tried, keep)


def deep_additions(problem: Problem, network: Network, keep: int) -> list[Proposal]:
    """New edges that several lineages can take. Whole gene trees show more of these than triples do."""
    guide, capacities = problem.unweighted_guide, problem.criterion.capacities(network)
    recipients = [edge for edge, lineages in enumerate(capacities) if lineages > 1]
    return guide.additions_into(guide.fit(network).network, recipients, keep)


def climb(problem: Problem, network: Network, settled: Network | None) -> Proposal:
    return problem.guide.climb(network, problem.effort.radius, settled)


def kick(problem: Problem, network: Network, seed: list[int]) -> Proposal:
    effort = problem.effort
    return problem.guide.kick(network, np.random.default_rng(seed), effort.placements // 2, effort.radius)
