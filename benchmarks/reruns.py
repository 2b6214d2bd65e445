"""What makes a real study slow: many individuals of each species, and a bootstrap."""

import argparse
import logging
from pathlib import Path
from statistics import mean

import numpy as np

import netsearch
from benchmarks import part_studies
from benchmarks.hard_studies import Flow, network_of
from benchmarks.judging import judged, share_of
from benchmarks.measure import NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import OUTGROUP, Study, write_study
from benchmarks.workloads import SCRATCH
from netsearch.graph.naming import minor_edges
from netsearch.reconcile.resampling import Units
from netsearch.results.support import tested_clades
from netsearch.selection.bootstrap import summarize

_REPLICATES = 100


def _infer(folder: Path, *options: object) -> tuple[float, dict]:
    run = measure([*NETSEARCH, "infer", folder / "genes.nwk", "--outgroup", OUTGROUP, "--seed", 1, "--json", *options])
    return run.seconds, run.json


def individuals(seeds: list[int], data: Path) -> None:
    heading("individuals of each species", "mean s", "the true network", "the true recipient")
    for count in (2, 17):
        runs = []
        for folder in (part_studies.with_individuals(seed, count, data) for seed in seeds):
            seconds, result = _infer(folder, "--map", folder / "species.txt")
            runs.append(judged(result, netsearch.read_network(folder / "true.nwk"), seconds))
        right = (share_of(run[key] for run in runs) for key in ("is_true", "found"))
        row(count, mean(run["seconds"] for run in runs), *right)


def _by_full_searches(folder: Path, best: netsearch.Network) -> list[float]:
    """The supports if each of the same replicates gets a whole run."""
    loci, winners = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP), []
    for index in range(_REPLICATES):
        weights = Units(loci).draw(np.random.default_rng([1, 1, index]))
        options = {"seed": index, "jobs": 1, "max_reticulations": best.reticulations, "block": 1}
        winners.append([netsearch.infer(loci.reweighted(weights), **options).best.network])
    tally = summarize(best, winners)
    clades = (tally.clades[each] for each in tested_clades(best, loci.outgroup_cluster))
    return [*clades, *(tally.events[tag].edge for tag in minor_edges(best))]


def bootstrap(seeds: list[int], data: Path) -> None:
    heading("seed", "one run: s", f"with {_REPLICATES} replicates: times as long", "most points from full searches")
    for seed in seeds:
        study, folder = Study(seed, 12, 2, 300, 500, program="distances"), data / f"bootstrap{seed}"
        write_study(study, folder, network_of(study, (Flow(0.15, 0.4),) * 2))
        (once, _), (seconds, result) = _infer(folder), _infer(folder, "--bootstrap", _REPLICATES)
        own = [each["support"] for each in result["bootstrap"]["clades"]]
        own += [each["support"]["edge"] for each in result["reticulations"]]
        full = _by_full_searches(folder, netsearch.read_network(result["best"]["network"]))
        row(seed, once, seconds / once, float(np.abs(np.subtract(own, full)).max()))


def main() -> None:
    parts = {"individuals": individuals, "bootstrap": bootstrap}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("seeds", nargs="*", type=int, default=[1])
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warm_up()
    parts[options.part](options.seeds, options.data)


if __name__ == "__main__":
    main()
