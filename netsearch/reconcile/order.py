"""The order in which a network's nodes are taken.

Cost is exponential in the edges that are open in one table, so a beam search looks for an order that keeps
the tables small. It works from a rough model of their sizes; any order gives the same score.
"""

import math
import random
from typing import NamedTuple

from netsearch.network import Network

_LOG_STATES_PER_LINEAGE = 0.55  # an uncoalesced lineage somewhat less than doubles a table
_UNKNOWN_LENGTH = 0.5  # as a fit's first guess
_THINNING = 0.3  # tables keep unlikely states, so lineages count as coalescing slower than they do


class _Table(NamedTuple):
    """`reach` has, for each reticulation passed, the open edges (as a bit mask) on which its lineages may be."""

    open_edges: int
    spare_lineages: float
    reach: tuple[tuple[int, int], ...]


class _Partial(NamedTuple):
    cost: float
    order: tuple[int, ...]
    done: int
    tables: tuple[_Table, ...]


def node_order(network: Network, individuals: list[int], width: int, variant: int = 0) -> tuple[list[int], float]:
    """The nodes, children before parents, and an estimate of the states that one gene tree will need.

    Each `variant` above 0 distorts the model in its own way, to give another plausible order.
    """
    if network.reticulations < 2:
        return _depth_first(network, network.root, set()), 0.0
    model = _SizeModel(network, individuals)
    if variant:
        model.distort(random.Random(variant))
    beam = [_Partial(0.0, (), 0, ())]
    for _ in model.tangled:
        grown: dict[int, _Partial] = {}
        for partial in beam:
            for node in model.tangled:
                if not partial.done >> node & 1 and not model.needs[node] & ~partial.done:
                    step = model.take(partial, node)
                    if step.done not in grown or step.cost < grown[step.done].cost:
                        grown[step.done] = step
        beam = sorted(grown.values(), key=lambda partial: partial.cost)[:width]
    seen: set[int] = set()
    return [below for node in beam[0].order for below in _depth_first(network, node, seen)], beam[0].cost


def _depth_first(network: Network, top: int, seen: set[int]) -> list[int]:
    order, pending = [], [top]
    while pending:
        node = pending.pop()
        if node < 0:
            order.append(~node)
        elif node not in seen:
            seen.add(node)
            pending.append(~node)
            pending.extend(network.edges[edge].child for edge in network.edges_below[node])
    return order


class _SizeModel:
    def __init__(self, network: Network, individuals: list[int]) -> None:
        self.network = network
        nodes = network.root + 1
        lineages = [float(count) for count in individuals] + [0.0] * (nodes - len(individuals))
        self.unsplit = list(lineages)  # the lineages at a node that have passed no reticulation
        self.spare = []
        self.needs = [0] * nodes
        hybrids = set(network.hybrid_nodes)
        for parent, child, length, _, _ in network.edges:
            survival = math.exp(-_THINNING * (_UNKNOWN_LENGTH if length is None else length))
            left = min(lineages[child], 1 + (lineages[child] - 1) * survival)
            self.spare.append(max(left - 1, 0) * (0.5 if child in hybrids else 1))
            lineages[parent] += left * (0.75 if child in hybrids else 1)
            if child not in hybrids:
                self.unsplit[parent] += min(self.unsplit[child], 1 + (self.unsplit[child] - 1) * survival)
            if child in hybrids or self.needs[child]:
                self.needs[parent] |= 1 << child
        self.tangled = [node for node in range(nodes) if self.needs[node] or node in hybrids]

    def distort(self, generator: random.Random) -> None:
        balance = 4 ** (2 * generator.random() - 1)
        self.spare = [spare * balance * (0.3 + 1.4 * generator.random()) for spare in self.spare]
        self.unsplit = [lineages * (0.3 + 1.4 * generator.random()) for lineages in self.unsplit]

    def take(self, partial: _Partial, node: int) -> _Partial:
        below, above = self.network.edges_below[node], self.network.edges_above[node]
        closed, opened = sum(1 << edge for edge in below), sum(1 << edge for edge in above)
        joined = [table for table in partial.tables if table.open_edges & closed]
        open_edges = sum(table.open_edges for table in joined)
        spare = sum(table.spare_lineages for table in joined)
        spare += sum(self.spare[edge] for edge in below if not open_edges >> edge & 1)
        reach = [pair for table in joined for pair in table.reach] + [(node, opened)] * (len(above) == 2)
        before = self._log_size(spare, reach)
        reach = [(hybrid, edges & ~closed | opened if edges & closed else edges) for hybrid, edges in reach]
        spare += sum(self.spare[edge] for edge in above) - sum(self.spare[edge] for edge in below)
        cost = math.exp(min(max(before, self._log_size(spare, reach)), 600))
        tables = [table for table in partial.tables if not table.open_edges & closed]
        tables.append(_Table(open_edges & ~closed | opened, spare, tuple(reach)))
        return _Partial(partial.cost + cost, (*partial.order, node), partial.done | 1 << node, tuple(tables))

    def _log_size(self, spare: float, reach: list[tuple[int, int]]) -> float:
        choices = sum(self.unsplit[hybrid] * math.log(edges.bit_count() or 1) for hybrid, edges in reach)
        return choices + _LOG_STATES_PER_LINEAGE * spare
