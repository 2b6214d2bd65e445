"""Drawing gene trees from a network, for the null distribution of the test of fit.

That test needs hundreds of data sets, each with the missing taxa of the real one, and msprime is too slow for that.
"""

import numpy as np

from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.reconcile.kernels.weights import pairs
from netsearch.trees.compact import CLOSE, FIRST_LEAF, OPEN

_GONE = -1


@helper
def _coalesce(
    tree: np.ndarray, places: np.ndarray, here: np.ndarray, count: int, nodes: int, length: float, upper: int
) -> int:
    """Run the coalescent on here[:count] for `length`, move them to `upper`, and return the nodes made."""
    while count > 1:
        length += np.log1p(-np.random.random()) / pairs(count)
        if length < 0:
            break
        for side in range(2):
            chosen = int(np.random.random() * count)
            tree[nodes, side], places[here[chosen]] = here[chosen], _GONE
            count -= 1
            here[chosen] = here[count]
        here[count] = nodes
        count, nodes = count + 1, nodes + 1
    for index in range(count):
        places[here[index]] = upper
    return nodes


@helper
def _write_topology(tree: np.ndarray, leaves: int, pending: np.ndarray, symbols: np.ndarray, position: int) -> None:
    """A leaf's row of `tree` holds its species."""
    pending[0], waiting = 2 * leaves - 2, 1
    while waiting:
        waiting -= 1
        node = pending[waiting]
        symbols[position] = CLOSE if node == _GONE else FIRST_LEAF + tree[node, 0] if node < leaves else OPEN
        position += 1
        if node >= leaves:
            pending[waiting], pending[waiting + 1], pending[waiting + 2] = _GONE, tree[node, 0], tree[node, 1]
            waiting += 3


@kernel
def draw_trees(
    edges: np.ndarray,
    lengths: np.ndarray,
    gammas: np.ndarray,
    sampling: np.ndarray,
    seed: int,
    symbols: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Write one topology for each row of `sampling`. `edges` has rows (parent, child)."""
    np.random.seed(seed)
    for locus in range(len(sampling)):
        leaves = (starts[locus + 1] - starts[locus] + 2) // 3
        tree, scratch = np.empty((2 * leaves, 2), np.int64), np.empty((2, 3 * leaves), np.int64)
        places, here, nodes = scratch[0], scratch[1], 0
        for species in range(sampling.shape[1]):
            for _ in range(sampling[locus, species]):
                tree[nodes, 0] = places[nodes] = species
                nodes += 1
        for edge in range(len(edges) + 1):
            at_root = edge == len(edges)
            lower = edges[edge - 1, 1] + 1 if at_root else edges[edge, 1]
            share = gammas[edge] if edge + 1 < len(edges) and edges[edge + 1, 1] == lower else 1.0
            count = 0
            for node in range(nodes):
                if places[node] == lower and (share == 1 or np.random.random() < share):
                    here[count] = node
                    count += 1
            nodes = _coalesce(
                tree,
                places,
                here,
                count,
                nodes,
                np.inf if at_root else lengths[edge],
                lower if at_root else edges[edge, 0],
            )
        _write_topology(tree, leaves, here, symbols, starts[locus])
