"""Running tasks on a Dask cluster."""

import logging
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from netsearch.basics import messages
from netsearch.basics.borrowing import Borrowed
from netsearch.errors import InputError, LimitError
from netsearch.search.problem import Task
from netsearch.search.queue import Foresee, Queue
from netsearch.search.worker_side import forget, install, run_task


@Borrowed
@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Its account of a lost scheduler is a page of tracebacks. Dask gives the client's log a level of its own."""
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


class ClusterWorkers(Queue):
    """What the tasks share goes to each worker once, as a plugin, which also reaches workers that join later."""

    def __init__(self, shared: Any, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install netsearch with its extra: pip install ".[cluster]".'
            ) from None

        class Installer(distributed.WorkerPlugin):
            def setup(self, worker: Any) -> None:
                install(token, shared)

            def teardown(self, worker: Any) -> None:
                forget(token)

        super().__init__()
        self.token = token = uuid.uuid4().hex
        try:
            self.client = distributed.Client(address, timeout=10)
        except (OSError, ValueError, TypeError, RuntimeError) as error:  # the last two are for TLS without its keys
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler`, "
                "and for a tls:// address set the variables that docs/long-runs.md gives."
            ) from None
        self.address, self._distributed = address, distributed
        # The workers load their code while this process prepares the first tasks.
        self._installing: Future | None = ThreadPoolExecutor(1).submit(
            self.client.register_plugin, Installer(), name=token
        )
        self._quiet = ExitStack()
        self._quiet.enter_context(_without_dasks_log)

    @property
    def cores(self) -> int:
        return sum(self.client.nthreads().values())

    def submit(self, task: Task) -> Any:
        return self.client.submit(_run_packed, self.token, _Packed(task), pure=False)

    def run(self, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
        try:
            self._join()
            yield from self.results(batch, foresee)
        except (OSError, CancelledError, self._distributed.client.ClosedClientError) as error:
            raise self._lost(error) from None
        except self._distributed.KilledWorker:
            raise LimitError(
                "Dask's workers keep dying, most likely for want of memory. Give them more, or lower --max-memory."
            ) from None

    def _join(self) -> None:
        if self._installing:
            self._installing.result()
            self._installing = None
            if not self.client.nthreads():
                messages.WAITING_FOR_WORKER.say()

    def ended(self, futures: list[Any]) -> list[Any]:
        if self.client.status != "running":
            raise ConnectionError("the connection is closed")
        with suppress(TimeoutError):
            self._distributed.wait(futures, timeout=0.2, return_when="FIRST_COMPLETED")
        return [future for future in futures if future.done()]

    def _lost(self, error: BaseException) -> LimitError:
        return LimitError(
            f"The Dask scheduler at {self.address} no longer answers ({type(error).__name__}). Start it again, and run "
            "the same command: with -o DIR the run resumes where it was."
        )

    def close(self) -> None:
        with self._quiet, suppress(OSError, CancelledError, self._distributed.client.ClosedClientError):
            if self.client.status == "running" and not (self._installing and not self._installing.done()):
                self.client.unregister_worker_plugin(self.token)
            self.client.close(timeout=2)


class _Packed:
    """Dask would search a bare task's tuples for keys, and call the function at its head."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _run_packed(token: str, packed: _Packed) -> Any:
    return run_task(token, packed.task)
