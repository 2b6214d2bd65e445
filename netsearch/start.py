"""A starting tree, and the triple counts that guide the search."""

import numpy as np

from netsearch.loci import Loci
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import rerootings
from netsearch.network import Edge, Network, assemble
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.parsimony import best_rooting_weights, cost_traversal, locus_costs
from netsearch.reconcile.triples import count_triples, species_triples


def starting_tree(taxa: tuple[str, ...], counts: np.ndarray) -> Network:
    """Average linkage on how seldom two species are each other's closest in a triple."""
    from scipy.cluster.hierarchy import linkage

    size, triples = len(taxa), species_triples(len(taxa))
    totals = counts.sum(axis=1)
    shares = counts / np.where(totals > 0, totals, 1)[:, None]
    together, seen = np.zeros((2, size * size))
    for outcome, (first, second) in enumerate(((1, 2), (0, 2), (0, 1))):
        pair = triples[:, first] * size + triples[:, second]
        together += np.bincount(pair, shares[:, outcome], size * size)
        seen += np.bincount(pair, totals > 0, size * size)
    distances = 1 - (together / np.maximum(seen, 1)).reshape(size, size)[np.triu_indices(size, 1)]
    merges = linkage(np.maximum(distances, 0), "average")[:, :2].astype(int).tolist()
    return assemble(taxa, [Edge(size + index, child) for index, pair in enumerate(merges) for child in pair])


def rooted_weights(loci: Loci, budget: Budget) -> np.ndarray:
    """A weight for each rooted topology. An unrooted tree takes the rootings that best fit a first species tree."""
    if not loci.unrooted.any():
        return loci.topology_weights
    even = best_rooting_weights(loci, np.zeros(loci.topologies.size))
    tree = starting_tree(loci.species, count_triples(loci.topologies, even, len(loci.species)))
    rooted = [tree, *filter(None, (apply(tree, move) for move in rerootings(tree)))]
    best = min(rooted, key=lambda candidate: locus_costs(candidate, loci, budget) @ loci.weights)
    return best_rooting_weights(loci, cost_traversal(best, loci, budget).run())


def balancing_weights(tree: Network, counts: np.ndarray, loci: float) -> np.ndarray:
    """Weights under which the triples that meet at the same two nodes of a tree count as one.

    Unweighted, a deep edge is counted in thousands of triples, and its noise drowns a recent hybridization.
    """
    kinds, depth = triple_kinds(tree), np.zeros(tree.root + 1)
    for edge in reversed(tree.edges):
        depth[edge.child] = depth[edge.parent] + 1
    lower, upper = np.divmod(kinds, tree.root + 1)
    observed = np.bincount(kinds, counts.sum(axis=1))[kinds]
    return (loci / np.maximum(observed, loci) / np.maximum(depth[lower] - depth[upper], 1))[:, None]


def triple_kinds(tree: Network) -> np.ndarray:
    """A number for each triple that tells at which two nodes of a tree its species meet."""
    size, triples = len(tree.taxa), species_triples(len(tree.taxa))
    meet = np.zeros((size, size), np.int64)
    for node in range(tree.root, size - 1, -1):
        below = [leaf for leaf in range(size) if tree.clusters[node] >> leaf & 1]
        meet[np.ix_(below, below)] = node
    meetings = meet[triples, np.roll(triples, 1, axis=1)]
    return meetings.min(axis=1) * (tree.root + 1) + meetings.max(axis=1)
