"""How many of a network's parameters the gene trees' topologies cannot tell from the others."""

from functools import lru_cache

import numpy as np

from netsearch.loci import Loci, loci_of_topologies
from netsearch.network import Network, restrict
from netsearch.reconcile.drawn_trees import as_topologies, draw_topologies
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.likelihood import Recording
from netsearch.reconcile.parameters import Layout
from netsearch.trees import compact

_LINEAGES = 3  # more tell a reticulation's parameters apart no better
_TREES_PER_EDGE, _FEWEST_TREES = 3, 100
_MOST_WORK = 5_000_000
_STEP, _FLAT = 1e-4, 1e-7  # a difference quotient is then right to about 1e-9


def _first_few(cluster: int, count: int) -> int:
    few = 0
    for _ in range(count):
        few |= (rest := cluster & ~few) & -rest
    return few


def _small_cycle_taxa(network: Network, hybrid: int) -> int:
    """Taxa that keep the shape of the network round a reticulation, which is where its parameters can be confounded."""
    parents = [network.edges[edge].parent for edge in network.edges_above[hybrid]]
    parents += [network.edges[edge].parent for node in parents for edge in network.edges_above[node]]
    recipient, found = network.clusters[hybrid], 0
    for edge in (edge for node in parents for edge in network.edges_below[node]):
        found |= _first_few(network.clusters[network.edges[edge].child] & ~recipient, _LINEAGES - 1)
    found |= _first_few(recipient, _LINEAGES)
    return found | _first_few(network.clusters[-1] & ~found, 1)


@lru_cache(maxsize=256)
def _lost_rank(network: Network, sampling: tuple[int, ...], unrooted: bool) -> int:
    """By the Jacobian of the probabilities of some gene trees, at parameters that have no special values."""
    layout, generator = Layout(network), np.random.default_rng(0)
    vector = generator.uniform(0.2, 0.6, layout.size)
    for hybrid in network.hybrid_nodes:
        layout.set_gamma(vector, network.edges_above[hybrid][0], generator.uniform(0.35, 0.65))
    rows = np.tile(sampling, (max(_FEWEST_TREES, _TREES_PER_EDGE * len(network.edges)), 1))
    trees = sorted(set(map(compact.collapse, as_topologies(draw_topologies(network, vector, rows, 0)))))
    loci = loci_of_topologies(
        trees, species=network.taxa, individuals=network.taxa, species_of=tuple(range(len(sampling)))
    )
    loci = loci.with_topologies(loci.trees, np.full(len(trees), unrooted))
    try:
        recording = Recording(network, loci, vector, Budget(work=_MOST_WORK))
    except TooCostly:  # it takes many lineages in the cycles, and those tell the parameters apart
        return 0
    free = layout.free(recording.capacities)

    def logs(place: int, step: float) -> np.ndarray:
        moved = vector.copy()
        moved[place] += step
        moved[place + 1] -= step * (place >= layout.gammas.start)
        return recording.locus_logs(moved)

    jacobian = np.array([logs(place, _STEP) - logs(place, -_STEP) for place in free.tolist()]) / (2 * _STEP)
    return len(free) - int(np.linalg.matrix_rank(jacobian, _FLAT * len(trees) ** 0.5))


def confounded(network: Network, loci: Loci) -> int:
    """Of the parameters that the score depends on, the number that add nothing to what the others can fit."""
    kept = 0
    for hybrid in network.hybrid_nodes:
        kept |= _small_cycle_taxa(network, hybrid)
    if not kept:
        return 0
    part, most = restrict(network, network.names(kept)), loci.sampling.max(axis=0)
    sampling = tuple(min(int(most[network.taxa.index(name)]), _LINEAGES) for name in part.taxa)
    return _lost_rank(part.with_parameters(*[[None] * len(part.edges)] * 2), sampling, bool(loci.unrooted.all()))
