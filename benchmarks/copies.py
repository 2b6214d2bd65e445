"""Polyploids and gene families: time and accuracy on estimated trees, beside the peers. Each run is kept.

The peers are started by the commands in $PHYLONET and $POLYPHEST. PhyloNet is given the true number of polyploidies.
The open studies were in sight while the methods were made, and the held-out ones were not.
"""

import argparse
import json
import logging
import os
import re
import shlex
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import netsearch
from benchmarks import copy_studies
from benchmarks.measure import NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import OUTGROUP
from benchmarks.workloads import SCRATCH
from netsearch import Network
from netsearch.formats.network_files import load_networks
from netsearch.moves.folding import folded, unfolded
from netsearch.moves.neighbours import events_of

_SEEDS = {"open": (range(15), range(6)), "held-out": (range(100, 130), range(100, 124))}
_LARGE = (60, (1, 1, 1, 1, 2, 2, 2, 3, 3, 4), 500)
_RESOLVABLE = 0.1  # coalescent units: on a shorter branch the right triple leads in under 10 of 100 true gene trees
Answer = tuple[float, str | None]


def as_folded(text: str) -> Network:
    """From a multi-labelled tree, a tree of subgenomes, or a network all of whose reticulations are polyploidies."""
    bare = re.sub(r"/\d(?=[:,)])|(?<=[\w)]):[^,();]*", "", text)
    network = load_networks(bare, is_multi_labelled=True)[0]
    tree, _ = unfolded(network, network.hybrid_nodes)
    return folded(tree, [name.partition("/")[0] for name in tree.taxa])


def clades_of(text: str, shortest: float = 0) -> Counter[tuple[str, ...]]:
    """Of the multi-labelled tree, by their species, without those on a branch under `shortest`."""
    network = netsearch.read_network(text) if shortest else as_folded(text)
    tree, _ = unfolded(network, network.hybrid_nodes)
    kept = (edge.child for edge in tree.edges if edge.length is None or edge.length >= shortest)
    return Counter(tuple(sorted(name.partition("/")[0] for name in tree.names(tree.clusters[node]))) for node in kept)


def _ours(criterion: str) -> Callable[[Path, Network, argparse.Namespace], Answer]:
    def answer(folder: Path, _: Network, options: argparse.Namespace) -> Answer:
        given = [folder / "copies.nwk", "--polyploids", "auto", "--outgroup", OUTGROUP, "--criterion", criterion]
        run = measure(
            [*NETSEARCH, "infer", *given, "--seed", 1, "--json", "-o", folder / criterion, "--redo"], options.cores
        )
        return run.seconds, run.json["multree"]

    return answer


def _phased(criterion: str, file: str) -> Callable[[Path, Network, argparse.Namespace], Answer]:
    """The most that can be had: the best tree when each copy's subgenome is given."""

    def answer(folder: Path, _: Network, options: argparse.Namespace) -> Answer:
        given = [folder / file, "--outgroup", OUTGROUP, "--criterion", criterion, "-r", 0, "--seed", 1]
        run = measure([*NETSEARCH, "infer", *given], options.cores)
        return run.seconds, run.output

    return answer


def _rooted_trees(folder: Path) -> list[str]:
    """With each copy named species__number."""
    return (
        netsearch.read_gene_trees(folder / "copies.nwk", repeats_as_individuals=True, outgroup=OUTGROUP)
        .to_newick()
        .split()
    )


def _phylonet(folder: Path, truth: Network, options: argparse.Namespace) -> Answer:
    polyploids = [name for name in truth.taxa if name[0] == "X"]
    members = ";".join(f"{name}:{name}" + f",{name}__2" * (name in polyploids) for name in truth.taxa)
    trees = "".join(f"Tree gt{at} = {tree}\n" for at, tree in enumerate(_rooted_trees(folder)))
    command = f"InferNetwork_MP_Allopp (all) {truth.reticulations} -a <{members}> -h {{{','.join(polyploids)}}};"
    (folder / "allopp.nex").write_text(f"#NEXUS\nBEGIN TREES;\n{trees}END;\nBEGIN PHYLONET;\n{command}\nEND;\n")
    run = measure([*shlex.split(os.environ["PHYLONET"]), folder / "allopp.nex"], options.cores, options.limit)
    found = re.search(r"Inferred Network #1:\s*(\S+)", run.output)
    return run.seconds, found and found[1]


def _polyphest(folder: Path, truth: Network, options: argparse.Namespace) -> Answer:
    (folder / "rooted.nwk").write_text("".join(re.sub(r"__\d", "", tree) + "\n" for tree in _rooted_trees(folder)))
    (folder / "leaves.txt").write_text("".join(f"{name}\n" * (1 + (name[0] == "X")) for name in truth.taxa))
    given = ["--gene_tree_file", folder / "rooted.nwk", "--consensus_multiset_file", folder / "leaves.txt"]
    given += ["--filter_strategy", "percentile", "--percentile", 75, "--output_dir", folder / "polyphest"]
    (folder / "polyphest").mkdir(exist_ok=True)
    run = measure([*shlex.split(os.environ["POLYPHEST"]), *given], options.cores, options.limit)
    texts = (file.read_text() for file in (folder / "polyphest").iterdir())
    return run.seconds, next((found[0] for text in texts if (found := re.search(r"\(.*;", text))), None)


