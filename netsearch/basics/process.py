"""Settings for the processes that netsearch owns: the command and its workers, never a caller's Python."""

import gc
import os
import signal
import threading
import time
from contextlib import suppress

import psutil


def tune_process() -> None:
    """Call this before numpy and numba are imported."""
    # Parallel work is by process; threads in BLAS would only compete with it, and are slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the compiler makes a million lasting objects, and sweeping them takes half a second.
    gc.set_threshold(100_000, 20, 20)


def become_worker(parent: int) -> None:
    """It leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    tune_process()


def _leave_with(parent: int) -> None:
    """Only Unix gives an orphan a new parent, so the process itself is watched."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
