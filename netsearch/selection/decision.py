"""The one loop of every search: propose, evaluate, select, and measure what selecting still needs.

Each step follows from the table alone, so a stored table resumes where it stopped.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from netsearch.basics.fingerprints import fingerprint
from netsearch.basics.phrases import counted
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.evidence.verdicts import ALONE
from netsearch.graph.naming import event_of
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.results.statistics import ARTEFACTS, TOO_WEAK
from netsearch.search.climbing import ADD, Search, was_perturbed
from netsearch.search.constraints import Constraints
from netsearch.search.problem import Problem, Task, task
from netsearch.search.proposals import Candidate
from netsearch.search.runner import Announce, JournalRunner, Under, silently
from netsearch.search.table import Row, Table
from netsearch.selection import cross_validation, rivals
from netsearch.selection.admissibility import Ruling, hybrids_of
from netsearch.selection.measures import take_measures
from netsearch.selection.select import Selection, select
from netsearch.selection.settings import Settings
from netsearch.selection.support import RIVAL, contest_of, is_close
from netsearch.selection.terms import SURROGATE_GAIN, Incumbent, Need, Pending, Terms, lead_of, measured

_HOPE = 1.5  # by how many times the later rounds of a climb may raise a gain
_ARTEFACTS, _NEXT_DOOR, _BY_LENGTHS, _RIVALS = "beside artefacts", "next door", "by lengths", "rivals"
_HASTENED_PAST = "hastened past"
_DECISIVE = 100.0  # log units: some ten times what the rule asks
_CLEAR_GAIN = 0.1  # an answer that leads an earlier one by less is its twin, and has the same rivals


@dataclass
class Decision:
    """At `most` so many reticulations are chosen. Without `climbs` only the `starts` and their rivals compete.

    Those with fewer reticulations than it `climbs_from` are not improved. One that `is_rough`
    ends at the search's own fits, and gathers no rivals.
    """

    problem: Problem
    settings: Settings
    runner: JournalRunner
    starts: Sequence[Network]
    most: int
    incumbent: Incumbent | None = None
    climbs: bool = True
    climbs_from: int = 0
    is_rough: bool = False
    announce: Announce = silently

    def __post_init__(self) -> None:
        problem, settings, criterion = self.problem, self.settings, self.problem.criterion
        fewest = max(len(problem.constraints.trusted), self.climbs_from)
        self.search = Search(problem, settings.seed, self.runner.map, self.starts, fewest)
        self.terms = Terms(
            settings.rule,
            settings.threshold,
            self.most,
            problem.constraints,
            Units(problem.loci),
            criterion.rough_noisy_edges if isinstance(criterion, NoisyLikelihood) else None,
            self.incumbent,
            settings.mixed,
            problem.loci.trusts_lengths,
        )
        self.final_terms = self.terms if self.is_rough else replace(self.terms, is_close=True, top=settings.top)
        begun = max([self.terms.fewest, *(each.reticulations for each in self.starts)])
        self._surely = min(self.most, begun if settings.limit is None or self.incumbent else max(begun, settings.limit))
        self._stage = ""

    @property
    def table(self) -> Table:
        return self.runner.table

    def under(self, constraints: Constraints, starts: Sequence[Network]) -> "Decision":
        """A fresh one with other constraints, on the same workers. It starts from its own tree too."""
        problem, runner = self.problem.under(constraints), JournalRunner(Under(self.runner.workers, constraints))
        peeled = (
            each
            for first in (*starts, problem.first_network)
            for each in constraints.peeled(problem.as_searched(first))
        )
        own = list(map(problem.as_searched, peeled))
        return Decision(problem, replace(self.settings, top=0), runner, own, max(self.most, constraints.fewest))

    def run(self, late: Sequence[Network] = ()) -> Selection:
        """The `late` candidates join in only at the end, so that the climb does not just stay at them."""
        for joining in ([], late):
            self.search.evaluate(
                self.table, [Candidate(self.problem.surrogate.fit(each).network, each) for each in joining]
            )
            while self._step(table := self.table.copy()):
                self.runner.commit(table)
        return select(self.table, self.final_terms)

    def _tell(self, stage: str, share: float) -> None:
        if stage != self._stage:
            self.announce(stage, (share, share))
        self._stage = stage

    def _tell_size(self, size: int) -> None:
        """Nobody knows yet how many will be needed, so about three more are expected."""
        self._tell(f"Searching with {counted(size, 'reticulation')}", 0.7 * size / (size + 3))

    def _step(self, table: Table) -> bool:
        """Whether there was anything left to do."""
        try:
            if self.climbs and self._propose_next_door(table, _selected(table, self.terms)):
                return True
            if self._is_worth_a_climb(table):
                self._climb(table)
            elif not self._propose_beside_artefacts(table, found := _selected(table, self.terms)):
                goes_on = self._returns_to(table, found) or self._propose_by_lengths(table, found)
                return goes_on or (not self.is_rough and self._weigh(table, found))
        except Pending as pending:
            self._measure(table, pending.needs)
        return True

    def _measure(self, table: Table, needs: list[Need]) -> None:
        take_measures(self.search, self.settings, table, needs, self.runner.unstored)

    def _hoped(self, table: Table) -> Selection:
        return _selected(table, replace(self.terms, most=table.searched_below, hope=_HOPE))

    def _climb(self, table: Table) -> None:
        """From the networks that may yet be admissible, and then, for sizes that were asked for, from the best."""
        self._tell_size(table.searched_below)
        table.passed_over = {each.row.key for each in self._hoped(table).refused}
        outgrown = 0
        if self._may_hasten:
            outgrown = _outgrown(found := _selected(table, self.terms))
            if self.search.step(table, thorough_from=math.inf):
                return
            if self._promises_much(table, found.answer):
                table.searched_below += 1
                return
        if not self.search.step(table, outgrown):
            table.passed_over = {key for key in table.passed_over if table.rows[key].size > self._surely}
            table.searched_below += not self.search.step(table, outgrown)

    @property
    def _may_hasten(self) -> bool:
        """Whoever sets a limit wants the best of each size. Only a rule that weighs gains calls one decisive."""
        return self.settings.limit is None and self.terms.weighs_gains

    def _promises_much(self, table: Table, answer: Ruling | None) -> bool:
        """Whether the size in hand will probably be outgrown."""
        if not (answer and answer.row.size == table.searched_below < self.most):
            return False
        return bool(measured(table, SURROGATE_GAIN, answer.row.network)[0] > _DECISIVE)

    def _returns_to(self, table: Table, found: Selection) -> bool:
        """Whether the climb must go on from an answer that it did not lead to, or that it hastened past."""
        row = found.answer and found.answer.row
        if not (self.climbs and row and row.size < self.most):
            return False
        if not table.has_had(ADD, row):
            self._tell_size(row.size + 1)
            self.search.add_to(table, row.network)
        elif (
            table.searched_below <= row.size + 1
            or was_perturbed(table, row.size)
            or not table.claim(_HASTENED_PAST, [row.network])
        ):
            return False
        table.searched_below = row.size + 1
        return True

    def _is_worth_a_climb(self, table: Table) -> bool:
        """One more reticulation than the answer's is, unless it falls far short and the surrogate sees none."""
        size = table.searched_below
        if not table.rounds or not self.climbs:
            return not table.rounds
        if size <= self._surely or size > self.most:
            return size <= self._surely
        smaller = _selected(table, replace(self.terms, most=size - 1)).answer
        if not smaller or smaller.row.size < size - 1 or not table.has_had(ADD, smaller.row):
            return False
        hoped = self._hoped(table).answer
        if (hoped and hoped.row.size == size) or not self.terms.rule.penalty:
            return bool(hoped and hoped.row.size == size) or not self.terms.rule.holds_out
        (gain,) = measured(table, SURROGATE_GAIN, smaller.row.network)
        return (
            cross_validation.information_criterion(
                "bic", gain, cross_validation.USUAL_PARAMETERS, self.terms.units.weights.sum()
            )
            < 0
        )

    def _propose(self, table: Table, batch: list[Task], near: Row, against: Row | None = None) -> list[Network]:
        networks = list(chain.from_iterable(self.runner.map(batch)))
        self.search.evaluate(table, [Candidate(each, near.network) for each in networks], against)
        return networks

    def _propose_beside_artefacts(self, table: Table, found: Selection) -> bool:
        """A refusal is of a reticulation and not of the data, so what is left without it must be judged afresh."""
        for ruling in found.refused if self.climbs else ():
            network, is_best = ruling.row.network, ruling.row is found.by_size[ruling.row.size].rows[0]
            artefacts = [event_of(network, edge) for edge in _minor_edges(ruling, ARTEFACTS)]
            if is_best and artefacts and table.claim(_ARTEFACTS, [network]):
                batch = [task(rivals.beside_artefacts, network, artefacts)]
                self._propose(table, batch, ruling.row, found.answer and found.answer.row)
                return True
        return False

    def _propose_by_lengths(self, table: Table, found: Selection) -> bool:
        """Weak gene flow may hardly move the score, so that no climb would stop at it."""
        row = found.answer and found.answer.row
        if not (self.climbs and self.terms.has_lengths and row and row.size < self.most) or table.has_had(
            _BY_LENGTHS, row
        ):
            return False
        table.claim(_BY_LENGTHS, [row.network])
        self._propose(table, [task(rivals.by_lengths, row.network, self.terms.threshold + ALONE)], row)
        return True

    def _propose_next_door(self, table: Table, found: Selection) -> bool:
        """One that is too weak may be a real event in the wrong place."""
        for ruling in (each for each in found.refused if each.row.doubt is None):
            network = ruling.row.network
            for edge in _minor_edges(ruling, [TOO_WEAK]):
                if (step := (_NEXT_DOOR, fingerprint([ruling.row.size, *event_of(network, edge)]))) not in table.done:
                    table.done.add(step)
                    batch = [task(rivals.next_door, network, network.edges[edge].child, self.terms.threshold)]
                    self._propose(table, batch, ruling.row)
                    return True
        return False

    def _has_rivals(self, table: Table, answer: Row) -> bool:
        weighed = (row for row in table.of_size(answer.size) if (_RIVALS, row.key) in table.done)
        return any(abs(lead_of(table, answer.key, row.key).total) < _CLEAR_GAIN for row in weighed)

    def _in_doubt(self, table: Table, answer: Row) -> list[Row]:
        """The estimates of its size that may be close to the answer."""
        rows = (row for row in table.of_size(answer.size) if row.doubt is not None and row.beside != answer.key)
        leads = ((row, lead_of(table, row.key, answer.key).per_locus) for row in rows)
        units = self.terms.units
        return [
            row for row, lead in leads if row.at_best > answer.value or (lead is not None and is_close(units, lead))
        ]

    def _weigh(self, table: Table, found: Selection) -> bool:
        """The answer meets its rivals. One that proves better is then the answer, and meets its own."""
        self._tell("Weighing the rivals", 0.7)
        if found.answer and self._has_rivals(table, found.answer.row):
            found = _selected(table, self.final_terms)
        if not found.answer:
            return False
        if not self._has_rivals(table, answer := found.answer.row):
            in_doubt = found.by_size[answer.size].within_reach(self._in_doubt(table, answer))
            table.claim(_RIVALS, [answer.network])
            self.search.screen_again(table, in_doubt, answer)
            table.claim(RIVAL, self._propose(table, rivals.rivals_of(answer.network), answer, answer))
            return True
        contest_of(found)
        return False


def _outgrown(found: Selection) -> int:
    """The largest size that leads the one before so far that no better search of that could change the choice."""
    rows = [each.row for each in (*(test.smaller for test in found.by_size.values()), found.answer) if each]
    return max((own.size for other, own in pairwise(rows) if own.value - other.value > _DECISIVE), default=0)


def _minor_edges(ruling: Ruling, verdicts: Container[str]) -> list[int]:
    network, nodes = ruling.row.network, hybrids_of(ruling.row.network)
    return [network.major_and_minor(nodes[at])[1] for at, each in ruling.judgements.items() if each.verdict in verdicts]


def _selected(table: Table, terms: Terms) -> Selection:
    if (found := select(table, terms)).needs:
        raise Pending(found.needs)
    return found
