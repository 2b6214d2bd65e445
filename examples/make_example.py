"""Simulate the example: eight made-up species, of which one is a hybrid of two lineages.

Two smaller studies have windows along a genome, and tetraploids.
Run `python -m examples.make_example`, with IQ-TREE installed, to write the other files of this folder again.
"""

import gzip
import shutil
import tempfile
import zipfile
from pathlib import Path

import netsearch
from benchmarks.chromosomes import vcf_lines
from benchmarks.copy_studies import polyploid_study
from benchmarks.question_studies import written_windows
from benchmarks.sequences import Study, alignments_of, write_study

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


def write_sequences(folder: Path) -> None:
    """Of the same species: 100 alignments, and a VCF of 20 short chromosomes with its sample sheet."""
    network = netsearch.read_network(DATED)
    with zipfile.ZipFile(folder / "alignments.zip", "w") as archive:
        for number, each in enumerate(alignments_of(Study(1, 8, 1, 100, sites=500), network)[1], 1):
            text = "".join(f">{name}\n{own}\n" for name, own in each.items())
            archive.writestr(zipfile.ZipInfo(f"locus{number}.fasta"), text, zipfile.ZIP_DEFLATED)
    header, names, *records = vcf_lines(network, 20, 8_000, seed=1, is_phased=False)
    samples = {name: f"S{number}" for number, name in enumerate(network.taxa, 1)}
    names = "\t".join(samples.get(each, each) for each in names.split()) + "\n"
    (folder / "calls.vcf.gz").write_bytes(gzip.compress("".join([header, names, *records]).encode(), mtime=0))
    rows = (f"{sample},{name},{'yes' if name == 'outgroup' else 'no'}\n" for name, sample in samples.items())
    (folder / "samples.csv").write_text("sample,species,outgroup\n" + "".join(rows))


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
    write_sequences(folder)


if __name__ == "__main__":
    main()
