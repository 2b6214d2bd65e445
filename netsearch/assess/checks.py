"""What a result's folder has beyond its networks: the test of fit, and the table of loci."""

from typing import NamedTuple

from netsearch.assess.fit import check_fit
from netsearch.criteria.base import LocusRows
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.results.fit import Fit
from netsearch.search.problem import Problem

_SIMULATIONS = 99  # enough to reject at 1%


class Checks(NamedTuple):
    """Each of the two is a sentence instead, if it could not be had, or None if there is nothing to say."""

    fit: Fit | str | None = None
    traced: LocusRows | str | None = None

    @property
    def omissions(self) -> list[str]:
        return [each for each in self if isinstance(each, str)]


def fit_of(network: Network, strengths: Strengths, seed: int, budget: Budget) -> Fit | str:
    loci = strengths.loci
    if loci.table and not loci.table.genes:
        return "There is no test of fit, because the table does not say how many genes it rests on."
    if loci.unrooted.any() and len(loci.species) < 4:
        return "There is no test of fit, because without roots it needs four species."
    try:
        return check_fit(network, strengths, _SIMULATIONS, seed, budget)
    except TooCostly as error:
        return f"There is no test of fit. {error}"


def loci_traced(problem: Problem, network: Network) -> LocusRows | str | None:
    try:
        return None if problem.loci.table else problem.criterion.tracer().trace(network, problem.budget)
    except TooCostly as error:
        return f"There is no table of loci. {error}"
