"""The verb `infer`: its options, its folder, its workers, and stopping early."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from netsearch.api.jobs import Job, prepared
from netsearch.api.mixed_samples import mixed_in, with_mixed
from netsearch.api.parting import Parted, parted
from netsearch.api.progress import Progress
from netsearch.api.reading import as_loci, input_files
from netsearch.api.requests import InferRequest
from netsearch.api.stopping import Deadline, within_memory
from netsearch.api.writing import write_folder
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.cores import using_cores
from netsearch.basics.options import takes
from netsearch.criteria.base import Criterion
from netsearch.formats.survey import why_unconnected
from netsearch.loci import Loci
from netsearch.parts.chromosomes import chromosomes_of
from netsearch.reconcile.subsets import with_loci
from netsearch.report.events import claim
from netsearch.report.wording import in_words
from netsearch.results.inference import Inference, Interrupted, Refused
from netsearch.results.parts import CHROMOSOMES, Disagreement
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
    deadline = Deadline(request.time_limit)
    with ExitStack() as stack:
        stack.enter_context(within_memory(request.max_memory))
        stack.enter_context(one_blas_thread)
        progress = stack.enter_context(closing(Progress(request.progress)))
        with _preparing(request, deadline):
            loci = as_loci(request.genes, request.criterion)
            parts = parted(loci, request.block, request.keep_odd, request.lengths)
        request, inputs = replace(request, genes=parts.kept), input_files(loci, request.start, request.backbone)
        folder = stack.enter_context(closing(RunFolder(request.out, inputs))) if request.out is not None else None

        def searched(own: InferRequest, mixed: list[Refused]) -> tuple[Job, Inference | None]:
            with _preparing(own, deadline):
                job = prepared(own, parts, folder, progress, version, mixed)
                stack.enter_context(closing(job.search.runner.workers))
            return job, _run(job, deadline)

        job, result = searched(request, [])
        if result and result.finished and not (job.mixed or request.keep_mixed) and (mixed := mixed_in(result)):
            job.search.runner.workers.close()
            progress.begin("Searching again without a mixed sample's loci", (0, 1))
            job, result = searched(replace(request, seed=result.seed, redo=True), mixed)
        result = result and replace(with_mixed(result, job.mixed), lengths_reason=parts.lengths_reason)
        if result and result.finished and parts.lacks_chromosomes:
            progress.begin("Searching on what was set apart")
            result = _with_own_answers(result, request, parts, deadline)
        result = result and in_words(result, job.search.loci.clades)
        if result and job.polyploids:
            result = job.polyploids.result(result)
        if folder and result:
            progress.begin("Writing the results")
            result = write_folder(folder.writer, result, job, command, request.methods())
        if result is None or not (result.finished or deadline.has_stopped):
            raise Interrupted(result)
        return result


def _own_answer(found: Disagreement, result: Inference, request: InferRequest, loci: Loci) -> Disagreement:
    """A chromosome that was set apart gets a search of its own, if its loci allow one."""
    odd = with_loci(loci, np.isin(chromosomes_of(loci), found.names))
    if len(odd.species) < 3 or why_unconnected(odd):
        return found
    shared: dict[str, Any] = {name: getattr(request, name) for name in ("criterion", "lengths", "jobs", "max_memory")}
    own = InferRequest(odd, tree_error=result.tree_error, seed=result.seed, effort="quick", keep_odd=True, **shared)
    with messages.silenced():
        answer = run_inference(own)
    events = tuple(f"{claim(answer, each)} ({each.grade})" for each in answer.events)
    return replace(found, network=str(answer.best.network), events=events)


def _with_own_answers(result: Inference, request: InferRequest, parts: Parted, deadline: Deadline) -> Inference:
    try:
        with deadline.enforced():
            found = [
                _own_answer(each, result, request, parts.whole) if each.left_out and each.kind == CHROMOSOMES else each
                for each in result.disagreements
            ]
    except KeyboardInterrupt:
        return replace(result, finished=False)
    return replace(result, disagreements=tuple(found))


@contextmanager
def _preparing(request: InferRequest, deadline: Deadline) -> Iterator[None]:
    try:
        with using_cores(request.jobs), deadline.enforced():
            yield
    except KeyboardInterrupt:
        raise Interrupted(None) from None


def _run(job: Job, deadline: Deadline) -> Inference | None:
    """The result, finished or not. Whatever ends the run, all that is done is in the checkpoint."""
    try:
        job.search.runner.save()
        with deadline.enforced():
            result = job.search.run()
            return job.follow_up.answered(result)
    except KeyboardInterrupt:
        job.search.runner.workers.close()
    finally:
        job.search.runner.save()
    return job.search.best_so_far()
