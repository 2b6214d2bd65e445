"""Studies with several copies of a species: allotetraploids, and gene families with duplications and losses."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.large_studies import quick_genealogy
from benchmarks.sequences import (
    OUTGROUP,
    Study,
    clear_network,
    heights_of,
    joined_alignment,
    with_outgroup,
    write_study,
)
from benchmarks.tree_programs import PROGRAMS
from netsearch import Network
from netsearch.moves.folding import subgenome_name
from netsearch.network import Edge, assemble, assemble_named, restrict

_LOST = 0.2  # of the sequences of the ingroup
_DUPLICATIONS, _FAMILY_LOSSES = 1.5, 0.25  # in a family on average; and of its genes


def _grafted(tree: Network, edge: int, height: float, clade: Network | str, names: list[str]) -> Network:
    """With a clade, under new names, that branches off an edge at some height."""
    heights, (parent, child, *_) = heights_of(tree), tree.edges[edge]
    rows = [each for at, each in enumerate(tree.edges) if at != edge]
    rows += [(parent, "fork", heights[parent] - height), ("fork", child, height - heights[child])]
    own = (
        []
        if isinstance(clade, str)
        else [(("new", each.parent), ("new", each.child), each.length) for each in clade.edges]
    )
    top, tall = (0, 0.0) if isinstance(clade, str) else (clade.root, heights_of(clade)[-1])
    leaves = dict(enumerate(tree.taxa)) | {("new", leaf): name for leaf, name in enumerate(names)}
    return assemble_named([*rows, *own, ("fork", ("new", top), height - tall)], leaves)


def _with_tetraploids(tree: Network, species: list[str], generator: np.random.Generator) -> Network:
    """Two diploid lineages that live at one time are the parents. Each left its sampled relatives some time before."""
    heights = heights_of(tree)
    diploid = tree.cluster_of(name for name in tree.taxa if name[0] == "T")
    time = generator.uniform(0.2, 0.7) * min(each for each, own in zip(heights, tree.clusters) if not diploid & ~own)
    alive = [
        edge
        for edge in tree.edges
        if tree.clusters[edge.child] & diploid and heights[edge.child] < time < heights[edge.parent]
    ]
    clade: Network | str = species[0]
    if species[1:]:
        clade = netsearch.random_network(len(species), seed=int(generator.integers(1 << 30)))
        scale = time * generator.uniform(0.4, 0.8) / heights_of(clade)[-1]
        clade = clade.with_parameters([edge.length * scale for edge in clade.edges], [None] * len(clade.edges))
    parents = [
        (tree.names(tree.clusters[alive[at].child]), heights[alive[at].parent])
        for at in generator.choice(len(alive), 2, replace=False)
    ]
    for number, (below, top) in enumerate(parents, 1):
        edge = tree.edges_above[tree.clusters.index(tree.cluster_of(below))][0]
        height = time + (top - time) * generator.uniform(0.2, 0.7)
        tree = _grafted(tree, edge, height, clade, [subgenome_name(each, number) for each in species])
    return tree


def polyploid_study(seed: int, data: Path, species: int = 0, sizes: tuple[int, ...] = (), loci: int = 200) -> Path:
    """true.nwk has a leaf for each subgenome. So has genes.nwk, for judging the phasing, and copies.nwk has none."""
    folder, generator = data / f"polyploid{seed}_{species}", np.random.default_rng([seed, 14])
    if (folder / "copies.nwk").exists():
        return folder
    sizes = sizes or tuple(generator.integers(1, 4, 1 + seed % 3).tolist())
    species = species or int(generator.integers(max(6, sum(sizes) + 4), 21))
    study = Study(seed, species - sum(sizes), 0, loci, 600, rate=0.008, program="distances", missing=_LOST)
    tree, names = with_outgroup(study, 0, seed), (f"X{number + 1:02}" for number in range(sum(sizes)))
    for size in sizes:
        tree = _with_tetraploids(tree, [next(names) for _ in range(size)], generator)
    write_study(
        replace(study, taxa=len(tree.taxa)), folder, tree, [quick_genealogy(tree, generator) for _ in range(loci)]
    )
    (folder / "copies.nwk").write_text((folder / "genes.nwk").read_text().replace("/1:", ":").replace("/2:", ":"))
    return folder


def _locus_tree(network: Network, generator: np.random.Generator) -> Network:
    """One displayed tree, in which some clades are doubled and some genes lost. A leaf is species@gene."""
    pairs = (network.edges_above[node] for node in network.hybrid_nodes)
    dropped = {second if generator.random() < network.edges[first].gamma else first for first, second in pairs}
    rows = [Edge(*edge[:3]) for at, edge in enumerate(network.edges) if at not in dropped]
    tree = assemble(tuple(f"{name}@0" for name in network.taxa), rows)
    for copy in range(1, 1 + generator.poisson(_DUPLICATIONS)):
        lengths = np.array(
            [edge.length * (not tree.names(tree.clusters[edge.child])[0].startswith(OUTGROUP)) for edge in tree.edges]
        )
        edge = int(generator.choice(len(lengths), p=lengths / lengths.sum()))
        names, child = tree.names(tree.clusters[tree.edges[edge].child]), tree.edges[edge].child
        height = heights_of(tree)[child] + generator.random() * lengths[edge]
        tree = _grafted(
            tree, edge, height, restrict(tree, names) if names[1:] else names[0], [f"{name}.{copy}" for name in names]
        )
    kept = [name for name in tree.taxa if generator.random() > _FAMILY_LOSSES]
    return restrict(tree, kept) if len(kept) > 3 else tree


def family_study(seed: int, data: Path, families: int = 400) -> Path:
    """Every other is of a network with one clear reticulation."""
    folder, generator = data / f"families{seed}", np.random.default_rng([seed, 15])
    if (folder / "genes.nwk").exists():
        return folder
    study = Study(seed, 8 + seed % 3 * 2, seed % 2, families, 500, rate=0.008, program="distances")
    network, alignments = clear_network(study), []
    for tree in (_locus_tree(network, generator) for _ in range(families)):
        own = replace(study, taxa=len(tree.taxa))
        alignments.append(joined_alignment([quick_genealogy(tree, generator)], tree, own, generator))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "true.nwk").write_text(f"{network}\n")
    (folder / "genes.nwk").write_text(PROGRAMS[study.program](alignments, True))
    return folder
