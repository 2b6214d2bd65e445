"""The screen: quick fits of the triple pseudo-likelihood, which propose what the criterion then decides."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from netsearch.moves.edits import REMOVE, Move, apply
from netsearch.moves.neighbours import local_moves, random_relocation, reticulation_edges, signature
from netsearch.network import Network
from netsearch.reconcile.parameters import with_vector
from netsearch.reconcile.triples import record_network
from netsearch.search.criteria import Scored
from netsearch.search.placement import ranked_additions
from netsearch.search.settings import Constraints

_ROUNDS = 30
_ENOUGH = 0.05
_WORTH_A_STEP = 0.1


def best_first(scored: Iterable[Scored]) -> list[Scored]:
    return sorted(scored, key=lambda candidate: -candidate.value)


class Guide:
    def __init__(self, counts: np.ndarray, constraints: Constraints) -> None:
        self.counts, self.constraints = counts, constraints

    def fit(self, network: Network, rival: float = -np.inf) -> tuple[float, Network]:
        """The value and the fitted network. The fit is left rough, and not stored, if `rival` is out of reach."""
        recording = record_network(network).observe(self.counts)
        value, vector = recording.quick_fit(_ROUNDS, _ENOUGH, rival)
        return value, with_vector(network, vector, recording.free) if value >= rival else network

    def neighbours(self, network: Network, moves: Iterable[Move], seen: set[int]) -> Iterator[tuple[Move, Network]]:
        for move in moves:
            moved = apply(network, move)
            if moved and moved.key not in seen and self.constraints.allow(moved):
                seen.add(moved.key)
                yield move, moved

    def screen(self, network: Network, moves: Iterable[Move], keep: int, most: int | None = None) -> list[Scored]:
        """The best `keep` of the first `most` neighbours, tagged with the signatures of their moves."""
        best: list[Scored] = []
        for move, moved in islice(self.neighbours(network, moves, {network.key}), most):
            value, fitted = self.fit(moved, best[-1].value if len(best) == keep else -np.inf)
            best = best_first([*best, Scored(value, fitted, signature(network, move))])[:keep]
        return best

    def additions(self, network: Network, tried: int, keep: int) -> list[Scored]:
        """The best networks with one more reticulation than a fitted one."""
        moves = ranked_additions(network, self.counts)
        possible = (
            move for move in moves if self.constraints.may_receive(network.clusters[network.edges[move.edge].child])
        )
        return self.screen(network, possible, keep, tried)

    def climb(self, network: Network, radius: int, settled: Network | None = None) -> tuple[float, Network]:
        """Take every local move that gains, each tried once. Moves that `settled` has too are taken to fail."""
        tried = {signature(settled, move) for move in local_moves(settled, 1, radius)} if settled else set()
        (value, network), seen, improved = self.fit(network), {network.key}, True
        while improved:
            improved = False
            fresh = [move for move in local_moves(network, 1, radius) if signature(network, move) not in tried]
            for move, moved in self.neighbours(network, fresh, seen):
                tried.add(signature(network, move))
                if moved.reticulations == network.reticulations:
                    moved_value, fitted = self.fit(moved, value + _WORTH_A_STEP)
                    if improved := moved_value > value + _WORTH_A_STEP:
                        value, network = moved_value, fitted
                        break
        return value, network

    def kick(self, network: Network, generator: np.random.Generator, tried: int, radius: int) -> tuple[float, Network]:
        """Take out up to three reticulations, disturb what is left, and build up again along a random good path."""
        wanted, settled = network.reticulations, network
        for _ in range(generator.integers(1, 4)):
            if network.reticulations:
                network = apply(network, Move(REMOVE, int(generator.choice(reticulation_edges(network))))) or network
        for _ in range(generator.integers(0, 3) if wanted else 3):
            moved = random_relocation(network, generator, 3)
            network = moved if self.constraints.allow(moved) else network
        value, network = self.fit(network) if wanted else self.climb(network, radius, settled)
        while network.reticulations < wanted and (options := self.additions(network, tried, 6)):
            chosen = options[min(len(options), generator.geometric(0.4)) - 1].network
            value, network = self.climb(chosen or network, radius, settled)
        return value, network
