"""Rooting the gene trees that were read, and cutting them down to the leaves that are kept."""

from collections.abc import Iterator
from typing import NamedTuple

from netsearch.formats.outgroup import root_topology
from netsearch.trees import compact


class ReadTree(NamedTuple):
    topology: str
    weight: float
    tagged_unrooted: bool


class Finisher:
    """Roots each distinct tree, then drops unwanted leaves, so that an outgroup may root trees and not be kept."""

    def __init__(self, unrooted: bool, obey_tags: bool, ranks: dict[str, int], new_leaf: dict[str, str]) -> None:
        self.unrooted, self.obey_tags, self.ranks, self.new_leaf = unrooted, obey_tags, ranks, new_leaf
        self.numbers: dict[tuple[str, bool], int] = {}
        self.done: dict[tuple[str, bool], tuple[int | None, bool, bool]] = {}
        self.lacking = self.scattered = 0

    def shares(self, trees: list[ReadTree]) -> list[tuple[int, float]]:
        weights: dict[int, float] = {}
        for topology, weight, tagged in trees:
            if (topology, tagged) not in self.done:
                self.done[topology, tagged] = self._finish(topology, tagged)
            number, lacking, scattered = self.done[topology, tagged]
            self.lacking += lacking
            self.scattered += scattered
            if number is not None:
                weights[number] = weights.get(number, 0) + weight
        total = sum(weights.values())
        return [(number, weight / total) for number, weight in weights.items()]

    def _finish(self, topology: str, tagged_unrooted: bool) -> tuple[int | None, bool, bool]:
        unrooted, lacking, is_clade = self.unrooted or (tagged_unrooted and self.obey_tags), False, True
        if self.ranks:
            if rooted := root_topology(topology, self.ranks):
                (topology, is_clade), unrooted = rooted, False
            else:
                lacking = True
        topology = "" if lacking and not unrooted else compact.relabel(topology, self.new_leaf)
        return (
            self.numbers.setdefault((topology, unrooted), len(self.numbers)) if topology else None,
            lacking,
            not is_clade,
        )

    def warnings(self, trees: int) -> Iterator[str]:
        if self.lacking:
            fate = (
                "are summed over their rootings"
                if self.unrooted
                else "are left out; add --unrooted to sum over their rootings instead"
            )
            yield f"{self.lacking:,} of {trees:,} trees lack the outgroup, or have nothing else. They {fate}."
        if self.scattered:
            yield (
                f"In {self.scattered:,} of {trees:,} trees the outgroup is not a clade. "
                "They are rooted on the edge that separates it best."
            )
