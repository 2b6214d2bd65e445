"""The verb `infer`: its options, its folder, its workers, and stopping early."""

import _thread
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from netsearch.api.analysis import Analysis
from netsearch.api.planning import plan_search
from netsearch.api.progress import Progress
from netsearch.api.reading import as_loci, as_networks, in_blocks, matched
from netsearch.api.requests import InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.api.tree_error import Treatment
from netsearch.assess.fit import check_fit
from netsearch.criteria.base import Criterion
from netsearch.errors import InputError
from netsearch.limits import memory_budget
from netsearch.options import takes
from netsearch.reconcile.engine import TooCostly
from netsearch.report.folder import RESULT_FILES, clear_results, write_networks, write_report
from netsearch.report.results import Inference, Interrupted
from netsearch.search.checkpoint import Journal, RunFolder
from netsearch.search.cluster import ClusterWorkers
from netsearch.search.effort import EFFORTS
from netsearch.search.runner import JournalRunner, Workers
from netsearch.search.state import State
from netsearch.search.tasks import Problem
from netsearch.search.workers import LocalWorkers, share_memory, usable_cores

log = logging.getLogger("netsearch")

_SIMULATIONS = 99  # for the report's test of fit: enough to reject at 1%


@takes(InferRequest)
def infer(request: InferRequest) -> Inference:
    """Infer a species network from gene trees: `Loci`, files or Newick text. docs/usage.md explains the options.

    A time limit gives a result whose `finished` is False. Ctrl-C raises `Interrupted`.
    """
    return run_inference(request)


def run_inference(
    request: InferRequest, command: str | None = None, version: type[Criterion] | None = None
) -> Inference:
    """`command` is the command line, if any, for the result's files. `version` stands in for the criterion."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)

    jobs, budget = share_memory(memory_budget(request.max_memory), request.jobs or usable_cores())
    if request.jobs and jobs < request.jobs and not request.scheduler:
        log.warning(f"Using {jobs} of {request.jobs} jobs, which is what --max-memory allows.")
    with ExitStack() as stack:
        folder = RunFolder(request.out) if request.out is not None else None
        if folder:
            stack.callback(folder.close)
        stack.enter_context(threadpool_limits(1))
        loci = in_blocks(as_loci(request.genes), request.block)
        given = [] if request.start is None else [matched(network, loci) for network in as_networks(request.start)]
        constraints, starts = plan_search(request, loci, given)
        stored = _stored_run(folder, request.redo)
        request = _with_stored_choices(request, stored)
        treatment, seed = Treatment(loci, request.criterion, request.tree_error), chosen_seed(request.seed)
        log.info(treatment.reason)
        progress = stack.enter_context(closing(Progress(request.progress)))
        if treatment.fits:
            progress.begin("Finding the weak edges of the gene trees")
        criterion = version(loci, request.max_length) if version else treatment.criterion(request.max_length, budget)
        problem = Problem(criterion, EFFORTS[request.effort], constraints, budget)

        settled = replace(request, seed=seed, start=given, tree_error="fit" if treatment.fits else request.tree_error)
        identity = {"loci": criterion.digest} | settled.identity()
        state, journal = folder.resume(stored, identity, loci.species) if folder and stored else (State(), {})
        _check_extends(state, request.max_reticulations)
        log.info(f"Seed: {seed}" + f". Resuming the run in {request.out}." * bool(stored))

        def store(state: State, journal: Journal) -> None:
            if folder:
                folder.save(identity, loci.species, state, journal)

        workers = ClusterWorkers(problem, request.scheduler) if request.scheduler else LocalWorkers(problem, jobs)
        runner = JournalRunner(workers, state, journal, store, partial(progress.update, criterion))
        result, by_user = _run(
            Analysis(request, treatment, problem, runner, progress, seed, starts), workers, request.time_limit
        )
        if folder and result:
            progress.begin("Writing the results")
            result = _write(folder.folder, result, problem, treatment, command)
        if by_user or result is None:
            raise Interrupted(result)
        return result


def _with_stored_choices(request: InferRequest, stored: dict[str, Any] | None) -> InferRequest:
    """What a request leaves open, a resumed run takes from its checkpoint."""
    if stored is None:
        return request
    identity = stored["identity"]
    if request.tree_error == "auto" and identity["--tree-error"] == "none":
        log.info(
            "The stored run took the gene trees as true, so it resumes with --tree-error none; --redo starts anew."
        )
        request = replace(request, tree_error="none")
    return replace(request, seed=identity["--seed"]) if request.seed is None else request


def _write(folder: Path, result: Inference, problem: Problem, treatment: Treatment, command: str | None) -> Inference:
    """Write the networks first. A finished result then gets its test of fit, its table of loci and its report."""
    loci, network = problem.loci, result.best.network
    clear_results(folder)
    write_networks(folder, result, loci, command)
    if not result.finished:
        return result
    traced, omissions = None, []
    try:
        if loci.unrooted.any():
            omissions.append("There is no test of fit, because it needs rooted gene trees.")
        else:
            fit = check_fit(network, treatment.strengths, _SIMULATIONS, result.seed, problem.budget)
            result = replace(result, fit=fit)
            write_networks(folder, result, loci, command)
        traced = problem.criterion.tracer().trace(network, problem.budget)
    except TooCostly as error:
        omissions.append(f"There is no table of loci. {error}")
    write_report(folder, result, loci, command, traced, omissions)
    return result


def _run(analysis: Analysis, workers: Workers, time_limit: float | None) -> tuple[Inference | None, bool]:
    """The result, finished or not, and whether the user stopped it."""
    expired = threading.Event()
    try:
        analysis.runner.save()
        with _stop_after(time_limit, expired):
            result = analysis.run()
    except KeyboardInterrupt:
        result = None
    finally:
        workers.close()
    analysis.runner.save()
    return (result, False) if result else (analysis.best_so_far(), not expired.is_set())


@contextmanager
def _stop_after(seconds: float | None, expired: threading.Event) -> Iterator[None]:
    """Interrupt the main thread, as Ctrl-C would, when the time is up."""
    if seconds is None:
        yield
        return
    if threading.current_thread() is not threading.main_thread():
        raise InputError("time_limit works only in the main thread.")

    def expire() -> None:
        expired.set()
        _thread.interrupt_main()

    previous, timer = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Timer(seconds, expire)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def _stored_run(folder: RunFolder | None, redo: bool) -> dict[str, Any] | None:
    if folder is None:
        return None
    if redo:
        clear_results(folder.folder)
        return None
    stored = folder.read()
    if stored is None and (present := [name for name in RESULT_FILES if (folder.folder / name).exists()]):
        raise InputError(
            f"{folder.folder} already has {present[0]}, but no checkpoint. "
            "Choose another folder, or give --redo to overwrite it."
        )
    return stored


def _check_extends(state: State, max_reticulations: int | None) -> None:
    if max_reticulations is not None and state.searched_sizes > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {state.searched_sizes - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
