"""How a search scales with cores and with Dask's workers, and what its serial share allows on a cluster."""

import argparse
import heapq
import itertools
import logging
import pickle
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest import mock

import netsearch
from benchmarks import large_studies
from benchmarks.measure import EXAMPLE, NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH
from netsearch.search.problem import Task
from netsearch.search.queue import Foresee, Queue
from netsearch.search.workers import LocalWorkers


def _seconds(genes: Path, cores: int, *options: object) -> float:
    return measure([*NETSEARCH, "infer", genes, "--outgroup", OUTGROUP, "--seed", 1, *options], cores).seconds


def _on_dask(genes: Path) -> float:
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        return _seconds(genes, 2, "--scheduler", cluster.scheduler_address)


def workers(studies: list[Path], repeats: int) -> None:
    """The three kinds of run take turns, so that a machine's drift falls on all."""
    heading("study", "one core: median s", "two cores: speed-up", "two Dask workers: speed-up")
    for folder in studies:
        genes = folder / "genes.nwk"
        runs = [(_seconds(genes, 1), _seconds(genes, 2), _on_dask(genes)) for _ in range(repeats)]
        one, two, dask = map(median, zip(*runs))
        row(folder.name, one, one / two, one / dask)


class _Planned(NamedTuple):
    """A future on the clock of a replay."""

    replay: "Replay"
    number: int
    ends: float
    value: Any

    def __hash__(self) -> int:
        return self.number

    def done(self) -> bool:
        return self.ends <= self.replay.now

    def result(self) -> Any:
        return self.value

    def exception(self) -> None:
        return None


class Replay(Queue):
    """Workers of one thread on a clock of their own. Each task is run and timed once, and the rest counts as serial."""

    def __init__(self, shared: Any, count: int, timed: dict[Any, tuple[float, Any]]) -> None:
        super().__init__()
        self.shared, self.timed, self.free_at, self.numbers = shared, timed, [0.0] * count, itertools.count()
        self.waited = self.replayed = 0.0

    @property
    def now(self) -> float:
        return time.process_time() - self.replayed + self.waited

    @property
    def cores(self) -> int:
        return len(self.free_at)

    def submit(self, task: Task) -> _Planned:
        started = time.process_time()
        if (name := task.name or pickle.dumps(task)) not in self.timed:
            value = task.run(self.shared)
            self.timed[name] = time.process_time() - started, value
        self.replayed += time.process_time() - started
        heapq.heapreplace(self.free_at, ends := max(self.free_at[0], self.now) + self.timed[name][0])
        return _Planned(self, next(self.numbers), ends, self.timed[name][1])

    def ended(self, futures: list[_Planned]) -> list[_Planned]:
        self.waited += min(max(min(each.ends for each in futures) - self.now, 0), 0.1)
        return [each for each in futures if each.done()]


def projection(genes: Path) -> tuple[float, ...]:
    """The seconds of a run on one core, and its speed-ups with 16 and with 64 workers."""
    timed: dict[Any, tuple[float, Any]] = {}

    def seconds(count: int) -> float:
        replay, started = Replay(None, count, timed), time.process_time()

        def run(self: LocalWorkers, batch: Sequence[Task], foresee: Foresee | None = None) -> Iterator[tuple[int, Any]]:
            replay.shared = self.shared
            return replay.results(batch, foresee)

        with mock.patch.object(LocalWorkers, "run", run):
            netsearch.infer(netsearch.read_gene_trees(genes, outgroup=OUTGROUP), seed=1, jobs=1)
        return replay.now - started

    whole = seconds(1)
    return whole, *(whole / seconds(count) for count in (16, 64))


def cluster(studies: list[Path], _: int) -> None:
    netsearch.infer(EXAMPLE, max_reticulations=1, jobs=1)  # loads the compiled code
    heading("study", "one core: s", "projected with 16", "with 64")
    for folder in studies:
        row(folder.name, *projection(folder / "genes.nwk"))


def main() -> None:
    parts = {"workers": workers, "cluster": cluster}
    parser = argparse.ArgumentParser(description=f"{__doc__}\n{large_studies.__doc__}")
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*", default=["taxa50_ret4_seed1"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    parser.add_argument("--networks", type=Path, help="a folder with InPhyNet's true networks")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warm_up()
    studies = [large_studies.written(name, options.data, options.networks) for name in options.names]
    parts[options.part](studies, options.repeats)


if __name__ == "__main__":
    main()
