"""How a search scales with cores and with Dask's workers, and what its serial share allows on a cluster."""

import argparse
import heapq
import logging
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import netsearch
from benchmarks import large_studies
from benchmarks.measure import EXAMPLE, NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH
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


def makespan(tasks: list[float], count: int) -> float:
    """When a batch ends, if each task goes to the first worker that is free."""
    ends = [0.0] * count
    for seconds in tasks:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def projection(genes: Path) -> tuple[float, ...]:
    """Time every task of a run on one core: seconds, percent outside tasks, and speed-ups with 2, 16 and 64 workers."""
    batches: list[list[float]] = []
    run = LocalWorkers.run

    def timed_run(self: LocalWorkers, batch: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        batches.append([])
        for place, task in enumerate(batch):
            started = time.process_time()
            ((_, result),) = run(self, [task])
            batches[-1].append(time.process_time() - started)
            yield place, result

    started = time.process_time()
    with mock.patch.object(LocalWorkers, "run", timed_run):
        netsearch.infer(netsearch.read_gene_trees(genes, outgroup=OUTGROUP), seed=1, jobs=1)
    whole = time.process_time() - started
    serial = whole - sum(map(sum, batches))
    spans = (serial + sum(makespan(batch, count) for batch in batches) for count in (2, 16, 64))
    return whole, 100 * serial / whole, *(whole / span for span in spans)


def cluster(studies: list[Path], _: int) -> None:
    netsearch.infer(EXAMPLE, max_reticulations=1, jobs=1)  # loads the compiled code
    heading("study", "one core: s", "serial %", "projected with 2", "with 16", "with 64")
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
