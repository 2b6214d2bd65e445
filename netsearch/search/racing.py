"""Racing a batch of candidates over ever more of the data, so that few need a close fit to all of it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsearch.criteria.base import Lap, Scored, Trial
from netsearch.network import Network
from netsearch.search import tasks
from netsearch.search.tasks import Candidate, Task, task

_A_LITTLE = 1e-3  # keeps an estimate under the value that it has not been shown to beat
_A_GAIN = 0.2  # log units: less is only where two fits stopped
_HINDMOST = 2.5  # log units behind on the taxa around a change, which the other taxa seldom make up
_WORK_OF_A_LAP, _FEWEST_PLACES = 100_000_000, 2  # a few seconds, which only the costliest data need
_PROBABLY = 1.0  # standard errors by which an estimate must lead the last leader to take its place


class _Loser(NamedTuple):
    """`front` is the place of the candidate that it lost to, or a network that was known before."""

    entrant: int
    network: Network
    front: int | Scored
    behind: float
    may_lead: bool
    is_outraced: bool


@dataclass
class Race:
    """`run` gives the results of tasks. `ranked` are the known networks of the candidates' size, the best first.

    `smaller` are networks that a candidate may have been made from by adding an edge.
    """

    run: Callable[[Iterable[Task]], list[Any]]
    laps: list[Lap]
    ranked: list[Scored]
    last_leader: Scored | None
    work: int
    smaller: Sequence[Scored] = ()

    def __post_init__(self) -> None:
        self.best, self.losers = next(iter(self.ranked), None), list[_Loser]()

    def results(self, candidates: list[Candidate]) -> list[Scored]:
        """Those that drop out get an estimate of their value, which is always under that of the winner."""
        alive, trials = dict(enumerate(candidates)), dict[int, Trial]()
        found = dict.fromkeys(alive, Scored(-np.inf, None, set_aside=True))
        for number, lap in enumerate(self.laps):
            if lap.is_partial or not self._is_won(alive, trials):
                trials = (self._beside_neighbours if lap.on_few_taxa else self._together)(number, lap, alive)
            lost = {loser.entrant for loser in self.losers}
            alive = {index: each for index, each in alive.items() if index not in lost}
        # Whatever is too costly in the last lap, which has all the loci, stays set aside.
        finalists = {index: trial for index, trial in trials.items() if index in alive}
        found |= zip(finalists, self.run(task(tasks.refine, each, self.best, self.work) for each in finalists.values()))
        for loser in reversed(self.losers):
            value = (found[loser.front] if isinstance(loser.front, int) else loser.front).value - loser.behind
            if self.last_leader and not loser.may_lead:
                value = min(value, self.last_leader.value - _A_LITTLE)
            if value > -np.inf:
                found[loser.entrant] = Scored(value, loser.network, outraced=loser.is_outraced)
        return list(found.values())

    def _is_won(self, alive: dict[int, Candidate], trials: dict[int, Trial]) -> bool:
        """Whether one candidate is left that was clearly ahead of the best, so that the last lap would tell nothing."""
        ahead = [np.array(trials[index].gains) for index in alive if index in trials]
        return len(alive) == len(ahead) == 1 and (not self.best or self.laps[-2].is_lost(ahead[0]))

    def _beside_neighbours(self, number: int, lap: Lap, alive: dict[int, Candidate]) -> dict[int, Trial]:
        """Each candidate meets the network that it was made from, and must show some promise to go on.

        One that ties may still become a leader, since the way to a better network may lead over a plateau.
        """
        known = {each.network.key: each for each in (*self.ranked, *self.smaller) if each.network}
        others = {
            index: known.get(each.neighbour.key if each.neighbour else 0, self.best) for index, each in alive.items()
        }
        results = self.run(task(tasks.trial, number, alive[index], other, self.work) for index, other in others.items())
        for (index, other), trial in zip(others.items(), results):
            if other and trial and trial.gains:
                behind = -np.array(trial.gains)
                is_tie = np.linalg.norm(behind) < lap.margin and behind.sum() > -_A_GAIN
                is_idle = other in self.smaller and -behind.sum() < _HINDMOST  # a new edge gains that much by chance
                if is_tie or is_idle or behind.sum() > _HINDMOST:
                    total = max(float(behind.sum()), _A_LITTLE)
                    self.losers.append(
                        _Loser(index, trial.network, other, total, bool(is_tie and not is_idle), lap.is_lost(behind))
                    )
        return {}

    def _together(self, number: int, lap: Lap, alive: dict[int, Candidate]) -> dict[int, Trial]:
        """The candidates meet each other and the best, and those that are clearly behind the front drop out.

        If the next lap would be very costly, so do those at the back of the rest.
        """
        entrants, last = list(alive.values()), self.last_leader
        if entrants and last and last.network and last is not self.best and lap.is_partial:
            entrants.append(Candidate(last.network, None))
        results = self.run(task(tasks.trial, number, each, self.best, self.work) for each in entrants)
        trials = {index: trial for index, trial in zip(alive, results) if trial}
        gains, to_join = {index: np.array(trial.gains) for index, trial in trials.items()}, results[len(alive) :]
        if not gains:
            return {}
        front: int | Scored = (first := max(gains, key=lambda index: gains[index].sum()))
        at_front = gains[first]
        if self.best and at_front.sum() <= 0:
            front, at_front = self.best, np.zeros_like(at_front)
        spent, places = 0.0, 0
        for index in sorted(gains, key=lambda index: -gains[index].sum()):
            own, cost = gains[index], trials[index].work * self.laps[number + 1].share if lap.is_partial else 0
            behind, has_room = at_front - own, places < _FEWEST_PLACES or spent + cost <= _WORK_OF_A_LAP
            if has_room and not lap.is_lost(behind):
                spent, places = spent + cost, places + 1
            else:
                lead = own - (np.array(to_join[0].gains) if to_join and to_join[0] else 0)
                may_lead = not lap.is_partial or bool(lead.sum() > _PROBABLY * np.linalg.norm(lead))
                estimate, is_outraced = (
                    max(float(behind.sum()) / lap.share, _A_LITTLE),
                    lap.is_partial and lap.is_lost(behind),
                )
                self.losers.append(_Loser(index, trials[index].network, front, estimate, may_lead, is_outraced))
        return trials
