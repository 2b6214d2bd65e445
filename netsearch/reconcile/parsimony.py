"""Extra lineages: the fewest with which each gene tree fits in the network."""

from collections.abc import Iterator

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import split_blocks, with_room
from netsearch.reconcile.engine import Budget, Chunk, Traversal
from netsearch.reconcile.kernels.usage import EXPECTED, edge_usage, keep_cheapest
from netsearch.reconcile.kernels.weights import COST, LINEAR
from netsearch.reconcile.mixture import locus_means
from netsearch.reconcile.parameters import Layout


def cost_traversal(network: Network, loci: Loci, budget: Budget, chosen: np.ndarray | None = None) -> Traversal:
    return Traversal(network, loci, COST, np.ones(Layout(network).size), budget, chosen=chosen)


def tree_costs(loci: Loci, topology_costs: np.ndarray) -> np.ndarray:
    """An unrooted tree costs what its best rooting does."""
    return np.minimum.reduceat(topology_costs[loci.rootings.column], loci.rootings.starts)


def locus_costs(network: Network, loci: Loci, budget: Budget) -> np.ndarray:
    return locus_means(loci, tree_costs(loci, cost_traversal(network, loci, budget).run()))


def cheapest_histories(traversal: Traversal) -> Iterator[Chunk]:
    """Tapes whose coefficient is 1 on the operations of a cheapest history, and 0 on the others."""
    for chunk in traversal.record():
        keep_cheapest(chunk.tape, with_room(traversal.factors, int(chunk.tape.results.max())), chunk.stop - chunk.first)
        yield chunk


def best_rooting_weights(loci: Loci, topology_costs: np.ndarray) -> np.ndarray:
    """The weight of each topology, when each tree shares its own evenly among its cheapest rootings."""
    rootings = loci.rootings
    best = topology_costs[rootings.column] == tree_costs(loci, topology_costs)[rootings.row]
    shares = best / np.bincount(rootings.row, best)[rootings.row]
    return np.bincount(rootings.column, shares * loci.tree_weights[rootings.row], loci.topologies.size)


def with_estimated_gammas(network: Network, loci: Loci, budget: Budget) -> Network:
    """The topology with no lengths, and the share of lineages that take each edge; tied histories count evenly."""
    gammas: list[float | None] = [None] * len(network.edges)
    if network.reticulations:
        traversal = cost_traversal(network, loci, budget)
        usage = np.zeros((loci.topologies.size, network.reticulations, 2, 2))
        for first, stop, tape in cheapest_histories(traversal):
            counting = with_room(traversal.factors, int(tape.results.max()))
            counting = counting._replace(mode=LINEAR, values=np.ones(len(counting.values)))
            edge_usage(tape, counting, split_blocks(network), usage[first:stop])
        taken = np.tensordot(best_rooting_weights(loci, traversal.scores), usage[..., EXPECTED], 1)
        for node, lineages in zip(network.hybrid_nodes, taken.tolist()):
            for edge, share in zip(network.edges_above[node], lineages):
                gammas[edge] = share / sum(lineages) if sum(lineages) else None
    return network.with_parameters([None] * len(gammas), gammas)
