"""Simulate the example: eight made-up species, of which one is a hybrid of two lineages.

Run `python examples/make_example.py` to write the other files of this folder again.
"""

from pathlib import Path

import numpy as np

import netsearch
from netsearch import shapes
from netsearch.formats.outgroup import root_shape

NETWORK = (
    "(((((coastal,dune):0.9,(hybrid)#H1:::0.65):0.8,meadow):0.7,"
    "(((alpine,#H1:::0.35):0.9,forest):0.6,river):0.9):3.0,outgroup);"
)
LOCI = 300
SCRIPT = "#NEXUS\nBEGIN TREES;\n{trees}END;\nBEGIN PHYLONET;\nInferNetwork_ML (all) 1 -rs 1;\nEND;\n"


def as_iqtree_writes(shape: str, names: tuple[str, ...], generator: np.random.Generator) -> str:
    """The tree with a three-way root in an arbitrary place, and with made-up lengths and support values."""

    def text(node: str) -> str:
        length = f":{generator.exponential(0.02):.5f}"
        if len(node) == 1:
            return names[ord(node) - shapes.FIRST_LEAF] + length
        return f"({','.join(map(text, shapes.children_of(node)))}){int(100 - 55 * generator.random() ** 3)}{length}"

    rooted = root_shape(shape, {shapes.leaf(0): 0})
    assert rooted
    first, rest = sorted(shapes.children_of(rooted[0]), key=len)
    return f"({','.join(map(text, [first, *shapes.children_of(rest)]))});\n"


def main() -> None:
    folder, generator = Path(__file__).parent, np.random.default_rng(1)
    loci = netsearch.simulate(NETWORK, LOCI, seed=1)
    (folder / "true.nwk").write_text(NETWORK + "\n")
    (folder / "genes.nwk").write_text(loci.to_newick())
    unrooted = (as_iqtree_writes(loci.trees[tree], loci.individuals, generator) for tree in loci.samples.column)
    (folder / "iqtree.treefile").write_text("".join(unrooted))
    trees = "".join(f"Tree gt{index} = {tree}\n" for index, tree in enumerate(loci.to_newick().split()[:100]))
    (folder / "phylonet.nex").write_text(SCRIPT.format(trees=trees))
    read = netsearch.read_gene_trees(folder / "iqtree.treefile", outgroup="outgroup", min_support=50)
    netsearch.plot(netsearch.infer(read, seed=1, bootstrap=20).best.network, folder / "network.svg")


if __name__ == "__main__":
    main()
