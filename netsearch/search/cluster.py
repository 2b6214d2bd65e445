"""Running tasks on a Dask cluster."""

import logging
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import joblib

from netsearch.errors import InputError
from netsearch.search.tasks import Problem, Task
from netsearch.search.worker_side import forget, install, run_task

log = logging.getLogger("netsearch")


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
                install(token, problem)

            def teardown(self, worker: Any) -> None:
                forget(token)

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

    def run(self, batch: Sequence[Task]) -> Iterator[Any]:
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


def _run_packed(token: str, packed: _Packed) -> Any:
    return run_task(token, packed.task)
