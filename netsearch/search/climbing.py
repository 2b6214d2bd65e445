"""The hill climb, which proposes candidates to the table. docs/method.md states it in a paragraph.

No step depends on the time, on the workers, or on how many reticulations will be asked for later.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import REMOVE
from netsearch.moves.neighbours import vanished_edge
from netsearch.network import Network
from netsearch.results.statistics import VANISHED
from netsearch.search import proposals
from netsearch.search.halving import Halving
from netsearch.search.problem import Problem, Run, Task, task
from netsearch.search.proposals import Candidate
from netsearch.search.table import Row, Table, networks_of

ADD, REARRANGE, SMALL_CYCLES, PERTURB = "add", "rearrange", "small cycles", "perturb"

_WORK_FLOOR, _WORK_RATIO = 150_000_000, 10  # a candidate may cost this much, or this many times the best so far
_TIES_PER_LEADER = 4  # networks that tie with the best are rearranged too, in the hope of a way off the plateau


def work_allowed(table: Table) -> int:
    """For one candidate."""
    return max(_WORK_FLOOR, _WORK_RATIO * table.work)


@dataclass(frozen=True)
class Search:
    """`run` gives the results of tasks. Networks with under `fewest` reticulations are scored, but not improved."""

    problem: Problem
    seed: int
    run: Run
    starts: Sequence[Network] = ()
    fewest: int = 0

    def step(self, table: Table) -> bool:
        """One round with up to `table.searched_below` reticulations, if any is left."""
        if batch := self._next_batch(table, table.searched_below):
            self._round(table, batch)
        return bool(batch)

    def add_to(self, table: Table, base: Network) -> None:
        self._round(
            table, [task(proposals.additions, each, frozenset(table.seen)) for each in table.claim(ADD, [base])]
        )

    def _round(self, table: Table, batch: list[Task]) -> None:
        candidates = chain.from_iterable(self.run(batch))
        self.evaluate(table, [each for each in candidates if self.problem.constraints.allow(each.network)])
        table.rounds += 1

    def finished(self, most: int) -> Table:
        """The table once nothing is left to try with up to `most` reticulations."""
        table = Table()
        while table.searched_below <= most:
            table.searched_below += not self.step(table)
        return table

    def _next_batch(self, table: Table, most: int) -> list[Task]:
        """The tasks that propose the next candidates. `table` notes them as done."""
        if not table.rounds:
            return [task(proposals.first_networks, self.starts)]
        effort, seen = self.problem.effort, frozenset(table.seen)
        for count in range(self.fewest, most + 1):
            if count > self.fewest and (bases := table.claim(ADD, table.leaders(count - 1, effort.leaders))):
                return [task(proposals.additions, base, seen) for base in bases]
            # The best goes first and alone, since what it finds often displaces the other leaders.
            if leaders := table.claim(REARRANGE, table.leaders(count, 1)) or self._other_leaders(table, count):
                return [task(proposals.rearrangements, each, seen, table.failed_moves) for each in leaders]
        return self._escapes(table, most) if most >= self.fewest else []

    def _escapes(self, table: Table, count: int) -> list[Task]:
        """From a local optimum: the moves that the surrogate cannot rank, and random rebuildings."""
        effort = self.problem.effort
        bases = table.claim(SMALL_CYCLES, table.leaders(count - 1, 1) * (count > self.fewest))
        batch = [task(proposals.small_cycles, base) for base in bases]
        for attempt in range(effort.patience):
            for best in table.claim(f"{PERTURB} {attempt}", table.leaders(count, 1)):
                seeds = ([self.seed, table.rounds, index] for index in range(effort.perturbations))
                return [
                    *batch,
                    task(proposals.unranked, best),
                    *(task(proposals.perturbation, best, each) for each in seeds),
                ]
        return batch

    def _other_leaders(self, table: Table, count: int) -> list[Network]:
        """Those that are yet to be rearranged. No estimate leads, so a runner-up that looks good enough is fitted."""
        most, is_count = self.problem.effort.leaders, not self.problem.criterion.fits_parameters
        while hopeful := table.hopeful(count, most):
            self.fit(table, [Candidate(hopeful, None)])
        ranked = table.in_the_running(count)[: _TIES_PER_LEADER * most * is_count]
        ties = networks_of(each for each in ranked if each.value == ranked[0].value)
        return table.claim(REARRANGE, table.leaders(count, most) + ties)

    def _halving(self, table: Table) -> Halving:
        return Halving(
            self.problem.criterion, self.run, work_allowed(table) if table.rounds else self.problem.budget.work
        )

    def evaluate(self, table: Table, candidates: list[Candidate], against: Row | None = None) -> None:
        """Let the criterion decide on the candidates that it has not seen, and file them.

        Those that are clearly behind the best of their size, or the row that they are `against`, get only an estimate.
        """
        fresh = {each.network.key: each for each in candidates if each.network.key not in table.seen}
        table.seen.update(fresh)
        for count in sorted({each.network.reticulations for each in fresh.values()}):
            group = [each for each in fresh.values() if each.network.reticulations == count]
            before = against if against and against.size == count else next(iter(table.in_the_running(count)), None)
            survivors, runners_up, too_costly = self._halving(table).results(
                group, before.scored if before else None, table.work
            )
            table.too_costly |= too_costly
            table.rows |= {row.key: replace(row, flaw=self.problem.flaw_of(row.network, False)) for row in runners_up}
            self.fit(table, survivors, before)
            ahead = {row.key for row in table.ranked(count) if not before or row.value > before.value}
            table.failed_moves.update(each.move for each in group if each.move and each.network.key not in ahead)

    def fit(self, table: Table, candidates: list[Candidate], to_beat: Row | None = None) -> None:
        """One whose probability reaches 0 is a candidate again without that edge."""
        smaller, keys = [], [each.network.key for each in candidates]
        table.seen.update(keys)
        for key, result in zip(keys, self._halving(table).fits(candidates, to_beat.scored if to_beat else None)):
            table.rows.pop(key, None)
            table.too_costly.update([key] * result.set_aside)
            if not (network := result.network):
                continue
            table.rows[key] = Row(
                network, result.value, result.work, result.per_locus, flaw=self.problem.flaw_of(network)
            )
            if table.rows[key].flaw == VANISHED and (edge := vanished_edge(network)) is not None:
                without = self.problem.constraints.admitted(apply(network, Move(REMOVE, edge)))
                smaller += [Candidate(without, network)] if without else []
        self.evaluate(table, smaller)
