"""One polyploid of one to three plants, in 200 estimated trees: how often its parents and its kind are right."""

import argparse
import logging
import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.judging import share_of
from benchmarks.large_studies import quick_genealogy
from benchmarks.measure import heading, row
from benchmarks.part_studies import of_samples
from benchmarks.sequences import OUTGROUP, Study, chooser, with_outgroup, write_study
from benchmarks.workloads import SCRATCH
from netsearch import Network
from netsearch.results.polyploidy import ALLOPOLYPLOID, Origin

_COPIES = {"allotetraploid": (1, 1), "triploid": (2, 1), "autotetraploid": (2,)}  # of each parent, in one plant


def _relatives(tree: Network, leaf: str, polyploid: tuple[str, ...]) -> frozenset[str]:
    above = tree.edges[tree.edges_above[tree.taxa.index(leaf)][0]].parent
    return frozenset(tree.names(tree.clusters[above])) - {*polyploid}


def _run(kind: str, seed: int, data: Path) -> tuple[Origin, set[frozenset[str]]]:
    """With the true relatives of the subgenomes, which are leaves of a random tree that are no sisters."""
    one_of, copies, generator = chooser(seed), _COPIES[kind], np.random.default_rng([seed, 14])
    study = Study(seed, one_of(7, 8, 9), 0, 200, one_of(400, 800), one_of(1.0, 2.0), program="distances")
    tree, plants, folder = with_outgroup(study, 0, seed), range(1 + seed % 3), data / f"{kind}{seed}"
    apart = [each for each in combinations(tree.taxa[1:], 2) if tree.cluster_of(each) not in tree.clusters]
    parents = apart[generator.integers(len(apart))][: len(copies)]
    samples = {
        name: [f"X{plant}_{name}_{at}" for plant in plants for at in range(own)] for name, own in zip(parents, copies)
    }
    whole = of_samples(tree, samples)
    trees = [quick_genealogy(whole, generator) for _ in range(study.loci)]
    write_study(replace(study, taxa=len(whole.taxa)), folder, whole, trees)
    loci = netsearch.read_gene_trees(
        re.sub(r"(X\d)_T\d+_\d", r"\1", (folder / "genes.nwk").read_text()),
        species_map={"X": [f"X{each}" for each in plants]}
        | {each: [each] for each in tree.taxa if each not in parents},
        polyploids={"X": 3 if kind == "triploid" else 4},
        outgroup=OUTGROUP,
    )
    found = netsearch.infer(loci, seed=1, jobs=1).polyploidy
    return found.origins[0], {_relatives(tree, each, parents) for each in parents}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 21], metavar=("FIRST", "STOP"))
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    heading("polyploid", "called allopolyploid", "both parents right", "placements with support from 95 that are right")
    for kind, copies in _COPIES.items():
        runs = [_run(kind, seed, options.data) for seed in range(*options.seeds)]
        placed = [
            [
                (frozenset(name for name in each.relatives if "/" not in name) in true, each.support)
                for each in origin.parents
            ]
            for origin, true in runs
        ]
        right = share_of(all(is_true for is_true, _ in own) for own in placed)
        sure = share_of(is_true for own in placed for is_true, support in own if (support or 0) >= 95)
        row(
            kind,
            share_of(origin.kind == ALLOPOLYPLOID for origin, _ in runs),
            *[right, sure] if copies[1:] else ["", ""],
        )


if __name__ == "__main__":
    main()
