"""Without an outgroup: quartets on large sets of estimated trees, and the likelihood summed over rootings."""

import argparse
from pathlib import Path

import netsearch
from benchmarks.measure import NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import Study, write_study
from benchmarks.tree_programs import PROGRAMS
from benchmarks.workloads import SCRATCH, workload

_FIRST_SEED = 1000  # clear of the studies of `estimated.py`


def quartets(options: argparse.Namespace) -> None:
    """The default search on 1,000 trees that were estimated from 400 sites. Each reticulation is clear under ml."""
    heading("taxa", "seed", "reticulations", "chosen", "true network", "cores", "s", "peak MB")
    for taxa in options.taxa:
        for seed in range(_FIRST_SEED, _FIRST_SEED + options.runs):
            folder = options.data / f"{taxa}_{options.r}_{seed}_{options.program}"
            write_study(Study(seed, taxa, options.r, 1000, 400, supports=False, program=options.program), folder)
            job = ["infer", folder / "genes.nwk", "--criterion", "quartet", "--seed", 1, "--json"]
            run = measure([*NETSEARCH, *job], options.cores)
            best = run.json["best"]
            is_true = netsearch.compare(best["network"], folder / "true.nwk").same_semidirected
            row(
                taxa,
                str(seed),
                options.r,
                best["reticulations"],
                str(is_true),
                options.cores,
                run.seconds,
                run.megabytes,
            )


def rootings(options: argparse.Namespace) -> None:
    """True gene trees, with their roots and without."""
    heading("taxa", "seed", "rooted: s", "unrooted: s", "ratio", "peak MB", "above the true network's score by")
    for taxa in options.taxa:
        for seed in range(1, options.runs + 1):
            data = workload(f"taxa{taxa}_ret{options.r}", None, seed)
            job = [*NETSEARCH, "infer", data.genes, "-r", options.r, "--seed", 1, "--json"]
            rooted, unrooted = measure(job, options.cores), measure([*job, "--unrooted"], options.cores)
            (true,) = netsearch.score(netsearch.read_gene_trees(data.genes, unrooted=True), data.truth, jobs=1)
            ahead = unrooted.json["by_reticulations"][-1]["score"] - true.score
            row(
                taxa,
                seed,
                rooted.seconds,
                unrooted.seconds,
                unrooted.seconds / rooted.seconds,
                unrooted.megabytes,
                ahead,
            )


def main() -> None:
    parts = {part.__name__: part for part in (quartets, rootings)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("taxa", type=int, nargs="*", default=[40])
    parser.add_argument("-r", type=int, default=4, help="reticulations")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--program", choices=PROGRAMS, default="fasttree", help="what estimates the gene trees")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the estimated trees")
    options = parser.parse_args()
    warm_up()
    parts[options.part](options)


if __name__ == "__main__":
    main()
