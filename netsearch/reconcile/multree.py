"""The MUL-tree method that the paper improves on: a second oracle, and the baseline of its benchmark.

Unfolding a network gives a tree with a leaf for each path from a species to the root. A score is a sum, or a minimum,
over every mapping of individuals to those paths and every coalescent history. Copies of one network edge are
the same population, so their lineages are counted together. No command runs this.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from netsearch.network import Network
from netsearch.reconcile.reference import GeneTree, subtrees, transition_probability

Path = tuple[int, ...]  # network edges from the root down: one branch of the MUL-tree, and () is above the root
Places = dict[GeneTree, Path]


def _paths(network: Network, node: int) -> list[Path]:
    above = network.edges_above[node]
    return [(*path, edge) for edge in above for path in _paths(network, network.edges[edge].parent)] or [()]


def allele_mappings(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None) -> Iterator[Places]:
    leaves = [node for node in subtrees(tree) if not isinstance(node, tuple)]
    choices = [_paths(network, network.taxa.index((species_of or {}).get(leaf, leaf))) for leaf in leaves]
    return (dict(zip(leaves, chosen)) for chosen in product(*choices))


def _histories(node: GeneTree, mapping: Places, lowest_only: bool) -> Iterator[Places]:
    """Each way to put the gene nodes on branches at or above the meeting of their children."""
    if not isinstance(node, tuple):
        yield {node: mapping[node]}
        return
    for left in _histories(node[0], mapping, lowest_only):
        for right in _histories(node[1], mapping, lowest_only):
            one, other = left[node[0]], right[node[1]]
            shared = next((depth for depth, (a, b) in enumerate(zip(one, other)) if a != b), min(len(one), len(other)))
            for depth in range(shared if lowest_only else 0, shared + 1):
                yield {**left, **right, node: one[:depth]}


def _traffic(tree: GeneTree, history: Places, edges: int) -> tuple[list[int], list[list[GeneTree]]]:
    """For each edge, and last for above the root: the lineages that leave it, and the gene nodes on it."""
    leaving, events = [0] * edges + [1], [list[GeneTree]() for _ in range(edges + 1)]
    for edge in history[tree]:
        leaving[edge] += 1
    for node in subtrees(tree):
        if isinstance(node, tuple):
            events[history[node][-1] if history[node] else edges].append(node)
            for child in node:
                for edge in history[child][len(history[node]) :]:
                    leaving[edge] += 1
    return leaving, events


def mul_probability(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None = None) -> float:
    total = 0.0
    for mapping in allele_mappings(network, tree, species_of):
        for history in _histories(tree, mapping, lowest_only=False):
            chance = 1.0
            for edge, leaving, nodes in zip((*network.edges, None), *_traffic(tree, history, len(network.edges))):
                orderings = math.factorial(len(nodes)) // math.prod(
                    sum(below in nodes for below in subtrees(node)) for node in nodes
                )
                entering = leaving + len(nodes)
                chance *= transition_probability(
                    entering, leaving, orderings, (edge.length or 0.0) if edge else math.inf
                )
                chance *= edge.gamma**entering if edge and edge.gamma is not None else 1
            total += chance
    return total


def mul_extra_lineages(network: Network, tree: GeneTree, species_of: Mapping[str, str] | None = None) -> int:
    histories = (
        next(_histories(tree, mapping, lowest_only=True)) for mapping in allele_mappings(network, tree, species_of)
    )
    return min(
        sum(max(count - 1, 0) for count in _traffic(tree, history, len(network.edges))[0]) for history in histories
    )
