"""The verb `infer`: its options, its folder, its workers, and stopping early."""

from contextlib import ExitStack, closing

from threadpoolctl import threadpool_limits

from netsearch.analysis.clade_names import with_clade_names
from netsearch.api.jobs import Job, prepared
from netsearch.api.progress import Progress
from netsearch.api.requests import InferRequest
from netsearch.api.stopping import Deadline, within_memory
from netsearch.api.writing import write_folder
from netsearch.basics.cores import using_cores
from netsearch.basics.options import takes
from netsearch.criteria.base import Criterion
from netsearch.report.results import Inference, Interrupted
from netsearch.search.checkpoint import RunFolder


@takes(InferRequest)
def infer(request: InferRequest) -> Inference:
    """Infer a species network from gene trees.

    `time_limit` is in seconds here, and gives a result whose `finished` is False. Ctrl-C raises `Interrupted`.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
    """
    return run_inference(request)


def run_inference(
    request: InferRequest, command: str | None = None, version: type[Criterion] | None = None
) -> Inference:
    """`command` is the command line, if any, for the result's files. `version` stands in for the criterion."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)

    deadline = Deadline(request.time_limit)
    with ExitStack() as stack:
        stack.enter_context(within_memory(request.max_memory))
        folder = stack.enter_context(closing(RunFolder(request.out))) if request.out is not None else None
        stack.enter_context(threadpool_limits(1))
        progress = stack.enter_context(closing(Progress(request.progress)))
        try:
            with using_cores(request.jobs), deadline.enforced():
                job = prepared(request, folder, progress, version)
                stack.enter_context(closing(job.search.runner.workers))
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        result = _run(job, deadline)
        result = result and with_clade_names(result, job.search.loci.clades, request.max_length)
        if result and job.polyploids:
            result = job.polyploids.result(result)
        if folder and result:
            progress.begin("Writing the results")
            result = write_folder(folder.folder, result, job, command, request.methods())
        if result is None or not (result.finished or deadline.has_stopped):
            raise Interrupted(result)
        return result


def _run(job: Job, deadline: Deadline) -> Inference | None:
    """The result, finished or not. Whatever ends the run, all that is done is in the checkpoint."""
    try:
        job.search.runner.save()
        with deadline.enforced():
            return job.follow_up.answered(job.search.run())
    except KeyboardInterrupt:
        job.search.runner.workers.close()
    finally:
        job.search.runner.save()
    return job.search.best_so_far()
