"""Studies with several samples of each species, or several chromosomes, which may disagree."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import netsearch
from benchmarks.hard_studies import Flow, network_of
from benchmarks.large_studies import quick_genealogy
from benchmarks.sequences import OUTGROUP, Study, chooser, write_study
from netsearch import Network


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
