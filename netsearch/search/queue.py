"""Tasks on workers that give futures. Those that would be idle get a head start on what will likely be asked next.

A head start only brings a result forward, so no result depends on the number of workers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from netsearch.search.problem import Task

# From the results of the head starts so far, by their names, to the named tasks that may follow.
Foresee = Callable[[Mapping[str, Any]], Sequence[Task]]


class Queue(ABC):
    def __init__(self) -> None:
        self._early: dict[str, Any] = {}
        self._foreseen_at = (0, 0)

    @property
    @abstractmethod
    def cores(self) -> int: ...

    @abstractmethod
    def submit(self, task: Task) -> Any:
        """Its future."""

    @abstractmethod
    def ended(self, futures: list[Any]) -> list[Any]:
        """After a short wait, since an endless one would not hear the time limit."""

    def results(self, batch: Sequence[Task], foresee: Foresee | None) -> Iterator[tuple[int, Any]]:
        waiting = {self._early.pop(task.name, None) or self.submit(task): place for place, task in enumerate(batch)}
        while waiting:
            for future in self.ended(list(waiting)):
                yield waiting.pop(future), future.result()
            if waiting and foresee:
                self._start_early([batch[place].name for place in waiting.values()], foresee)

    def _start_early(self, running: list[str], foresee: Foresee) -> None:
        done = {name: future for name, future in self._early.items() if future.done()}
        idle, now = self.cores - len(running) - len(self._early) + len(done), (len(running), len(done))
        if idle > 0 and now != self._foreseen_at:
            self._foreseen_at = now
            foreseen = foresee({name: future.result() for name, future in done.items() if not future.exception()})
            new = [task for task in foreseen if task.name not in self._early and task.name not in running]
            self._early |= {task.name: self.submit(task) for task in new[:idle]}
