"""How often the answers are right, on fresh simulations: topologies, the number of reticulations, tests and support."""

import argparse
import random
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

import netsearch
from benchmarks.measure import heading, row
from netsearch import Loci, Network, shapes
from netsearch.assess.bootstrap import summarize
from netsearch.moves.displayed import major_tree

CRITERIA = ("ml", "mpl", "mp")
TAXA, LOCI = 8, 500
CLEAR_GAIN = 0.1  # log units a locus by which a clear reticulation beats the best tree
ERROR_RATE = 0.1
infer = partial(netsearch.infer, jobs=1)


def clear_networks(first_seed: int) -> Iterator[Network]:
    """Random networks with one clear reticulation, judged on loci that are used for nothing else."""
    for seed in count(first_seed):
        network = netsearch.random_network(TAXA, 1, seed=seed)
        loci = netsearch.simulate(network, LOCI, seed=seed)
        tree = infer(loci, max_reticulations=0, effort="quick", seed=seed).best
        if netsearch.score(loci, network)[0].score - tree.score > CLEAR_GAIN * LOCI:
            yield network


def with_errors(loci: Loci, seed: int) -> str:
    """Newick in which a share of the inner edges, given support 10, has suffered a nearest-neighbour interchange."""
    generator = random.Random(seed)

    def text(shape: str) -> str:
        if len(shape) == 1:
            return loci.individuals[ord(shape) - shapes.FIRST_LEAF]
        children = generator.sample(shapes.children_of(shape), 2)
        for inner, sibling in (children, children[::-1]):
            if len(inner) > 1 and generator.random() < ERROR_RATE:
                kept, moved = generator.sample(shapes.children_of(inner), 2)
                return f"(({text(kept)},{text(sibling)})10,{text(moved)})100"
        return f"({','.join(map(text, children))})100"

    return "".join(text(loci.trees[tree]) + ";\n" for tree in loci.samples.column)


def choice(runs: int) -> None:
    """The default rule of each criterion: runs that chose no, one, and more reticulations."""
    heading("truth", "gene trees", *CRITERIA)
    trees = [netsearch.random_network(TAXA, seed=seed) for seed in range(100, 100 + runs)]
    for truth, networks in (("a tree", trees), ("one reticulation", list(islice(clear_networks(2000), runs)))):
        true = [netsearch.simulate(network, LOCI, seed=seed) for seed, network in enumerate(networks, 100)]
        wrong = [with_errors(loci, seed) for seed, loci in enumerate(true)]
        for kind, data in {
            "true": true,
            "with errors": [netsearch.read_gene_trees(text) for text in wrong],
            "errors collapsed": [netsearch.read_gene_trees(text, min_support=50) for text in wrong],
        }.items():
            cells = []
            for criterion in CRITERIA:
                results = (infer(loci, criterion=criterion, max_reticulations=2, seed=1) for loci in data)
                chosen = Counter(result.best.network.reticulations for result in results)
                cells.append(" / ".join(str(chosen[number]) for number in range(3)))
            row(truth, kind, *cells)


def recovery(runs: int) -> None:
    """Ten taxa and two reticulations, given that number: the same topology rooted, and semi-directed."""
    heading("loci", *CRITERIA)
    networks = [netsearch.random_network(10, 2, seed=seed) for seed in range(runs)]
    for loci in (100, 1000):
        data, cells = [netsearch.simulate(network, loci, seed=seed) for seed, network in enumerate(networks)], []
        for criterion in CRITERIA:
            found = (infer(each, criterion=criterion, max_reticulations=2, choose="score", seed=1) for each in data)
            compared = [netsearch.compare(network, result.best.network) for network, result in zip(networks, found)]
            distance = np.mean([each.softwired_distance for each in compared])
            cells.append(
                f"{sum(each.same_rooted for each in compared)} of {runs}; mean softwired distance {distance:.1f}"
            )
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
        both = [summarize(result.best.network, list(found)) for found in (result.bootstrap.networks, separate)]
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
    parts = {part.__name__: part for part in (choice, recovery, fit, bootstrap, bootstrap_cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--runs", type=int, default=20)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.runs)


if __name__ == "__main__":
    main()
