"""Successive halving: candidates meet ever more of the loci, so that few need a close fit to all of them."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import Criterion, Scored, Trial
from netsearch.reconcile.engine import TooCostly
from netsearch.search.problem import Problem, Run, task
from netsearch.search.proposals import Candidate
from netsearch.search.table import Row

_WORK_WORTH_HALVING = 150_000  # a rung takes about as long as this much work, however few its loci
_WORK_OF_A_RUNG, _FEWEST_PLACES = 100_000_000, 2  # a few seconds, which only the costliest data need


class Outcome(NamedTuple):
    """The `survivors` are yet to be fitted. The `runners_up` have estimates, and those `too_costly` their keys."""

    survivors: list[Candidate]
    runners_up: list[Row]
    too_costly: set[int]


def _fit(problem: Problem, candidates: list[Candidate], best: Scored | None, work: int) -> list[Scored]:
    results, budget = [], replace(problem.budget, work=work)
    for network, neighbour, _ in candidates:
        try:
            results.append(problem.criterion.fit(network, neighbour, best, budget))
        except TooCostly:
            results.append(Scored(-np.inf, None, set_aside=True))
    return results


def _trial(problem: Problem, rung: int, candidate: Candidate, best: Scored | None, work: int) -> Trial | None:
    try:
        budget = replace(problem.budget, work=work)
        return problem.criterion.rungs[rung].trial(*candidate[:2], best and best.network, budget)
    except TooCostly:
        return None


@dataclass(frozen=True)
class Halving:
    """`work` is what one candidate may cost."""

    criterion: Criterion
    run: Run
    work: int

    def fits(self, candidates: list[Candidate], best: Scored | None) -> list[Scored]:
        step = self.criterion.candidates_per_task
        parts = (candidates[start : start + step] for start in range(0, len(candidates), step))
        return list(chain.from_iterable(self.run([task(_fit, part, best, self.work) for part in parts])))

    def results(self, candidates: list[Candidate], best: Scored | None, usual_work: int) -> Outcome:
        """At each rung those that are clearly behind the front, which may be the `best` so far, are eliminated."""
        rungs, alive = self.criterion.rungs * (usual_work >= _WORK_WORTH_HALVING), candidates
        eliminated, too_costly, lead = list[tuple[float, float, Trial]](), set[int](), 0.0
        for number, rung in enumerate(rungs):
            trials = list(filter(None, self.run([task(_trial, number, each, best, self.work) for each in alive])))
            too_costly |= {each.network.key for each in alive} - {each.network.key for each in trials}
            trials.sort(key=lambda trial: -sum(trial.gains))
            by_network, alive, spent = {each.network.key: each for each in alive}, [], 0.0
            for trial in trials:
                front = np.array(trials[0].gains) * (not best or sum(trials[0].gains) > 0)
                behind, lead = front - trial.gains, float(front.sum()) / rung.share
                spent += trial.work * rungs[number + 1].share if rung.is_partial else 0
                if rung.eliminates(behind) or (spent > _WORK_OF_A_RUNG and len(alive) >= _FEWEST_PLACES):
                    eliminated.append((float(behind.sum()) / rung.share, trial.doubt / rung.share, trial))
                else:
                    alive.append(by_network[trial.network.key] if rung.is_partial else Candidate(trial.network, None))
        top = (best.value if best else 0.0) + lead
        estimates = [Row(trial.network, top - behind, doubt=doubt) for behind, doubt, trial in eliminated]
        return Outcome(alive, estimates, too_costly)
