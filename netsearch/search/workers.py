"""Running tasks on this machine: in this process, or in worker processes. Both give the same results."""

import os
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from netsearch.basics import messages
from netsearch.basics.borrowing import Borrowed
from netsearch.basics.limits import PROCESS_BYTES, SCRATCH_BYTES
from netsearch.errors import LimitError
from netsearch.reconcile.engine import Budget
from netsearch.search.problem import Task
from netsearch.search.queue import Foresee, Queue
from netsearch.search.worker_side import run_on_threads, run_task, start_local_worker

_SERIAL_SECONDS = 1.0  # about what starting a worker costs, so that shorter jobs never start one
_LOADING_TASKS = 3  # these load or compile the kernels, which says nothing of the size of the job
_MOST_THREADS = 4  # they take up the cores that a narrow batch leaves idle
_PATIENCE = 5_000_000_000  # a few minutes: a search prints many scores, where `score` may take longer over one
_RESTARTS = 3  # a batch that kills its workers this often will go on doing so


def share_memory(memory: int, jobs: int) -> tuple[int, Budget]:
    """How many workers fit in `memory`, and the budget of each.

    The tables' part decides which candidates are set aside, so it must not depend on the number of workers.
    """
    tables = min(memory // 6, 1 << 30)
    jobs = max(1, min(jobs, (memory - PROCESS_BYTES) // (PROCESS_BYTES + SCRATCH_BYTES + 3 * tables // 2)))
    spare = (memory - PROCESS_BYTES * (jobs > 1)) // jobs - PROCESS_BYTES - SCRATCH_BYTES - tables
    return jobs, Budget(
        table_bytes=tables, tape_bytes=min(spare // 3, 1 << 30), threads=min(jobs, _MOST_THREADS), patience=_PATIENCE
    )


@Borrowed
@contextmanager
def _without_lokys_noise() -> Iterator[None]:
    """It renews a worker whose tables have grown, and may look up a task that it has cancelled. Nothing is lost."""
    hook = threading.excepthook

    def report(error: threading.ExceptHookArgs) -> None:
        if not (error.exc_type is KeyError and error.thread and error.thread.name == "ExecutorManagerThread"):
            hook(error)

    threading.excepthook = report
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    own = warnings.filters[0]
    try:
        yield
    finally:
        threading.excepthook = hook
        warnings.filters[:] = [each for each in warnings.filters if each != own]  # type: ignore[index]


class _Pool(Queue):
    """joblib's executor, without `Parallel`, which looks for results every 10 ms: too seldom for short batches."""

    def __init__(self, shared: Any, jobs: int, warm_up: Sequence[Task] = ()) -> None:
        super().__init__()
        self.jobs, self.token = jobs, uuid.uuid4().hex
        self._quiet = ExitStack()
        self._quiet.enter_context(_without_lokys_noise)
        self.executor = ProcessPoolExecutor(
            jobs, initializer=start_local_worker, initargs=(self.token, pickle.dumps((shared, warm_up)), os.getpid())
        )
        self.first_answer: Future = self.executor.submit(os.getpid)

    @property
    def cores(self) -> int:
        return self.jobs

    def submit(self, task: Task) -> Future:
        return self.executor.submit(run_task, self.token, task)  # type: ignore[no-any-return]

    def ended(self, futures: list[Future]) -> list[Future]:
        return list(wait(futures, 0.1, FIRST_COMPLETED).done)

    def results_with(self, here: Callable[[Task], Any], batch: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """The caller works too. A worker has a second task in hand, while enough are left for all."""
        waiting, running = deque(enumerate(batch)), dict[Future, int]()
        threads = max(1, (self.jobs + 1) // len(batch))
        while waiting or running:
            while len(waiting) > 1 and len(running) < self.jobs * (1 + (len(waiting) > self.jobs + 1)):
                place, task = waiting.pop()
                running[self.executor.submit(run_on_threads, self.token, task, threads)] = place
            if waiting:
                place, task = waiting.popleft()
                yield place, here(task)
            for future in [each for each in running if each.done()] if waiting else self.ended(list(running)):
                yield running.pop(future), future.result()

    def close(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)
        self._quiet.close()


class LocalWorkers:
    """Unless the job `is_large`, this process is one of them, and is alone until a pool has been worth its start.

    Most batches of a small job are short, and it has the warmest caches.
    """

    def __init__(self, shared: Any, jobs: int, is_large: bool = False) -> None:
        self.shared, self.jobs, self.is_large = shared, jobs, is_large
        self.task_seconds: list[float] = []
        self._warm_up: dict[Any, Task] = {}
        self.pool = self._new_pool() if is_large and jobs > 1 else None

    def run(self, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
        waiting, restarts = dict(enumerate(batch)), 0
        while waiting:
            if (pool := self._useful_pool(len(waiting))) is None:
                yield (place := next(iter(waiting))), self._run_here(waiting.pop(place))
                continue
            try:
                places, tasks = list(waiting), list(waiting.values())
                found = pool.results(tasks, foresee) if self.is_large else pool.results_with(self._run_here, tasks)
                for at, result in found:
                    del waiting[places[at]]
                    yield places[at], result
            except BrokenExecutor:
                self.close()
                if (restarts := restarts + 1) > _RESTARTS:
                    raise LimitError(
                        "Workers keep dying, most likely for want of memory. Lower --jobs or --max-memory."
                    ) from None
                messages.WORKER_DIED.say()
                self.pool = self._new_pool()

    def _new_pool(self) -> _Pool:
        """Its workers first repeat a quick task of each kind, which loads their kernels while nobody waits."""
        return _Pool(self.shared, self.jobs - (not self.is_large), list(self._warm_up.values()))

    def _run_here(self, task: Task) -> Any:
        started = time.monotonic()
        result = task.run(self.shared)
        self.task_seconds.append(time.monotonic() - started)
        if self.task_seconds[-1] < _SERIAL_SECONDS / 2:
            self._warm_up.setdefault(task.function, task)
        return result

    def _useful_pool(self, waiting: int) -> _Pool | None:
        timed = self.task_seconds[_LOADING_TASKS:]
        if self.pool is None and min(self.jobs, waiting) > 1 and sum(timed) >= _SERIAL_SECONDS:
            self.pool = self._new_pool()
        # A slow task would hold up its batch here, and is better queued for a pool that is still starting.
        is_slow = self.is_large or max(timed, default=0) >= _SERIAL_SECONDS / 2
        return self.pool if self.pool and (is_slow or self.pool.first_answer.done()) else None

    def close(self) -> None:
        if self.pool is not None:
            self.pool.close()
            self.pool = None
