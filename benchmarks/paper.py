"""The experiments of Yu and Nakhleh's paper: random networks, the MUL-tree baseline, and the controlled cases."""

import argparse
import ast
import math
import re
import resource
import signal
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import netsearch
from benchmarks.measure import heading, row
from benchmarks.paper_cases import cases, gene_trees
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.weights import COST, LINEAR
from netsearch.reconcile.multree import mul_extra_lineages, mul_probability
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.reference import cal_prob, count_xl

PAPER_FINISHED = {1: 99, 2: 96, 4: 84, 6: 54, 8: 32}
TAXA, SECONDS, MEMORY = 24, 60, "4G"
BASELINE_SECONDS = 2
PLAIN: dict[str, tuple[Any, Any]] = {"mp": (mul_extra_lineages, count_xl), "ml": (mul_probability, cal_prob)}
Timings = dict[int, list[tuple[float, float, float]]]


def timed(work: Callable[[], object], limit: float) -> float:
    """Seconds, or infinity if the work passes the limit on time or memory."""

    def expire(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, limit)
    started = time.perf_counter()
    try:
        work()
        return time.perf_counter() - started
    except (TimeoutError, netsearch.LimitError):
        return math.inf
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def random_networks(count: int) -> None:
    titles = ("finished", "median s", "longest s")
    heading("reticulations", "paper finished", *(f"{name}: {title}" for name in ("ml", "mp") for title in titles))
    for reticulations, paper in PAPER_FINISHED.items():
        seconds: dict[str, list[float]] = {"ml": [], "mp": []}
        for seed in range(count):
            network = netsearch.random_network(TAXA, reticulations, seed=seed)
            for criterion, trees in (("ml", 10), ("mp", 1000)):
                loci = netsearch.simulate(network, trees, seed=seed)
                work = partial(netsearch.score, loci, network, criterion=criterion, max_memory=MEMORY)
                seconds[criterion].append(timed(work, SECONDS))
        cells: list[object] = []
        for found in seconds.values():
            finished = list(filter(math.isfinite, found))
            cells += [f"{len(finished)} of {count}", median(found), max(finished)]
        row(reticulations, f"{paper} of 100", *cells)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10:,} MB")


def _three_ways(criterion: str, taxa: int, reticulations: int, seed: int) -> tuple[float, float, float]:
    """Seconds for ten gene trees by the MUL-tree method, by the plain algorithm, and by the engine."""
    network = netsearch.random_network(taxa, reticulations, seed=seed)
    loci = netsearch.simulate(network, 10, seed=seed)
    trees = [ast.literal_eval(re.sub(r"(\w+)", r"'\1'", line[:-1])) for line in loci.to_newick().split()]
    baseline, plain = (
        timed(lambda method=method: [method(network, tree) for tree in trees], BASELINE_SECONDS)
        for method in PLAIN[criterion]
    )
    return baseline, plain, timed(lambda: netsearch.score(loci, network, criterion=criterion), SECONDS)


def baseline(count: int) -> dict[str, Timings]:
    """At 24 taxa the MUL-tree likelihood never finishes, so it is timed on small networks with one reticulation."""
    timings = {
        "mp": {size: [_three_ways("mp", TAXA, size, seed) for seed in range(count)] for size in PAPER_FINISHED},
        "ml": {size: [_three_ways("ml", size, 1, seed) for seed in range(count)] for size in (4, 6, 8, 10, 12)},
    }
    heading("criterion", "reticulations (mp) or taxa (ml)", "MUL-tree s", "plain Python s", "engine s")
    for criterion, by_size in timings.items():
        for size, found in by_size.items():
            medians = (median(column) for column in zip(*found))
            row(criterion, size, *(value if value < math.inf else f"over {BASELINE_SECONDS}" for value in medians))
    return timings


def plot(timings: dict[str, Timings], file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    titles = {"mp": ("Extra lineages, 24 taxa", "reticulations"), "ml": ("Likelihood, one reticulation", "taxa")}
    for axes, (criterion, by_size) in zip(figure.subplots(1, 2, sharey=True), timings.items()):
        for column, colour, shift, label in ((2, "#0072B2", 0.15, "engine"), (1, "#D55E00", -0.15, "plain Python")):
            axes.plot([], "o", color=colour, label=label)
            for size, found in by_size.items():
                for times in (times for times in found if times[column] < math.inf):
                    ratio, marker = (
                        min(times[0], BASELINE_SECONDS) / times[column],
                        "^" if times[0] == math.inf else "o",
                    )
                    axes.plot(size + shift, ratio, marker, color=colour, alpha=0.5, markersize=4)
        axes.set(title=titles[criterion][0], xlabel=titles[criterion][1], yscale="log", xticks=list(by_size))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("speed-up over the MUL-tree method")
    figure.axes[1].plot([], "^", color="grey", label="at least: baseline stopped")
    figure.axes[1].legend(frameon=False)
    figure.savefig(file, dpi=110)


def controlled() -> None:
    heading("network", "criterion", "gene tree", "paper: configurations", "ours", "paper: s", "ours: s")
    for case in cases():
        for (criterion, tree), (configurations, seconds) in case.paper.items():
            loci = netsearch.read_gene_trees(gene_trees(len(case.network.taxa))[tree])
            mode, vector = COST if criterion == "mp" else LINEAR, parameter_vector(case.network)
            started = time.perf_counter()
            traversal = Traversal(case.network, loci, mode, vector, Budget())
            traversal.run()
            ours = time.perf_counter() - started
            row(case.name, criterion, tree, configurations, traversal.widest_table, seconds, ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="100 networks of each size rather than 3")
    parser.add_argument("--plot", metavar="FILE", help="draw the speed-up over the MUL-tree method")
    options = parser.parse_args()
    netsearch.score("((A,B),C);", "((A,B):1,C);")  # compiles
    controlled()
    timings = baseline(15 if options.full else 3)
    if options.plot:
        plot(timings, options.plot)
    random_networks(100 if options.full else 3)


if __name__ == "__main__":
    main()
