"""Studies whose errors favour one wrong topology, and studies whose gene flow is hard to see.

The kinds go round in turn. The open rounds served to set thresholds, and the held-out ones to check them. The fresh
ones had no part in the rule that chooses the answer.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import netsearch
from benchmarks.sequences import OUTGROUP, Study, chooser, heights_of, with_outgroup, write_study
from netsearch import Network
from netsearch.network import Edge, assemble
from netsearch.reconcile.shown_quartets import shown_topologies

FIRST_SEED = 2000
ROUNDS = {"open": (0, 28), "held-out": (28, 40), "fresh": (40, 52), "all": (0, 52)}
_CROSSING = 0.01  # coalescent units that a lineage takes from a sampled donor
_APART = 0.5  # coalescent units since donor and recipient parted, beyond which their topologies show gene flow
_WINDOW = 10_000


class Flow(NamedTuple):
    """The range of a reticulation's share. A ghost's branch leaves the stem of the ingroup."""

    least: float
    most: float
    is_ghost: bool = False


class Kind(NamedTuple):
    """`conditions` draws fields of a `Study`. Without `flows` of its own, every third study has a strong one."""

    conditions: Callable[[Callable[..., Any]], dict[str, Any]] = lambda one_of: {}
    flows: tuple[Flow, ...] | None = None
    file: str = "genes.nwk"


_STRONG, _WEAK = Flow(0.2, 0.45), Flow(0.05, 0.1)
KINDS = {
    "remote outgroup": Kind(
        lambda one_of: {"stem": one_of(40.0, 80.0, 120.0), "fast": one_of(1.0, 2.0), "spread": one_of(0.3, 0.5)}
    ),
    "uneven rates": Kind(
        lambda one_of: {"fast": one_of(3.0, 5.0), "spread": 0.6, "stem": one_of(3.0, 12.0), "rate": one_of(0.012, 0.03)}
    ),
    "drifting bases": Kind(lambda one_of: {"drift": one_of(1.0, 3.0), "stem": 12.0, "rate": one_of(0.012, 0.03)}),
    "mixed sample": Kind(lambda one_of: {"mixed": one_of(0.06, 0.12, 0.2)}),
    "dated trees": Kind(lambda one_of: {"program": "clock", "supports": False, "spread": one_of(0.1, 0.3)}),
    "linked windows": Kind(
        lambda one_of: {"linked": one_of(4.0, 10.0), "loci": 1500, "taxa": one_of(6, 7), "program": "distances"},
        file="windows.tsv",
    ),
    "uneven table": Kind(lambda one_of: {"gaps": True, "loci": 600, "program": "distances"}, file="table.csv"),
    "ghost": Kind(flows=(Flow(0.2, 0.45, is_ghost=True),)),
    "weak flow": Kind(lambda one_of: {"loci": 1000, "taxa": one_of(6, 7)}, (_WEAK,)),
    "weak beside strong": Kind(lambda one_of: {"loci": 800, "taxa": 8}, (_STRONG, _WEAK)),
    "three or four species": Kind(lambda one_of: {"taxa": one_of(4, 5), "loci": one_of(500, 1000)}, (_STRONG,)),
}


def seeds_of(which: str) -> list[int]:
    first, stop = ROUNDS[which]
    return list(range(FIRST_SEED + first * len(KINDS), FIRST_SEED + stop * len(KINDS)))


def kind_of(seed: int) -> str:
    return list(KINDS)[(seed - FIRST_SEED) % len(KINDS)]


def flows_of(seed: int) -> tuple[Flow, ...]:
    return KINDS[kind_of(seed)].flows or (_STRONG,) * ((seed - FIRST_SEED) // len(KINDS) % 3 == 2)


def study_of(seed: int) -> Study:
    one_of = chooser(seed)
    usual = Study(
        seed,
        taxa=one_of(7, 8, 10),
        reticulations=len(flows_of(seed)),
        loci=one_of(300, 600),
        sites=one_of(250, 500),
        scale=one_of(0.5, 1.0, 1.0),
        rate=one_of(0.006, 0.012),
        program=one_of("fasttree", "fasttree", "distances"),
    )
    return replace(usual, **KINDS[kind_of(seed)].conditions(one_of))


def with_flow(network: Network, flow: Flow, generator: np.random.Generator) -> Network | None:
    """A new edge at a random time within the ingroup; None if topologies could hardly show it."""
    heights, edges = heights_of(network), list(network.edges)
    stem = max(network.edges_below[network.root], key=lambda edge: edges[edge].child)
    time = generator.uniform(0, heights[edges[stem].child])
    alive = [at for at, edge in enumerate(edges) if edge.child and heights[edge.child] < time < heights[edge.parent]]
    recipient, donor = generator.choice(alive, 2, replace=False)
    donor, left = (stem, heights[edges[stem].child] + generator.uniform(1, 2.5)) if flow.is_ghost else (donor, time)
    ends, left = (edges[recipient], edges[donor]), left + _CROSSING
    both = network.clusters[ends[0].child] | network.clusters[ends[1].child]
    parted = min(height for height, below in zip(heights, network.clusters) if not both & ~below)
    are_sisters = ends[0].parent in (ends[1].parent, ends[1].child)
    if are_sisters or parted - time < _APART or left >= heights[ends[1].parent] or any(end.gamma for end in ends):
        return None
    head, tail, gamma = network.root + 1, network.root + 2, round(generator.uniform(flow.least, flow.most), 3)
    for edge, node, height, share in ((recipient, head, time, 1 - gamma), (donor, tail, left, None)):
        parent, child = edges[edge].ends
        edges[edge] = Edge(node, child, height - heights[child])
        edges.append(Edge(parent, node, heights[parent] - height, share))
    return assemble(network.taxa, [*edges, Edge(tail, head, left - time, gamma)])


def network_of(study: Study, flows: tuple[Flow, ...]) -> Network:
    generator = np.random.default_rng([study.seed, 10])
    for seed in count(1_000_000 + 10_000 * study.seed):
        network: Network | None = with_outgroup(study, 0, seed)
        for flow in flows:
            network = network and with_flow(network, flow, generator)
        if network:
            return network
    raise AssertionError


def _windows(trees: Path) -> str:
    rows = (
        f"chr1\t{_WINDOW * at + 1}\t{_WINDOW * (at + 1)}\t{tree}\n" for at, tree in enumerate(trees.read_text().split())
    )
    return "chromosome\tstart\tend\ttree\n" + "".join(rows)


def _table(trees: Path) -> str:
    loci = netsearch.read_gene_trees(trees, outgroup=OUTGROUP)
    quartets = np.array(list(combinations(range(len(loci.individuals)), 4)))
    shown = np.array(list(shown_topologies(loci.trees, len(loci.individuals), quartets)))
    rows = ["t1,t2,t3,t4,CF12_34,CF13_24,CF14_23,ngenes"]
    for quartet, counts in zip(quartets, np.tensordot(loci.tree_weights, shown, 1).T):
        if genes := counts.sum():
            names = [loci.individuals[leaf] for leaf in quartet]
            rows.append(",".join([*names, *(f"{each / genes:.6f}" for each in counts), f"{genes:.0f}"]))
    return "\n".join(rows) + "\n"


def written(seed: int, folder: Path) -> Path:
    """The study's file, as a user would give it."""
    study, file = study_of(seed), folder / KINDS[kind_of(seed)].file
    write_study(study, folder, network_of(study, flows_of(seed)))
    if not file.exists():
        file.write_text({"windows.tsv": _windows, "table.csv": _table}[file.name](folder / "genes.nwk"))
    return file
