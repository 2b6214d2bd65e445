"""What every region's task needs. It is sent to each worker once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netsearch.analysis.settings import Settings
from netsearch.analysis.tree_error import Treatment
from netsearch.criteria.base import Criterion
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.loci import Loci
from netsearch.reconcile.engine import Budget
from netsearch.regions.planning import Region
from netsearch.regions.scan import Voters
from netsearch.regions.subsets import LEAVES_DRAWN, Subsets
from netsearch.search.constraints import Constraints
from netsearch.search.effort import Effort
from netsearch.search.problem import Problem


@dataclass(eq=False)
class Study:
    """`resolved` are the loci without the edges that a tree program resolved at random."""

    treatment: Treatment
    resolved: Loci
    settings: Settings
    effort: Effort
    constraints: Constraints
    budget: Budget
    longest: float

    def __reduce__(self) -> tuple[type, tuple]:
        treatment = replace(self.treatment, decided=self.treatment.fits)
        return Study, (
            treatment,
            self.resolved,
            self.settings,
            self.effort,
            self.constraints,
            self.budget,
            self.longest,
        )

    @property
    def loci(self) -> Loci:
        return self.treatment.loci

    @property
    def kind(self) -> type[Criterion]:
        name = self.treatment.criterion_name
        return (self.treatment.fits and noisy_class(name)) or criterion_class(name)

    @cached_property
    def subsets(self) -> Subsets:
        return Subsets(self.loci)

    @cached_property
    def rank(self) -> list[int]:
        """Of each species, from 0 for the one that most loci have."""
        presence = np.bincount(self.loci.species_of, self.loci.weights @ self.subsets.has)
        return list(np.argsort(np.argsort(-presence, kind="stable")).tolist())

    @cached_property
    def voters(self) -> Voters:
        return Voters(self.resolved)

    @cached_property
    def whole(self) -> Problem:
        return self.problem(self.treatment, self.constraints)

    def treatment_of(self, loci: Loci) -> Treatment:
        return replace(self.treatment, loci=loci, decided=self.treatment.fits)

    def loci_of(self, region: Region) -> tuple[Loci, np.ndarray]:
        """A region's loci, and whether each of all the loci is among them."""
        return self.subsets.of(region.tips, max(1, LEAVES_DRAWN // len(region.tips)))

    def problem(self, treatment: Treatment, constraints: Constraints) -> Problem:
        return Problem(treatment.criterion(self.longest, self.budget), self.effort, constraints, self.budget)

    def constraints_of(self, region: Region) -> Constraints:
        """A criterion that ignores the root keeps it on the outgroup's leaf, so that its network can be joined."""
        own = self.constraints.on([tip[0] for tip in region.tips], region.start)
        own = replace(own, trusted=frozenset(region.trusted))
        return replace(own, outgroup=region.outgroup) if own.ignores_root else own
