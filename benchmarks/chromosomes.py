"""Chromosomes that recombine, simulated by msprime on a dated network, and written as a VCF."""

from collections.abc import Iterator
from typing import Any

import msprime
import numpy as np

from benchmarks.sequences import heights_of
from netsearch import Network

_SIZE = 50_000  # diploids, so a coalescent unit is twice as many generations
_MUTATION, _RECOMBINATION = 2e-8, 1e-8


def _demography(network: Network) -> msprime.Demography:
    """With a population for each edge, and a last one above the root."""
    demography, heights = msprime.Demography.isolated_model([_SIZE] * (len(network.edges) + 1)), heights_of(network)
    for node in sorted(range(len(network.taxa), network.root + 1), key=heights.__getitem__):
        above = list(network.edges_above[node]) or [len(network.edges)]
        for below in network.edges_below[node]:
            for edge in above:
                share = 1 if edge == above[-1] else network.edges[edge].gamma
                demography.add_mass_migration(2 * _SIZE * heights[node], source=below, dest=edge, proportion=share)
    return demography


def _records(name: str, simulated: Any, is_phased: bool, has_invariant: bool) -> Iterator[str]:
    last, same = 0, "\t0/0" * simulated.num_individuals
    for variant in simulated.variants():
        position, pairs = int(variant.site.position) + 1, variant.genotypes.reshape(-1, 2)
        yield from (f"{name}\t{at}\t.\tA\t.\t.\t.\t.\tGT{same}\n" for at in range(last + 1, position * has_invariant))
        calls = "\t".join(f"{a}|{b}" if is_phased else f"{a}/{b}" for a, b in (pairs if is_phased else np.sort(pairs)))
        first, *others = variant.alleles
        yield f"{name}\t{(last := position)}\t.\t{first}\t{','.join(others) or '.'}\t.\tPASS\t.\tGT\t{calls}\n"


def vcf_lines(
    network: Network, count: int, length: int, seed: int, is_phased: bool = True, has_invariant: bool = False
) -> Iterator[str]:
    """For `count` chromosomes, and one sample of each species."""
    yield '##fileformat=VCFv4.2\n##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    yield "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *network.taxa]) + "\n"
    ancestries = msprime.sim_ancestry(
        [msprime.SampleSet(1, network.edges_above[leaf][0]) for leaf in range(len(network.taxa))],
        demography=_demography(network),
        sequence_length=length,
        recombination_rate=_RECOMBINATION,
        model="smc_prime",
        num_replicates=count,
        random_seed=seed + 1,
    )
    for number, each in enumerate(ancestries, 1):
        mutated = msprime.sim_mutations(each, _MUTATION, random_seed=1000 * seed + number)
        yield from _records(f"chr{number}", mutated, is_phased, has_invariant)
