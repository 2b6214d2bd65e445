"""How a likelihood search scales with workers and loci, and what its serial share allows on a cluster."""

import argparse
import heapq
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import netsearch
from benchmarks.measure import NETSEARCH, heading, measure, row, warm_up
from benchmarks.workloads import Workload, workload
from netsearch.search.workers import LocalWorkers

_PAIRS = 5


def search(data: Workload, cores: int) -> tuple[float, float]:
    assert data.truth
    run = measure([*NETSEARCH, "infer", data.genes, "-r", data.truth.reticulations, "--seed", 1], cores)
    return run.seconds, run.megabytes


def workers(names: list[str], data: Path | None) -> None:
    """Runs on one core and on two take turns, so that a machine's drift falls on both."""
    heading("data", "one core: median s", "two cores: median s", "speed-up", "in each pair of runs")
    for name in names:
        pairs = [[search(workload(name, data), cores)[0] for cores in (1, 2)] for _ in range(_PAIRS)]
        one, two = map(median, zip(*pairs))
        row(name, one, two, one / two, ", ".join(f"{first / second:.2f}" for first, second in pairs))


def loci(names: list[str], data: Path | None) -> None:
    heading("data", "loci", "seconds", "peak MB")
    for name in names:
        for count in (1000, 10_000):
            row(name, count, *search(workload(name, None, loci=count), 2))


def makespan(tasks: list[float], count: int) -> float:
    """When a batch ends, if each task goes to the first worker that is free."""
    ends = [0.0] * count
    for seconds in tasks:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def projection(data: Workload, **options: Any) -> tuple[float, ...]:
    """Time every task of a run on one core: seconds, percent outside tasks, and speed-ups with 16 and 64 workers."""
    batches: list[list[float]] = []
    run = LocalWorkers.run

    def timed_run(self: LocalWorkers, batch: Sequence[Any]) -> Iterator[Any]:
        batches.append([])
        for task in batch:
            started = time.perf_counter()
            (result,) = run(self, [task])
            batches[-1].append(time.perf_counter() - started)
            yield result

    assert data.truth
    genes, started = data.loci(), time.perf_counter()
    with mock.patch.object(LocalWorkers, "run", timed_run):
        netsearch.infer(genes, max_reticulations=data.truth.reticulations, seed=1, jobs=1, **options)
    whole = time.perf_counter() - started
    serial = whole - sum(map(sum, batches))
    spans = (serial + sum(makespan(batch, count) for batch in batches) for count in (16, 64))
    return whole, 100 * serial / whole, *(whole / span for span in spans)


def cluster(names: list[str], data: Path | None) -> None:
    netsearch.infer(workload("taxa6_ret1", None).loci(), max_reticulations=1, jobs=1)  # loads the compiled code
    heading("data", "options", "one core: s", "serial %", "projected at 16", "projected at 64")
    for name in names:
        size, *settings = name.split(",")
        options = {key: int(value) if value.isdigit() else value for key, value in (s.split("=") for s in settings)}
        row(size, " ".join(settings) or "default", *projection(workload(size, data), **options))


def main() -> None:
    parts = {"workers": workers, "loci": loci, "cluster": cluster}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*", default=["taxa16_ret3"], help="for cluster also NAME,effort=thorough")
    parser.add_argument("--data", type=Path, help="a folder of workloads; otherwise simulated")
    options = parser.parse_args()
    warm_up()
    parts[options.part](options.names, options.data)


if __name__ == "__main__":
    main()
