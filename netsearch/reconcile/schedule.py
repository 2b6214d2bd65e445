"""A network as a list of steps for the kernels. The likelihood and the extra lineages share it."""

from dataclasses import dataclass

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.kernels.steps import CROSS, FLAGGED_SLOTS, LEAF, MULTIPLY, RECOUNT, SPLIT, UNITE


@dataclass(frozen=True)
class Schedule:
    """`nodes` has the network node that each step serves, and `slots` the most edges open in one table."""

    steps: np.ndarray
    nodes: list[int]
    slots: int


def lineage_capacities(network: Network, loci: Loci) -> list[int]:
    """For each edge, the most lineages that one of the gene trees can put on it."""
    if len(loci.sampling) == 1 and (loci.sampling == 1).all():
        return [network.clusters[edge.child].bit_count() for edge in network.edges]
    most = (membership(network) @ loci.sampling.T).max(axis=1).tolist()
    return [most[edge.child] for edge in network.edges]


def membership(network: Network) -> np.ndarray:
    """A row for each node, with 1 for each taxon below it."""
    width = len(network.taxa) // 8 + 1
    packed = np.frombuffer(b"".join(cluster.to_bytes(width, "little") for cluster in network.clusters), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=len(network.taxa), bitorder="little")


def build_schedule(network: Network, order: list[int], capacities: list[int], by_chance: bool) -> Schedule:
    writer = _StepWriter(network, capacities, by_chance)
    for node in order:
        writer.take(node)
    return Schedule(np.array(writer.steps, dtype=np.int64), writer.nodes, writer.slots)


class _StepWriter:
    """Follows the kernels' stack of tables, each here a list of its open edges."""

    def __init__(self, network: Network, capacities: list[int], by_chance: bool) -> None:
        self.network, self.capacities, self.by_chance = network, capacities, by_chance
        self.counted = [True] * (network.root + 1)
        for parent, child, _, _, _ in reversed(network.edges):
            self.counted[child] = self.counted[parent] and len(network.edges_above[child]) == 1
        self.stack: list[list[int]] = []
        self.steps: list[tuple[int, ...]] = []
        self.nodes: list[int] = []
        self.slots = 1

    def take(self, node: int) -> None:
        below, above = self.network.edges_below[node], self.network.edges_above[node]
        if not below:
            self.steps.append((LEAF, node, 0, 0, 0, 0, 0, 0, 0))
            self.stack.append([above[0]])
            self._enter(above[0], recount=True)
        elif len(above) == 2:
            self._pass_late(below[0])
            table, slot = self._emit(SPLIT, above[0], below[0])
            table[slot] = above[0]
            table.append(above[1])
            for edge in above:
                self._enter(edge, recount=True, cross=False)
        else:
            self._pass_late(below[0])
            for edge in below[1:]:
                self._pass_late(edge)
                self._join(below[0], edge, self.counted[node])
            if above:
                self.stack[-1][self.stack[-1].index(below[0])] = above[0]
                self._enter(above[0], recount=False)
        self.slots = max(self.slots, len(self.stack[-1]))
        self.nodes += [node] * (len(self.steps) - len(self.nodes))

    def _enter(self, edge: int, recount: bool, cross: bool = True) -> None:
        if self.capacities[edge] > 1:
            if recount and self.by_chance and self.counted[self.network.edges[edge].parent]:
                self._emit(RECOUNT, edge, edge)
            if cross:
                self._emit(CROSS, edge, edge)

    def _pass_late(self, edge: int) -> None:
        """Crossing an edge out of a reticulation multiplies the states, so it waits until its upper node needs it."""
        if self.capacities[edge] > 1 and len(self.network.edges_above[self.network.edges[edge].child]) == 2:
            self._emit(CROSS, edge, edge)

    def _find(self, edge: int) -> tuple[int, int]:
        place = len(self.stack) - 1
        while edge not in self.stack[place]:
            place -= 1
        return place, self.stack[place].index(edge)

    def _emit(self, kind: int, subject: int, edge: int) -> tuple[list[int], int]:
        place, slot = self._find(edge)
        self.steps.append((kind, subject, self.counted[self.network.edges[edge].parent], place, slot, 0, 0, 0, 0))
        self.stack.append(self.stack.pop(place))
        return self.stack[-1], slot

    def _counted_slots(self, place: int) -> int:
        flags = 0
        for edge in reversed(self.stack[place][:FLAGGED_SLOTS]):
            flags = 2 * flags + self.counted[self.network.edges[edge].parent]
        return flags

    def _join(self, edge: int, other_edge: int, counted: bool) -> None:
        """The joined lineages go by the name of `edge`."""
        (place, slot), (other, other_slot) = sorted((self._find(edge), self._find(other_edge)))
        kind, flags = UNITE if place == other else MULTIPLY, (self._counted_slots(place), self._counted_slots(other))
        self.steps.append((kind, edge, counted, place, slot, other, other_slot, *flags))
        table = self.stack.pop(other)
        del table[other_slot]
        if place != other:
            table = self.stack.pop(place) + table
        table[slot] = edge
        self.stack.append(table)
