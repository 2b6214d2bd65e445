"""Stopping the main thread, as Ctrl-C would, when a run has used up its time or its memory."""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import TypeVar

import psutil

from netsearch.basics.limits import PROCESS_BYTES, memory_budget
from netsearch.errors import InputError, LimitError

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")
_SECONDS_BETWEEN_LOOKS, _LOOKS_FOR_WORKERS = 0.05, 20
_guarding = threading.Lock()  # the command line guards its reading too, and one guard is enough


@contextmanager
def _stop_when(is_due: Callable[[], bool]) -> Iterator[threading.Event]:
    """The event is set if it came to that."""
    stopped, ended = threading.Event(), threading.Event()

    def watch() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LOOKS):
            if is_due():
                stopped.set()
                _thread.interrupt_main()
                return

    previous, watcher = (
        signal.signal(signal.SIGINT, signal.default_int_handler),
        threading.Thread(target=watch, daemon=True),
    )
    watcher.start()
    try:
        yield stopped
    finally:
        ended.set()
        watcher.join()
        signal.signal(signal.SIGINT, previous)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class Deadline:
    """`seconds` count from now. It can be met in several stretches of work."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not _is_main_thread():
            raise InputError("time_limit works only in the main thread.")
        self._end, self._stopped = None if seconds is None else time.monotonic() + seconds, threading.Event()

    @property
    def has_stopped(self) -> bool:
        return self._stopped.is_set()

    @contextmanager
    def enforced(self) -> Iterator[None]:
        if (end := self._end) is None:
            yield
            return
        with _stop_when(lambda: time.monotonic() >= end) as self._stopped:
            yield


class _Meter:
    """What this process and its workers hold, short of what the caller had before."""

    def __init__(self) -> None:
        self.process, self.workers, self.looks = psutil.Process(), list[psutil.Process](), 0
        self.callers = max(0, self.process.memory_info().rss - PROCESS_BYTES)
        self.callers_children = set(self.process.children())

    def used(self) -> int:
        if not self.looks % _LOOKS_FOR_WORKERS:
            self.workers = [child for child in self.process.children() if child not in self.callers_children]
        self.looks += 1
        total = self.process.memory_info().rss - self.callers
        for worker in self.workers:
            with suppress(psutil.Error):
                memory = worker.memory_info()
                total += memory.rss - getattr(memory, "shared", 0)
        return int(total)


@contextmanager
def within_memory(requested: int | str | None) -> Iterator[None]:
    """The budgets keep the large tables within --max-memory. This holds all the rest to it."""
    if requested is None or not _is_main_thread() or _guarding.locked():
        yield
        return
    meter, limit = _Meter(), memory_budget(requested)
    with _guarding, _stop_when(lambda: meter.used() > limit) as stopped:
        try:
            yield
        except KeyboardInterrupt:
            if not stopped.is_set():
                raise
            raise LimitError(
                f"This needs more than the {limit >> 20:,} MiB of --max-memory. Raise that, lower --jobs, or keep "
                "fewer taxa with --taxa. With -o DIR the same command then resumes where it was."
            ) from None


def held_to_memory(work: Callable[[_Request], _Result]) -> Callable[[_Request], _Result]:
    @wraps(work)
    def held(request: _Request) -> _Result:
        with within_memory(request.max_memory):  # type: ignore[attr-defined]
            return work(request)

    return held
