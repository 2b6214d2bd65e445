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
    """A finished result gets its test of fit and its table of loci."""
    folder = ResultFolder(path, job.loci, command)
    folder.write_networks(result)
    checks = job.checks(result) if result.finished else Checks()
    if isinstance(checks.fit, Fit):
        folder.write_networks(result := replace(result, fit=checks.fit))
    folder.write_report(result, checks.traced if isinstance(checks.traced, LocusRows) else None, checks.omissions)
    folder.remove_stale()
    return result
