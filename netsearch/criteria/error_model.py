"""Deciding whether a run allows for gene tree error."""

from dataclasses import dataclass, replace
from functools import cached_property

from netsearch.basics.fingerprints import checksum
from netsearch.criteria.base import Criterion
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.errors import InputError
from netsearch.loci import Loci
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget


@dataclass
class ErrorModel:
    """How a run treats the gene trees. `asked` is the value of --tree-error.

    A `version` stands in for the criterion. For a region it is `decided` on all the data whether errors are fitted.
    """

    loci: Loci
    criterion_name: str
    asked: str
    version: type[Criterion] | None = None
    decided: bool | None = None

    def __post_init__(self) -> None:
        if self.asked == "fit" and not noisy_class(self.criterion_name):
            raise InputError(
                f"--tree-error fit needs the full likelihood, which {self.criterion_name} is not. Use --criterion ml."
            )

    @cached_property
    def strengths(self) -> Strengths:
        return Strengths(self.loci)

    @cached_property
    def fits(self) -> bool:
        if self.decided is not None:
            return self.decided
        if self.asked != "auto" or not noisy_class(self.criterion_name):
            return self.asked == "fit"
        return bool(self.strengths.origin().estimated)

    @property
    def mode(self) -> str:
        return "fit" if self.fits else "none"

    @property
    def digest(self) -> str:
        """A checksum of all the data that a score depends on."""
        classes = self.strengths.classes().tobytes() if self.fits else None
        return self.loci.digest if classes is None else checksum(self.loci.digest, classes)

    @property
    def reason(self) -> str:
        done = "Allowing for gene tree error" if self.fits else "Taking the gene trees as true"
        if self.loci.table:
            return "Taking the concordance factors as they are given."
        if self.asked != "auto":
            return f"{done}, by --tree-error {self.asked}."
        if not noisy_class(self.criterion_name):
            return f"{done}, because only --criterion ml can allow for their errors."
        return f"{done}, because {'the trees look estimated: ' * self.fits}{self.strengths.origin().sign}."

    def criterion(self, longest: float, budget: Budget) -> Criterion:
        if self.fits and (noisy := noisy_class(self.criterion_name)):
            return noisy(self.strengths, longest, budget)
        # The lengths would otherwise travel to every worker.
        return (self.version or criterion_class(self.criterion_name))(replace(self.loci, branches=None), longest)
