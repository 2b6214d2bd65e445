"""What every region's task needs. It is sent to each worker once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netsearch.criteria.base import Criterion
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.evidence.lengths import Lengths
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.subsets import LEAVES_DRAWN, Subsets
from netsearch.regions.backbone import backbone
from netsearch.regions.planning import Region
from netsearch.regions.scan import Voters
from netsearch.search.constraints import Constraints
from netsearch.search.effort import Effort
from netsearch.search.problem import Problem
from netsearch.selection.settings import Settings


@dataclass(eq=False)
class Study:
    """`resolved` are the loci without the edges that a tree program resolved at random."""

    error_model: ErrorModel
    resolved: Loci
    settings: Settings
    effort: Effort
    constraints: Constraints
    budget: Budget
    longest: float

    def __reduce__(self) -> tuple[type, tuple]:
        error_model = replace(self.error_model, decided=self.error_model.fits)
        return Study, (
            error_model,
            self.resolved,
            self.settings,
            self.effort,
            self.constraints,
            self.budget,
            self.longest,
        )

    @property
    def loci(self) -> Loci:
        return self.error_model.loci

    @property
    def kind(self) -> type[Criterion]:
        name = self.error_model.criterion_name
        return (self.error_model.fits and noisy_class(name)) or criterion_class(name)

    @cached_property
    def subsets(self) -> Subsets:
        return Subsets(self.loci)

    @cached_property
    def lengths(self) -> Lengths | None:
        return Lengths(self.error_model.strengths) if self.loci.trusts_lengths else None

    @cached_property
    def voters(self) -> Voters:
        return Voters(self.resolved, self.lengths)

    @cached_property
    def distance_tree(self) -> Network:
        return backbone(self.resolved, self.voters.index)

    @cached_property
    def whole(self) -> Problem:
        return self.problem(self.error_model, self.constraints)

    def error_model_of(self, loci: Loci) -> ErrorModel:
        return replace(self.error_model, loci=loci, decided=self.error_model.fits)

    def loci_of(self, region: Region) -> tuple[Loci, np.ndarray]:
        """A region's loci, and whether each of all the loci is among them."""
        return self.subsets.of(region.tips, max(1, LEAVES_DRAWN // len(region.tips)))

    def problem(self, error_model: ErrorModel, constraints: Constraints) -> Problem:
        criterion = error_model.criterion(self.longest, self.budget)
        return Problem(criterion, self.effort, constraints, self.budget, strengths=error_model.strengths)

    def constraints_of(self, region: Region) -> Constraints:
        """A criterion that ignores the root keeps it on the outgroup's leaf, so that its network can be joined."""
        own = self.constraints.on([tip[0] for tip in region.tips], region.start)
        own = replace(own, trusted=frozenset(region.trusted))
        return replace(own, outgroup=region.outgroup) if own.ignores_root else own
