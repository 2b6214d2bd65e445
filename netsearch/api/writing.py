"""Filling a result's folder: the networks first, and then what takes more work."""

from dataclasses import replace
from pathlib import Path

from netsearch.analysis.checks import Checks
from netsearch.api.jobs import Job
from netsearch.assess.fit import Fit
from netsearch.criteria.base import LocusRows
from netsearch.report.folder import ResultFolder
from netsearch.report.results import Inference


def write_folder(path: Path, result: Inference, job: Job, command: str | None) -> Inference:
    """A finished result gets its test of fit, its table of loci, and its scan for what is left unexplained."""
    folder = ResultFolder(path, job.search.loci, command)
    folder.write_networks(result)
    checks = job.search.checks(result) if result.finished else Checks()
    if isinstance(checks.fit, Fit):
        folder.write_networks(result := replace(result, fit=checks.fit))
    traced = checks.traced if isinstance(checks.traced, LocusRows) else None
    unexplained = job.follow_up.unexplained(result.best.network) if result.finished else None
    folder.write_report(result, traced, checks.omissions, unexplained)
    folder.remove_stale()
    return result
