"""netsearch beside PhyloNet and PhyNetPy, on one core each.

PHYLONET is the command that runs a NEXUS script, such as "java -jar PhyloNet.jar".
PHYNETPY_PYTHON is a Python that has phynetpy, if this one does not.
"""

import argparse
import os
import re
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import netsearch
from benchmarks.measure import NETSEARCH, Run, figure, heading, measure, row, warm_up
from benchmarks.workloads import SCRATCH, Workload, workload

# Workload, criterion, and how many of its gene trees are scored.
SCORINGS = [
    ("taxa10_ret2", "ml", 1000),
    ("taxa12_ret3", "ml", 200),
    ("taxa16_ret3", "ml", 100),
    ("taxa24_ret4", "ml", 10),
    ("taxa24_ret4", "mp", 1000),
    ("taxa24_ret8", "mp", 200),
]
SEARCHES = [("taxa6_ret1", "ml"), ("taxa10_ret2", "mp"), ("taxa10_ret2", "mpl")]
PHYLONET = shlex.split(os.environ.get("PHYLONET", ""))
PHYNETPY = os.environ.get("PHYNETPY_PYTHON") or (sys.executable if find_spec("phynetpy") else None)

# The first call, on one tree, loads the compiled code, as the peers' start-up is left out too.
_OUR_SCORING = """
import sys, time, netsearch
genes, network, criterion = sys.argv[1:]
netsearch.score("((A,B),(C,D));", "(((A,(B)#H1:::0.6):1,(C,#H1:::0.4):1):1,D);", criterion=criterion)
loci = netsearch.read_gene_trees(genes)
started = time.perf_counter()
(result,) = netsearch.score(loci, network, criterion=criterion)
print(time.perf_counter() - started, result.score)
"""


class Outcome(NamedTuple):
    """`score` is None if the program was stopped at the time limit."""

    seconds: float
    megabytes: float
    score: float | None


def _self_timed(run: Run) -> Outcome:
    seconds, score = map(float, run.output.split()[-2:]) if run.finished else (run.seconds, None)
    return Outcome(seconds, run.megabytes, score)


def _phylonet(command: str, trees: list[str], network: str, limit: float) -> Outcome:
    blocks = {
        "NETWORKS": f"Network net = {network}",
        "TREES": "\n".join(f"Tree gt{index} = {tree}" for index, tree in enumerate(trees)),
        "PHYLONET": f"{command};",
    }
    script = SCRATCH / "script.nex"
    script.write_text("#NEXUS\n" + "".join(f"BEGIN {name};\n{body}\nEND;\n" for name, body in blocks.items()))
    run = measure([*PHYLONET, script], limit=limit)
    total = re.search(r"Total (?:log probability|number of extra lineages): (-?[\d.]+(?:E-?\d+)?)", run.output)
    if run.finished and not total:
        sys.exit(f"PhyloNet gave no score for {command}:\n{run.output[-500:]}")
    return Outcome(run.seconds, run.megabytes, float(total[1]) if total else None)


def _report(task: str, outcomes: dict[str, Outcome]) -> None:
    for program, (seconds, megabytes, score) in outcomes.items():
        over = "over " * (score is None)
        ratio = "" if program == "netsearch" else over + figure(seconds / outcomes["netsearch"].seconds)
        row(task, program, over + figure(seconds), megabytes, "" if score is None else f"{score:.4f}", ratio)


def scoring(data: Workload, criterion: str, count: int, limit: float) -> dict[str, Outcome]:
    trees, network, genes = data.genes.read_text().split()[:count], data.folder / "true.nwk", SCRATCH / "first.nwk"
    genes.write_text("\n".join(trees))
    outcomes = {"netsearch": _self_timed(measure([sys.executable, "-c", _OUR_SCORING, genes, network, criterion]))}
    if PHYLONET:
        command = "CalGTProb" if criterion == "ml" else "DeepCoalCount_network"
        # Start-up and reading are left out: they are the time to read the same trees and score one tiny one.
        start_up = _phylonet(f"{command} net (gt0)", ["((A,B),C);", *trees], "((A:1,B:1):1,C:1);", limit).seconds
        whole = _phylonet(f"{command} net (all)", trees, network.read_text().strip(), limit)
        outcomes["PhyloNet"] = whole._replace(seconds=whole.seconds - start_up)
    if PHYNETPY and criterion == "ml":
        script = Path(__file__).with_name("phynetpy_score.py")
        outcomes["PhyNetPy"] = _self_timed(measure([PHYNETPY, script, genes, network], limit=limit))
    return outcomes


