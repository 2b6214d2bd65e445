"""How often a sample or a chromosome with another history is named, and how often one is named in error."""

import argparse
import logging
import time
from pathlib import Path

import netsearch
from benchmarks import part_studies
from benchmarks.judging import Run, judged, share_of
from benchmarks.measure import heading, row
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH

STUDIES = {"samples": part_studies.with_samples, "chromosomes": part_studies.with_chromosomes}


def _run(folder: Path, odd: str | None) -> Run:
    file = next(each for each in (folder / "windows.tsv", folder / "genes.nwk") if each.exists())
    loci, truth = (
        netsearch.read_gene_trees(file, species_map=folder / "species.txt", outgroup=OUTGROUP),
        netsearch.read_network(folder / "true.nwk"),
    )
    started, result = time.process_time(), netsearch.infer(loci, seed=1, jobs=1)
    named = {name for each in result.disagreements for name in each.names}
    recipients = {truth.names(truth.clusters[node]) for node in truth.hybrid_nodes}
    firm = (each for each in result.events if each.grade == "firm" and "recipient" in each.settled)
    return judged(result.to_dict(), truth, time.process_time() - started) | {
        "is_named": odd in named,
        "names_others": bool(named - {odd}),
        "is_misled": any(each.placements[0].recipient not in recipients for each in firm),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=STUDIES)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 20], metavar=("FIRST", "STOP"))
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    heading("study", "the odd one is named", "another is", "a firm event has the wrong recipient", "true recipients")
    for is_odd in (True, False):
        runs = [_run(*STUDIES[options.kind](seed, options.data, is_odd)) for seed in range(*options.seeds)]
        shares = (share_of(run[key] for run in runs) for key in ("is_named", "names_others", "is_misled"))
        found = share_of(run["found"] for run in runs if run["result"]["best"]["reticulations"] - run["excess"])
        row("one is odd" if is_odd else "all are alike", *shares, found)


if __name__ == "__main__":
    main()
