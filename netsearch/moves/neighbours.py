"""Which moves to try on a network."""

from functools import lru_cache

import numpy as np

from netsearch.edit_kinds import ABOVE_ROOT, FLIP, HEAD, REMOVE, REROOT, TAIL
from netsearch.fingerprints import fingerprint
from netsearch.moves.edits import Move, apply
from netsearch.network import Network
from netsearch.semidirected import root_places

_CLUSTER_MODULUS = 0x1FFFFFFFFFFFFF85  # the fingerprint's own would confuse taxa whose numbers differ by 61
_remembered_fingerprint = lru_cache(maxsize=1 << 13)(fingerprint)  # neighbours share most of their moves


def reticulation_edges(network: Network) -> list[int]:
    return [edge for node in network.hybrid_nodes for edge in network.edges_above[node]]


def removals(network: Network) -> list[Move]:
    return [Move(REMOVE, edge) for edge in reticulation_edges(network)]


def flips(network: Network) -> list[Move]:
    return [Move(FLIP, edge) for edge in reticulation_edges(network)]


def rerootings(network: Network) -> list[Move]:
    return [Move(REROOT, edge) for edge in root_places(network) if network.edges[edge].parent != network.root]


def _edges_near(network: Network, node: int, without: int, radius: int) -> list[int]:
    """The edges 1 to `radius` steps beyond those at `node`, not going through the edge `without`."""
    seen, frontier, near = {without}, [node], []
    for distance in range(radius + 1):
        following = []
        for at in frontier:
            for edge in network.edges_below[at] + (network.edges_above[at] or [ABOVE_ROOT]):
                if edge not in seen:
                    seen.add(edge)
                    near += [edge] * (distance > 0)
                    if edge != ABOVE_ROOT:
                        following.append(network.edges[edge].parent + network.edges[edge].child - at)
        frontier = following
    return near


def local_moves(network: Network, tree_radius: int, reticulation_radius: int) -> list[Move]:
    """Flips, and short relocations of every tail and of the heads of reticulation edges."""
    hybrids, edges = set(network.hybrid_nodes), network.edges
    moves = flips(network)
    for index, edge in enumerate(edges):
        if edge.child in hybrids:
            moves += [
                Move(HEAD, index, target) for target in _edges_near(network, edge.child, index, reticulation_radius)
            ]
        if edge.parent in hybrids:
            continue
        near = _edges_near(network, edge.parent, index, reticulation_radius if edge.child in hybrids else tree_radius)
        if edge.child not in hybrids:
            # In a tree each nearest-neighbour interchange is four such moves; the one that goes up will do.
            repeats = [
                t
                for t in _edges_near(network, edge.parent, index, 1)
                if t != ABOVE_ROOT and not {*edges[t].ends} & hybrids
            ]
            near = [
                t
                for t in near
                if t not in repeats or network.clusters[edge.parent] & ~network.clusters[edges[t].child] == 0
            ]
        moves += [Move(TAIL, index, target) for target in near]
    return moves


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
