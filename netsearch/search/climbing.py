"""The hill climb. Each round reads the state, picks the first stage that is still to do, and runs it.

No round depends on the time or on the number of workers, or on how many reticulations will be asked for later.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, Protocol

from netsearch.criteria.base import Scored
from netsearch.edit_kinds import REMOVE
from netsearch.moves.alternatives import interchanges
from netsearch.moves.edits import Move, apply
from netsearch.moves.neighbours import (
    crossings,
    flips,
    local_moves,
    removals,
    rerootings,
    reticulation_edges,
    second_donors,
    signature,
    slides,
    triangles,
    turns,
)
from netsearch.network import Network
from netsearch.search import tasks
from netsearch.search.guide import Proposal, best_first
from netsearch.search.racing import Race
from netsearch.search.state import State
from netsearch.search.tasks import Candidate, Problem, Task, task

_VANISHED_GAMMA = 1e-4  # not one locus in ten thousand takes such an edge
_VANISHED_LENGTH = 0.01  # coalescent units: a fit that ends here would often have gone below 0
_MOVES_PER_TASK, _FITS_PER_TASK = 150, 8  # enough to outweigh the cost of sending a task
_SCREENED_PER_CONFIRMED = 3  # many of the best moves lead to networks that have been seen
_WORK_FLOOR, _WORK_RATIO = 150_000_000, 10  # a candidate may cost this much, or this many times the best so far
_WORK_WORTH_A_RACE = 120_000  # a lap takes about as long as this much work, however few its loci
_HEAVY_WORK = 15_000_000  # past this a fit takes seconds, and half as many are made
_TIES_PER_LEADER = 4  # networks that tie with the best, and are polished too, in the hope of a way off the plateau
_OUT_OF_REACH = 0.2  # log units a locus: a leader this far behind has another reticulation, not a misplaced one
_LITTLE_GAIN = 0.05  # log units a locus: a small cycle seldom gains more
_FEW_TAXA = 12  # up to this many, every subtree is moved two steps


class Runner(Protocol):
    @property
    def state(self) -> State:
        """The state after the last whole round."""

    def map(self, batch: Sequence[Task]) -> list[Any]:
        """The results of some tasks, in their order."""

    def commit(self, state: State) -> None:
        """Make a round's outcome the state."""


def networks_of(results: Iterable[Scored | Proposal]) -> list[Network]:
    return [result.network for result in results if result.network]


def _parts(items: list, size: int) -> list[list]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def work_allowed(state: State) -> int:
    """For one candidate."""
    return max(_WORK_FLOOR, _WORK_RATIO * max((best.work for best in state.best_of_each_size), default=0))


