"""The verb `infer`: its options, its folder, its workers, and stopping early."""

import _thread
import logging
import shlex
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from netsearch.api.analysis import Analysis
from netsearch.api.progress import Progress
from netsearch.api.reading import Genes, Names, NetworkLike, as_loci, as_networks, matched, name_list
from netsearch.api.scoring import chosen_seed
from netsearch.api.search_options import check_options, plan_search
from netsearch.assess.choice import rule_for
from netsearch.errors import InputError
from netsearch.formats.text import PathLike
from netsearch.limits import memory_budget
from netsearch.report.folder import RESULT_FILES, clear_results, write_networks, write_report
from netsearch.report.results import Inference, Interrupted
from netsearch.search.checkpoint import Journal, RunFolder
from netsearch.search.cluster import ClusterWorkers
from netsearch.search.criteria import criterion_name
from netsearch.search.runner import JournalRunner, Workers
from netsearch.search.settings import EFFORTS
from netsearch.search.state import State
from netsearch.search.tasks import Problem
from netsearch.search.workers import LocalWorkers, share_memory, usable_cores

log = logging.getLogger("netsearch")


def infer(
    genes: Genes,
    *,
    criterion: str = "ml",
    max_reticulations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    choose: str | None = None,
    folds: int = 5,
    bootstrap: int = 0,
    effort: str = "normal",
    start: NetworkLike | Iterable[NetworkLike] | None = None,
    fix_tree: bool = False,
    hybrids: Names | None = None,
    max_level: int | None = None,
    max_length: float = 10.0,
    top: int = 1,
    max_memory: str | int | None = None,
    time_limit: float | None = None,
    redo: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
) -> Inference:
    """Infer a species network. The arguments are the options of `netsearch infer`; see docs/usage.md.

    `time_limit` is in seconds, and gives a result whose `finished` is False. Ctrl-C raises `Interrupted`.
    """
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)

    name = criterion_name(criterion)
    rule = rule_for(name, choose)
    check_options(locals())
    workers_that_fit, budget = share_memory(memory_budget(max_memory), jobs or usable_cores())
    if jobs and workers_that_fit < jobs and not scheduler:
        log.warning(f"Using {workers_that_fit} of {jobs} jobs, which is what --max-memory allows.")
    with ExitStack() as stack:
        folder = RunFolder(out) if out is not None else None
        if folder:
            stack.callback(folder.close)
        stack.enter_context(threadpool_limits(1))
        loci = as_loci(genes)
        given = [matched(network, loci) for network in as_networks(start)] if start is not None else []
        constraints, starts = plan_search(loci, given, rule, max_reticulations, fix_tree, name_list(hybrids), max_level)
        problem = Problem(loci, name, EFFORTS[effort], constraints, budget, max_length)
        problem.criterion  # noqa: B018  (a criterion that cannot take these loci says so before any worker starts)

        stored = _stored_run(folder, redo)
        seed = chosen_seed(stored["identity"]["--seed"] if stored and seed is None else seed)
        identity: dict[str, Any] = {"loci": loci.digest, "--criterion": name, "--seed": seed, "--effort": effort}
        identity |= {"--start": [str(network) for network in given] or None, "--fix-tree": fix_tree}
        identity |= {
            "--hybrids": sorted(name_list(hybrids)) or None,
            "--max-level": max_level,
            "--max-length": max_length,
        }
        state, journal = folder.resume(stored, identity, loci.species) if folder and stored else (State(), {})
        _check_extends(state, max_reticulations)
        log.info(f"Seed: {seed}" + f". Resuming the run in {out}." * bool(stored))

        def store(state: State, journal: Journal) -> None:
            if folder:
                folder.save(identity, loci.species, state, journal)

        workers: Workers = ClusterWorkers(problem, scheduler) if scheduler else LocalWorkers(problem, workers_that_fit)
        shown = Progress(progress, name)
        runner = JournalRunner(workers, state, journal, store, shown.update)
        analysis = Analysis(problem, runner, shown, seed, rule, max_reticulations, starts, top, bootstrap, folds)
        result, by_user = _run(analysis, workers, time_limit)
        command = shlex.join(["netsearch", *sys.argv[1:]]) if "netsearch.cli.main" in sys.modules else None
        if folder and result and result.finished:
            result = write_report(folder.folder, result, loci, command, budget)
        elif folder and result:
            clear_results(folder.folder)
            write_networks(folder.folder, result, loci, command)
        if by_user or result is None:
            raise Interrupted(result)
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
        analysis.progress.close()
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
    if max_reticulations is not None and state.complete_levels > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {state.complete_levels - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
