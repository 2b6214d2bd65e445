"""Studies with several samples of each species, or several chromosomes, which may disagree."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.hard_studies import Flow, network_of
from benchmarks.large_studies import quick_genealogy
from benchmarks.sequences import OUTGROUP, Study, chooser, write_study
from netsearch import Network
from netsearch.moves.displayed import major_tree
from netsearch.moves.neighbours import events_of


def study_of(seed: int, loci: int, reticulations: int) -> Study:
    one_of = chooser(seed)
    sites, scale, rate = one_of(400, 600), one_of(0.7, 1.0, 2.0), one_of(0.003, 0.006)
    return Study(seed, one_of(6, 7, 8), reticulations, loci, sites, scale, rate=rate, program="distances")


def samples_of(network: Network, count: int) -> dict[str, list[str]]:
    """The outgroup has one."""
    return {name: [f"{name}_{at}" for at in range(count)] for name in network.taxa if name != OUTGROUP}


def of_samples(network: Network, samples: dict[str, list[str]]) -> Network:
    """With a leaf for each sample, on branches without length."""
    text = str(network)
    for name, (first, *others) in samples.items():
        text = text.replace(f"{name}:", "(" * len(others) + first + "".join(f":0,{each}:0)" for each in others) + ":")
    return netsearch.read_network(text)


def _write(study: Study, folder: Path, truth: Network, histories: list[Network], samples: dict[str, list[str]]) -> Path:
    """Each locus has its own of the `histories`, which have the samples for leaves."""
    if not (folder / "species.txt").exists():
        generator = np.random.default_rng([study.seed, 12])
        trees = [quick_genealogy(each, generator) for each in histories]
        runs = generator.geometric(1 / study.linked, study.loci)
        trees = [trees[at] for at in np.repeat(np.cumsum([0, *runs[:-1]]), runs)[: study.loci]]
        write_study(replace(study, taxa=len(histories[0].taxa)), folder, histories[0], trees)
        (folder / "true.nwk").write_text(f"{truth}\n")
        rows = (f"{each} {name}\n" for name, own in (samples | {OUTGROUP: [OUTGROUP]}).items() for each in own)
        (folder / "species.txt").write_text("".join(rows))
    return folder


def with_individuals(seed: int, count: int, data: Path) -> Path:
    """Seven species and 250 loci, with one reticulation."""
    study = replace(study_of(seed, 250, 1), taxa=7, program="joining")
    network = network_of(study, (Flow(0.2, 0.4),))
    samples = samples_of(network, count)
    return _write(study, data / f"individuals{count}_{seed}", network, [of_samples(network, samples)] * 250, samples)


def _strangers(network: Network, seed: int) -> tuple[str, str]:
    """Two species of the ingroup that are not sisters, and that no gene flow touches."""
    tree, touched = major_tree(network), {name for each in events_of(network) for name in network.names(each.recipient)}
    pairs = [pair for pair in permutations(tree.taxa[1:], 2) if tree.cluster_of(pair) not in tree.clusters]
    pairs = [pair for pair in pairs if touched.isdisjoint(pair)] or pairs
    return pairs[np.random.default_rng([seed, 13]).integers(len(pairs))]


def with_samples(seed: int, data: Path, is_odd: bool) -> tuple[Path, str | None]:
    """Three samples of one species and two of another, in 500 loci. The odd one, if any, has 30% from a third.

    Every other study has gene flow too, and every third of those that are alike has linked loci.
    """
    study = replace(study_of(seed, 500, seed % 2), linked=4.0 if seed % 3 == 0 and not is_odd else 1.0)
    network = network_of(study, (Flow(0.2, 0.4),) * study.reticulations)
    (own, donor), recipients = _strangers(network, seed), [network.names(each.recipient) for each in events_of(network)]
    second = next((names[0] for names in recipients if names[0] != own), donor)
    samples = samples_of(network, 1) | {
        name: samples_of(network, count)[name] for name, count in ((second, 2), (own, 3))
    }
    moved = samples | {own: samples[own][1:], donor: [*samples[donor], samples[own][0]]}
    usual, other = of_samples(network, samples), of_samples(network, moved)
    histories = [other if is_odd and draw < 0.3 else usual for draw in np.random.default_rng(seed).random(500)]
    folder = _write(study, data / f"samples{seed}{'_odd' * is_odd}", network, histories, samples)
    return folder, samples[own][0] if is_odd else None


def with_chromosomes(seed: int, data: Path, is_odd: bool) -> tuple[Path, str | None]:
    """2,500 windows on 13 chromosomes, with 10% gene flow. On the odd one, if any, two species have changed places.

    Every other study has linked windows, and every third of those that are alike is of a tree.
    """
    has_flow = is_odd or seed % 3 > 0
    study = replace(study_of(seed, 2500, int(has_flow)), linked=(1.0, 4.0)[seed % 2], sites=300, program="joining")
    network = network_of(study, (Flow(0.1, 0.1),) * has_flow)
    samples, (one, other), of_locus = samples_of(network, 1), _strangers(network, seed), np.arange(2500) * 13 // 2500
    usual, swapped = (
        of_samples(network, each) for each in (samples, samples | {one: samples[other], other: samples[one]})
    )
    histories = [swapped if is_odd and each == 12 else usual for each in of_locus]
    folder = _write(study, data / f"chromosomes{seed}{'_odd' * is_odd}", network, histories, samples)
    trees = enumerate(zip(of_locus, (folder / "genes.nwk").read_text().split()))
    rows = (f"chr{chromosome + 1}\t{at * 10_000 + 1}\t{tree}\n" for at, (chromosome, tree) in trees)
    (folder / "windows.tsv").write_text("chromosome\tstart\ttree\n" + "".join(rows))
    return folder, "chr13" if is_odd else None