class Round:
    """One round's work, on a copy of the state, so that an interruption leaves the last state whole."""

    def __init__(self, problem: Problem, runner: Runner, seed: int) -> None:
        self.problem, self.runner, self.seed = problem, runner, seed
        self.criterion, self.effort, self.state = problem.criterion, problem.effort, runner.state.copy()
        self.work = max((best.work for best in self.state.best_of_each_size), default=0)
        self.confirmed = self.effort.confirmed * self.criterion.breadth // (2 if self.work > _HEAVY_WORK else 1)

    def run(self, largest: int, starts: Sequence[Network]) -> bool:
        """Run the next stage that is to do with up to `largest` reticulations; False if none is."""
        if not self.state.rounds:
            self.start(starts)
        elif not (self._improve(largest) or self._reroot(largest) or self._shrink(largest) or self._kick(largest)):
            return False
        self.state.rounds += 1
        self.runner.commit(self.state)
        return True

    def _not_done(self, stage: str, networks: Iterable[Network]) -> list[Network]:
        return list({each.key: each for each in networks if (stage, each.key) not in self.state.done}.values())

    def _claim(self, stage: str, networks: Iterable[Network]) -> list[Network]:
        """Those of the networks that have not had a stage, which now counts as done for them."""
        claimed = self._not_done(stage, networks)
        self.state.done.update((stage, network.key) for network in claimed)
        return claimed

    def _improve(self, largest: int) -> bool:
        for size in range(largest + 1):
            if self._reroot(size - 1):
                return True
            if bases := self._claim("grow", self.state.leaders(size - 1, self.effort.leaders)):
                self.grow(bases, self.effort.climbs)
                self._try_small_cycles(size)
                return True
            # The best goes first and alone, since what it finds often displaces the other leaders.
            if rough := self._claim("polish", self.state.leaders(size, 1)) or self._claim(
                "polish", self._contenders(size) + self._plateau(size)
            ):
                self.polish(rough)
                return True
        return False

    def _try_small_cycles(self, size: int) -> None:
        """Triples hardly see a triangle or a second donor. Once the guide finds little else, the criterion tries."""
        base, best = self.state.best(size - 1), self.state.best(size)
        if not (self.criterion.outsees_guide and base and base.network):
            return
        is_spent = not best or best.value - base.value < _LITTLE_GAIN * self.problem.loci.weights.sum()
        for network in self._claim("triangles", [base.network] if is_spent else []):
            moves = triangles(network, self.criterion.capacities(network)) + second_donors(network)
            self._decide([Candidate(each, network) for _, each in self.problem.guide.neighbours(network, moves, set())])

    def _contenders(self, size: int) -> list[Network]:
        """The leaders that are worth polishing. The others still grow, and then climb under the guide."""
        leading = self.state.leading(size, self.effort.leaders)
        reach = _OUT_OF_REACH * self.problem.loci.weights.sum() if self._races else math.inf
        return networks_of(each for each in leading if each.value >= leading[0].value - reach)

    def _plateau(self, size: int) -> list[Network]:
        ranked = [] if self.criterion.fits_parameters else self.state.ranked(size)
        return networks_of(
            scored for scored in ranked[: _TIES_PER_LEADER * self.effort.leaders] if scored.value == ranked[0].value
        )

    def _reroot(self, size: int) -> bool:
        """Quartets are blind to the root, so the criterion tries it on every edge of a tree, and later next door."""
        for network in self._claim("reroot", self.state.leaders(size, 1)) if self.problem.guide.misses_root else ():
            moves = rerootings(network, only_near=self.criterion.fits_parameters and size > 0)
            self._decide(
                [Candidate(moved, network) for _, moved in self.problem.guide.neighbours(network, moves, set())]
            )
            return True
        return False

    def _shrink(self, largest: int) -> bool:
        """Take each reticulation out of a size's best network, and put one back wherever it fits best."""
        for size in range(1, largest + 1):
            for network in self._claim("shrink", self.state.leaders(size, 1)):
                smaller = [moved for _, moved in self.problem.guide.neighbours(network, removals(network), set())]
                self.confirm(self._each(task(tasks.refit_guide, moved) for moved in smaller), network)
                if bases := self._claim("regrow", self._not_done("grow", smaller)):
                    self.grow(bases, 1, network)
                return True
        return False

    def _kick(self, size: int) -> bool:
        for network in self.state.leaders(size, 1):
            for attempt in range(self.effort.patience):
                if self._claim(f"kick {attempt}", [network]):
                    entropy = ([self.seed, self.state.rounds, index] for index in range(self.effort.kicks))
                    self.confirm(self._each(task(tasks.kick, network, each) for each in entropy), network)
                    return True
        return False

    def _each(self, batch: Iterable[Task]) -> list[Any]:
        return self.runner.map(list(batch))

    def _unseen(self, proposals: Iterable[Proposal]) -> list[Proposal]:
        fresh: dict[int, Proposal] = {}
        for proposal in best_first(proposals):
            if proposal.network.key not in self.state.seen:
                fresh.setdefault(proposal.network.key, proposal)
        return list(fresh.values())

    def start(self, starts: Sequence[Network]) -> None:
        """Without starts of the user's: a tree from distances, and where a climb under the guide takes it."""
        given = starts or [self.problem.first_tree]
        climbed = [] if starts else self._each(task(tasks.climb, network, None) for network in given)
        self.confirm(self._each(task(tasks.refit_guide, network) for network in given) + climbed, None)

    def grow(self, bases: list[Network], climbs: int, neighbour: Network | None = None) -> None:
        """Add a reticulation in the best places, and climb from the very best under the guide."""
        confirmed = self.confirmed
        tried = max(self.effort.placements, 3 * confirmed // 2)
        batch = [task(tasks.additions, base, tried, confirmed) for base in bases]
        if self.criterion.outsees_guide and not neighbour:
            batch.append(task(tasks.deep_additions, bases[0], confirmed // 2))
        results = self._each(batch)
        found, deep = results[: len(bases)], list(chain.from_iterable(results[len(bases) :]))
        climbed = self._each(
            task(tasks.climb, start.network, neighbour or base)
            for base, options in zip(bases, found)
            for start in self._unseen(options)[:climbs]
        )
        added = self._unseen(chain.from_iterable(found))[:confirmed]
        self.confirm(self._unseen(self._unseen(climbed)[:confirmed] + added) + deep, neighbour or bases[0])

    def polish(self, networks: list[Network]) -> None:
        """Confirm the best neighbours by the guide, and those of which it is no judge."""
        guided = networks_of(self._each(task(tasks.refit_guide, network) for network in networks))
        shortlists = [
            _parts(self._beyond_guide(network) + moves, _FITS_PER_TASK)
            for network, moves in zip(networks, self._shortlists(guided))
        ]
        fitted = iter(
            self._each(task(tasks.every, network, part) for network, parts in zip(guided, shortlists) for part in parts)
        )
        chosen = [
            (proposal, network)
            for network, parts in zip(networks, shortlists)
            for proposal in self._unseen(chain.from_iterable(islice(fitted, len(parts))))
        ]
        values = {known.network.key: known.value for known in chain(*self.state.rankings) if known.network}
        results = self._decide([Candidate(proposal.network, origin) for proposal, origin in chosen])
        for proposal, origin in chosen:
            if results[proposal.network.key].value <= values[origin.key]:
                self.state.failed_moves.add(proposal.move)

    def _beyond_guide(self, network: Network) -> list[Move]:
        """Moves that the guide may misjudge: directions, an edge that the criterion shrinks away, and small slides."""
        lengths = [edge.length if self.criterion.fits_parameters else None for edge in network.edges]
        shrunk = [edge for edge, length in enumerate(lengths) if length is not None and length < _VANISHED_LENGTH]
        others = [move for edge in shrunk for move in interchanges(network, edge)]
        if self.criterion.outsees_guide and [network] == self.state.leaders(network.reticulations, 1):
            others += slides(network)
        untried = [move for move in others if signature(network, move) not in self.state.failed_moves]
        return flips(network) + turns(network) * self.problem.loci.are_mostly_unrooted + untried

    def _nearby_moves(self, network: Network) -> list[Move]:
        radius = self.effort.radius
        if radius == 1 or len(self.problem.loci.species) <= _FEW_TAXA:
            return local_moves(network, min(radius, 2), radius)
        return local_moves(network, 1, radius) + crossings(network)

    def _shortlists(self, networks: list[Network]) -> Iterator[list[Move]]:
        keep = _SCREENED_PER_CONFIRMED * self.confirmed
        batches = [_parts(self._nearby_moves(network), _MOVES_PER_TASK) for network in networks]
        screens = (task(tasks.screen, network, part, keep) for network, own in zip(networks, batches) for part in own)
        screened = iter(self._each(screens))
        for network, own in zip(networks, batches):
            values = dict(zip(chain.from_iterable(own), chain.from_iterable(islice(screened, len(own)))))
            yield self._promising(network, sorted(values, key=lambda move: -values[move]))

    def _promising(self, network: Network, ranked: list[Move]) -> list[Move]:
        """The best few moves to networks not yet seen, and more among those that have not failed before."""
        untried = (move for move in ranked if signature(network, move) not in self.state.failed_moves)
        return [
            move
            for moves, count in ((ranked, self.confirmed // 3), (untried, self.confirmed))
            for move, _ in islice(self.problem.guide.neighbours(network, moves, set(self.state.seen)), count)
        ]

    def confirm(self, proposals: list[Proposal], neighbour: Network | None) -> None:
        """Let the criterion decide on the proposals that it has not yet seen."""
        self._decide([Candidate(proposal.network, neighbour) for proposal in proposals])

    def _decide(self, candidates: list[Candidate]) -> dict[int, Scored]:
        state = self.state
        fresh = {each.network.key: each for each in candidates if each.network.key not in state.seen}
        state.seen.update(fresh)
        results: dict[int, Scored] = {}
        for size in sorted({each.network.reticulations for each in fresh.values()}):
            waiting = [each for each in fresh.values() if each.network.reticulations == size]
            # A size's first few set the value by which the fits of the others can be given up early.
            for group in (waiting,) if state.best(size) or self._races else (waiting[:2], waiting[2:]):
                fitted = self._fit(group, size)
                results.update(zip((each.network.key for each in group), fitted))
                reduced = [(self._admit(result), each.neighbour) for result, each in zip(fitted, group)]
                admitted = ((self.problem.constraints.admitted(each), near) for each, near in reduced)
                self._decide([Candidate(each, near) for each, near in admitted if each])
        return results

    @property
    def _races(self) -> bool:
        return self.work >= _WORK_WORTH_A_RACE and bool(self.criterion.laps)

    def _fit(self, group: list[Candidate], size: int) -> list[Scored]:
        work = work_allowed(self.runner.state) if self.state.rounds else self.problem.budget.work
        best, last_leader = self.state.best(size), self.state.last_leader(size, self.effort.leaders)
        if self._races:
            return Race(
                self._each,
                self.criterion.laps,
                self.state.ranked(size),
                last_leader,
                work,
                self.state.ranked(size - 1)[:1],
            ).results(group)
        parts = _parts(group, self.criterion.candidates_per_task)
        return list(chain.from_iterable(self._each(task(tasks.fit, part, best, work) for part in parts)))

    def _admit(self, result: Scored) -> Network | None:
        """File a result. If one of its probabilities has reached 0, return the network without that edge instead."""
        self.state.set_aside += result.set_aside
        if result.network is None:
            return None
        if (edge := vanished_edge(result.network)) is not None and self.criterion.fits_parameters:
            return apply(result.network, Move(REMOVE, edge))
        self.state.admit(result)
        return None


def vanished_edge(network: Network) -> int | None:
    gammas = ((edge, network.edges[edge].gamma) for edge in reticulation_edges(network))
    return next((edge for edge, gamma in gammas if gamma is not None and gamma < _VANISHED_GAMMA), None)


def search_size(
    problem: Problem,
    runner: Runner,
    seed: int,
    size: int,
    starts: Sequence[Network] = (),
    is_hopeless: Callable[[], bool] = bool,
) -> None:
    """Search until nothing is left to do with up to `size` reticulations, or its polished best `is_hopeless`."""
    while runner.state.searched_sizes <= size:
        if any(("polish", best.key) in runner.state.done for best in runner.state.leaders(size, 1)) and is_hopeless():
            return
        if not Round(problem, runner, seed).run(size, starts):
            runner.commit(replace(runner.state, searched_sizes=size + 1))


class PlainRunner:
    """Runs tasks here and now, for the searches within a search: bootstrap replicates."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.state = problem, State()

    def map(self, batch: Sequence[Task]) -> list[Any]:
        return [each.run(self.problem) for each in batch]

    def commit(self, state: State) -> None:
        self.state = state
