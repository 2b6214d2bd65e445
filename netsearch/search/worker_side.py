"""What runs inside a worker.

Its imports are light: a parent waits until a new process has read its arguments, which it does after importing this.
"""

import pickle
from typing import TYPE_CHECKING, Any

from netsearch.basics.process import become_worker
from netsearch.reconcile.threads import at_most

if TYPE_CHECKING:
    from netsearch.search.problem import Task

_installed: dict[str, Any] = {}


def install(token: str, shared: Any) -> None:
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded before the threads are limited)
    from threadpoolctl import threadpool_limits

    from netsearch.reconcile.kernels.jit import load_compiler

    threadpool_limits(1)
    load_compiler()
    _installed[token] = shared


def forget(token: str) -> None:
    _installed.pop(token, None)


def run_task(token: str, task: "Task") -> Any:
    return task.run(_installed[token])


def run_on_threads(token: str, task: "Task", threads: int) -> Any:
    with at_most(threads):
        return run_task(token, task)


def start_local_worker(token: str, pickled: bytes, parent: int) -> None:
    become_worker(parent)
    shared, warm_up = pickle.loads(pickled)
    install(token, shared)
    for task in warm_up:
        run_on_threads(token, task, 1)
