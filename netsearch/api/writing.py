"""Filling a result's folder: the networks first, and then what takes more work."""

from netsearch.api.jobs import Job
from netsearch.criteria.base import LocusRows
from netsearch.formats.writing import Writer
from netsearch.report.folder import ResultFolder
from netsearch.results.inference import Inference


def write_folder(writer: Writer, result: Inference, job: Job, command: str | None, steering: list[str]) -> Inference:
    """A finished result gets its table of loci."""
    folder = ResultFolder(writer, job.search.loci, job.data, command)
    folder.write_networks(result)
    inner = result._on_subgenomes or result
    traced = job.search.judge.traced(inner.best) if result.finished else None
    job.search.runner.workers.close()  # their memory is free before the pictures need theirs
    omissions = [*inner._omissions, *([traced] if isinstance(traced, str) else [])]
    folder.write_report(result, traced if isinstance(traced, LocusRows) else None, omissions, inner._sharing, steering)
    folder.remove_stale()
    return result
