"""Filling a result's folder: the networks first, and then what takes more work."""

from dataclasses import replace

from netsearch.api.jobs import Job
from netsearch.assess.checks import Checks
from netsearch.criteria.base import LocusRows
from netsearch.formats.writing import Writer
from netsearch.report.events import with_fit
from netsearch.report.folder import ResultFolder
from netsearch.results.fit import Fit
from netsearch.results.inference import Inference


def write_folder(writer: Writer, result: Inference, job: Job, command: str | None, steering: list[str]) -> Inference:
    """A finished result gets its test of fit, its table of loci, and its scan for what is left unexplained."""
    folder = ResultFolder(writer, job.search.loci, job.data, command)
    folder.write_networks(result)
    inner = result._on_subgenomes or result
    checks = job.search.checks(inner) if result.finished else Checks()
    if isinstance(checks.fit, Fit):
        inner = with_fit(replace(inner, fit=checks.fit))
        result = replace(result, fit=checks.fit, events=inner.events, _on_subgenomes=result._on_subgenomes and inner)
        folder.write_networks(result)
    traced = checks.traced if isinstance(checks.traced, LocusRows) else None
    unexplained = job.follow_up.unexplained(inner.best.network) if result.finished else None
    folder.write_report(result, traced, checks.omissions, unexplained, steering)
    folder.remove_stale()
    return result
