"""The pseudo-likelihoods of a network's neighbours, in bulk."""

import numpy as np

from netsearch.basics.limits import MAX_LENGTH
from netsearch.graph.structure import Edge, Graph
from netsearch.reconcile.blocks import with_room
from netsearch.reconcile.kernels.factors import Factors
from netsearch.reconcile.kernels.tape import TapeFull, new_tape
from netsearch.reconcile.kernels.trying import SPARE_EDGES, SPARE_NODES, Draft, Limits, Trials, value_moves
from netsearch.reconcile.kernels.walk import new_walk
from netsearch.reconcile.kernels.walk_fit import new_descent
from netsearch.reconcile.kernels.weights import LINEAR
from netsearch.reconcile.parameters import MIN_PROBABILITY, Layout
from netsearch.reconcile.pseudo import OPS_PER_STATE, first_states


def _draft(edges: int) -> Draft:
    return Draft(np.zeros(3, np.int64), *np.zeros((2, edges), np.int64), *np.zeros((2, edges)))


def _factors(edges: int, states: int) -> Factors:
    """Room for two lineages in every block, since a move may make any edge one into a reticulation."""
    size = Layout(Graph((), (Edge(0, 0),) * edges)).size
    first_node, capacities = 1 + 6 * size, np.full(size, 2)
    values, offsets = np.ones(first_node), 1 + 6 * np.arange(size)
    factors = Factors(
        LINEAR, edges, first_node, np.zeros(size), offsets, capacities, capacities.copy(), values, values, np.empty(4)
    )
    return with_room(factors, first_node + 1 + size + 3 * states)


def move_values(
    network: Graph,
    moves: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    rounds: int,
    enough: float,
    to_beat: float = -np.inf,
    keep: int = 0,
    most: int = 0,
) -> np.ndarray:
    """A value for each row of `moves`; minus infinity if it is invalid or was not reached. `Limits` has the rest."""
    layout, edges, nodes = Layout(network), len(network.edges), network.root + 1
    vector, (parents, children) = layout.vector(), np.array([edge.ends for edge in network.edges]).T.copy()
    base = Draft(
        np.array([edges, nodes, network.root]), parents, children, vector[layout.lengths], vector[layout.gammas]
    )
    edges, nodes = edges + SPARE_EDGES, nodes + SPARE_NODES
    limits = Limits(rounds, enough, MAX_LENGTH, MIN_PROBABILITY, float(to_beat), keep, most)
    states = first_states(starts, edges, network.reticulations + 1)
    while True:
        factors, values = _factors(edges, states), np.full(len(moves), -np.inf)
        scratch = np.empty(counts.size, np.int32), np.empty(len(factors.values)), *np.empty((4, nodes), np.int64)
        trials = Trials._make((len(network.taxa), *starts.shape, *map(np.ravel, (moves, starts, counts)), *scratch))
        walk = new_walk(np.empty(nodes + 1, np.int64), np.empty(edges, np.int64), states)
        descent = new_descent(
            np.empty(layout.size + 2 * SPARE_EDGES, np.int64), *np.empty((3, layout.size + 2 * SPARE_EDGES))
        )
        try:
            tape, leading = new_tape(OPS_PER_STATE * states, 1), np.full(keep + 1, -np.inf)
            value_moves(base, _draft(edges), trials, walk, factors, tape, descent, limits, values, leading)
            return values
        except TapeFull:
            states *= 4
