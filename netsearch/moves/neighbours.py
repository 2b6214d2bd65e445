"""Which moves to try on a network."""

from functools import lru_cache

import numpy as np

from netsearch.basics.fingerprints import fingerprint
from netsearch.graph.naming import Event, event_of
from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import ABOVE_ROOT, ADD, FLIP, HEAD, REMOVE, REROOT, TAIL, TURN
from netsearch.moves.semidirected import root_places
from netsearch.network import Network

_VANISHED_GAMMA = 1e-4  # not one locus in ten thousand takes such an edge
_CLUSTER_MODULUS = 0x1FFFFFFFFFFFFF85  # the fingerprint's own would confuse taxa whose numbers differ by 61
_remembered_fingerprint = lru_cache(maxsize=1 << 13)(fingerprint)  # neighbours share most of their moves


def reticulation_edges(network: Network) -> list[int]:
    return [edge for node in network.hybrid_nodes for edge in network.edges_above[node]]


def vanished_edge(network: Network) -> int | None:
    gammas = ((edge, network.edges[edge].gamma) for edge in reticulation_edges(network))
    return next((edge for edge, gamma in gammas if gamma is not None and gamma < _VANISHED_GAMMA), None)


def removals(network: Network) -> list[Move]:
    return [Move(REMOVE, edge) for edge in reticulation_edges(network)]


def flips(network: Network) -> list[Move]:
    return [Move(FLIP, edge) for edge in reticulation_edges(network)]


def triangles(network: Network, capacities: list[int]) -> list[Move]:
    """A new edge into each edge that can hold two lineages, from its sister or from the edge above both."""
    return [
        Move(ADD, index, donor)
        for index, (parent, _, _, _, _) in enumerate(network.edges)
        if capacities[index] > 1 and len(network.edges_below[parent]) == 2
        for donor in (sum(network.edges_below[parent]) - index, *(network.edges_above[parent] or [ABOVE_ROOT]))
    ]


def turns(network: Network) -> list[Move]:
    return [Move(TURN, edge) for edge in reticulation_edges(network)]


def rerootings(network: Network, only_near: bool = False) -> list[Move]:
    """To every edge that can hold the root, or to those next to it."""
    near = {network.edges[edge].child for edge in network.edges_below[network.root]}
    places = ((edge, network.edges[edge].parent) for edge in root_places(network))
    return [
        Move(REROOT, edge) for edge, parent in places if parent in near or not (only_near or parent == network.root)
    ]


def _touching(network: Network) -> list[list[tuple[int, int]]]:
    """Each node's edges, with the node beyond each. One more node stands above the root."""
    edges = network.edges
    touching = [
        [(edge, edges[edge].child) for edge in below] + [(edge, edges[edge].parent) for edge in above]
        for below, above in zip(network.edges_below, network.edges_above)
    ]
    touching[-1].append((ABOVE_ROOT, len(touching)))
    return [*touching, []]


def _rings(touching: list[list[tuple[int, int]]], node: int, without: int, radius: int) -> list[list[int]]:
    """The edges 1, 2 and so on up to `radius` steps beyond those at `node`, not going through the edge `without`."""
    seen, frontier, rings = {without}, [node], []
    for _ in range(radius + 1):
        ring, following = [], []
        for at in frontier:
            for edge, beyond in touching[at]:
                if edge not in seen:
                    seen.add(edge)
                    ring.append(edge)
                    following.append(beyond)
        rings.append(ring)
        frontier = following
    return rings[1:]


def local_moves(network: Network, tree_radius: int, reticulation_radius: int) -> list[Move]:
    """Flips, and short relocations of every tail and of the heads of reticulation edges."""
    hybrids, edges, clusters = set(network.hybrid_nodes), network.edges, network.clusters
    touching = _touching(network)
    plain = {index for index, edge in enumerate(edges) if edge.parent not in hybrids and edge.child not in hybrids}
    moves = flips(network)
    for index, (parent, child, _, _, _) in enumerate(edges):
        if child in hybrids:
            moves += [
                Move(HEAD, index, to) for ring in _rings(touching, child, index, reticulation_radius) for to in ring
            ]
        if parent in hybrids:
            continue
        rings = _rings(touching, parent, index, reticulation_radius if child in hybrids else tree_radius)
        if child not in hybrids:
            # In a tree each nearest-neighbour interchange is four such moves; the one that goes up will do.
            rings[0] = [to for to in rings[0] if to not in plain or not clusters[parent] & ~clusters[edges[to].child]]
        moves += [Move(TAIL, index, to) for ring in rings for to in ring]
    return moves


def surroundings(network: Network, moves: list[Move]) -> list[tuple]:
    """What `signature` digests, for many moves at once."""
    nodes = [2 * cluster + (len(above) == 2) for cluster, above in zip(network.clusters, network.edges_above)]
    ends = [(nodes[edge.parent], nodes[edge.child]) for edge in network.edges]
    return [(kind, ends[edge], target != ABOVE_ROOT and ends[target]) for kind, edge, target in moves]


def signature(network: Network, move: Move) -> int:
    """A fingerprint of a move by the taxa around it, the same in networks that differ only far away."""
    ends = network.edges[move.edge].ends + (network.edges[move.target].ends if move.target != ABOVE_ROOT else ())
    clusters = [network.clusters[node] % _CLUSTER_MODULUS for node in ends]
    return _remembered_fingerprint((move.kind, *clusters, *[len(network.edges_above[node]) for node in ends]))


def random_relocation(network: Network, generator: np.random.Generator, radius: int) -> Network:
    """The network after one random valid move, or itself if none of them is valid."""
    moves = local_moves(network, radius, radius)
    neighbours = (apply(network, moves[index]) for index in generator.permutation(len(moves)))
    return next((moved for moved in neighbours if moved and moved.reticulations == network.reticulations), network)


@lru_cache(maxsize=128)  # support asks this of each rival for each reticulation
def events_of(network: Network) -> tuple[Event, ...]:
    return tuple(event_of(network, edge) for edge in reticulation_edges(network))
