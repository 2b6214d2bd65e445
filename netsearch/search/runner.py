"""Running a search's tasks on workers, with a journal, so that a resumed run repeats no finished task."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

from netsearch.search.checkpoint import Journal
from netsearch.search.state import State
from netsearch.search.tasks import Task

_SECONDS_BETWEEN_SAVES = 20.0  # little to lose in a kill, and saving stays a small share of the time


class Workers(Protocol):
    def run(self, batch: Sequence[Task]) -> Iterator[Any]: ...

    def close(self) -> None: ...


class JournalRunner:
    """The journal has the finished tasks of the round in hand. Rounds are deterministic, so their places name them."""

    def __init__(
        self,
        workers: Workers,
        state: State,
        journal: Journal,
        store: Callable[[State, Journal], None],
        watch: Callable[[State], None],
    ) -> None:
        self.workers, self._store, self._watch = workers, store, watch
        self._now, self._batches, self._saved_at = (state, journal), 0, time.monotonic()

    @property
    def state(self) -> State:
        return self._now[0]

    def map(self, batch: Sequence[Task]) -> list[Any]:
        self._batches += 1
        journal, names = self._now[1], [f"{self._batches}.{index}" for index in range(len(batch))]
        missing = {name: task for name, task in zip(names, batch) if name not in journal}
        for result, name in zip(self.workers.run(list(missing.values())), missing):
            journal[name] = result
            self._tick()
        return [journal[name] for name in names]

    def commit(self, state: State) -> None:
        size_ended = state.searched_sizes > self.state.searched_sizes
        self._now, self._batches = (state, {}), 0  # one assignment, so that a signal cannot part the two
        self._tick(size_ended)

    def once(self, named: Mapping[str, Task], save_each: bool = False) -> list[Any]:
        """The results of tasks that are kept for good under their names."""
        missing = {name: task for name, task in named.items() if name not in self.state.results}
        for result, name in zip(self.workers.run(list(missing.values())), missing):
            self._now = replace(self.state, results={**self.state.results, name: result}), self._now[1]
            self._tick(save_each)
        return [self.state.results[name] for name in named]

    def unstored(self, batch: Sequence[Task]) -> list[Any]:
        """The results of tasks that are too large to keep, and quick to do again."""
        results = []
        for result in self.workers.run(batch):
            results.append(result)
            self._tick()
        return results

    def _tick(self, save_now: bool = False) -> None:
        self._watch(self.state)
        if save_now or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        self._store(*self._now)
        self._saved_at = time.monotonic()