def search(data: Workload, criterion: str, limit: float) -> dict[str, Outcome]:
    assert data.truth
    most = data.truth.reticulations
    run = measure([*NETSEARCH, "infer", data.genes, "-r", most, "--criterion", criterion, "--seed", 1, "--json"])
    outcomes = {"netsearch": Outcome(run.seconds, run.megabytes, run.json["by_reticulations"][-1]["score"])}
    if PHYLONET:
        command = f"InferNetwork_{criterion.upper()} (all) {most}"
        outcomes["PhyloNet"] = _phylonet(command, data.genes.read_text().split(), str(data.truth), limit)
    return outcomes


def _two_individuals(seed: int) -> tuple[Workload, int]:
    """100 loci of 6 species with two individuals each, and their number of reticulations, which is 3 or 4."""
    data, network = Workload(SCRATCH), netsearch.random_network(6, 3 + seed % 2, seed=seed)
    loci = netsearch.simulate(network, 100, individuals=2, seed=seed, map_out=SCRATCH / "species.txt")
    (SCRATCH / "genes.nwk").write_text(loci.to_newick())
    return data, network.reticulations


def dense_parsimony(sets: int, limit: float) -> None:
    """Many reticulations among few species make a rugged landscape, where a search is most likely to stop short."""
    heading("seed", "reticulations", "netsearch: extra lineages", "s", "PhyloNet: extra lineages", "s")
    for seed in range(1, sets + 1):
        data, most = _two_individuals(seed)
        run = measure([*NETSEARCH, "infer", *data.arguments, "-r", most, "--criterion", "mp", "--seed", 1, "--json"])
        loci = data.loci()
        members = {species: list[str]() for species in loci.species}
        for individual, species in zip(loci.individuals, loci.species_of):
            members[loci.species[species]].append(individual)
        mapped = ";".join(f"{species}:{','.join(names)}" for species, names in members.items())
        trees = data.genes.read_text().split()
        peer = _phylonet(f"InferNetwork_MP (all) {most} -a <{mapped}>", trees, "((A,B),C);", limit)
        row(seed, most, run.json["by_reticulations"][-1]["score"], run.seconds, peer.score or "stopped", peer.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="a folder that has workloads of these names; otherwise simulated")
    parser.add_argument("--only", default="", metavar="PATTERN", help="run only the tasks that match, such as search")
    parser.add_argument("--scoring-limit", type=float, default=120, help="seconds after which a peer is stopped")
    parser.add_argument("--search-limit", type=float, default=900)
    parser.add_argument("--sets", type=int, default=20, help="of two individuals a species, for dense parsimony")
    options = parser.parse_args()
    if not PHYLONET:
        print("PHYLONET is unset, so PhyloNet is left out.")
    if not PHYNETPY:
        print("phynetpy is not installed and PHYNETPY_PYTHON is unset, so PhyNetPy is left out.")
    warm_up()
    heading("task", "program", "seconds", "peak MB", "score", "times netsearch's")
    for name, criterion, count in SCORINGS:
        if re.search(options.only, task := f"score {count:,} trees of {name}, {criterion}"):
            _report(task, scoring(workload(name, options.data), criterion, count, options.scoring_limit))
    for name, criterion in SEARCHES:
        if re.search(options.only, task := f"search {name}, {criterion}"):
            _report(task, search(workload(name, options.data), criterion, options.search_limit))
    if PHYLONET and re.search(options.only, "dense parsimony"):
        dense_parsimony(options.sets, options.search_limit)


if __name__ == "__main__":
    main()
