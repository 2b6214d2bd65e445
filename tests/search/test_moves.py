import networkx
from hypothesis import given

import netsearch
from netsearch.moves.edits import Move, apply, made_binary
from netsearch.moves.kinds import ABOVE_ROOT, ADD, FLIP, HEAD, REMOVE, TAIL
from netsearch.moves.neighbours import flips, local_moves, removals, rerootings, reticulation_edges
from tests.support import random_network, randoms


def every_move(network):
    edges, targets = range(len(network.edges)), range(ABOVE_ROOT, len(network.edges))
    moves = [Move(kind, edge, target) for kind in (ADD, TAIL) for edge in edges for target in targets]
    moves += [Move(HEAD, edge, target) for edge in reticulation_edges(network) for target in targets]
    return moves + flips(network) + removals(network) + rerootings(network)


def neighbours(network, moves):
    return [moved for move in moves if (moved := apply(network, move))]


@given(randoms)
def test_every_move_gives_a_valid_binary_network(rng):
    network = made_binary(random_network(rng, reticulations=(0, 4)))
    moves = every_move(network)
    for move in rng.sample(moves, 20) + flips(network) + removals(network):
        if moved := apply(network, move):
            graph = moved.to_networkx()
            degrees = [(graph.in_degree(node), graph.out_degree(node)) for node in graph]
            assert networkx.is_directed_acyclic_graph(graph) and moved.taxa == network.taxa
            assert set(degrees) <= {(0, 2), (1, 0), (1, 2), (2, 1)} and degrees.count((0, 2)) == 1
            assert len(set(graph.edges())) == len(moved.edges)
            assert all(
                abs(sum(moved.edges[e].gamma for e in moved.edges_above[h]) - 1) < 1e-9 for h in moved.hybrid_nodes
            )
            change = moved.reticulations - network.reticulations
            assert change < 0 if move.kind == REMOVE else change == (move.kind == ADD)


@given(randoms)
def test_additions_and_flips_can_be_undone(rng):
    network = made_binary(random_network(rng))
    for move in rng.sample([move for move in every_move(network) if move.kind == ADD], 4) + flips(network):
        if moved := apply(network, move):
            undoing = flips(moved) if move.kind == FLIP else removals(moved)
            assert network.key in {each.key for each in neighbours(moved, undoing)}


def test_local_moves_reach_all_105_rooted_trees_on_five_taxa():
    pending = [netsearch.random_network(5, seed=1)]
    seen = {pending[0].key}
    for tree in pending:
        for moved in neighbours(tree, local_moves(tree, 1, 1)):
            if moved.key not in seen:
                seen.add(moved.key)
                pending.append(moved)
    assert len(seen) == 105


def test_keys_tell_apart_exactly_the_networks_that_are_not_isomorphic():
    start = made_binary(netsearch.random_network(3, 2, seed=4))
    by_key, by_structure = {}, {}
    for network in neighbours(start, every_move(start)):
        graph = networkx.DiGraph(network.to_networkx())
        networkx.set_node_attributes(graph, {node: node if isinstance(node, str) else "" for node in graph}, "name")
        twin = next(
            (key for key, other in by_structure.items() if networkx.vf2pp_is_isomorphic(graph, other, "name")), None
        )
        assert twin == (network.key if network.key in by_key else None)
        by_key[network.key], by_structure[network.key] = network, graph
    assert len(by_key) > 50
