"""The hill climb: a pure function from a problem to its best networks. docs/method.md states it in a paragraph.

No step depends on the time, on the workers, or on how many reticulations will be asked for later.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import REMOVE
from netsearch.moves.neighbours import vanished_edge
from netsearch.network import Network
from netsearch.search import proposals
from netsearch.search.halving import Halving
from netsearch.search.problem import Problem, Run, Task, in_process, task
from netsearch.search.proposals import Candidate
from netsearch.search.state import State, networks_of

ADD, REARRANGE, SMALL_CYCLES, PERTURB = "add", "rearrange", "small cycles", "perturb"

_WORK_FLOOR, _WORK_RATIO = 150_000_000, 10  # a candidate may cost this much, or this many times the best so far
_TIES_PER_LEADER = 4  # networks that tie with the best are rearranged too, in the hope of a way off the plateau


def work_allowed(state: State) -> int:
    """For one candidate."""
    return max(_WORK_FLOOR, _WORK_RATIO * state.work)


@dataclass(frozen=True)
class Search:
    """`run` gives the results of tasks. Networks with under `fewest` reticulations are scored, but not improved."""

    problem: Problem
    seed: int
    run: Run
    starts: Sequence[Network] = ()
    fewest: int = 0

    def steps(self, state: State, most: int) -> Iterator[State]:
        """The state after each step, until nothing is left to try with up to `most` reticulations."""
        while state.searched_below <= most:
            state = state.copy()
            if batch := self._next_batch(state, state.searched_below):
                self.evaluate(state, list(chain.from_iterable(self.run(batch))))
                state.rounds += 1
            else:
                state.searched_below += 1
            yield state

    def finished(self, state: State, most: int) -> State:
        return deque(chain([state], self.steps(state, most)), maxlen=1).pop()

    def _next_batch(self, state: State, most: int) -> list[Task]:
        """The tasks that propose the next candidates. `state` notes them as done."""
        if not state.rounds:
            return [task(proposals.first_networks, self.starts)]
        effort, seen = self.problem.effort, frozenset(state.seen)
        for count in range(self.fewest, most + 1):
            if count > self.fewest and (bases := state.claim(ADD, state.leaders(count - 1, effort.leaders))):
                return [task(proposals.additions, base, seen) for base in bases]
            # The best goes first and alone, since what it finds often displaces the other leaders.
            if leaders := state.claim(REARRANGE, state.leaders(count, 1)) or self._other_leaders(state, count):
                return [task(proposals.rearrangements, each, seen, state.failed_moves) for each in leaders]
        return self._escapes(state, most) if most >= self.fewest else []

    def _escapes(self, state: State, count: int) -> list[Task]:
        """From a local optimum: the moves that the surrogate cannot rank, and random rebuildings."""
        effort = self.problem.effort
        bases = state.claim(SMALL_CYCLES, state.leaders(count - 1, 1) * (count > self.fewest))
        batch = [task(proposals.small_cycles, base) for base in bases]
        for attempt in range(effort.patience):
            for best in state.claim(f"{PERTURB} {attempt}", state.leaders(count, 1)):
                seeds = ([self.seed, state.rounds, index] for index in range(effort.perturbations))
                return [
                    *batch,
                    task(proposals.unranked, best),
                    *(task(proposals.perturbation, best, each) for each in seeds),
                ]
        return batch

    def _other_leaders(self, state: State, count: int) -> list[Network]:
        """Those that are yet to be rearranged. No estimate leads, so a runner-up that looks good enough is fitted."""
        most, is_count = self.problem.effort.leaders, not self.problem.criterion.fits_parameters
        while hopeful := state.take_hopeful(count, most):
            self._fit(state, [Candidate(hopeful, None)])
        ranked = state.ranked(count)[: _TIES_PER_LEADER * most * is_count]
        ties = networks_of(each for each in ranked if each.value == ranked[0].value)
        return state.claim(REARRANGE, state.leaders(count, most) + ties)

    def _halving(self, state: State) -> Halving:
        return Halving(
            self.problem.criterion, self.run, work_allowed(state) if state.rounds else self.problem.budget.work
        )

    def evaluate(self, state: State, candidates: list[Candidate]) -> None:
        """Let the criterion decide on the candidates that it has not seen, and file them in `state`."""
        fresh = {each.network.key: each for each in candidates if each.network.key not in state.seen}
        fresh = {key: each for key, each in fresh.items() if self.problem.constraints.allow(each.network)}
        state.seen.update(fresh)
        for count in sorted({each.network.reticulations for each in fresh.values()}):
            group = [each for each in fresh.values() if each.network.reticulations == count]
            before = state.best(count)
            survivors, runners_up, too_costly = self._halving(state).results(group, before, state.work)
            state.set_aside += too_costly
            state.admit_runners_up(runners_up)
            self._fit(state, survivors)
            winners = {each.key for each in state.ahead_of(before, count)}
            state.failed_moves.update(each.move for each in group if each.move and each.network.key not in winners)

    def _fit(self, state: State, candidates: list[Candidate]) -> None:
        """One whose probability reaches 0 is not filed, but is a candidate again without that edge."""
        best, smaller = state.best(candidates[0].network.reticulations) if candidates else None, []
        for result in self._halving(state).fits(candidates, best):
            state.set_aside += result.set_aside
            if not result.network:
                continue
            if (edge := vanished_edge(result.network)) is None or not self.problem.criterion.fits_parameters:
                state.admit(result)
            elif without := self.problem.constraints.admitted(apply(result.network, Move(REMOVE, edge))):
                smaller.append(Candidate(without, result.network))
        self.evaluate(state, smaller)


def search(problem: Problem, most: int, seed: int, rivals: Sequence[Network] = ()) -> State:
    """A whole search in this process. The `rivals` join in only at its end, so that it does not just stay at them."""
    climb = Search(problem, seed, in_process(problem))
    state = climb.finished(State(), most)
    climb.evaluate(state, [Candidate(problem.surrogate.fit(each).network, rivals[0]) for each in rivals])
    return climb.finished(replace(state, searched_below=most), most)
