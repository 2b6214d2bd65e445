"""Simulate the example: eight made-up species, of which one is a hybrid of two lineages.

Two smaller studies have windows along a genome, and tetraploids.
Run `python -m examples.make_example`, with IQ-TREE installed, to write the other files of this folder again.
"""

import shutil
import tempfile
from pathlib import Path

import netsearch
from benchmarks.copy_studies import polyploid_study
from benchmarks.question_studies import written_windows
from benchmarks.sequences import Study, write_study

NETWORK = (
    "(((((coastal,dune):0.9,(hybrid)#H1:::0.65):0.8,meadow):0.7,"
    "(((alpine,#H1:::0.35):0.9,forest):0.6,river):0.9):3.0,outgroup);"
)
DATED = (  # the same, with the lengths that only sequences need
    "(((((coastal:0.5,dune:0.5):0.9,(hybrid:0.5)#H1:0.9::0.65):0.8,meadow:2.2):0.7,"
    "(((alpine:0.5,#H1:0.0::0.35):0.9,forest:1.4):0.6,river:2.0):0.9):3.0,outgroup:5.9);"
)
LOCI = 300
SCRIPT = "#NEXUS\nBEGIN TREES;\n{trees}END;\nBEGIN PHYLONET;\nInferNetwork_ML (all) 1 -rs 1;\nEND;\n"


def write_small_studies(folder: Path) -> None:
    """The windows' second half is called X, though it is no different, and the column of true answers is dropped."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(polyploid_study(4, Path(scratch), 8, (2,), 150) / "copies.nwk", folder / "polyploids.nwk")
        genome = written_windows(5002, Path(scratch), 300)
        rows = [line.split("\t") for line in (genome / "windows.tsv").read_text().splitlines(keepends=True)]
        names = ["chromosome", *["1"] * 150, *["X"] * 150]
        lines = ("\t".join([name, *row[1:3], row[4]]) for name, row in zip(names, rows))
        (folder / "windows.tsv").write_text("".join(lines))
        shutil.copy(genome / "true.nwk", folder / "windows.nwk")


def main() -> None:
    folder, loci = Path(__file__).parent, netsearch.simulate(NETWORK, LOCI, seed=1)
    (folder / "true.nwk").write_text(NETWORK + "\n")
    (folder / "genes.nwk").write_text(loci.to_newick())
    trees = "".join(f"Tree gt{index} = {tree}\n" for index, tree in enumerate(loci.to_newick().split()[:100]))
    (folder / "phylonet.nex").write_text(SCRIPT.format(trees=trees))
    with tempfile.TemporaryDirectory() as scratch:
        write_study(Study(1, 8, 1, LOCI, sites=500, program="iqtree"), Path(scratch), netsearch.read_network(DATED))
        shutil.copy(Path(scratch, "genes.nwk"), folder / "iqtree.treefile")
    estimated = netsearch.read_gene_trees(folder / "iqtree.treefile", outgroup="outgroup")
    result = netsearch.infer(estimated, seed=1)
    (folder / "iqtree.nwk").write_text(result.best.network.to_newick("dendroscope") + "\n")
    netsearch.plot(result, folder.parent / "docs/network.svg")
    write_small_studies(folder)


if __name__ == "__main__":
    main()
