"""The steps that every region takes: search, choose the number of reticulations, and weigh the chosen network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from netsearch.analysis.evidence import Evidence
from netsearch.analysis.finalists import REAL_GAIN, Finalists
from netsearch.analysis.settings import Settings
from netsearch.analysis.tree_error import Treatment
from netsearch.assess.choosing import Chooser, Chosen
from netsearch.assess.sifting import Sieve
from netsearch.assess.support import Support
from netsearch.network import Network
from netsearch.report.results import Score
from netsearch.search.climbing import Search, work_allowed
from netsearch.search.constraints import Constraints
from netsearch.search.finishing import Finished
from netsearch.search.problem import Problem
from netsearch.search.runner import JournalRunner, Under

_Entry = TypeVar("_Entry")
_RISE_IN_LEAD = 0.5  # standard errors


class Weighed(NamedTuple):
    """`by_topologies` is `best`, unless distances chose a donor. `ties` are the sets of networks that tie."""

    best: Score
    by_topologies: Score
    support: Support | None
    ties: list[list[Network]]


def running_best(exactly: Sequence[_Entry | None], value: Callable[[_Entry], float], fewest: int = 0) -> list[_Entry]:
    """From the best with exactly k reticulations to the best with at most k, and where it can be the `fewest`."""
    entries: list[_Entry] = []
    for entry in exactly:
        is_better = entry and (len(entries) in (0, fewest) or value(entry) - value(entries[-1]) > REAL_GAIN)
        entries.append(entry if entry and is_better else entries[-1])
    return entries


@dataclass
class Analysis:
    """At `most` so many reticulations are chosen."""

    settings: Settings
    treatment: Treatment
    problem: Problem
    runner: JournalRunner
    starts: Sequence[Network]
    most: int

    def __post_init__(self) -> None:
        settings, problem, runner = self.settings, self.problem, self.runner
        self.sieve = Sieve(
            problem,
            self.treatment.strengths,
            settings.rule,
            settings.species,
            lambda: work_allowed(runner.state),
        )
        self.evidence = Evidence(problem, runner, self.treatment, self.sieve)
        self.chooser = Chooser(settings.rule, problem, runner, self.sieve, settings.folds, settings.seed, self.most)
        self.finalists = Finalists(problem, runner, self.sieve, settings.top)
        self._search = Search(problem, settings.seed, runner.map, self.starts, len(problem.constraints.trusted))

    def under(self, constraints: Constraints, rivals: Sequence[Network] = ()) -> "Analysis":
        """A fresh one with other constraints, on the same workers. It starts from its own tree, and from `rivals`."""
        problem, runner = self.problem.under(constraints), JournalRunner(Under(self.runner.workers, constraints))
        own = (
            each
            for first in (problem.first_network, *rivals)
            for each in constraints.peeled(problem.as_searched(first))
        )
        starts = [problem.as_searched(each) for each in own] if rivals else []
        return replace(self, settings=replace(self.settings, top=1), problem=problem, runner=runner, starts=starts)

    def search(self, count: int, may_give_up: bool) -> None:
        """With up to `count` reticulations. It `may_give_up` as soon as the last of those is hopeless."""
        steps = self._search.steps(self.runner.state, count)
        while not (may_give_up and self._is_hopeless(count)) and (state := next(steps, None)):
            self.runner.commit(state)

    def _is_hopeless(self, count: int) -> bool:
        state = self.runner.state
        if state.searched_below != count or not state.best(count):
            return False
        return self.chooser.is_hopeless(*self.searched(count)[-2:])

    def searched(self, most: int) -> list[Finished]:
        """The best with at most 0, 1, ... reticulations by the search's own values, which are close enough."""
        best = (self.runner.state.best(count) for count in range(most + 1))
        rough = [Finished(each.value, each.network, 0.0) if each and each.network else None for each in best]
        return running_best(rough, lambda each: each.value, self.problem.constraints.fewest)

    def weigh(self, best: Score, chosen: Chosen, lead: float = 0.0) -> Weighed:
        """A network meets its rivals. One that is ahead by `lead` standard errors takes its place in turn.

        Each change asks for a larger lead, or a plateau would be crossed in steps that mean nothing.
        """
        better: Score | None = best
        while better:
            best, rivals = better, self.evidence.rivals(better, chosen.refused)
            better = self.finalists.better_rival(best, rivals, bool(chosen.artefacts), lead)
            lead += _RISE_IN_LEAD
        shown = best
        if other := self.finalists.by_distances(best, rivals):
            shown, rivals = other[0], [other[1], *(each for each in rivals if each is not other[1])]
        return Weighed(shown, best, *(self.evidence.support(shown.network, rivals) if rivals else (None, [])))

    @property
    def too_costly(self) -> int:
        unfinished = sum(found is None for name, found in self.runner.results.items() if name.startswith("final"))
        return self.runner.state.set_aside + self.sieve.too_costly + unfinished
