"""The hill climb, which proposes candidates to the table. docs/method.md states it in a paragraph.

No step depends on the time, on the workers, or on how many reticulations will be asked for later.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import REMOVE
from netsearch.moves.neighbours import vanished_edge
from netsearch.network import Network
from netsearch.results.statistics import VANISHED
from netsearch.search import proposals
from netsearch.search.evaluation import fits, look
from netsearch.search.problem import Problem, Run, Task, task
from netsearch.search.proposals import Candidate
from netsearch.search.table import Row, Table, networks_of

ADD, REARRANGE, UNRANKED, SMALL_CYCLES, PERTURB = "add", "rearrange", "unranked", "small cycles", "perturb"

_WORK_FLOOR, _WORK_RATIO = 150_000_000, 10  # a candidate may cost this much, or this many times the best so far
_WORK_WORTH_A_LOOK = 150_000  # a quick look takes about as long as a fit with this much work
_TIES_PER_LEADER = 4  # networks that tie with the best are rearranged too, in the hope of a way off the plateau


def work_allowed(table: Table) -> int:
    """For one candidate."""
    return max(_WORK_FLOOR, _WORK_RATIO * table.work)


def was_perturbed(table: Table, count: int) -> bool:
    """Whether the climb has tried to escape from some optimum with so many reticulations."""
    return any((f"{PERTURB} 0", row.key) in table.done for row in table.of_size(count))


def _additions(table: Table, bases: list[Network]) -> list[Task]:
    hidden = [task(proposals.hidden_additions, best) for best in bases[:1]]
    return hidden + [task(proposals.additions, base, frozenset(table.seen)) for base in bases]


@dataclass(frozen=True)
class Search:
    """`run` gives the results of tasks. Networks with under `fewest` reticulations are scored, but not improved."""

    problem: Problem
    seed: int
    run: Run
    starts: Sequence[Network] = ()
    fewest: int = 0

    def step(self, table: Table, thorough_from: float = 0) -> bool:
        """One round with up to `table.searched_below` reticulations, if any is left.

        With fewer than it is `thorough_from`, the climb only goes on from the best network.
        """
        if batch := self._next_batch(table, thorough_from):
            self._round(table, batch)
        return bool(batch)

    def add_to(self, table: Table, base: Network) -> None:
        self._round(table, _additions(table, table.claim(ADD, [base])))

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

    def _next_batch(self, table: Table, thorough_from: float) -> list[Task]:
        """The tasks that propose the next candidates. `table` notes them as done."""
        if not table.rounds:
            return [task(proposals.first_networks, self.starts)]
        effort, seen = self.problem.effort, frozenset(table.seen)
        for count in range(self.fewest, table.searched_below + 1):
            bases = table.leaders(count - 1, effort.leaders if count > thorough_from else 1) * (count > self.fewest)
            if bases := table.claim(ADD, bases):
                return _additions(table, bases)
            # The best goes first and alone, since what it finds often displaces the other leaders.
            best, is_thorough = table.leaders(count, 1), count >= thorough_from
            if leaders := table.claim(REARRANGE, best) or (is_thorough and self._other_leaders(table, count)):
                return [task(proposals.rearrangements, each, seen, table.failed_moves) for each in leaders]
            batch = [task(proposals.unranked, each) for each in table.claim(UNRANKED, best)]
            if batch := batch + (self._escapes(table, count) if is_thorough else []):
                return batch
        return []

    def _escapes(self, table: Table, count: int) -> list[Task]:
        """From a local optimum: small cycles, and random rebuildings. Smaller sizes get them only once."""
        effort = self.problem.effort
        if count < table.searched_below and was_perturbed(table, count):
            return []
        bases = table.claim(SMALL_CYCLES, table.leaders(count - 1, 1) * (count > self.fewest))
        batch = [task(proposals.small_cycles, base) for base in bases]
        for attempt in range(effort.patience):
            for best in table.claim(f"{PERTURB} {attempt}", table.leaders(count, 1)):
                seeds = ([self.seed, table.rounds, index] for index in range(effort.perturbations))
                return batch + [task(proposals.perturbation, best, each) for each in seeds]
        return batch

    def _other_leaders(self, table: Table, count: int) -> list[Network]:
        """Those that are yet to be rearranged."""
        most, is_count = self.problem.effort.leaders, not self.problem.criterion.fits_parameters
        ranked = table.in_the_running(count)[: _TIES_PER_LEADER * most * is_count]
        ties = networks_of(each for each in ranked if each.value == ranked[0].value)
        return table.claim(REARRANGE, table.leaders(count, most) + ties)

    def _work(self, table: Table) -> int:
        return work_allowed(table) if table.rounds else self.problem.budget.work

    def evaluate(self, table: Table, candidates: list[Candidate], against: Row | None = None) -> None:
        """Let the criterion decide on the candidates that it has not seen, and file them.

        Those that do not look better than the best of their size, or the row they are `against`, keep an estimate.
        """
        fresh = {each.network.key: each for each in candidates if each.network.key not in table.seen}
        table.seen.update(fresh)
        for count in sorted({each.network.reticulations for each in fresh.values()}):
            group = [each for each in fresh.values() if each.network.reticulations == count]
            best = before = (
                against if against and against.size == count else next(iter(table.in_the_running(count)), None)
            )
            self.screen(table, group, best)
            keys = [each.network.key for each in group]
            while leader := self._new_leader(table, keys, best):
                best, estimates = leader, (table.rows[key] for key in keys if key in table.rows)
                self.screen_again(table, [row for row in estimates if row.at_best > leader.value], leader)
            ahead = {row.key for row in table.ranked(count) if not before or row.value > before.value}
            table.failed_moves.update(each.move for each in group if each.move and each.network.key not in ahead)

    def _new_leader(self, table: Table, keys: list[int], best: Row | None) -> Row | None:
        """Of some rows, a fitted one that is better than the `best`. Estimates that look so are fitted in turn."""
        while True:
            rows = (row for key in keys if (row := table.rows.get(key)) and not row.flaw)
            top = max(rows, key=lambda row: row.value, default=None)
            if not top or (best and top.value <= best.value):
                return None
            if top.doubt is None:
                return top
            if best and top.beside != best.key:
                self.screen_again(table, [top], best)
            else:
                self.fit(table, [Candidate(top.network, None)], best)

    def screen(self, table: Table, candidates: list[Candidate], best: Row | None) -> None:
        """Each gets a quick look beside its neighbour, or else the `best`, and a fit where that cannot tell."""
        looked, beside = list[Candidate](), list[Row]()
        for each in candidates if self.problem.screen and table.work >= _WORK_WORTH_A_LOOK else ():
            near = each.neighbour and table.rows.get(each.neighbour.key)
            if other := near if near and near.per_locus is not None else best:
                looked.append(each)
                beside.append(other)
        to_beat, work, settled = best.value if best else -math.inf, self._work(table), set[int]()
        batch = [task(look, each.network, row.network, to_beat - row.value, work) for each, row in zip(looked, beside)]
        for (network, *_), other, (found, is_too_costly) in zip(looked, beside, self.run(batch)):
            table.rows.pop(network.key, None)
            table.too_costly.update([network.key] * is_too_costly)
            settled.update([network.key] * bool(found or is_too_costly))
            if found:
                per_locus = None if found.per_locus is None else other.per_locus + found.per_locus
                flaw = self.problem.flaw_of(found.network, is_fitted=False)
                value, doubt = other.value + found.leads, math.hypot(found.doubt, other.doubt or 0)
                table.rows[network.key] = Row(found.network, value, 0, per_locus, doubt, flaw, beside=other.key)
        self.fit(table, [each for each in candidates if each.network.key not in settled], best)

    def screen_again(self, table: Table, rows: list[Row], best: Row) -> None:
        """An estimate errs by a share of the difference that it measures, so that of a near rival is better."""
        stale = (row for row in rows if row.doubt is not None and row.beside != best.key)
        self.screen(table, [Candidate(row.network, best.network) for row in stale], best)

    def fit(self, table: Table, candidates: list[Candidate], to_beat: Row | None = None) -> None:
        """One whose probability reaches 0 is a candidate again without that edge."""
        smaller, keys = [], [each.network.key for each in candidates]
        table.seen.update(keys)
        step, best = self.problem.criterion.candidates_per_task, to_beat.scored if to_beat else None
        parts = (candidates[start : start + step] for start in range(0, len(candidates), step))
        results = self.run([task(fits, part, best, self._work(table)) for part in parts])
        for key, result in zip(keys, chain.from_iterable(results)):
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
