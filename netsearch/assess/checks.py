"""What a result has beyond its networks: the test of fit, and the table of loci."""

from dataclasses import replace

from netsearch.assess.fit import check_fit
from netsearch.basics.limits import MAX_SPECIES_FOR_FIT
from netsearch.criteria.base import LocusRows
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.results.fit import Fit
from netsearch.search.problem import Problem

_SIMULATIONS = 99  # enough to reject at 1%
_WORK_OF_A_MOMENT = 100_000_000  # past this the symmetries are tested, which takes no simulation


def fit_of(network: Network, strengths: Strengths, seed: int, budget: Budget) -> Fit | str:
    """A sentence instead, if there can be none."""
    loci = strengths.loci
    if len(network.taxa) > (most := MAX_SPECIES_FOR_FIT[bool(loci.unrooted.any())]):
        return f"There is no test of fit for more than {most} species. The scan for signals stands in for it."
    if loci.table and not loci.table.genes:
        return "There is no test of fit, because the table does not say how many genes it rests on."
    if loci.unrooted.any() and len(loci.species) < 4:
        return "There is no test of fit, because without roots it needs four species."
    try:
        return check_fit(network, strengths, _SIMULATIONS, seed, replace(budget, patience=_WORK_OF_A_MOMENT))
    except TooCostly as error:
        return f"There is no test of fit. {error}"


def loci_traced(problem: Problem, network: Network) -> LocusRows | str | None:
    try:
        return None if problem.loci.table else problem.criterion.tracer().trace(network, problem.budget)
    except TooCostly as error:
        return f"There is no table of loci. {error}"
