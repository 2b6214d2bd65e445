"""How many times polyploidy arose, and whether from two parents: the simpler trees next to one, and their tests."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import Criterion
from netsearch.moves.edits import Move, apply
from netsearch.moves.folding import polyploidies_in, twin_classes, twin_tops
from netsearch.moves.kinds import TAIL
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.resampling import Units

_NEAR = 4  # edges between two branches: no doubt reaches further
_LEAST_LOSS = 3.0  # log units that the freedom of a further origin gains by chance
_LONG_APART = 1.0  # coalescent units
_ONE_SIDED = 1.645  # standard errors


class Simpler(NamedTuple):
    """A network that is `behind` by so much, with that standard `error`."""

    network: Network
    behind: float
    error: float

    @property
    def is_rejected(self) -> bool:
        return self.behind > max(_LEAST_LOSS, _ONE_SIDED * self.error)

    @property
    def p_value(self) -> float:
        """The loss must be beyond chance both in standard errors and in log units."""
        z = min(self.behind / max(self.error, 1e-9), _ONE_SIDED * math.sqrt(max(self.behind, 0) / _LEAST_LOSS))
        return float(f"{math.erfc(z / math.sqrt(2)) / 2:.2g}")


def _edges_apart(network: Network, one: int, other: int) -> int:
    ways = [[node] for node in (one, other)]
    for way in ways:
        while above := network.edges_above[way[-1]]:
            way.append(network.edges[network.major_and_minor(way[-1])[0] if above[1:] else above[0]].parent)
    return len(set(ways[0]) ^ set(ways[1]))


def beside(network: Network | None, moved: int, target: int) -> Network | None:
    """With one clade as the sister of another."""
    if not network or moved not in network.clusters or target not in network.clusters:
        return None
    if moved | target in network.clusters:
        return network
    edges = (network.edges_above[network.clusters.index(each)][0] for each in (moved, target))
    return apply(network, Move(TAIL, *edges))


def _joinings(network: Network, one: list[int], other: list[int], reach: float) -> Iterator[Network]:
    """The networks with each subgenome of the origin that has fewer beside one of the other, on either's branch."""
    fewer, more = sorted((one, other), key=len)
    for partners in permutations(more, len(fewer)):
        pairs = list(zip(fewer, partners))
        if all(_edges_apart(network, *pair) <= reach for pair in pairs):
            for moves in product(*((pair, pair[::-1]) for pair in pairs)):
                joined: Network | None = network
                for moved, target in moves:
                    joined = beside(joined, network.clusters[moved], network.clusters[target])
                yield from filter(None, [joined])


def _copies_of(network: Network, species_of: Sequence[str]) -> list[list[int]]:
    """The clades that occur several times, whether as the whole of an origin or within one."""
    classes = twin_classes(network, species_of)
    tops = {classes[nodes[0]] for nodes in twin_tops(network, species_of)}
    return [[node for node, own in enumerate(classes) if own == each] for each in sorted(tops)]


def with_fewer_origins(network: Network, species_of: Sequence[str], at_any_distance: bool = False) -> list[Network]:
    pairs, count = combinations(_copies_of(network, species_of), 2), polyploidies_in(network, species_of)
    apart = (
        (one, other)
        for one, other in pairs
        if not network.clusters[one[0]] & sum(network.clusters[node] for node in other)
    )
    found = {
        each.key: each for pair in apart for each in _joinings(network, *pair, math.inf if at_any_distance else _NEAR)
    }
    return [each for each in found.values() if polyploidies_in(each, species_of) < count]


def as_autopolyploid(network: Network, tops: list[int], one: int) -> list[Network]:
    """With `one` subgenome as the sister of any other of its origin that is near, or else the nearest."""
    apart = {pair: _edges_apart(network, *pair) for pair in permutations(tops, 2) if one in pair}
    near = [pair for pair, edges in apart.items() if edges <= _NEAR] or [min(apart, key=apart.__getitem__)]
    found = filter(None, (beside(network, network.clusters[moved], network.clusters[target]) for moved, target in near))
    return list({each.key: each for each in found}.values())


def _simpler(network: Network, behind: np.ndarray, units: Units) -> Simpler:
    return Simpler(
        network, round(float(behind @ units.weights), 2) + 0.0, round(float(np.sqrt(units.variance(behind))), 2)
    )


def are_mixed(criterion: Criterion, network: Network, clades: list[int], budget: Budget) -> bool:
    """Whether sister subgenomes fit as one population, and not as two that were long apart."""
    from scipy.optimize import minimize_scalar

    stems = [network.edges_above[network.clusters.index(each)][0] for each in clades if each in network.clusters]
    parents = {network.edges[edge].parent for edge in stems}
    if any(network.edges[edge].length is None for edge in stems) or len(parents) > 1 or network.root in parents:
        return False
    above, units = network.edges_above[parents.pop()][0], Units(criterion.loci)

    def logs(apart: float, together: float) -> np.ndarray:
        lengths = [
            apart if at in stems else together if at == above else edge.length for at, edge in enumerate(network.edges)
        ]
        return criterion.score(
            network.with_parameters(lengths, [edge.gamma for edge in network.edges]), budget
        ).per_locus

    def is_rejected(apart: float) -> bool:
        best = minimize_scalar(
            lambda each: -logs(apart, each) @ units.weights, bounds=(0, criterion.longest), options={"xatol": 0.02}
        )
        return _simpler(network, criterion.score(network, budget).per_locus - logs(apart, best.x), units).is_rejected

    return not is_rejected(0.0) and is_rejected(_LONG_APART)


def best_simpler(criterion: Criterion, network: Network, others: list[Network], budget: Budget) -> Simpler | None:
    """All are fitted."""
    if not others:
        return None
    (fitted, own), units = criterion.by_locus(network, None, budget), Units(criterion.loci)
    found = []
    for other, values in (criterion.by_locus(each, fitted, budget) for each in others):
        found.append(_simpler(other, criterion.sign * (own - values), units))
    return min(found, key=lambda each: (each.is_rejected, each.behind))
