"""How often the answers are right, on fresh simulations: topologies, the number of reticulations, tests and support."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np

import netsearch
from benchmarks import estimated
from benchmarks.measure import heading, row
from benchmarks.sequences import CLEAR_GAIN
from benchmarks.workloads import SCRATCH
from netsearch import Network
from netsearch.moves.displayed import major_tree
from netsearch.selection.bootstrap import summarize

CRITERIA = ("ml", "mpl", "mp")
TAXA, LOCI = 8, 500
infer = partial(netsearch.infer, jobs=1)


def clear_networks(first_seed: int) -> Iterator[Network]:
    """Random networks with one clear reticulation, judged on loci that are used for nothing else."""
    for seed in count(first_seed):
        network = netsearch.random_network(TAXA, 1, seed=seed)
        loci = netsearch.simulate(network, LOCI, seed=seed)
        tree = infer(loci, max_reticulations=0, effort="quick", seed=seed).best
        if netsearch.score(loci, network)[0].score - tree.score > CLEAR_GAIN * LOCI:
            yield network


def choice(runs: int) -> None:
    """The default rule of each criterion on true topologies: runs that chose no, one, and more reticulations."""
    heading("truth", *CRITERIA)
    trees = [netsearch.random_network(TAXA, seed=seed) for seed in range(100, 100 + runs)]
    for truth, networks in (("a tree", trees), ("one reticulation", list(islice(clear_networks(2000), runs)))):
        data, cells = [netsearch.simulate(network, LOCI, seed=seed) for seed, network in enumerate(networks, 100)], []
        for criterion in CRITERIA:
            results = (infer(loci, criterion=criterion, max_reticulations=2, seed=1) for loci in data)
            chosen = Counter(result.best.network.reticulations for result in results)
            cells.append(" / ".join(str(chosen[number]) for number in range(3)))
        row(truth, *cells)


def recovery(runs: int) -> None:
    """Ten taxa and two reticulations, given that number: the same topology rooted, and semi-directed."""
    heading("loci", *CRITERIA, "quartet")
    networks = [netsearch.random_network(10, 2, seed=seed) for seed in range(runs)]
    for loci in (100, 1000):
        data, cells = [netsearch.simulate(network, loci, seed=seed) for seed, network in enumerate(networks)], []
        for criterion in (*CRITERIA, "quartet"):
            found = (infer(each, criterion=criterion, max_reticulations=2, choose="score", seed=1) for each in data)
            compared = [netsearch.compare(network, result.best.network) for network, result in zip(networks, found)]
            rooted = "no root" if criterion == "quartet" else sum(each.same_rooted for each in compared)
            cells.append(f"{rooted} / {sum(each.same_semidirected for each in compared)}")
        row(loci, *cells)


def fit(runs: int) -> None:
    """Rejections at 5%, with ten data sets for each network."""
    rejected = Counter[str]()
    for index, network in enumerate(islice(clear_networks(1000), runs)):
        for seed in range(10 * index, 10 * index + 10):
            loci = netsearch.simulate(network, LOCI, seed=seed)
            for name, tested in (("the true network", network), ("its major tree", major_tree(network))):
                rejected[name] += netsearch.check(loci, tested, simulations=99, seed=seed).p_value <= 0.05
    heading("tested", "rejected")
    for name, times in rejected.items():
        row(name, f"{times} of {10 * runs}")


def bootstrap(runs: int) -> None:
    """Support from --bootstrap, and from full independent searches of the same resamples, on few loci."""
    heading("seed", "reticulation support", "independently", "mean clade support", "independently")
    for seed in range(4):
        loci = netsearch.simulate(netsearch.random_network(TAXA, 1, seed=seed), 60, seed=seed)
        search = partial(infer, max_reticulations=1, choose="score")
        result = search(loci, seed=seed, bootstrap=2 * runs)
        draws = (np.random.default_rng([seed, 1, index]).multinomial(60, [1 / 60] * 60) for index in range(2 * runs))
        separate = [search(loci.reweighted(draw), seed=index).best.network for index, draw in enumerate(draws)]
        both = [
            summarize(result.best.network, [[each] for each in found])
            for found in (result.bootstrap.networks, separate)
        ]
        row(seed, *(each.events["H1"].edge for each in both), *(np.mean([*each.clades.values()]) for each in both))


def bootstrap_cost(runs: int) -> None:
    loci, seconds = netsearch.simulate(netsearch.random_network(10, 2, seed=1), 1000, seed=1), []
    for replicates in (0, 0, 5 * runs):  # the first run loads the compiled code
        started = time.perf_counter()
        infer(loci, max_reticulations=2, choose="score", seed=1, bootstrap=replicates)
        seconds.append(time.perf_counter() - started)
    heading("one search: s", "replicates", "with them: s", "cost in searches")
    row(seconds[1], 5 * runs, seconds[2], seconds[2] / seconds[1] - 1)


def main() -> None:
    on_true_trees = {part.__name__: part for part in (choice, recovery, fit, bootstrap, bootstrap_cost)}
    from_sequences = {part.__name__: part for part in estimated.PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*from_sequences, *on_true_trees]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--runs", type=int, default=20, help="for the parts on true trees")
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies and their runs")
    options = parser.parse_args()
    for name in options.parts or names:
        if name in from_sequences:
            from_sequences[name](options.data, list(range(estimated.STUDIES)))
        else:
            on_true_trees[name](options.runs)


if __name__ == "__main__":
    main()
