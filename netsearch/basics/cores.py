"""Spreading work on many gene trees over the cores. Work on text holds Python's lock, so it takes processes."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import chain
from multiprocessing import current_process
from typing import Any, TypeVar

from netsearch.basics.grants import granted_cores
from netsearch.basics.process import become_worker
from netsearch.errors import LimitError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_LEAVES_PER_PART = 100_000  # a tenth of a second or two
_PARTS_PER_WORKER = 4  # with fewer, a process takes longer to start than it saves


def usable_cores() -> int:
    import joblib

    return min(int(joblib.cpu_count()), granted_cores() or sys.maxsize)


class _Cores:
    """Its processes start when there first is enough work for them."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs = jobs
        self.executor: Any = None

    def workers_for(self, leaves: int) -> int:
        if (wanted := leaves // (_LEAVES_PER_PART * _PARTS_PER_WORKER)) < 2 or current_process().daemon:
            return 1
        return min(wanted, self.jobs or usable_cores())

    def results(self, work: Callable[[Any], _Result], parts: list[Any], workers: int) -> Iterator[_Result]:
        from joblib.externals.loky import ProcessPoolExecutor

        self.executor = self.executor or ProcessPoolExecutor(workers, initializer=become_worker, initargs=[os.getpid()])
        waiting = [self.executor.submit(work, part) for part in parts]
        try:
            while waiting:
                if wait(waiting[:1], 0.1).done:  # an endless wait would not hear the time limit
                    yield waiting.pop(0).result()
        except BrokenExecutor:
            raise LimitError("A worker died, most likely for want of memory. Lower --jobs.") from None


_granted = ContextVar[_Cores | None]("cores", default=None)


@contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """Only within this is work spread, over `jobs` cores or else over all."""
    token = _granted.set(cores := _Cores(jobs))
    try:
        yield
    finally:
        _granted.reset(token)
        if cores.executor:
            cores.executor.shutdown(wait=True, kill_workers=True)


def is_spread(leaves: int) -> bool:
    """Whether trees with so many leaves in all go to other processes."""
    return bool((cores := _granted.get()) and cores.workers_for(leaves) > 1)


def in_parts(work: Callable[[Sequence[_Item]], _Result], trees: Sequence[_Item], leaves: int) -> Iterator[_Result]:
    """The results for one stretch of the trees after another."""
    if not (cores := _granted.get()) or (workers := cores.workers_for(leaves)) == 1:
        return iter([work(trees)])
    step = max(1, len(trees) * _LEAVES_PER_PART // leaves)
    return cores.results(work, [trees[start : start + step] for start in range(0, len(trees), step)], workers)


def _for_each(work: Callable[..., _Result], rows: Sequence[tuple]) -> list[_Result]:
    return [work(*row) for row in rows]


def for_topologies(work: Callable[..., _Result], rows: Sequence[tuple]) -> list[_Result]:
    """The result for each row of arguments, of which the first is a topology."""
    leaves = sum(len(row[0]) for row in rows) // 3
    return list(chain.from_iterable(in_parts(partial(_for_each, work), rows, leaves)))
