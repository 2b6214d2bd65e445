"""The guide: quick fits of the triple pseudo-likelihood, which propose what the criterion then decides."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from netsearch.moves.edits import REMOVE, Move, apply
from netsearch.moves.neighbours import local_moves, random_relocation, reticulation_edges, signature
from netsearch.network import Network
from netsearch.reconcile.triples import record_network
from netsearch.search.constraints import Constraints
from netsearch.search.placement import ranked_additions
from netsearch.storing import storable

_ROUNDS, _ENOUGH = 30, 0.05  # a rough fit, since the guide only ranks
_WORTH_A_STEP = 0.1  # a smaller gain may be only where two rough fits stopped
_KICK_RADIUS = 3  # beyond what a climb would undo in one step
_KICK_OPTIONS, _KICK_GREED = 6, 0.4  # a kick takes the best addition with this chance, or else the next, and so on


@storable
class Proposal(NamedTuple):
    """A network with its value under the guide, and the signature of the move that made it, if one did."""

    value: float
    network: Network
    move: int = 0


def best_first(proposals: Iterable[Proposal]) -> list[Proposal]:
    return sorted(proposals, key=lambda proposal: -proposal.value)


@lru_cache(maxsize=8)  # many climbs start beside one network
def _local_signatures(network: Network, radius: int) -> list[int]:
    return [signature(network, move) for move in local_moves(network, 1, radius)]


class Guide:
    def __init__(self, counts: np.ndarray, constraints: Constraints) -> None:
        self.counts, self.constraints = counts, constraints

    def fit(self, network: Network, to_beat: float = -np.inf) -> Proposal:
        """The fit is left rough, and not stored in the network, if `to_beat` is out of reach."""
        recording = record_network(network).observe(self.counts)
        value, vector = recording.quick_fit(_ROUNDS, _ENOUGH, to_beat)
        return Proposal(value, recording.layout.network(vector, recording.free) if value >= to_beat else network)

    def neighbours(self, network: Network, moves: Iterable[Move], seen: set[int]) -> Iterator[tuple[Move, Network]]:
        for move in moves:
            moved = apply(network, move)
            if moved and moved.key not in seen and self.constraints.allow(moved):
                seen.add(moved.key)
                yield move, moved

    def screen(self, network: Network, moves: Iterable[Move], keep: int, most: int | None = None) -> list[Proposal]:
        """The best `keep` of the first `most` neighbours."""
        best: list[Proposal] = []
        for move, moved in islice(self.neighbours(network, moves, {network.key}), most):
            value, fitted, _ = self.fit(moved, best[-1].value if len(best) == keep else -np.inf)
            best = best_first([*best, Proposal(value, fitted, signature(network, move))])[:keep]
        return best

    def additions(self, network: Network, tried: int, keep: int) -> list[Proposal]:
        """The best networks with one more reticulation than a fitted one."""
        moves = ranked_additions(network, self.counts)
        possible = (
            move for move in moves if self.constraints.may_receive(network.clusters[network.edges[move.edge].child])
        )
        return self.screen(network, possible, keep, tried)

    def climb(self, network: Network, radius: int, settled: Network | None = None) -> Proposal:
        """Take every local move that gains, each tried once. Moves that `settled` has too are taken to fail."""
        tried = set(_local_signatures(settled, radius) if settled else ())
        best, seen, improved = self.fit(network), {network.key}, True
        while improved:
            improved, network = False, best.network
            fresh = {move: signature(network, move) for move in local_moves(network, 1, radius)}
            for move, moved in self.neighbours(network, [move for move in fresh if fresh[move] not in tried], seen):
                tried.add(fresh[move])
                if moved.reticulations == network.reticulations:
                    fitted = self.fit(moved, best.value + _WORTH_A_STEP)
                    if improved := fitted.value > best.value + _WORTH_A_STEP:
                        best = fitted
                        break
        return best

    def kick(self, network: Network, generator: np.random.Generator, tried: int, radius: int) -> Proposal:
        """Take out up to three reticulations, disturb what is left, and build up again along a random good path."""
        wanted, settled = network.reticulations, network
        for _ in range(generator.integers(1, 4)):
            if network.reticulations:
                network = apply(network, Move(REMOVE, int(generator.choice(reticulation_edges(network))))) or network
        for _ in range(generator.integers(0, 3) if wanted else 3):
            moved = random_relocation(network, generator, _KICK_RADIUS)
            network = moved if self.constraints.allow(moved) else network
        best = self.fit(network) if wanted else self.climb(network, radius, settled)
        while best.network.reticulations < wanted and (options := self.additions(best.network, tried, _KICK_OPTIONS)):
            chosen = options[min(len(options), generator.geometric(_KICK_GREED)) - 1]
            best = self.climb(chosen.network, radius, settled)
        return best
