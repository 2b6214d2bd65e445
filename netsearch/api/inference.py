"""The verb `infer`: its options, its folder, its workers, and stopping early."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from netsearch.api.analysis import Analysis
from netsearch.api.earlier_runs import under_present_model, with_stored_choices
from netsearch.api.planning import plan_search
from netsearch.api.progress import Progress
from netsearch.api.reading import as_loci, as_networks, in_blocks, matched
from netsearch.api.requests import InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.api.stopping import Deadline, within_memory
from netsearch.api.tree_error import Treatment
from netsearch.api.writing import write_folder
from netsearch.criteria.base import Criterion
from netsearch.errors import InputError
from netsearch.limits import memory_budget
from netsearch.options import takes
from netsearch.report.folder import RESULT_FILES
from netsearch.report.results import Inference, Interrupted
from netsearch.search.checkpoint import Journal, RunFolder
from netsearch.search.cluster import ClusterWorkers
from netsearch.search.effort import EFFORTS
from netsearch.search.migration import EARLIER_NETWORKS
from netsearch.search.runner import JournalRunner
from netsearch.search.state import State
from netsearch.search.tasks import Problem
from netsearch.search.workers import LocalWorkers, share_memory, usable_cores

log = logging.getLogger("netsearch")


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
            with deadline.enforced():
                analysis = _prepared(request, folder, progress, version)
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        result = _run(analysis, deadline)
        if folder and result:
            progress.begin("Writing the results")
            result = write_folder(folder.folder, result, analysis.problem, analysis.treatment, command)
        if result is None or not (result.finished or deadline.has_stopped):
            raise Interrupted(result)
        return result


def _prepared(
    request: InferRequest, folder: RunFolder | None, progress: Progress, version: type[Criterion] | None
) -> Analysis:
    jobs, budget = share_memory(memory_budget(request.max_memory), request.jobs or usable_cores())
    if request.jobs and jobs < request.jobs and not request.scheduler:
        log.warning(f"Using {jobs} of {request.jobs} jobs, which is what --max-memory allows.")
    loci = in_blocks(as_loci(request.genes, request.criterion), request.block)
    given = [] if request.start is None else as_networks(request.start, loci, request.criterion)
    given = [matched(network, loci) for network in given]
    constraints, starts = plan_search(request, loci, given)
    stored = _stored_run(folder, request.redo)
    request = with_stored_choices(request, stored)
    treatment, seed = Treatment(loci, request.criterion, request.tree_error), chosen_seed(request.seed)
    log.info(treatment.reason)
    progress.stage = "Finding the weak edges of the gene trees" if treatment.fits else "Preparing the gene trees"
    criterion = version(loci, request.max_length) if version else treatment.criterion(request.max_length, budget)
    problem = Problem(criterion, EFFORTS[request.effort], constraints, budget)
    settled = replace(request, seed=seed, start=given, tree_error="fit" if treatment.fits else request.tree_error)
    identity = {"loci": criterion.digest} | settled.identity()
    if constraints.outgroup:
        identity["--outgroup"] = sorted(loci.outgroup)
    state, journal = State(), Journal()
    if folder and stored:
        state, journal = folder.resume(under_present_model(stored, identity, loci), identity, loci.species)
        _check_extends(stored["searched_sizes"], request.max_reticulations)
    earlier, most = state.results.get(EARLIER_NETWORKS, []), request.max_reticulations
    starts += [each for each in earlier if most is None or each.reticulations <= most]
    log.info(f"Seed: {seed}" + f". Resuming the run in {request.out}." * bool(stored))

    def store(state: State, journal: Journal) -> None:
        if folder:
            folder.save(identity, loci.species, state, journal)

    workers = ClusterWorkers(problem, request.scheduler) if request.scheduler else LocalWorkers(problem, jobs)
    runner = JournalRunner(workers, state, journal, store, partial(progress.update, criterion))
    return Analysis(request, treatment, problem, runner, progress, seed, starts)


def _run(analysis: Analysis, deadline: Deadline) -> Inference | None:
    """The result, finished or not. Whatever ends the run, all that is done is in the checkpoint."""
    try:
        analysis.runner.save()
        with deadline.enforced():
            result = analysis.run()
    except KeyboardInterrupt:
        result = None
    finally:
        analysis.runner.workers.close()
        analysis.runner.save()
    return result or analysis.best_so_far()


def _stored_run(folder: RunFolder | None, redo: bool) -> dict[str, Any] | None:
    if folder is None:
        return None
    if in_the_way := [name for name in RESULT_FILES if (folder.folder / name).is_dir()]:
        raise InputError(f"{folder.folder / in_the_way[0]} is a folder, where a result belongs. Move it away.")
    if redo:
        return None
    stored = folder.read()
    if stored is None and (present := [name for name in RESULT_FILES if (folder.folder / name).exists()]):
        raise InputError(
            f"{folder.folder} already has {present[0]}, but no checkpoint. "
            "Choose another folder, or give --redo to overwrite it."
        )
    return stored


def _check_extends(searched_sizes: int, max_reticulations: int | None) -> None:
    if max_reticulations is not None and searched_sizes > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {searched_sizes - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
