"""What the branch lengths add: directions, gene flow between sisters, and false events where rates are uneven."""

import argparse
import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.judging import Run, judged, share_of
from benchmarks.measure import heading, row
from benchmarks.sequences import OUTGROUP, Study, chooser, with_outgroup, write_study
from benchmarks.workloads import SCRATCH
from netsearch import Inference, Network
from netsearch.results.questions import SUPPORTED

# Genes flow 0.4 coalescent units before the present.
_HISTORIES = {
    "inflow": "((A:1.2,(B:0.4)#H1:0.8::0.75):0.8,(C:0.41,#H1:0.01::0.25):1.59):3",
    "outflow": "((A:1.2,(B:0.41,#H1:0.01::0.25):0.79):0.8,(C:0.4)#H1:1.6::0.75):3",
    "ghost": "((((A:0.4)#H1:0.8::0.75,B:1.2):0.8,C:2):1.5,#H1:3.1::0.25):1.5",
    "sisters": "(((A:0.41,#H1:0.01::0.3):1.59,(B:0.4)#H1:1.6::0.7):1,C:3):2",
    "no flow": "((A:2,B:2):1,C:3):2",
}
_UNEVEN = {"lineages differ threefold": {"fast": 3.0}, "each locus has its own rates": {"spread": 0.7}}
_SUBSET, _LONG_BRANCH = 6, 1.0


def _run(study: Study, truth: Network, folder: Path) -> Run:
    write_study(study, folder, truth)
    loci, started = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP), time.process_time()
    result = netsearch.infer(loci, seed=1, jobs=1)
    return judged(result.to_dict(), truth, time.process_time() - started)


def _of_history(history: str, options: argparse.Namespace) -> Iterator[Run]:
    truth = netsearch.read_network(f"({_HISTORIES[history]},{OUTGROUP}:5);")
    for seed in range(*options.seeds):
        one_of = chooser(seed)
        study = Study(seed, 4, truth.reticulations, 1000, one_of(300, 600), rate=one_of(0.003, 0.006), supports=False)
        yield _run(study, truth, options.data / f"{history} {seed}")


def _are_supported(folder: Path, recipient: str, donor: str) -> list[bool]:
    """The gene flow, and its reverse."""
    loci = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP)
    ways = (recipient, donor), (donor, recipient)
    return [netsearch.test(loci, hybrid=one, parents=other, seed=1, jobs=1).verdict == SUPPORTED for one, other in ways]


def directions(options: argparse.Namespace) -> None:
    heading(
        "history",
        "the true network",
        "placements with support from 95 that are true",
        "test supports it",
        "its reverse",
    )
    for history, pair in (("inflow", "BC"), ("outflow", "CB"), ("ghost", "")):
        runs = list(_of_history(history, options))
        sure = (run for run in runs for each in run["result"]["events"] if each["placements"][0]["support"] >= 95)
        tests = [_are_supported(options.data / f"{history} {seed}", *pair) for seed in range(*options.seeds) if pair]
        found = (share_of(run["is_true"] for run in each) for each in (runs, sure))
        row(history, *found, *map(share_of, zip(*tests)))


def sisters(options: argparse.Namespace) -> None:
    heading("history", "with a signal between the sisters", "with any other signal, or an event")
    for history in ("sisters", "no flow"):
        results = [run["result"] for run in _of_history(history, options)]
        others = (own["events"] or any(not each["sisters"] for each in own["signals"]) for own in results)
        row(
            history,
            share_of(any(each["sisters"] for each in own["signals"]) for own in results),
            share_of(map(bool, others)),
        )


def uneven(options: argparse.Namespace) -> None:
    heading("trees", "loci", "with a reticulation", "with a signal")
    for name, conditions in _UNEVEN.items():
        for loci in (300, 10_000):
            studies = (Study(seed, 6, 0, loci, 500, program="distances") for seed in range(*options.seeds))
            runs = [
                _run(
                    replace(each, **conditions),
                    with_outgroup(each, 0, each.seed),
                    options.data / f"{name} {loci} {each.seed}",
                )
                for each in studies
            ]
            signals = share_of(bool(run["result"]["signals"]) for run in runs)
            row(name, str(loci), share_of(run["excess"] > 0 for run in runs), signals)


def _findings(result: Inference) -> int:
    return len(result.events) + len(result.signals)


def subsets(options: argparse.Namespace) -> None:
    """Of real gene trees: species so far apart that they can hardly have exchanged genes."""
    file, outgroup = options.real
    others, added = sorted(set(netsearch.read_gene_trees(file).species) - {outgroup}), list[bool]()
    generator = np.random.default_rng(options.seeds[0])
    while len(added) < len(range(*options.seeds)):
        taxa = [outgroup, *generator.choice(others, _SUBSET - 1, replace=False).tolist()]
        loci = netsearch.read_gene_trees(file, outgroup=outgroup, taxa=taxa)
        tree = netsearch.infer(loci, max_reticulations=0, seed=1, jobs=1, lengths="ignore").best.network
        if all(edge.length is None or edge.length > _LONG_BRANCH for edge in tree.edges if edge.child >= _SUBSET):
            plain, dated = (netsearch.infer(loci, seed=1, jobs=1, lengths=each) for each in ("ignore", "auto"))
            added.append(_findings(dated) > _findings(plain))
    print(f"The lengths add an event or a signal in {share_of(added)} subsets.")


def main() -> None:
    parts = {each.__name__: each for each in (directions, sisters, uneven, subsets)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 20], metavar=("FIRST", "STOP"))
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    parser.add_argument("--real", nargs=2, metavar=("GENES", "OUTGROUP"), help="for subsets")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    parts[options.part](options)


if __name__ == "__main__":
    main()
