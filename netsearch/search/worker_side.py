"""What runs inside a worker.

Its imports are light: a parent waits until a new process has read its arguments, which it does after importing this.
"""

import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import psutil

from netsearch.basics.process import tune_process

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


def start_local_worker(token: str, pickled: bytes, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    tune_process()
    install(token, pickle.loads(pickled))


def _leave_with(parent: int) -> None:
    """Only Unix gives an orphan a new parent, so the process itself is watched."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
