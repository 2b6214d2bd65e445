"""Rooting the gene trees that were read, and cutting them down to the leaves that are kept."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netsearch.basics import messages
from netsearch.basics.cores import for_topologies
from netsearch.basics.messages import Remark
from netsearch.formats.outgroup import root_topology
from netsearch.trees import compact


class ReadTree(NamedTuple):
    topology: str
    weight: float
    tagged_unrooted: bool
    is_three_way: bool = False


class Finishing(NamedTuple):
    """A tree is rooted before unwanted leaves are dropped, so that an outgroup may root trees and not be kept."""

    unrooted: bool
    obey_tags: bool
    ranks: dict[str, int]
    new_leaf: dict[str, str]

    def finished(self, topology: str, tagged_unrooted: bool) -> tuple[str, bool, bool, bool]:
        """What is left of a tree, and whether it is unrooted, lacks the outgroup, and has that scattered."""
        unrooted, lacking, is_clade = self.unrooted or (tagged_unrooted and self.obey_tags), False, True
        if self.ranks:
            if rooted := root_topology(topology, self.ranks):
                (topology, is_clade), unrooted = rooted, False
            else:
                lacking = True
        topology = "" if lacking and not unrooted else compact.relabel(topology, self.new_leaf)
        return topology, unrooted, lacking, not is_clade


class Finisher:
    """Finishes each distinct tree of some loci once, and numbers what is left of them."""

    def __init__(self, finishing: Finishing, loci: Iterable[list[ReadTree]]) -> None:
        distinct = list(dict.fromkeys((tree.topology, tree.tagged_unrooted) for trees in loci for tree in trees))
        self.done = dict(zip(distinct, for_topologies(finishing.finished, distinct)))
        self.numbers: dict[tuple[str, bool], int] = {}
        self.unrooted, self.lacking, self.scattered = finishing.unrooted, 0, 0

    def shares(self, trees: list[ReadTree]) -> list[tuple[int, float]]:
        weights: dict[int, float] = {}
        for written, weight, tagged, _ in trees:
            topology, unrooted, lacking, scattered = self.done[written, tagged]
            self.lacking += lacking
            self.scattered += scattered
            if topology:
                number = self.numbers.setdefault((topology, unrooted), len(self.numbers))
                weights[number] = weights.get(number, 0) + weight
        total = sum(weights.values())
        return [(number, weight / total) for number, weight in weights.items()]

    def remarks(self, trees: int) -> Iterator[Remark]:
        if self.lacking:
            message = messages.OUTGROUP_LACKING_SUMMED if self.unrooted else messages.OUTGROUP_LACKING
            yield message(count=self.lacking, trees=trees)
        if self.scattered:
            yield messages.OUTGROUP_SCATTERED(count=self.scattered, trees=trees)
