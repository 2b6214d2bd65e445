"""Fitting parameters with L-BFGS-B: where to start, and the maximum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netsearch.graph.structure import Graph
from netsearch.reconcile.parameters import Layout

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_MOST_ITERATIONS = 2000  # a guard: fits end by their gains long before
_LEAST_INFORMATION = 0.05  # of the median: a parameter that seems to matter less must not take huge steps


def _ends(graph: Graph) -> list[tuple]:
    nodes = list(zip(graph.clusters, map(len, graph.edges_above)))
    return [(nodes[edge.parent], nodes[edge.child]) for edge in graph.edges]


def borrowed_vector(layout: Layout, own: np.ndarray, neighbour: Graph) -> np.ndarray:
    """Parameters with those of `neighbour` on the edges that have the same taxa at both ends."""
    network, vector, own_ends = layout.graph, own.copy(), _ends(layout.graph)
    known = dict(zip(_ends(neighbour), neighbour.edges))
    for index, edge in enumerate(network.edges):
        twin = known.get(own_ends[index])
        if twin is None and edge.child < len(network.taxa):
            twin = neighbour.edges[edge.child]
        if twin and twin.length is not None:
            vector[layout.lengths][index] = twin.length
    for first, second in (network.edges_above[node] for node in network.hybrid_nodes):
        twin = known.get(own_ends[first])
        if twin and twin.gamma is not None and own_ends[second] in known:
            layout.set_gamma(vector, first, twin.gamma)
    return vector


def maximize(
    objective: Objective,
    layout: Layout,
    start: np.ndarray,
    free: np.ndarray,
    information: np.ndarray,
    longest: float,
    enough: float,
) -> tuple[float, np.ndarray]:
    """The highest score and its parameter vector. It stops when three iterations together gain less than `enough`.

    `information` is a rough diagonal of the curvature, by which every parameter is scaled to a like size.
    """
    from scipy.optimize import fmin_l_bfgs_b

    vector = start.copy()
    if not len(free):
        return objective(vector)[0], vector
    is_length, (lowest, highest) = layout.is_length(free), layout.scaled_bounds(free, longest)
    point = np.clip(layout.to_scaled(vector, free), lowest, highest)
    curvature = information[free] * np.where(is_length, 4 / point**2, 1)
    scale = np.sqrt(curvature + _LEAST_INFORMATION * np.median(information[free]) + 1)

    def place(scaled: np.ndarray) -> np.ndarray:
        values = np.minimum(np.maximum(scaled / scale, lowest), highest)
        layout.set_scaled(vector, free, values, longest)
        return values

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        values = place(scaled)
        score, gradient = objective(vector)
        return -score, -gradient[free] / scale * np.where(is_length, -2 / values, 1)

    history: list[float] = []

    def watch(intermediate_result: Any) -> None:
        history.append(-intermediate_result.fun)
        if len(history) > 3 and history[-1] - history[-4] < enough:
            raise StopIteration

    bounds = list(zip((lowest * scale).tolist(), (highest * scale).tolist()))
    best, value, _ = fmin_l_bfgs_b(
        loss, point * scale, bounds=bounds, m=20, factr=1.0, pgtol=1e-9, maxiter=_MOST_ITERATIONS, callback=watch
    )
    place(best)
    return -float(value), vector
