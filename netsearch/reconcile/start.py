"""A starting tree, and the weights of the subtrees that steer the search."""

from itertools import combinations

import numpy as np

from netsearch.graph.structure import leaves_of
from netsearch.moves.semidirected import centred
from netsearch.network import Edge, Network, assemble
from netsearch.reconcile.pseudo import PseudoRecording, Subtrees

_FAR = 10.0  # added between an outgroup and the rest; no other distance is over 1
_ROUNDS, _ENOUGH = 100, 0.01


def _distances(size: int, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How seldom two species are each other's closest in a subtree. In quartets this adds up along a tree."""
    totals = counts.sum(axis=1)
    shares = counts / np.where(totals > 0, totals, 1)[:, None]
    together, seen = np.zeros((2, size * size))
    for first, second in combinations(range(starts.shape[1]), 2):
        pair = starts[:, first] * size + starts[:, second]
        together += np.bincount(pair, shares[:, 3 - (first ^ second)], size * size)
        seen += np.bincount(pair, totals > 0, size * size)
    closeness = np.triu((together / np.maximum(seen, 1)).reshape(size, size), 1)
    return np.maximum(1 - np.eye(size) - closeness - closeness.T, 0)


def _by_average_linkage(distances: np.ndarray) -> list[list[int]]:
    from scipy.cluster.hierarchy import linkage

    return list(linkage(distances[np.triu_indices(len(distances), 1)], "average")[:, :2].astype(int).tolist())


def _by_neighbour_joining(distances: np.ndarray) -> list[list[int]]:
    size, nodes, merges = len(distances), list(range(len(distances))), list[list[int]]()
    while len(nodes) > 1:
        sums = distances.sum(axis=1)
        cost = np.round((len(nodes) - 2) * distances - sums - sums[:, None], 9) + np.diag(np.full(len(nodes), np.inf))
        first, second = sorted(np.unravel_index(cost.argmin(), cost.shape))
        distances[first] = distances[:, first] = (distances[first] + distances[second] - distances[first, second]) / 2
        distances = np.delete(np.delete(distances, second, 0), second, 1)
        merges.append([nodes[first], nodes.pop(second)])
        nodes[first] = size + len(merges) - 1
    return merges


def joined_tree(taxa: tuple[str, ...], distances: np.ndarray, outgroup: int, is_ultrametric: bool) -> Network:
    """It has an edge between the taxa `outgroup` and the rest. Unless it `is_ultrametric` its root is its centre."""
    outside = np.array([outgroup >> leaf & 1 for leaf in range(len(taxa))])
    distances = distances + _FAR * (outside != outside[:, None])
    merges = _by_average_linkage(distances) if is_ultrametric else _by_neighbour_joining(distances)
    tree = assemble(taxa, [Edge(len(taxa) + index, child) for index, pair in enumerate(merges) for child in pair])
    return tree if is_ultrametric else centred(tree)


def starting_tree(taxa: tuple[str, ...], subtrees: Subtrees, counts: np.ndarray, outgroup: int = 0) -> Network:
    return joined_tree(taxa, _distances(len(taxa), subtrees.starts, counts), outgroup, subtrees.starts.shape[1] == 3)


def fitted_starting_tree(taxa: tuple[str, ...], subtrees: Subtrees, counts: np.ndarray) -> Network:
    recording = PseudoRecording(starting_tree(taxa, subtrees, counts), subtrees.starts).observe(counts)
    return recording.layout.network(recording.quick_fit(_ROUNDS, _ENOUGH)[1], recording.free)


def balancing_weights(
    tree: Network, starts: np.ndarray, counts: np.ndarray, loci: float, favours_near: bool = True
) -> np.ndarray:
    """Weights under which the subtrees that meet at the same two nodes of a tree count as one.

    Unweighted, a deep edge is counted in thousands of them, and its noise drowns a recent hybridization. If it
    `favours_near` nodes, each such set is further divided by the number of edges between its two.
    """
    steps = np.zeros((tree.root + 1,) * 2)
    for parent, child, *_ in reversed(tree.edges if favours_near else ()):
        steps[child] = steps[:, child] = steps[parent] + 1
        steps[child, child] = 0
    kinds = subtree_kinds(tree, starts)
    observed = np.bincount(kinds, counts.sum(axis=1))[kinds]
    return (loci / np.maximum(observed, loci) / np.maximum(steps.reshape(-1)[kinds], 1))[:, None]


def subtree_kinds(tree: Network, starts: np.ndarray) -> np.ndarray:
    """A number for each triple or quartet that tells at which two nodes of a tree its species meet."""
    size = len(tree.taxa)
    meet = np.full((size + 1, size + 1), tree.root, np.int32)  # the last leaf is the root, a triple's fourth
    for node in range(tree.root, -1, -1):
        below = leaves_of(tree.clusters[node])
        meet[np.ix_(below, below)] = node
    leaves = [*starts.T, size][:4]
    forks = [np.minimum(np.minimum(meet[a, b], meet[a, c]), meet[b, c]) for a, b, c in combinations(leaves, 3)]
    return np.asarray(np.min(forks, axis=0) * (tree.root + 1) + np.max(forks, axis=0))
