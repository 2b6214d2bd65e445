"""Filling a result's folder: the networks first, and then what takes more work."""

from dataclasses import replace
from pathlib import Path

from netsearch.api.tree_error import Treatment
from netsearch.assess.fit import check_fit
from netsearch.reconcile.engine import TooCostly
from netsearch.report.folder import ResultFolder
from netsearch.report.results import Inference
from netsearch.search.tasks import Problem

_SIMULATIONS = 99  # for the report's test of fit: enough to reject at 1%


def _why_no_fit(problem: Problem) -> str | None:
    loci = problem.loci
    if loci.table and not loci.table.genes:
        return "the table does not say how many genes it rests on"
    return "without roots it needs four species" if loci.unrooted.any() and len(loci.species) < 4 else None


def write_folder(
    path: Path, result: Inference, problem: Problem, treatment: Treatment, command: str | None
) -> Inference:
    """A finished result gets its test of fit, its table of loci and its report."""
    loci, network, folder = problem.loci, result.best.network, ResultFolder(path, problem.loci, command)
    folder.write_networks(result)
    if result.finished:
        traced, omissions = None, []
        try:
            if reason := _why_no_fit(problem):
                omissions.append(f"There is no test of fit, because {reason}.")
            else:
                fit = check_fit(network, treatment.strengths, _SIMULATIONS, result.seed, problem.budget)
                folder.write_networks(result := replace(result, fit=fit))
            traced = None if loci.table else problem.criterion.tracer().trace(network, problem.budget)
        except TooCostly as error:
            omissions.append(f"There is no table of loci. {error}")
        folder.write_report(result, traced, omissions)
    folder.remove_stale()
    return result
