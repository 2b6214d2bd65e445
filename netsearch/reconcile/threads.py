"""Running the parts of one scoring on threads. The kernels release Python's lock."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")
_own = threading.local()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """It lasts, since each thread keeps its tables."""
    return ThreadPoolExecutor(threads, "netsearch")


def check_wanted() -> None:
    """End a part whose caller has been interrupted, or has met an error."""
    if (abandoned := getattr(_own, "abandoned", None)) and abandoned.is_set():
        raise CancelledError


def on_threads(work: Callable[[_Part], _Result], parts: Sequence[_Part], threads: int) -> list[_Result]:
    """The results in order. The error that is raised is that of the first part that has one, as on one thread."""
    if threads == 1 or len(parts) == 1:
        return list(map(work, parts))
    abandoned = threading.Event()

    def run(part: _Part) -> _Result:
        _own.abandoned = abandoned
        check_wanted()
        return work(part)

    try:
        results = []
        for future in [_pool(threads).submit(run, part) for part in parts]:
            while not wait([future], timeout=0.1).done:  # an endless wait would not hear the time limit
                pass
            results.append(future.result())
        return results
    finally:
        abandoned.set()
