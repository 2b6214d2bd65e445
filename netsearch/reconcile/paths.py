"""The paths from each reticulation along which a traversal looks ahead. `kernels/outlook.py` says how."""

from collections.abc import Collection

import numpy as np

from netsearch.network import Network
from netsearch.reconcile.kernels.outlook import PATHS_PER_SPLIT, Outlook
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.schedule import as_rows


def _paths(network: Network, sides: tuple[int, int], minor: set[int]) -> list[list[int]]:
    """From a reticulation's two edges up to where they meet, by the major edge of each reticulation on the way."""
    paths = [[edge] for edge in sides]
    while len(ends := {network.edges[path[-1]].parent: path for path in paths}) > 1:
        lower = min(ends)
        ends[lower].append(next(edge for edge in network.edges_above[lower] if edge not in minor))
    return paths


def _arrivals(network: Network, path: list[int], closed: Collection[int]) -> np.ndarray:
    """For each species, the first level of a path that it reaches without a `closed` edge; if none, the length."""
    clusters = network.clusters_without(closed)
    is_there = as_rows([0, *(clusters[network.edges[edge].child] for edge in path[1:])], len(network.taxa))
    return np.where(is_there.any(axis=0), is_there.argmax(axis=0), len(path))


def new_outlook(network: Network, splits: list[tuple[int, int]], vector: np.ndarray, leaves: int) -> Outlook:
    layout, pairs = Layout(network), [network.edges_above[node] for node in network.hybrid_nodes]
    minor = {min(pair, key=vector[layout.gammas].__getitem__) for pair in pairs}
    reticulate, paths, possible, certain = {edge for pair in pairs for edge in pair}, [], [], []
    for sides in splits:
        both = _paths(network, sides, minor)
        likely = [_arrivals(network, path, {*minor, *sides}) for path in both]
        paths += 2 * both
        possible += likely + [_arrivals(network, path, path[:1]) for path in both]
        certain += likely + [_arrivals(network, path, reticulate) for path in both]
    lengths, room = vector[layout.lengths][[edge for path in paths for edge in path]], 2 * leaves + len(network.edges)
    starts = np.cumsum([0, *map(len, paths)], dtype=np.int64)
    first_possible, first_certain = (np.array(levels, np.int32).reshape(-1) for levels in (possible, certain))
    return Outlook(
        starts, lengths, first_possible, first_certain, room, *np.zeros((5, PATHS_PER_SPLIT * room), np.int32)
    )


def with_own_scratch(outlook: Outlook) -> Outlook:
    scratch = Outlook._fields.index("room") + 1
    return Outlook(*outlook[:scratch], *map(np.copy, outlook[scratch:]))
