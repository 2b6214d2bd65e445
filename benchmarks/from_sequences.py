"""The default from a VCF of recombining chromosomes, and from alignments whose bases drift."""

import argparse
import logging
import time
from pathlib import Path

import netsearch
from benchmarks import hard_studies
from benchmarks.chromosomes import vcf_lines
from benchmarks.hard_studies import Flow, network_of
from benchmarks.judging import Run, judged, share_of
from benchmarks.measure import heading, row
from benchmarks.sequences import OUTGROUP, Study, alignments_of, chooser
from benchmarks.workloads import SCRATCH
from netsearch import Network

_SHARE, _CHROMOSOMES, _LENGTH = 0.2, 40, 50_000


def _run(given: Path, truth: Network) -> Run:
    started = time.process_time()
    loci = netsearch.build_trees(given, outgroup=OUTGROUP, out=given.with_suffix(".trees"), jobs=1)
    return judged(netsearch.infer(loci, seed=1, jobs=1).to_dict(), truth, time.process_time() - started)


def _of_vcf(seed: int, has_flow: bool, data: Path) -> Run:
    """Every other one is not phased."""
    study = Study(seed, chooser(seed)(6, 8, 10, 12), int(has_flow), 0, 0)
    truth, file = network_of(study, (Flow(_SHARE, _SHARE),) * has_flow), data / f"calls{seed}{'_flow' * has_flow}.vcf"
    if not file.exists():
        file.write_text("".join(vcf_lines(truth, _CHROMOSOMES, _LENGTH, seed, is_phased=seed % 2 == 0)))
    return _run(file, truth)


def chromosomes(seeds: range, data: Path) -> None:
    heading("history", "too many reticulations", "the true recipient", "the true network", "intervals that hold")
    for has_flow in (True, False):
        runs = [_of_vcf(seed, has_flow, data) for seed in seeds]
        counts = (share_of(run[key] > 0 for run in runs) for key in ("excess", "found", "is_true"))
        row(f"a share of {_SHARE * has_flow}", *counts, share_of(held for run in runs for held in run["intervals"]))


def _of_drifting(seed: int, data: Path) -> Run:
    study, folder = hard_studies.study_of(seed), data / f"drifting{seed}"
    truth = network_of(study, hard_studies.flows_of(seed))
    folder.mkdir(exist_ok=True)
    for at, own in enumerate(alignments_of(study, truth)[1]):
        (folder / f"locus{at}.fasta").write_text("".join(f">{name}\n{each}\n" for name, each in own.items()))
    return _run(folder, truth)


def drift(seeds: range, data: Path) -> None:
    drifting = [
        each for each in reversed(hard_studies.seeds_of("all")) if hard_studies.kind_of(each) == "drifting bases"
    ]
    runs = [_of_drifting(drifting[at], data) for at in seeds]
    with_flow = [run for run in runs if run["result"]["best"]["reticulations"] > run["excess"]]
    heading("too many reticulations", "the true recipient")
    row(share_of(run["excess"] > 0 for run in runs), share_of(run["found"] for run in with_flow))


def main() -> None:
    parts = {each.__name__: each for each in (chromosomes, drift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 20], metavar=("FIRST", "STOP"))
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    options.data.mkdir(parents=True, exist_ok=True)
    parts[options.part](range(*options.seeds), options.data)


if __name__ == "__main__":
    main()
