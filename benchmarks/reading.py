"""Time and memory for reading a large file of gene trees with lengths and support values."""

import argparse
import re
import sys

import numpy as np

import netsearch
from benchmarks.measure import heading, measure, row
from benchmarks.workloads import SCRATCH
from netsearch.reconcile.drawn_trees import draw_topologies
from netsearch.reconcile.parameters import parameter_vector
from netsearch.trees import compact

TAXA = 30
_OURS = "import sys, netsearch; netsearch.read_gene_trees(sys.argv[1], outgroup=sys.argv[2:])"
_DENDROPY = "import sys, dendropy; dendropy.TreeList.get(path=sys.argv[1], schema='newick')"


def write_trees(count: int) -> str:
    network, generator = netsearch.random_network(TAXA, 2, seed=1), np.random.default_rng(1)
    symbols, starts = draw_topologies(network, parameter_vector(network), np.ones((count, TAXA), np.int64), 1)
    text, file = symbols.tobytes().decode("utf-32-le"), SCRATCH / f"{count}.nwk"
    with file.open("w") as stream:
        for start, stop in zip(starts, starts[1:]):
            form = re.sub(r"(?=[,)])", ":%.6f", compact.to_newick(text[start:stop], network.taxa).replace(")", ")S"))
            stream.write(
                form.replace("S", str(generator.integers(50, 101))) % tuple(generator.random(2 * TAXA - 2)) + "\n"
            )
    return str(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trees", type=int, default=200_000)
    count = parser.parse_args().trees
    small, large = write_trees(count // 20), write_trees(count)
    heading("reader", "trees", "seconds", "peak MB")
    for reader, trees, *command in [
        ("DendroPy", count // 20, _DENDROPY, small),
        ("netsearch", count // 20, _OURS, small),
        ("netsearch", count, _OURS, large),
        ("netsearch, with --outgroup", count, _OURS, large, "T01"),
    ]:
        run = measure([sys.executable, "-c", *command])
        row(reader, trees, run.seconds, run.megabytes)


if __name__ == "__main__":
    main()