METHODS = {
    "ml": _ours("ml"),
    "mp": _ours("mp"),
    "ml-phased": _phased("ml", "genes.nwk"),
    "mp-phased": _phased("mp", "genes.nwk"),
    "ml-phased-true": _phased("ml", "true_genes.nwk"),
    "phylonet": _phylonet,
    "polyphest": _polyphest,
}


def _kept(file: Path, work: Callable[[], Any]) -> Any:
    if not file.exists():
        file.write_text(json.dumps(work()))
    return json.loads(file.read_text())


def phasing_tally(folder: Path, table: str) -> tuple[int, int, int]:
    """All the copies, those that are phased with a probability from 0.95, and those of these that are right.

    The subgenomes' numbers are arbitrary, so each species has the numbering that is right more often.
    """
    true = [re.findall(r"(X\d+)/(\d)", tree) for tree in (folder / "genes.nwk").read_text().split()]
    rows, agree = [line.split("\t") for line in table.splitlines()[1:]], Counter[tuple[str, bool]]()
    for locus, label, occurrence, _, subgenome, probability in rows:
        own = [number for name, number in true[int(locus) - 1] if name == label][int(occurrence) - 1]
        agree[label, own == subgenome[-1]] += float(probability) >= 0.95
    return (
        len(rows),
        agree.total(),
        sum(max(agree[name, True], agree[name, False]) for name in {each for each, _ in agree}),
    )


def _polyploids(folders: list[Path], options: argparse.Namespace) -> None:
    heading(
        "method",
        "studies",
        "finished",
        "the true tree",
        "but for short branches",
        "too many polyploidies",
        "too few",
        "median s",
    )
    for method in options.methods:
        if method.upper() in ("PHYLONET", "POLYPHEST") and not os.environ.get(method.upper()):
            print(f"${method.upper()} is not set, so it is left out.")
            continue
        seconds, found, near = [], [], 0
        for folder in folders:
            truth = as_folded(true_text := (folder / "true.nwk").read_text())
            time, text = _kept(folder / f"{method}.json", lambda: METHODS[method](folder, truth, options))  # noqa: B023
            seconds, found = [*seconds, time], found + [(as_folded(text), truth) for text in [text] if text]
            near += bool(text) and clades_of(true_text, _RESOLVABLE) <= clades_of(text)
        excess = [each.reticulations - truth.reticulations for each, truth in found]
        right = sum(netsearch.compare(*pair).same_rooted for pair in found)
        row(
            method,
            len(folders),
            len(found),
            right,
            near,
            sum(each > 0 for each in excess),
            sum(each < 0 for each in excess),
            median(seconds),
        )
    heading("method", "copies", "with a probability from 0.95", "of those, right", "studies with false gene flow")
    for method in (each for each in options.methods if each in ("ml", "mp")):
        tallies = (phasing_tally(folder, (folder / method / "phasing.tsv").read_text()) for folder in folders)
        results = (json.loads((folder / method / "result.json").read_text()) for folder in folders)
        row(method, *map(sum, zip(*tallies)), sum(bool(each["reticulations"]) for each in results))


def polyploids(options: argparse.Namespace) -> None:
    _polyploids(
        [copy_studies.polyploid_study(seed, options.data) for seed in _SEEDS[options.which][0][: options.most]], options
    )


def large(options: argparse.Namespace) -> None:
    """60 species, of which 20 are tetraploids of 10 origins, in 500 loci."""
    _polyploids([copy_studies.polyploid_study(1, options.data, *_LARGE)], options)


def families(options: argparse.Namespace) -> None:
    def answer(folder: Path) -> Answer:
        given = [folder / "genes.nwk", "--paralogs", "--species-pattern", "^(.+?)@", "--outgroup", OUTGROUP]
        run = measure([*NETSEARCH, "infer", *given, "--seed", 1], options.cores)
        return run.seconds, run.output

    on_trees, found, seconds = [], [], []
    for folder in (copy_studies.family_study(seed, options.data) for seed in _SEEDS[options.which][1][: options.most]):
        time, text = _kept(folder / "ml.json", lambda: answer(folder))  # noqa: B023
        network, truth = netsearch.read_network(text), netsearch.read_network(folder / "true.nwk")
        seconds.append(time)
        if truth.reticulations:
            found.append((network.reticulations == 1, set(events_of(network)) == set(events_of(truth))))
        else:
            on_trees.append(network.reticulations > 0)
    heading("trees", "with a reticulation", "networks", "with just one", "with its ends right", "median s")
    row(len(on_trees), sum(on_trees), len(found), *map(sum, zip(*found)), median(seconds))


def main() -> None:
    parts = {each.__name__: each for each in (polyploids, large, families)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--which", choices=_SEEDS, default="held-out")
    parser.add_argument("--most", type=int, default=30, help="studies")
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--limit", type=float, default=120, help="seconds, after which a peer is stopped")
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies and their runs")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warm_up()
    parts[options.part](options)


if __name__ == "__main__":
    main()
