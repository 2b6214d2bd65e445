"""Studies of 50 to 1,000 taxa, whose trees are estimated from 500 sites with a tenth of the sequences missing.

A name such as taxa100_ret8_seed1 is one of our random networks, whose donors lie far from their recipients. One such
as n100r10_seed1 is from InPhyNet's file of that name, whose cycles are small and crowded. `_loci5000` may follow.
"""

import re
import sys
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.sequences import OUTGROUP, Genealogy, Study, heights_of, with_outgroup, write_study
from netsearch import Network

_NAME = re.compile(r"(taxa(\d+)_ret(\d+)|n\d+r\d+)_seed(\d+)(?:_loci(\d+))?")
_LOCI = _SITES = 500
_MISSING = 0.1
_MOST_WITH_SUPPORTS = 125_000  # taxa times loci: past this FastTree's supports would take hours


def quick_genealogy(network: Network, generator: np.random.Generator) -> Genealogy:
    """msprime takes a second for a locus of 500 species. Lengths need not agree in time, so ages go from the root."""
    lengths, parents = [0.0] * len(network.taxa), [-1] * len(network.taxa)
    waiting: dict[int, list[int]] = {leaf: [leaf] for leaf in range(len(network.taxa))}

    def crossed(lineages: list[int], left: float) -> list[int]:
        while len(lineages) > 1 and (wait := generator.exponential(2 / len(lineages) / (len(lineages) - 1))) < left:
            for lineage in lineages:
                lengths[lineage] += wait
            for _ in range(2):
                parents[lineages.pop(generator.integers(len(lineages)))] = len(parents)
            lineages.append(len(parents))
            lengths.append(0.0)
            parents.append(-1)
            left -= wait
        for lineage in lineages:
            lengths[lineage] += left
        return lineages

    for node, above in enumerate(network.edges_above[:-1]):
        lineages, edges = waiting.pop(node, []), [network.edges[edge] for edge in above]
        sides = [len(edges) > 1 and generator.random() > edges[0].gamma for _ in lineages]
        for side, edge in enumerate(edges):
            own = [lineage for lineage, taken in zip(lineages, sides) if taken == side]
            waiting.setdefault(edge.parent, []).extend(crossed(own, edge.length))
    crossed(waiting[network.root], np.inf)
    ages = np.zeros(len(parents))
    for node in range(len(parents) - 2, -1, -1):
        ages[node] = ages[parents[node]] - lengths[node]
    return Genealogy(parents, ages)


def _published(file: Path, study: Study) -> Network:
    ingroup = netsearch.read_networks(file)[study.seed]
    height = heights_of(ingroup)[-1] + study.stem
    return netsearch.read_network(f"({str(ingroup)[:-1]}:{study.stem},{OUTGROUP}:{height:.6f});")


def written(name: str, data: Path, published: Path | None) -> Path:
    """The study's folder. `published` is the folder of InPhyNet's networks."""
    if (data / name / "genes.nwk").exists():
        return data / name
    if not (parts := _NAME.fullmatch(name)) or not (parts[2] or published):
        sys.exit(f"Name a study such as taxa100_ret8_seed1, or with --networks one such as n100r10_seed1, not {name}.")
    taxa, seed = int(parts[2] or re.findall(r"\d+", name)[0]) + 1, int(parts[4])
    loci = int(parts[5] or _LOCI)
    program = "distances" if taxa * loci <= _MOST_WITH_SUPPORTS else "joining"
    study = Study(seed, taxa, 0, loci, _SITES, rate=0.006, program=program, missing=_MISSING)
    network = (
        with_outgroup(study, int(parts[3]), seed) if parts[2] else _published(published / f"{parts[1]}.nwk", study)
    )
    generator = np.random.default_rng([seed, 12])
    write_study(study, data / name, network, [quick_genealogy(network, generator) for _ in range(study.loci)])
    return data / name
