"""Running the parts of one scoring on threads. The kernels release Python's lock."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from netsearch.errors import NetsearchError

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")
_own = threading.local()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """It lasts, since each thread keeps its tables."""
    return ThreadPoolExecutor(threads, "netsearch")


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    """While other tasks have the other cores, more threads would only hold more tables."""
    _own.most = threads
    try:
        yield
    finally:
        del _own.most


def check_wanted() -> None:
    """End a part whose caller has been interrupted, or has met an error."""
    if (abandoned := getattr(_own, "abandoned", None)) and abandoned.is_set():
        raise CancelledError


def _awaited(future: Future[_Result]) -> _Result:
    while not wait([future], timeout=0.1).done:  # an endless wait would not hear the time limit
        pass
    return future.result()


def on_threads(work: Callable[[_Part], _Result], parts: Sequence[_Part], threads: int) -> list[_Result]:
    """The results in order. The error that is raised is that of the first part that has one, as on one thread.

    The caller is one of the threads, since it has tables already.
    """
    threads = min(threads, getattr(_own, "most", threads))
    if threads == 1 or len(parts) == 1:
        return list(map(work, parts))
    abandoned, done_here = threading.Event(), dict[int, _Result]()

    def run(part: _Part) -> _Result:
        _own.abandoned = abandoned
        check_wanted()
        return work(part)

    def results(count: int) -> list[_Result]:
        return [done_here[at] if at in done_here else _awaited(futures[at]) for at in range(count)]

    try:
        futures = {at: _pool(threads - 1).submit(run, part) for at, part in enumerate(parts) if at}
        for at in (at for at in range(len(parts)) if not at or futures[at].cancel()):
            try:
                done_here[at] = work(parts[at])
            except NetsearchError:
                results(at)
                raise
        return results(len(parts))
    finally:
        abandoned.set()
