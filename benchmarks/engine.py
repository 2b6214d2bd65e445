"""The engine beside that of the last release, which is started by the command in $NETSEARCH_RELEASE, on one core each.

Times are of whole commands. A name such as petunia@BOER1 is a folder of --data, on which a default search is timed too.
"""

import argparse
import os
import re
import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.large_studies import written
from benchmarks.measure import EXAMPLE, NETSEARCH, Run, heading, measure, row, warm_up
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH, Workload, workload
from netsearch.moves.neighbours import random_relocation

_RADIUS = 3  # edges by which a reticulation's end may move


def _networks(data: Workload, count: int) -> Path:
    """The true network, and some that are one move from it."""
    truth, generator = data.truth, np.random.default_rng(1)
    assert truth
    found = {truth.key: truth}
    while len(found) < count:
        other = random_relocation(truth, generator, _RADIUS)
        found.setdefault(other.key, other)
    (path := SCRATCH / "networks.nwk").write_text("".join(f"{each}\n" for each in found.values()))
    return path


def _fit(data: Workload, networks: int, *options: str) -> list[Any]:
    return ["score", *data.arguments, "-n", _networks(data, networks), "--optimize", "--no-evidence", *options]


def _tasks(studies: Path, data: Path | None, names: list[str], only: str) -> Iterator[tuple[str, list[Any]]]:
    for name in ("taxa12_ret2_seed1_loci1000", "taxa20_ret3_seed1_loci1000"):
        if re.search(only, task := f"fit 12 networks, estimated trees of {name}"):
            yield task, _fit(Workload(written(name, studies, None), OUTGROUP), 12, "--tree-error", "fit")
    for name in ("taxa12_ret2_seed1_loci1000", "taxa12_ret2_seed1_loci10000"):
        if re.search(only, task := f"search, estimated trees of {name}"):
            yield task, ["infer", *Workload(written(name, studies, None), OUTGROUP).arguments, "--seed", 1]
    for name in ("taxa24_ret4", "taxa50_ret5", "taxa100_ret5"):
        if re.search(only, task := f"fit 4 networks, true trees of {name}"):
            yield task, _fit(workload(name, None), 4)
    for name in names:
        if re.search(only, task := f"search {name}"):
            yield task, ["infer", *workload(name, data).arguments, "--seed", 1]


def _best(run: Run) -> str:
    found = run.json
    return f"{found['best']['score'] if 'best' in found else max(each['score'] for each in found['networks']):.2f}"


def _first_run(command: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NETSEARCH_CACHE=empty):
        return measure([*command, "infer", EXAMPLE, "--seed", 1, "--json"])


def _report(task: str, runs: list[Run]) -> None:
    cells = [cell for run in runs for cell in (run.seconds, run.megabytes, _best(run))]
    row(task, *cells, *(run.seconds / runs[0].seconds for run in runs[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME[@OUTGROUP]")
    parser.add_argument("--data", type=Path, help="the folder of the published studies")
    parser.add_argument("--studies", type=Path, default=SCRATCH, help="where to keep the simulated estimated trees")
    parser.add_argument("--only", default="", metavar="PATTERN", help="run only the tasks that match")
    options = parser.parse_args()
    commands, columns = [NETSEARCH], ["s", "peak MB", "score"]
    if release := os.environ.get("NETSEARCH_RELEASE"):
        commands, columns = [NETSEARCH, shlex.split(release)], [*columns, "release: s", "peak MB", "score", "ratio"]
    else:
        print("$NETSEARCH_RELEASE is not set, so the release is left out.")
    for command in commands:
        warm_up(command)
    heading("task", *columns)
    for task, arguments in _tasks(options.studies, options.data, options.names, options.only):
        _report(task, [measure([*command, *arguments, "--json"]) for command in commands])
    if re.search(options.only, task := "first run, which compiles"):
        _report(task, list(map(_first_run, commands)))


if __name__ == "__main__":
    main()
