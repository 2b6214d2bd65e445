"""The default, with no option but the outgroup, on the hard studies and on subsets of a tree that others simulated.

The last release, which is started by the command in $NETSEARCH_RELEASE, runs beside it. Each run is kept in its
study's folder, so that several processes can share the work and a stopped one can go on.
"""

import argparse
import json
import logging
import os
import resource
import shlex
import subprocess
from pathlib import Path

import numpy as np

import netsearch
from benchmarks import hard_studies
from benchmarks.judging import SUPPORT_HEADINGS, Run, judged, support_cells
from benchmarks.measure import NETSEARCH, heading, row
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH
from netsearch import Network
from netsearch.network import restrict

METHODS = {"default": (), "release": (), "mpl": ("--criterion", "mpl"), "quartet": ("--criterion", "quartet")}
_SUBSETS, _TAXA = 30, 12


def _run(kept: Path, method: str, truth: Network, *arguments: object) -> Run:
    if not kept.exists():
        is_release = method == "release"
        command = shlex.split(os.environ["NETSEARCH_RELEASE"]) if is_release else NETSEARCH
        job = [*command, "infer", *arguments, *METHODS[method], "--seed", 1, "--jobs", 1, "--json"]
        # With PYTHONPATH the release's command would load the code that it points at.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH" or not is_release}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.run(list(map(str, job)), capture_output=True, check=True, env=environment).stdout
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(judged(json.loads(output), truth, seconds)))
    return json.loads(kept.read_text())


def study_run(data: Path, seed: int, method: str) -> Run:
    folder = data / str(seed)
    file, truth = hard_studies.written(seed, folder), netsearch.read_network(folder / "true.nwk")
    is_table = file.suffix == ".csv"
    file = folder / "genes.nwk" if is_table and method == "mpl" else file
    options = ["--criterion", "quartet"] * (is_table and not METHODS[method])
    return _run(folder / f"{method}.json", method, truth, file, "--outgroup", OUTGROUP, *options)


def subset_run(data: Path, source: Path, outgroup: str, number: int, method: str) -> Run:
    tree = netsearch.read_network(source / "true.nwk")
    others = [name for name in tree.taxa if name != outgroup]
    taxa = [outgroup, *np.random.default_rng([number, 11]).choice(others, _TAXA - 1, replace=False).tolist()]
    arguments = [next(source.glob("genes.*")), "--outgroup", outgroup, "--taxa", ",".join(taxa)]
    return _run(data / f"{source.name}-{number}" / f"{method}.json", method, restrict(tree, taxa), *arguments)


def _cell(runs: list[Run]) -> str:
    counts = (sum(run["excess"] > 0 for run in runs), *(sum(run[key] for run in runs) for key in ("found", "is_true")))
    return " / ".join(map(str, counts))


def _print(slices: dict[str, dict[str, list[Run]]], methods: list[str]) -> None:
    timed = ["time: default over release"] * ({"default", "release"} <= set(methods))
    heading("studies", "runs", *(f"{method}: too many / recipients found / true" for method in methods), *timed)
    for name, runs in slices.items():
        seconds = {method: sum(run["seconds"] for run in found) for method, found in runs.items()}
        ratio = [seconds["default"] / seconds["release"] for _ in timed]
        row(name, len(runs[methods[0]]), *map(_cell, runs.values()), *ratio)


def studies(data: Path, seeds: list[int], methods: list[str]) -> None:
    runs = {seed: {method: study_run(data, seed, method) for method in methods} for seed in seeds}
    kinds = {kind: [seed for seed in seeds if hard_studies.kind_of(seed) == kind] for kind in hard_studies.KINDS}
    slices = {
        name: {method: [runs[seed][method] for seed in chosen] for method in methods}
        for name, chosen in ({"all": seeds} | kinds).items()
    }
    _print(slices, methods)
    heading("studies", "method", *SUPPORT_HEADINGS)
    for name in ("all", "linked windows"):
        for method in methods:
            row(name, method, *support_cells(slices[name][method]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", choices=hard_studies.ROUNDS, default="held-out")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies and their runs")
    parser.add_argument("--subsets", nargs=2, metavar=("FOLDER", "OUTGROUP"), help="with genes.nwk and true.nwk")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if "release" in options.methods and not os.environ.get("NETSEARCH_RELEASE"):
        print("$NETSEARCH_RELEASE is not set, so the release is left out.")
        options.methods.remove("release")
    if not options.subsets:
        return studies(options.data, hard_studies.seeds_of(options.studies), options.methods)
    source, outgroup = Path(options.subsets[0]), options.subsets[1]
    runs = {
        method: [subset_run(options.data, source, outgroup, number, method) for number in range(_SUBSETS)]
        for method in options.methods
    }
    _print({source.name: runs}, options.methods)


if __name__ == "__main__":
    main()
