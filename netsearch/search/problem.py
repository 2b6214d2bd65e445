"""All that a search needs, and its units of work. Each depends on its arguments alone, so any worker will do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netsearch.criteria.base import Criterion, Screen
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.evidence.statistics import Statistician
from netsearch.loci import Loci
from netsearch.moves.neighbours import vanished_edge
from netsearch.moves.semidirected import rooted_on
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.pseudo import Subtrees
from netsearch.reconcile.start import balancing_weights, starting_tree
from netsearch.results.statistics import FORBIDDEN, VANISHED
from netsearch.search.conforming import conformed
from netsearch.search.constraints import Constraints
from netsearch.search.effort import Effort
from netsearch.search.surrogate import Surrogate
from netsearch.search.surrogate_sample import SurrogateSample


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a worker needs; it is sent to each once."""

    criterion: Criterion
    effort: Effort
    constraints: Constraints
    budget: Budget
    favours_near: bool = True  # in the surrogate's weights
    strengths: Strengths | None = None  # the trees with their lengths and supports, for the evidence
    resampled_from: "tuple[Problem, np.ndarray] | None" = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "criterion", self.criterion.held_to(self.constraints.floors))

    def __reduce__(self) -> tuple[type, tuple]:
        return Problem, (self.criterion, self.effort, self.constraints, self.budget, self.favours_near, self.strengths)

    @property
    def loci(self) -> Loci:
        return self.criterion.loci

    @property
    def candidates(self) -> int:
        return self.effort.candidates * self.criterion.breadth

    @property
    def subtrees(self) -> Subtrees:
        return self.criterion.subtrees

    @cached_property
    def screen(self) -> Screen | None:
        return self.criterion.screen()

    @cached_property
    def counts(self) -> np.ndarray:
        return self.subtrees.count(self.criterion.surrogate_loci)

    @cached_property
    def first_tree(self) -> Network:
        named = self.loci.outgroup_cluster * self.loci.are_mostly_unrooted  # quartets would not put the root there
        tree = starting_tree(self.loci.species, self.subtrees, self.counts, self.constraints.outgroup or named)
        tree = (named and rooted_on(tree, named)) or tree
        return self.constraints.rooted(tree) or tree

    @property
    def seeks_root(self) -> bool:
        """Whether only the criterion can tell where it is."""
        return self.surrogate.misses_root and not self.loci.has_root

    @cached_property
    def balance(self) -> np.ndarray:
        loci = float(self.counts.sum(axis=1).max() if self.loci.table else self.loci.weights.sum())
        return balancing_weights(self.first_tree, self.subtrees.starts, self.counts, loci, self.favours_near)

    @cached_property
    def surrogate(self) -> Surrogate:
        return self.surrogate_by(self.counts * self.balance if self.criterion.balances_surrogate else self.counts)

    @cached_property
    def _surrogate_sample(self) -> SurrogateSample:
        return SurrogateSample(self.subtrees, self.first_tree)

    def surrogate_by(self, counts: np.ndarray) -> Surrogate:
        return Surrogate(self._surrogate_sample, self._surrogate_sample.counts(counts), self.constraints)

    @cached_property
    def statistician(self) -> Statistician:
        """A resample is judged on the evidence of all the loci, since copies of a locus would pass for more of it."""
        if self.resampled_from:
            return self.resampled_from[0].statistician
        if self.constraints != self.constraints.lifted:
            return self.unconstrained.statistician
        return Statistician(self.strengths or Strengths(self.loci))

    @cached_property
    def allowing_for_noise(self) -> NoisyLikelihood:
        """Trees that are taken as true have no weak edges to go by, so all their edges get one rate."""
        if isinstance(self.criterion, NoisyLikelihood):
            return self.criterion
        if self.resampled_from:
            return self.resampled_from[0].allowing_for_noise.reweighted(self.resampled_from[1])
        if self.constraints != self.constraints.lifted:
            return self.unconstrained.allowing_for_noise.held_to(self.constraints.floors)
        loci = self.loci
        heaviest = np.lexsort((-loci.samples.weight, loci.samples.row))[loci.sample_starts]
        bare = loci.with_trees([[loci.trees[tree]] for tree in loci.samples.column[heaviest]])
        return NoisyLikelihood(Strengths(bare), self.criterion.longest, self.budget)

    def flaw_of(self, network: Network, is_fitted: bool = True) -> str:
        if is_fitted and self.criterion.fits_parameters and vanished_edge(network) is not None:
            return VANISHED
        return "" if self.constraints.allow(network) else FORBIDDEN

    @cached_property
    def unconstrained(self) -> "Problem":
        return self.under(self.constraints.lifted)

    @cached_property
    def _under(self) -> "dict[Constraints, Problem]":
        return {}

    def under(self, constraints: Constraints) -> "Problem":
        """With other constraints."""
        if constraints != self.constraints and constraints not in self._under:
            self._under[constraints] = other = replace(self, constraints=constraints)
            other.__dict__["counts"] = self.counts
        return self._under.get(constraints, self)

    @cached_property
    def first_network(self) -> Network:
        """The first tree, made to meet the constraints."""
        return conformed(self.first_tree, self.constraints, self.loci.has_root) or self.first_tree

    def as_searched(self, network: Network) -> Network:
        """A network of a result, with the root that the search gives it."""
        return self.constraints.rooted(network) or network

    def reweighted(self, weights: np.ndarray) -> "Problem":
        return replace(self, criterion=self.criterion.reweighted(weights), resampled_from=(self, weights))


class Task(NamedTuple):
    """`function` takes what the workers share, and then the arguments. It returns what a checkpoint can hold.

    Tasks with one `name` have one result.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    name: str = ""

    def run(self, shared: Any) -> Any:
        return self.function(shared, *self.arguments)


def task(function: Callable[..., Any], *arguments: Any) -> Task:
    return Task(function, arguments)


Run = Callable[[Sequence[Task]], list[Any]]


def in_process(shared: Any) -> Run:
    return lambda batch: [each.run(shared) for each in batch]
