"""Where tasks run: in this process, in local worker processes, or on a Dask cluster. All give the same results."""

import gc
import logging
import os
import signal
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from netsearch.errors import InputError, LimitError
from netsearch.limits import PROCESS_BYTES
from netsearch.reconcile.engine import Budget
from netsearch.search.climbing import Task
from netsearch.search.criteria import Scored
from netsearch.search.tasks import Problem

log = logging.getLogger("netsearch")

_SERIAL_SECONDS = 1.5  # about what starting a worker costs, so that shorter jobs never start one
_LARGE = 40_000  # symbols in the distinct gene trees, past which a likelihood search is sure to need a pool
_RESTARTS = 3
_installed: dict[str, Problem] = {}


def share_memory(memory: int, jobs: int) -> tuple[int, Budget]:
    """How many workers fit in `memory`, and the budget of each.

    The tables' part decides which candidates are set aside, so it must not depend on the number of workers.
    """
    tables = min(memory // 6, 1 << 30)
    jobs = max(1, min(jobs, (memory - PROCESS_BYTES) // (PROCESS_BYTES + 3 * tables // 2)))
    spare = (memory - PROCESS_BYTES * (jobs > 1)) // jobs - PROCESS_BYTES - tables
    return jobs, Budget(table_bytes=tables, tape_bytes=min(spare // 3, 1 << 30))


def usable_cores() -> int:
    return int(joblib.cpu_count())


def _install(token: str, problem: Problem) -> None:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)

    threadpool_limits(1)
    _installed[token] = problem


def _start_local_worker(token: str, problem: Problem, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000, 20, 20)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    _install(token, problem)


def _run(token: str, task: Task) -> list[Scored]:
    return task[0](_installed[token], *task[1])


class LocalWorkers:
    """Tasks run in this process until they have taken as long as starting a pool would."""

    def __init__(self, problem: Problem, jobs: int) -> None:
        self.problem, self.jobs, self.token = problem, jobs, uuid.uuid4().hex
        self.serial_seconds, self.tasks_run = 0.0, 0
        is_large = problem.loci.topologies.starts[-1] > _LARGE and problem.criterion_name == "ml"
        self.patience = _SERIAL_SECONDS / (100 if is_large else 1)
        self.pool: Any = None
        self.thread_hook = threading.excepthook

    def run(self, batch: Sequence[Task]) -> Iterator[list[Scored]]:
        """Each task's result, in order."""
        done = restarts = 0
        while done < len(batch):
            if len(batch) == 1 or not self._pool_is_ready():
                yield self._run_here(batch[done])
                done += 1
                continue
            try:
                for result in self.pool(joblib.delayed(_run)(self.token, task) for task in batch[done:]):
                    yield result
                    done += 1
            except BrokenExecutor:
                self.close()  # joblib would replace the workers without giving them the problem
                if (restarts := restarts + 1) > _RESTARTS:
                    raise LimitError(
                        "Workers keep dying, most likely for want of memory. Lower --jobs or --max-memory."
                    ) from None
                log.warning("A worker died. Its batch is being run again.")

    def _run_here(self, task: Task) -> list[Scored]:
        started = time.monotonic()
        result = task[0](self.problem, *task[1])
        self.tasks_run += 1
        # The first tasks load the compiled code, which says nothing of the size of the job.
        self.serial_seconds += (time.monotonic() - started) * (self.tasks_run > 3)
        return result

    def _pool_is_ready(self) -> bool:
        if self.jobs == 1 or self.serial_seconds < self.patience:
            return False
        if self.pool is None:
            self.thread_hook, threading.excepthook = threading.excepthook, self._report_thread_error
            self.pool = joblib.Parallel(
                self.jobs,
                backend="loky",
                return_as="generator",
                batch_size=1,
                pre_dispatch="2*n_jobs",
                max_nbytes=None,
                initializer=_start_local_worker,
                initargs=(self.token, self.problem, os.getpid()),
            ).__enter__()
        return True

    def _report_thread_error(self, error: threading.ExceptHookArgs) -> None:
        """Having killed its workers, loky may still look up a task that it has just cancelled. Nothing is lost."""
        if not (error.exc_type is KeyError and error.thread and error.thread.name == "ExecutorManagerThread"):
            self.thread_hook(error)

    def close(self) -> None:
        if self.pool is not None:
            from joblib.externals.loky import get_reusable_executor

            self.pool.__exit__(None, None, None)
            self.pool = None
            get_reusable_executor(reuse=True).shutdown(wait=True, kill_workers=True)
            threading.excepthook = self.thread_hook


class ClusterWorkers:
    """The problem goes to each worker once, as a plugin, which also reaches workers that join later."""

    def __init__(self, problem: Problem, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install netsearch with its extra: pip install ".[cluster]".'
            ) from None

        class Installer(distributed.WorkerPlugin):
            def setup(self, worker: Any) -> None:
                _install(token, problem)

            def teardown(self, worker: Any) -> None:
                _forget(token)

        self.token = token = uuid.uuid4().hex
        try:
            self.client = distributed.Client(address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler`."
            ) from None
        self.client.register_plugin(Installer(), name=token)
        if not self.client.nthreads():
            log.info("Waiting for a worker to join the scheduler.")
            self.client.wait_for_workers(1)

    def run(self, batch: Sequence[Task]) -> Iterator[list[Scored]]:
        with joblib.parallel_config(backend="dask", client=self.client, wait_for_workers_timeout=0) as config:
            # With one worker left joblib would run the tasks here, on what may be a login node.
            config["backend"].effective_n_jobs = lambda jobs: jobs
            parallel = joblib.Parallel(2, return_as="generator", batch_size=1, pre_dispatch="all")
            yield from parallel(joblib.delayed(_run_packed)(self.token, _Packed(task)) for task in batch)

    def close(self) -> None:
        if self.client.status == "running":
            self.client.unregister_worker_plugin(self.token)
        self.client.close()


class _Packed:
    """Dask would search a bare task's tuples for keys, and call the function at its head."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _run_packed(token: str, packed: _Packed) -> list[Scored]:
    return _run(token, packed.task)


def _forget(token: str) -> None:
    _installed.pop(token, None)
