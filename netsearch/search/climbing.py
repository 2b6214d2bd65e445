"""The hill climb. Each round reads the state, picks the first stage that is still owed, and runs it.

No round depends on the time or on the number of workers, or on how many reticulations will be asked for later.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import Any, Protocol

from netsearch.moves.edits import REMOVE, Move, apply
from netsearch.moves.neighbours import flips, local_moves, removals, rerootings, reticulation_edges
from netsearch.network import Network
from netsearch.search import tasks
from netsearch.search.criteria import Scored
from netsearch.search.guide import best_first
from netsearch.search.state import State
from netsearch.search.tasks import SET_ASIDE, Candidate, Problem

Task = tuple[Callable[..., list[Scored]], tuple[Any, ...]]

_VANISHED_GAMMA = 1e-4
_MOVES_PER_TASK = 40
_WORK_FLOOR, _WORK_RATIO = 150_000_000, 10  # a candidate may cost this much, or this many times the best so far
_CHEAP_WIDTH = 6  # a criterion that fits nothing can afford this many times the candidates
_HEAVY_WORK = 15_000_000  # past this a fit takes seconds, and half as many are made
_PLATEAU = 4
_FEW_TAXA = 12  # up to this many, subtrees too are moved more than one step


class Runner(Protocol):
    @property
    def state(self) -> State:
        """The state after the last whole round."""

    def map(self, batch: Sequence[Task]) -> list[list[Scored]]:
        """The results of some tasks, in their order."""

    def commit(self, state: State) -> None:
        """Make a round's outcome the state."""


def networks_of(scored: Iterable[Scored]) -> list[Network]:
    return [candidate.network for candidate in scored if candidate.network]


def _parts(items: list, size: int) -> list[list]:
    return [items[start : start + size] for start in range(0, len(items), size)]


