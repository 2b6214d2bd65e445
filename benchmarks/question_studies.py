"""Studies for a reviewer's questions: gene flow of known share and time, and windows along a recombining genome."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.hard_studies import Flow, network_of
from benchmarks.sequences import Genealogy, Study, chooser, heights_of, joined_alignment, write_study
from benchmarks.tree_programs import PROGRAMS
from netsearch import Network

WINDOW = 10_000
_POINTS = 3  # genealogies in a window, each of which gives it as many sites


def study_of(seed: int) -> Study:
    """Every third has very uneven rates among its lineages."""
    one_of = chooser(seed)
    usual = Study(
        seed,
        taxa=one_of(7, 8, 10, 14),
        reticulations=one_of(1, 1, 2),
        loci=500,
        sites=one_of(300, 600),
        scale=one_of(0.5, 1.0, 1.0, 2.0),
        rate=one_of(0.003, 0.006, 0.012),
        program=one_of("fasttree", "distances"),
        missing=one_of(0.0, 0.1),
    )
    return replace(usual, fast=3.0, spread=0.5) if seed % 3 == 2 else usual


def written(seed: int, data: Path) -> Path:
    """The first reticulation carries a fifth of the genome, and any second one more."""
    study = study_of(seed)
    write_study(study, data / str(seed), network_of(study, (Flow(0.2, 0.2), Flow(0.25, 0.45))[: study.reticulations]))
    return data / str(seed)


def _recombining(network: Network, windows: int, rate: float, seed: int):
    """Population i is edge i. Time is in coalescent units, and `rate` in recombinations a window in one of those."""
    import msprime

    model, heights = msprime.Demography.isolated_model([1] * (len(network.edges) + 1)), heights_of(network)
    for node in sorted(range(len(network.taxa), network.root + 1), key=heights.__getitem__):
        *shared, last = network.edges_above[node] or [len(network.edges)]
        for below in network.edges_below[node]:
            for edge in shared:
                model.add_mass_migration(heights[node], source=below, dest=edge, proportion=network.edges[edge].gamma)
            model.add_mass_migration(heights[node], source=below, dest=last, proportion=1)
    samples = [msprime.SampleSet(1, population=leaf) for leaf in range(len(network.taxa))]
    genome = {"sequence_length": windows * WINDOW, "recombination_rate": rate / WINDOW, "record_migrations": True}
    return msprime.sim_ancestry(samples, demography=model, ploidy=1, random_seed=seed + 1, model="smc_prime", **genome)


def _genealogy(tree) -> Genealogy:
    nodes = sorted(tree.nodes(), key=lambda node: (tree.time(node), node))
    number = {node: index for index, node in enumerate(nodes)}
    return Genealogy([number.get(tree.parent(node), -1) for node in nodes], np.array(list(map(tree.time, nodes))))


def written_windows(seed: int, data: Path, windows: int = 1000) -> Path:
    """windows.tsv has a column `took`, which is 1 if some lineage took the minor edge at most of a window's points.

    Every third genome is of a tree.
    """
    folder = data / f"windows{seed}"
    if (folder / "windows.tsv").exists():
        return folder
    study = replace(study_of(seed), taxa=6 + seed % 2, sites=150, program="distances", missing=0.0, fast=1.0)
    network = network_of(study, (Flow(0.1, 0.4),) * bool(seed % 3))
    ancestry, rows = _recombining(network, windows, (0.01, 0.03, 0.1, 0.3)[seed % 4], seed), []
    points, moves = (np.arange(windows * _POINTS) + 0.5) * WINDOW / _POINTS, ancestry.tables.migrations
    is_minor = np.isin(moves.dest, [network.major_and_minor(node)[1] for node in network.hybrid_nodes])
    took = ((moves.left[is_minor, None] <= points) & (points < moves.right[is_minor, None])).any(axis=0)
    trees, generator = [_genealogy(ancestry.at(each)) for each in points], np.random.default_rng([seed, 5])
    alignments = [
        joined_alignment(trees[at : at + _POINTS], network, study, generator) for at in range(0, len(trees), _POINTS)
    ]
    for at, tree in enumerate(PROGRAMS[study.program](alignments, True).split()):
        is_inside = took[at * _POINTS : (at + 1) * _POINTS].mean() > 0.5
        rows.append(f"chr1\t{at * WINDOW + 1}\t{(at + 1) * WINDOW}\t{int(is_inside)}\t{tree}\n")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "true.nwk").write_text(f"{network}\n")
    (folder / "windows.tsv").write_text("chromosome\tstart\tend\ttook\ttree\n" + "".join(rows))
    return folder
