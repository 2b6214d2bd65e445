"""Settings for the processes that netsearch owns: the command and its workers, never a caller's Python."""

import gc
import os


def tune_process() -> None:
    """Call this before numpy and numba are imported."""
    # Parallel work is by process; threads in BLAS would only compete with it, and are slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the compiler makes a million lasting objects, and sweeping them takes half a second.
    gc.set_threshold(100_000, 20, 20)