class Round:
    """One round's work, on a copy of the state, so that an interruption leaves the last state whole."""

    def __init__(self, problem: Problem, runner: Runner, seed: int) -> None:
        self.problem, self.runner, self.seed = problem, runner, seed
        self.effort, self.state = problem.effort, runner.state.copy()
        self.width = _CHEAP_WIDTH if problem.criterion.cheap else 1
        self.work = max((level[0].tag for level in self.state.levels if level), default=0)
        self.confirmed = self.effort.confirmed * self.width // (2 if self.work > _HEAVY_WORK else 1)

    def run(self, level: int, starts: Sequence[Network]) -> bool:
        """Run the next stage that is owed up to `level`; False if none is."""
        if not self.state.rounds:
            self.start(starts)
        elif not (self._improve(level) or self._shrink(level) or self._kick(level)):
            return False
        self.state.rounds += 1
        self.runner.commit(self.state)
        return True

    def _owed(self, stage: str, networks: Iterable[Network]) -> list[Network]:
        owed = [network for network in networks if (stage, network.key) not in self.state.done]
        return list({network.key: network for network in owed}.values())

    def _claim(self, stage: str, networks: list[Network]) -> list[Network]:
        self.state.done.update((stage, network.key) for network in networks)
        return networks

    def _improve(self, top: int) -> bool:
        for level in range(top + 1):
            if bases := self._claim("grow", self._owed("grow", self.state.leaders(level - 1, self.effort.rivals))):
                self.grow(bases, self.effort.climbs, self.confirmed)
                return True
            # The best goes first and alone, since what it finds often displaces its rivals.
            owed = self._owed("polish", self.state.leaders(level, 1))
            if owed := owed or self._owed(
                "polish", self.state.leaders(level, self.effort.rivals) + self._plateau(level)
            ):
                self.polish(self._claim("polish", owed))
                return True
        return False

    def _plateau(self, level: int) -> list[Network]:
        ranked = self.state.ranked(level)[: _PLATEAU * self.effort.rivals]
        return networks_of(
            scored for scored in ranked if self.problem.criterion.cheap and scored.value == ranked[0].value
        )

    def _shrink(self, top: int) -> bool:
        """Take each reticulation out of a level's best network, and put one back wherever it fits best."""
        for level in range(1, top + 1):
            for network in self._claim("shrink", self._owed("shrink", self.state.leaders(level, 1))):
                smaller = [moved for _, moved in self.problem.guide.neighbours(network, removals(network), set())]
                self.confirm(networks_of(self._all((tasks.refit_guide, (moved,)) for moved in smaller)), network)
                if bases := self._claim("regrow", self._owed("regrow", self._owed("grow", smaller))):
                    self.grow(bases, 1, self.confirmed, network)
                return True
        return False

    def _kick(self, level: int) -> bool:
        for network in self.state.leaders(level, 1):
            for attempt in range(self.effort.patience):
                if self._claim(f"kick {attempt}", self._owed(f"kick {attempt}", [network])):
                    seeds = ([self.seed, self.state.rounds, index] for index in range(self.effort.kicks))
                    self.confirm(networks_of(self._all((tasks.kick, (network, seed)) for seed in seeds)), network)
                    return True
        return False

    def _all(self, batch: Iterable[Task]) -> list[Scored]:
        return list(chain.from_iterable(self.runner.map(list(batch))))

    def _unseen(self, candidates: Iterable[Scored]) -> list[Scored]:
        fresh: dict[int, Scored] = {}
        for candidate in best_first(candidates):
            if candidate.network and candidate.network.key not in self.state.seen:
                fresh.setdefault(candidate.network.key, candidate)
        return list(fresh.values())

    def start(self, starts: Sequence[Network]) -> None:
        """Without starts of the user's: the average-linkage tree, and where a climb under the guide takes it."""
        given = starts or [self.problem.first_tree]
        climbed = [] if starts else self._all((tasks.climb, (network, None)) for network in given)
        self.confirm(networks_of(self._all((tasks.refit_guide, (network,)) for network in given) + climbed), None)

    def grow(self, bases: list[Network], climbs: int, confirmed: int, like: Network | None = None) -> None:
        """Add a reticulation in the best places, and climb from the very best under the guide."""
        tried = max(self.effort.placements, 3 * confirmed // 2)
        found = self.runner.map([(tasks.additions, (base, tried, confirmed)) for base in bases])
        pairs = [
            (start, like or base)
            for base, options in zip(bases, found)
            for start in networks_of(self._unseen(options))[:climbs]
        ]
        climbed = self._unseen(self._all((tasks.climb, pair) for pair in pairs))
        added = self._unseen(chain.from_iterable(found))[:confirmed]
        self.confirm(networks_of(self._unseen(climbed[:confirmed] + added)), like or bases[0])

    def polish(self, networks: list[Network]) -> None:
        """Confirm the best neighbours by the guide, and every flip, since triples may not tell directions apart."""
        guided = networks_of(self._all((tasks.refit_guide, (network,)) for network in networks))
        screens = [self._screens(network) for network in guided]
        screened = iter(self.runner.map(list(chain.from_iterable(screens))))
        chosen: list[tuple[Scored, Network]] = []
        for network, batch in zip(networks, screens):
            certain, *others = islice(screened, len(batch))
            ranked = self._unseen(chain.from_iterable(others))
            fresh = [candidate for candidate in ranked if candidate.tag not in self.state.lost]
            promising = self._unseen(certain + ranked[: self.confirmed // 3] + fresh[: self.confirmed])
            chosen += [(candidate, network) for candidate in promising]
        values = {known.network.key: known.value for known in chain(*self.state.levels) if known.network}
        results = self._decide([(candidate.network, like) for candidate, like in chosen if candidate.network])
        for candidate, like in chosen:
            if candidate.network and results[candidate.network.key].value <= values[like.key]:
                self.state.lost.add(candidate.tag)

    def _screens(self, network: Network) -> list[Task]:
        """The first task has the moves that are always confirmed."""
        radius = self.effort.radius
        moves = local_moves(network, min(radius, 1 + (len(network.taxa) <= _FEW_TAXA)), radius)
        always = flips(network) + (rerootings(network) if self.problem.loci.unrooted.any() else [])
        screens = [(part, self.confirmed) for part in _parts(moves, _MOVES_PER_TASK)]
        return [(tasks.screen, (network, *screen)) for screen in [(always, len(always)), *screens]]

    def confirm(self, candidates: list[Network], like: Network | None) -> None:
        """Let the criterion decide on the candidates that it has not yet seen. `like` is a fitted neighbour."""
        self._decide([(network, like) for network in candidates])

    def _decide(self, candidates: list[Candidate]) -> dict[int, Scored]:
        state, per_task = self.state, 8 if self.width > 1 or self.problem.criterion_name == "mpl" else 1
        fresh = {pair[0].key: pair for pair in candidates if pair[0].key not in state.seen}
        state.seen.update(fresh)
        work = max(_WORK_FLOOR, _WORK_RATIO * self.work) if state.rounds else self.problem.budget.work
        results: dict[int, Scored] = {}
        for level in sorted({network.reticulations for network, _ in fresh.values()}):
            waiting = [pair for pair in fresh.values() if pair[0].reticulations == level]
            # A level's first few set the mark by which the fits of the others can be given up early.
            for group in (waiting,) if state.best(level) else (waiting[:2], waiting[2:]):
                terms = state.best(level), work, state.last_leader(level, self.effort.rivals)
                fitted = self._all((tasks.fit, (part, *terms)) for part in _parts(group, per_task))
                results.update(zip((network.key for network, _ in group), fitted))
                reduced = [(self._admit(result), like) for result, (_, like) in zip(fitted, group)]
                self._decide([(each, like) for each, like in reduced if each and self.problem.constraints.allow(each)])
        return results

    def _admit(self, result: Scored) -> Network | None:
        """File a result. If one of its probabilities has reached 0, return the network without that edge instead."""
        self.state.set_aside += result.tag == SET_ASIDE
        if result.network is None:
            return None
        if (edge := vanished_edge(result.network)) is not None and not self.problem.criterion.cheap:
            return apply(result.network, Move(REMOVE, edge))
        self.state.admit(result)
        return None


def vanished_edge(network: Network) -> int | None:
    gammas = ((edge, network.edges[edge].gamma) for edge in reticulation_edges(network))
    return next((edge for edge, gamma in gammas if gamma is not None and gamma < _VANISHED_GAMMA), None)


def search_level(problem: Problem, runner: Runner, seed: int, level: int, starts: Sequence[Network] = ()) -> None:
    """Search until nothing is owed at up to `level` reticulations."""
    if runner.state.complete_levels <= level:
        while Round(problem, runner, seed).run(level, starts):
            pass
        state = runner.state.copy()
        state.complete_levels = level + 1
        runner.commit(state)


class PlainRunner:
    """Runs tasks here and now, for the searches within a search: bootstrap replicates."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.state = problem, State()

    def map(self, batch: Sequence[Task]) -> list[list[Scored]]:
        return [function(self.problem, *arguments) for function, arguments in batch]

    def commit(self, state: State) -> None:
        self.state = state
