"""One cheapest history of a gene tree in a network.

The tape tells how the lineages split at each reticulation. The rest follows by coalescing as far as possible.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from netsearch.loci import Loci, Topologies
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.tape import Tape
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.parsimony import cheapest_histories, cost_traversal
from netsearch.trees import compact

ABOVE_ROOT = -1


@dataclass
class History:
    """Lineages are bit masks of individuals. `coalescences` has the edge on which each gene node is completed."""

    cost: int
    leaving: dict[int, list[int]] = field(default_factory=dict)
    coalescences: dict[int, int] = field(default_factory=dict)


class _InWrittenOrder(Loci):
    """Loci whose topologies are their trees leaf for leaf, so that a lineage can be traced to individuals."""

    @property
    def topologies(self) -> Topologies:
        to_species = {
            compact.FIRST_LEAF + index: compact.leaf(species) for index, species in enumerate(self.species_of)
        }
        return Topologies.pack([tree.translate(to_species) for tree in self.trees])


def tree_histories(network: Network, loci: Loci, trees: list[str], budget: Budget) -> list[History]:
    """A history for each rooted topology over the individuals of `loci`."""
    fields = {
        name: getattr(loci, name)
        for name in ("species", "individuals", "species_of", "samples", "names", "weights", "unrooted")
    }
    traversal = cost_traversal(network, _InWrittenOrder(trees=tuple(trees), **fields), budget)
    histories = []
    for first, stop, tape in cheapest_histories(traversal):
        for tree in range(first, stop):
            choices = _split_choices(traversal, tape, tree - first)
            histories.append(_replay(network, loci, trees[tree], choices, int(traversal.scores[tree])))
    return histories


def _split_choices(traversal: Traversal, tape: Tape, tree: int) -> dict[int, int]:
    """For each reticulation's first edge, the lineages that take it, as bits in order of their leftmost leaves."""
    start, stop = tape.starts[tree : tree + 2]
    targets, lefts, rights = tape.operands[3 * start : 3 * stop].reshape(-1, 3).T
    cheapest, factors = tape.coefficients[start:stop] > 0, traversal.factors
    making = np.zeros(tape.results[tree] + 1, np.int64)
    making[targets[cheapest]] = np.flatnonzero(cheapest)
    choices, pending = {}, [int(tape.results[tree])]
    while pending:
        op = making[pending.pop()]
        pending += [node for node in (int(lefts[op]), int(rights[op])) if node >= factors.first_node]
        if 0 < rights[op] < factors.first_node:
            block = int(np.searchsorted(factors.offsets, rights[op], side="right")) - 1
            same_split = (
                (lefts == lefts[op])
                & (rights >= factors.offsets[block])
                & (rights < np.append(factors.offsets, factors.first_node)[block + 1])
            )
            choices[block - Layout(traversal.network).gammas.start] = int(same_split[:op].sum())
    return choices


def _gene_nodes(topology: str) -> Iterator[tuple[int, list[int]]]:
    """Each inner node and its children, as masks of individuals, children first."""
    stack: list[list[int]] = [[]]
    for symbol in topology:
        if symbol == "(":
            stack.append([])
        elif symbol == ")":
            children = stack.pop()
            yield sum(children), children
            stack[-1].append(sum(children))
        else:
            stack[-1].append(1 << ord(symbol) - compact.FIRST_LEAF)


def _replay(network: Network, loci: Loci, topology: str, choices: dict[int, int], cost: int) -> History:
    history, nodes = History(cost), list(_gene_nodes(topology))
    order = [ord(symbol) - compact.FIRST_LEAF for symbol in compact.leaves(topology)]
    at_node: list[list[int]] = [[] for _ in range(network.root + 1)]
    for individual in order:
        at_node[loci.species_of[individual]].append(1 << individual)
    for node, above in enumerate(network.edges_above):
        for side, edge in enumerate(above or [ABOVE_ROOT]):
            lineages = at_node[node]
            if len(above) == 2:
                lineages.sort(
                    key=lambda lineage: next(place for place, leaf in enumerate(order) if lineage >> leaf & 1)
                )
                lineages = [lineage for bit, lineage in enumerate(lineages) if choices[above[0]] >> bit & 1 != side]
            lineages = _coalesce(lineages, nodes, edge, history)
            if edge != ABOVE_ROOT and lineages:
                history.leaving[edge] = lineages
                at_node[network.edges[edge].parent] += lineages
    return history


def _coalesce(lineages: list[int], nodes: list[tuple[int, list[int]]], edge: int, history: History) -> list[int]:
    for node, children in nodes if len(lineages) > 1 else ():
        ready = [
            lineage
            for lineage in lineages
            if not lineage & ~node and all(lineage & child in (0, child) for child in children)
        ]
        if len(ready) > 1:
            lineages = [lineage for lineage in lineages if lineage not in ready] + [sum(ready)]
            if sum(ready) == node:
                history.coalescences[node] = edge
    return lineages


def locus_histories(network: Network, loci: Loci, budget: Budget) -> list[History]:
    """A history for each locus's heaviest tree; for an unrooted tree, of its cheapest rooting."""
    rows = np.split(np.arange(len(loci.samples.row)), loci.samples.starts[1:])
    heaviest = [int(loci.samples.column[row[np.argmax(loci.samples.weight[row])]]) for row in rows]
    costs = cost_traversal(network, loci, budget).run()[loci.rootings.column]
    starts = np.append(loci.rootings.starts, len(costs))
    rooted = {
        tree: compact.rootings(loci.trees[tree])[np.argmin(costs[starts[tree] : starts[tree + 1]])][0]
        if loci.unrooted[tree]
        else loci.trees[tree]
        for tree in heaviest
    }
    found = dict(zip(rooted, tree_histories(network, loci, list(rooted.values()), budget)))
    return [found[tree] for tree in heaviest]
