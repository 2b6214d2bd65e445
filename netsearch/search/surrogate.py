"""The surrogate: quick fits of a pseudo-likelihood, which propose what the criterion then decides."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import REMOVE, REROOT, TAIL
from netsearch.moves.neighbours import local_moves, random_relocation, reticulation_edges, signature, surroundings
from netsearch.moves.semidirected import centred, root_places, root_sides
from netsearch.network import Network
from netsearch.reconcile.move_values import move_values
from netsearch.reconcile.parameters import raised_to
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.search.constraints import Constraints
from netsearch.search.placement import ranked_additions
from netsearch.search.surrogate_sample import SurrogateSample

_ROUNDS, _ENOUGH = 30, 0.05  # a rough fit, since the surrogate only ranks
_WORTH_A_STEP = 0.1  # a smaller gain may be only where two rough fits stopped
_REPEATS = 4  # among the best moves, about this many may make a network that another of them makes
_PERTURBING_RADIUS = 3  # beyond what a climb would undo in one step
_OPTIONS, _GREED = 6, 0.4  # a rebuilding takes the best addition with this chance, or else the next, and so on


class Proposal(NamedTuple):
    """A network with its value under the surrogate, and the signature of the move that made it, if one did."""

    value: float
    network: Network
    move: int = 0


def best_first(proposals: Iterable[Proposal]) -> list[Proposal]:
    return sorted(proposals, key=lambda proposal: -proposal.value)


@lru_cache(maxsize=8)  # many climbs start beside one network
def _local_surroundings(network: Network, radius: int) -> list[tuple]:
    return surroundings(network, local_moves(network, 1, radius))


def _rows(moves: Sequence[Move]) -> np.ndarray:
    return np.array(moves, np.int64).reshape(-1, 3)


class Surrogate:
    """`counts` are those of the `sample`. Moves are valued in bulk, and only the best are made into networks."""

    def __init__(self, sample: SurrogateSample, counts: np.ndarray, constraints: Constraints) -> None:
        self.sample, self.counts, self.constraints = sample, counts, constraints

    def fit(self, network: Network) -> Proposal:
        recording = PseudoRecording(network, self.sample.starts).observe(self.counts)
        value, vector = recording.quick_fit(_ROUNDS, _ENOUGH)
        fitted = recording.layout.network(vector, recording.free)
        return Proposal(value, raised_to(fitted, self.constraints.floors(fitted)))

    def _values(self, network: Network, moves: np.ndarray, **limits: Any) -> np.ndarray:
        return move_values(network, moves, self.sample.starts, self.counts, _ROUNDS, _ENOUGH, **limits)

    def neighbours(self, network: Network, moves: Iterable[Move], seen: set[int]) -> Iterator[tuple[Move, Network]]:
        for move in moves:
            moved = self.constraints.admitted(apply(network, move))
            if moved and moved.key not in seen and not self._only_moves_root(network, move, moved):
                seen.add(moved.key)
                yield move, moved

    @property
    def misses_root(self) -> bool:
        """Whether the criterion can tell where the root is, and the surrogate cannot."""
        return self.sample.starts.shape[1] == 4 and not self.constraints.ignores_root

    def _only_moves_root(self, network: Network, move: Move, moved: Network) -> bool:
        """Such a move always ties under quartets, and would crowd out those that they can judge."""
        if move.kind != TAIL or not self.misses_root or root_sides(moved) == root_sides(network):
            return False
        return centred(moved).key == centred(network).key

    def every(self, network: Network, moves: Iterable[Move]) -> list[Proposal]:
        """The neighbours that some moves of any kind make, fitted and in the order of the moves."""
        return list(self._fitted(network, moves))

    def _fitted(self, network: Network, moves: Iterable[Move]) -> Iterator[Proposal]:
        for move, moved in self.neighbours(network, moves, {network.key}):
            yield self.fit(moved)._replace(move=signature(network, move))

    def _best_moves(self, network: Network, moves: np.ndarray, keep: int, most: int = 0) -> Iterator[Move]:
        if self.constraints.are_narrow:
            allowed = self.neighbours(network, map(Move._make, moves.tolist()), {network.key})
            moves = _rows([move for move, _ in islice(allowed, most or None)])
        values = self._values(network, moves, keep=keep + _REPEATS, most=most)
        order = np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
        return map(Move._make, moves[order].tolist())

    def values(self, network: Network, moves: Sequence[Move], keep: int) -> np.ndarray:
        """The value after each relocation or flip. All but the `keep` best may be understated."""
        return self._values(network, _rows(moves), keep=keep)

    def screen(self, network: Network, moves: Sequence[Move], keep: int) -> list[Proposal]:
        """The best few neighbours by relocations and flips."""
        return best_first(islice(self._fitted(network, self._best_moves(network, _rows(moves), keep)), keep))

    def _ranked_additions(self, network: Network) -> np.ndarray:
        moves = ranked_additions(network, self.sample, self.counts)
        may_receive = np.array([self.constraints.may_receive(network.clusters[edge.child]) for edge in network.edges])
        return np.asarray(moves[may_receive[moves[:, 1]]])

    def _best_additions(self, network: Network, tried: int, keep: int) -> Iterator[Move]:
        return self._best_moves(network, self._ranked_additions(network), keep, tried)

    def additions(self, network: Network, tried: int, keep: int) -> list[Proposal]:
        """The best networks with one more reticulation than a fitted one."""
        return best_first(islice(self._fitted(network, self._best_additions(network, tried, keep)), keep))

    def climb(self, network: Network, radius: int, settled: Network | None = None) -> Proposal:
        """Take every local move that gains, each tried once. Moves that `settled` has too are taken to fail."""
        tried = set(_local_surroundings(settled, radius) if settled else ())
        best, seen = self.fit(network), {network.key}
        while better := self._step(best, radius, tried, seen):
            best = better
        return best

    def _step(self, start: Proposal, radius: int, tried: set[tuple], seen: set[int]) -> Proposal | None:
        network, to_beat = start.network, start.value + _WORTH_A_STEP
        moves = local_moves(network, 1, radius)
        around = dict(zip(moves, surroundings(network, moves)))
        waiting = [move for move in moves if around[move] not in tried]
        while waiting and (gains := self._values(network, _rows(waiting), to_beat=to_beat) > to_beat).any():
            first = int(gains.argmax())
            tried.update(around[move] for move in waiting[: first + 1])
            for _, moved in self.neighbours(network, [waiting[first]], seen):
                if moved.reticulations == network.reticulations and (fitted := self.fit(moved)).value > to_beat:
                    return fitted
            waiting = waiting[first + 1 :]
        return None

    def perturb(self, network: Network, generator: np.random.Generator, tried: int, radius: int) -> Proposal:
        """Take out up to three reticulations, disturb what is left, and build up again along a random good path."""
        wanted, settled = network.reticulations, network
        for _ in range(generator.integers(1, 4)):
            if network.reticulations:
                network = apply(network, Move(REMOVE, int(generator.choice(reticulation_edges(network))))) or network
        for _ in range(generator.integers(0, 3) if wanted else 3):
            network = self.constraints.admitted(random_relocation(network, generator, _PERTURBING_RADIUS)) or network
        best = self.fit(network) if wanted else self.climb(network, radius, settled)
        while best.network.reticulations < wanted:
            base = self._rooted_at_random(best.network, generator)
            moves, rank = self._best_additions(base, tried, _OPTIONS), generator.geometric(_GREED)
            options = list(islice(self.neighbours(base, moves, set()), min(rank, _OPTIONS)))
            if not options:
                break
            best = self.climb(options[-1][1], radius, settled)
        return best._replace(network=self.constraints.rooted(best.network) or best.network)

    def _rooted_at_random(self, network: Network, generator: np.random.Generator) -> Network:
        """No new reticulation can have the root below it, so a root that means nothing must not stay in one place."""
        if not self.constraints.ignores_root or self.constraints.outgroup:
            return network
        return apply(network, Move(REROOT, int(generator.choice(root_places(network))))) or network
