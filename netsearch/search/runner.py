"""Running a search's tasks on workers, with a journal, so that a resumed run repeats no finished task."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol, get_type_hints

from netsearch.formats.storing import from_plain
from netsearch.search.constraints import Constraints
from netsearch.search.problem import Problem, Task, task
from netsearch.search.queue import Foresee
from netsearch.search.table import Table

_SECONDS_BETWEEN_SAVES = 20.0  # little to lose in a kill, and saving stays a small share of the time


class Announce(Protocol):
    def __call__(self, stage: str, shares: tuple[float, float] | None = None) -> None:
        """`shares` are those of the time that have usually gone when the stage begins, and when it ends."""


def silently(stage: str, shares: tuple[float, float] | None = None) -> None:
    pass


class Workers(Protocol):
    def run(self, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
        """Each task's place in the batch and its result, as they end."""

    def close(self) -> None: ...


class InProcess(NamedTuple):
    """For the tasks of a search that is itself a task."""

    shared: Any

    def run(self, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
        return enumerate(each.run(self.shared) for each in batch)

    def close(self) -> None:
        pass


def _run_under(problem: Problem, constraints: Constraints, inner: Task) -> Any:
    return inner.run(problem.under(constraints))


class Under(NamedTuple):
    """Some workers that share a problem, for its tasks under other constraints."""

    workers: Workers
    constraints: Constraints

    def run(self, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
        return self.workers.run([task(_run_under, self.constraints, each) for each in batch])

    def close(self) -> None:
        pass


class Stored(NamedTuple):
    """A result as a checkpoint has it, until someone who knows its type asks for it."""

    plain: Any
    taxa: tuple[str, ...]


def recalled(known: dict[str, Any], name: str, kind: Any) -> Any:
    if isinstance(found := known[name], Stored):
        known[name] = from_plain(found.plain, kind, found.taxa)
    return known[name]


class Saved(NamedTuple):
    """The `journal` has the finished tasks of the step in hand. Steps are deterministic, so their places name them.

    `results` holds work that is done once, by name: regions, bootstrap replicates and the like.
    """

    table: Table
    journal: dict[str, Any]
    results: dict[str, Any]

    @staticmethod
    def empty() -> "Saved":
        return Saved(Table(), {}, {})


@cache
def _result_type(function: Callable[..., Any]) -> Any:
    return get_type_hints(function)["return"]


def _ignore(*_: object) -> None:
    pass


class JournalRunner:
    def __init__(
        self,
        workers: Workers,
        saved: Saved | None = None,
        store: Callable[[Saved], None] = _ignore,
        watch: Callable[[Saved, float], None] = _ignore,
    ) -> None:
        self.workers, self._store, self._watch = workers, store, watch
        self._now, self._batches, self._saved_at = saved or Saved.empty(), 0, time.monotonic()

    @property
    def table(self) -> Table:
        return self._now.table

    @property
    def results(self) -> dict[str, Any]:
        return self._now.results

    def _fill(
        self, known: dict[str, Any], named: Mapping[str, Task], save_each: bool = False, foresee: Foresee | None = None
    ) -> list[Any]:
        missing = [name for name in named if name not in known]
        for done, (place, result) in enumerate(self.workers.run([named[name] for name in missing], foresee), 1):
            known[missing[place]] = result
            self._tick(save_each, done / len(missing) * save_each)
        return [recalled(known, name, _result_type(each.function)) for name, each in named.items()]

    def map(self, batch: Sequence[Task]) -> list[Any]:
        """The results of tasks that are kept until the step ends."""
        self._batches += 1
        return self._fill(self._now.journal, {f"{self._batches}.{index}": each for index, each in enumerate(batch)})

    def once(self, named: Mapping[str, Task], save_each: bool = False, foresee: Foresee | None = None) -> list[Any]:
        """The results of tasks that are kept for good under their names."""
        return self._fill(self.results, named, save_each, foresee)

    def unstored(self, batch: Sequence[Task]) -> list[Any]:
        """The results of tasks that are too large to keep, and quick to do again."""
        return self._fill({}, {str(index): each for index, each in enumerate(batch)})

    def commit(self, table: Table) -> None:
        count_ended = table.searched_below > self.table.searched_below
        self._now, self._batches = Saved(table, {}, self.results), 0  # one assignment, which a signal cannot part
        self._tick(count_ended)

    def _tick(self, save_now: bool = False, share_of_stage: float = 0.0) -> None:
        self._watch(self._now, share_of_stage)
        if save_now or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        self._store(self._now)
        self._saved_at = time.monotonic()
