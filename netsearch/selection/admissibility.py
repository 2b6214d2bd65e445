"""Whether a candidate may be the answer: it keeps the constraints, and all its reticulations pass the rule.

docs/trust.md states the rule. It only reads the table, and raises `Pending` for what that lacks.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from netsearch.evidence import verdicts
from netsearch.graph.naming import event_of
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.results import statistics
from netsearch.results.statistics import (
    CONFIRMED,
    MODEL_ONLY,
    REQUIRED,
    TOO_WEAK,
    Asymmetry,
    Gain,
    Judgement,
    by_chance,
)
from netsearch.search.constraints import Constraints
from netsearch.search.table import Row, Table
from netsearch.selection.cross_validation import NEEDED_T, information_criterion
from netsearch.selection.readings import SAME_EVENT, SAME_SIGNAL, Evidence, Reading, same_events
from netsearch.selection.terms import (
    EVIDENCE,
    FIT,
    GUARDED,
    HELD_OUT_T,
    PARAMETERS,
    Z_BEYOND,
    Terms,
    lead_of,
    measured,
)

REAL_GAIN = 1e-4  # less than this is rounding, and the simpler network stands
_SOME_GAIN = 0.1  # less may be only where two rough fits stopped
_WITNESSES = 8  # later ones have the events of these, or score too badly to speak for any
_BOUNDLESS = Gain(math.inf, 0, 0)


class Ruling(NamedTuple):
    """A candidate is admissible if there is no `refusal`. `judgements` are by the keys of its reticulations' nodes.

    It had to gain `needed` over the best smaller network, in its criterion's own units.
    """

    row: Row
    refusal: str = ""
    judgements: dict[int, Judgement] = {}  # noqa: RUF012  It is never changed.
    needed: float = 0.0


def hybrids_of(network: Network) -> dict[int, int]:
    """Each reticulation's node, by its key."""
    return {network.node_keys[node]: node for node in network.hybrid_nodes}


def recipient_of(row: Row, hybrid: int) -> int:
    return row.network.clusters[hybrids_of(row.network)[hybrid]]


@lru_cache(maxsize=256)  # every choice asks again
def _without(network: Network, edge: int, constraints: Constraints) -> Network:
    return constraints.rooted(smaller := without(network, edge)) or smaller


def gain_from(units: Units, by_locus: np.ndarray, noisy_edges: float, hope: float = 1.0) -> Gain:
    """Linked loci count as the independent ones that would tell as much."""
    weights = units.weights / units.inflation(by_locus)
    return Gain(float(by_locus @ weights) * hope, float(weights.sum()), noisy_edges)


class Admissibility:
    """For the candidates of one `size`, beside the best admissible one that is `smaller`, if there is any."""

    def __init__(self, table: Table, terms: Terms, size: int, smaller: Ruling | None) -> None:
        self.table, self.terms, self.size, self.smaller = table, terms, size, smaller
        self.weighs_gains = terms.weighs_gains
        self.threshold = terms.threshold / math.sqrt(terms.hope)
        rows = (row for row in table.of_size(size) if table.finest(row.key).flaw != statistics.VANISHED)
        self.rows = sorted(rows, key=lambda row: -table.finest(row.key).value)
        self._place = {row: place for place, row in enumerate(self.rows)}
        self._judgements: dict[int, dict[int, Judgement]] = {}
        self._best_placements: dict[tuple[Row, int], Judgement] = {}

    @property
    def leader(self) -> Row | None:
        """The best that is fitted, admissible or not."""
        return next((row for row in self.rows if row.doubt is None and not self.table.finest(row.key).flaw), None)

    def evidence(self, row: Row) -> Evidence:
        found: Evidence = self.table.evidence.get(row.key) or measured(self.table, EVIDENCE, row.network)[0]
        return found

    def removals(self, row: Row, hybrid: int) -> list[Network]:
        """The network without each doubted edge of a reticulation. One that the backbone needs is given."""
        constraints, network = self.terms.constraints, self.table.finest(row.key).network
        edges = [
            edge
            for edge in network.edges_above[hybrids_of(network)[hybrid]]
            if edge not in constraints.major_edges(network)
        ]
        return [_without(network, edge, constraints) for edge in edges]

    def gain(self, larger: Network, smaller: Network) -> Gain | None:
        """With errors in the gene trees allowed for; None if that is too costly."""
        if self.terms.noisy_edges is None:
            own, other = measured(self.table, GUARDED, larger, smaller)
            by_locus, noisy_edges = (own.per_locus - other.per_locus, own.noisy_edges) if own and other else (None, 0.0)
        else:
            rough = (each for each in (larger, smaller) if not self.table.has_loci_of(each.key))
            fits, noisy_edges = measured(self.table, FIT, *rough, near=larger), self.terms.noisy_edges
            by_locus = lead_of(self.table, larger.key, smaller.key).per_locus if all(fits) else None
        return None if by_locus is None else gain_from(self.terms.units, by_locus, noisy_edges, self.terms.hope)

    def own_gain(self, row: Row, hybrid: int) -> Gain | None:
        """Both edges must gain, since the minor one may be the tree's own."""
        if not self.weighs_gains:
            return None
        smaller, measure = self.removals(row, hybrid), GUARDED if self.terms.noisy_edges is None else FIT
        measured(self.table, measure, row.network, *smaller, near=row.network)
        gains = [self.gain(row.network, each) for each in smaller]
        return min(filter(None, gains), default=None) if all(gains) else None

    def _suspected(self, row: Row, hybrid: int, found: Judgement, gain: Gain | None) -> Judgement | None:
        """With the artefact that could give a reticulation's signal and its `gain`, if there is one."""
        network = self.table.finest(row.key).network
        minor = network.major_and_minor(hybrids_of(network)[hybrid])[1]
        gamma = network.edges[minor].gamma or 0
        if verdicts.is_rest_of_mixed(tuple(map(network.names, event_of(network, minor))), gamma, self.terms.mixed):
            return found._replace(verdict=statistics.MIXED_SAMPLE)
        cause = verdicts.suspected(found.of_minor, found.of_major, gamma, gain, self.threshold)
        return cause and found._replace(verdict=cause[0], of_minor=cause[1])

    def _most_gain(self, row: Row, hybrid: int) -> Gain:
        """What a fit could make of an estimate's `own_gain`. Most placements of an artefact then need none."""
        if row.doubt is None or self.terms.noisy_edges is None:
            return _BOUNDLESS
        smaller = (self.table.rows.get(each.key) for each in self.removals(row, hybrid))
        least = max((each.value for each in smaller if each and each.doubt is None), default=-math.inf)
        return self._rough_gain(row)._replace(log_units=(row.at_best - least) * self.terms.hope)

    def _cause(self, row: Row, hybrid: int, found: Judgement) -> Judgement:
        """A signal is put down to an artefact, unless it gains more than one could."""
        suspected = self._suspected(row, hybrid, found, None)
        if suspected and suspected != self._suspected(row, hybrid, found, self._most_gain(row, hybrid)):
            found = found._replace(gain=self.own_gain(row, hybrid))
        return self._suspected(row, hybrid, found, found.gain) or found

    def by_quartets(self, row: Row) -> dict[int, Judgement]:
        """Each reticulation on its own statistics alone."""
        evidence, fit = self.evidence(row), self.table.finest(row.key)
        if (fit, self.threshold) not in evidence.judged:
            found = {at: self._by_reading(fit, at, each) for at, each in evidence.readings.items()}
            evidence.judged[fit, self.threshold] = found
        found = evidence.judged[fit, self.threshold]
        # A gain may since have been measured more finely.
        return {at: self._by_reading(fit, at, evidence.readings[at]) if own.gain else own for at, own in found.items()}

    def _by_reading(self, fit: Row, hybrid: int, reading: Reading) -> Judgement:
        major, minor = fit.network.major_and_minor(hybrids_of(fit.network)[hybrid])
        of_minor = reading.of(event_of(fit.network, minor))
        doubted = None if major in self.terms.constraints.major_edges(fit.network) else reading.other_than(of_minor)
        of_weaker = min(filter(None, (of_minor, doubted)), key=lambda each: each.overall.z)
        own, z = Judgement(TOO_WEAK, of_minor, of_weaker, of_major=doubted), of_weaker.overall.z
        return self._cause(fit, hybrid, own._replace(verdict=CONFIRMED, event_z=z)) if z >= self.threshold else own

    def _same(self, row: Row, hybrid: int, other: Row) -> int | None:
        """The reticulation of another network that has this one's signal."""
        theirs = self.evidence(other)
        same = same_events(self.evidence(row), theirs, SAME_SIGNAL).get(hybrid)
        return same if same in theirs.readings else None

    def _as_event(self, row: Row, hybrid: int, own: Judgement) -> Judgement:
        """An event's best placement says if it is an artefact and, where no gain is weighed, if it is too weak.

        A worse one can have a high z only because both its parents lie beside the one true place.
        One that the smaller answer confirmed stays so, unless another reticulation has taken its signal.
        """
        better = self.rows[: self._place.get(row, 0)]
        placements = ((other, at) for other in better if (at := self._same(row, hybrid, other)) is not None)
        for other, at in islice(placements, not own.is_artefact):
            first = self._as_best_placement(other, at)
            if first.is_artefact and (
                first.verdict != statistics.MIXED_SAMPLE or self._has_end(row, hybrid, other, at)
            ):
                return own._replace(verdict=first.verdict, of_minor=first.of_minor)
            if first.verdict == TOO_WEAK and not self.weighs_gains:
                return own._replace(verdict=TOO_WEAK, of_weaker=first.of_weaker, event_z=None)
        if own.verdict == TOO_WEAK and self.smaller and self.smaller.judgements:
            same = self._same(row, hybrid, self.smaller.row)
            known = (
                self.smaller.judgements[same]
                if same is not None and not self._is_taken(row, self.smaller.row, same)
                else own
            )
            if known.verdict == CONFIRMED:
                return own._replace(verdict=CONFIRMED, event_z=known.event_z)
        return own

    def _as_best_placement(self, row: Row, hybrid: int) -> Judgement:
        """One that may pass on its gain may then have a cause. Every other placement asks again."""
        if (row, hybrid) not in self._best_placements:
            found, gain = self.by_quartets(row)[hybrid], self._rough_gain(row)
            if gain.log_units >= gain.needed(self.terms.threshold) and self._suspected(row, hybrid, found, None):
                found = self.by_model(row, hybrid, found)
            self._best_placements[row, hybrid] = found
        return self._best_placements[row, hybrid]

    def _has_end(self, row: Row, hybrid: int, other: Row, theirs: int) -> bool:
        """Whether a reticulation has the recipient of another network's at either of its ends."""
        recipient, minor = recipient_of(other, theirs), row.network.major_and_minor(hybrids_of(row.network)[hybrid])[1]
        return any(recipient & end for end in event_of(row.network, minor))

    def _is_taken(self, row: Row, other: Row, theirs: int) -> bool:
        """Whether the signal of another network's reticulation already confirms one of this network's."""
        heirs = self.evidence(row).sharing(self.evidence(other).imprints[theirs])
        return any(each.verdict == CONFIRMED for at, each in self.by_quartets(row).items() if at in heirs)

    def _not_beyond_smaller(self, row: Row, found: dict[int, Judgement]) -> dict[int, Judgement]:
        """A new reticulation that is too weak, since the smaller answer already has the quartets' asymmetries.

        Each edge was tested against the network without it. If both parents lie beside the true place, both pass.
        """
        if not (self.weighs_gains and self.smaller and {each.verdict for each in found.values()} == {CONFIRMED}):
            return {}
        smaller = self.smaller.row
        if any(each.key == smaller.key for at in found for each in self.removals(row, at)):
            return {}
        if (z := measured(self.table, Z_BEYOND, row.network, near=smaller.network)[0]) >= verdicts.FORESEEN:
            return {}
        known = same_events(self.evidence(row), self.evidence(smaller), SAME_SIGNAL) if smaller.size else {}
        at = min(found, key=lambda each: (each in known, found[each].of_weaker.overall.z))
        weaker = found[at].of_weaker._replace(overall=Asymmetry(z), plain_z=None)
        return {at: found[at]._replace(verdict=TOO_WEAK, of_weaker=weaker, event_z=None)}

    def _as_events(self, row: Row) -> dict[int, Judgement]:
        if row.key not in self._judgements:
            found = {hybrid: self._as_event(row, hybrid, own) for hybrid, own in self.by_quartets(row).items()}
            self._judgements[row.key] = found | self._not_beyond_smaller(row, found)
        return self._judgements[row.key]

    def _witnesses(self) -> Iterator[Row]:
        """The networks that gain enough and have all their events confirmed, the best first."""
        for first in range(0, len(self.hopeful), _WITNESSES):
            rows = self.hopeful[first : first + _WITNESSES]
            measured(self.table, EVIDENCE, *(row.network for row in rows))
            yield from (row for row in rows if all(own.verdict == CONFIRMED for own in self._as_events(row).values()))

    def _by_witness(self, row: Row, hybrid: int, own: Judgement) -> Judgement:
        """Where a network with the same events has them all confirmed, the score may choose their placements."""
        for other in islice(self._witnesses(), _WITNESSES):
            same = same_events(self.evidence(row), theirs := self.evidence(other), SAME_EVENT)
            if (
                len(same) == self.size
                and same[hybrid] in theirs.readings
                and not self._is_taken(row, other, same[hybrid])
            ):
                return own._replace(verdict=CONFIRMED, event_z=self._as_events(other)[same[hybrid]].event_z)
        return own

    def judgements(self, row: Row) -> dict[int, Judgement]:
        """By the quartets. Those that are too weak may yet pass on their gains."""
        found, required = self._as_events(row), self.required(row)
        weak = (at for at, own in found.items() if own.verdict == TOO_WEAK and at not in required and self.weighs_gains)
        return found | {at: self._by_witness(row, at, found[at]) for at in weak}

    def by_model(self, row: Row, hybrid: int, found: Judgement) -> Judgement:
        """One that the quartets do not confirm must gain more than chance and gene tree error could together."""
        if found.verdict != TOO_WEAK or not (gain := self.own_gain(row, hybrid)):
            return found
        if gain.log_units < gain.needed(self.terms.threshold):
            return found._replace(gain=gain)
        return self._cause(row, hybrid, found._replace(verdict=MODEL_ONLY, gain=gain))

    def required(self, row: Row) -> set[int]:
        network = self.table.finest(row.key).network
        return {network.node_keys[network.edges[edge].child] for edge in self.terms.constraints.required_edges(network)}

    def _lead(self, row: Row) -> float:
        return lead_of(self.table, row.key, self.smaller.row.key).total * self.terms.hope if self.smaller else math.inf

    def stands_on_lengths(self, row: Row) -> bool:
        """Whether each reticulation that it has beyond the smaller network's does. Those need only gain something."""
        if not (self.terms.has_lengths and self.weighs_gains and self.smaller):
            return False
        more = self.size - self.smaller.row.size
        if self._lead(row) < more * _SOME_GAIN:
            return False
        own = [
            at
            for at, each in self.by_quartets(row).items()
            if verdicts.stands_on_lengths(each.of_weaker, self.threshold)
        ]
        return sum(not self.smaller.row.size or self._same(row, at, self.smaller.row) is None for at in own) >= more

    @property
    def least_gain(self) -> float:
        """What any other candidate must gain over the smaller one."""
        more = self.size - self.smaller.row.size if self.smaller else 0
        return more * by_chance(self.terms.threshold) if self.weighs_gains else REAL_GAIN

    @cached_property
    def hopeful(self) -> list[Row]:
        return [row for row in self.rows if self._lead(row) >= self.least_gain]

    def _by_information(self, row: Row, smaller: Row, penalty: str) -> float:
        """The gain at which the larger network's information criterion is the lower."""
        own, other = measured(self.table, PARAMETERS, row.network, smaller.network)
        measured(self.table, FIT, row.network)
        by_locus, units = lead_of(self.table, row.key, smaller.key).per_locus, self.terms.units
        inflation = 1.0 if by_locus is None else units.inflation(by_locus)
        return information_criterion(penalty, 0, max(own - other, 1), units.weights.sum() / inflation) / 2 * inflation

    def _rough_gain(self, row: Row) -> Gain:
        return Gain(self._lead(row), float(self.terms.units.weights.sum()), self.terms.noisy_edges or 0)

    def _unconfirmed(self, row: Row, found: dict[int, Judgement]) -> tuple[list[int], int]:
        """Those reticulations, and how many more they are than the smaller network has."""
        assert self.smaller
        own = [at for at, each in found.items() if each.verdict != CONFIRMED and at not in self.required(row)]
        return own, len(own) - sum(each.verdict == MODEL_ONLY for each in self.smaller.judgements.values())

    def within_reach(self, rows: list[Row]) -> list[Row]:
        """Those that a finer score could make admissible. What the quartets do not confirm must gain much."""
        if not (self.weighs_gains and self.smaller):
            return rows
        measured(self.table, EVIDENCE, *(row.network for row in rows))

        def may_pass(row: Row) -> bool:
            gain, more = self._rough_gain(row), self._unconfirmed(row, self.judgements(row))[1]
            return more <= 0 or gain.log_units + row.at_best - row.value >= self._needed_with(gain, more)

        return list(filter(may_pass, rows))

    def _needed_with(self, gain: Gain, unconfirmed: int) -> float:
        by_error = gain.needed(self.terms.threshold) - by_chance(self.terms.threshold)
        return self.least_gain + max(unconfirmed, 0) * by_error

    def _by_evidence(self, row: Row, found: dict[int, Judgement]) -> tuple[float, dict[int, Judgement]]:
        """The gain that is needed, and the judgements with the gain that there is.

        Each further reticulation must outdo chance, and each further one that is not confirmed gene tree error too.
        """
        assert self.smaller
        (unconfirmed, more), gain = self._unconfirmed(row, found), self._rough_gain(row)
        is_sure = all(each.of_weaker.overall.z >= verdicts.SURE * self.terms.threshold for each in found.values())
        at_best = 1 + (row.at_best - row.value) * self.terms.hope / gain.log_units
        if not is_sure and (row.doubt is None or at_best * gain.log_units >= self._needed_with(gain, more)):
            if not (fitted := self.gain(row.network, self.smaller.row.network)):
                return math.inf, found
            gain = fitted
        if gain.log_units < (needed := self._needed_with(gain, more)) <= at_best * gain.log_units:
            measured(self.table, FIT, row.network)  # an estimate may not decide a close call
        weakest = min(unconfirmed or found, key=lambda hybrid: found[hybrid].of_weaker.overall.z, default=None)
        told = {} if weakest is None else {weakest: found[weakest]._replace(gain=gain)}
        return (needed * self._lead(row) / gain.log_units if gain.log_units > 0 else math.inf), found | told

    def _needed(self, row: Row) -> float:
        """Under a rule that asks for no evidence."""
        if self.smaller and self.terms.rule.penalty and not self.weighs_gains:
            return self._by_information(row, self.smaller.row, self.terms.rule.penalty)
        return self.least_gain

    def _is_held_out(self) -> bool:
        """Whether loci that the search did not see speak against one more reticulation."""
        if not (self.terms.rule.holds_out and self.smaller):
            return False
        is_next = self.size == self.smaller.row.size + 1
        return not is_next or self.terms.hope * measured(self.table, HELD_OUT_T, self.smaller.row.network)[0] < NEEDED_T

    def _ruling_on_evidence(self, row: Row) -> Ruling:
        found, required, needed = self.judgements(row), self.required(row), self.least_gain
        if artefact := next((each for at, each in found.items() if each.is_artefact and at not in required), None):
            return Ruling(row, artefact.verdict, found)
        if self.stands_on_lengths(row):
            needed = _SOME_GAIN
        elif self.weighs_gains and self.smaller:
            needed, found = self._by_evidence(row, found)
            if self._lead(row) < needed:
                is_weak = any(each.verdict == TOO_WEAK and at not in required for at, each in found.items())
                return Ruling(row, TOO_WEAK if is_weak else statistics.LITTLE_GAIN, found, needed)
        for hybrid in sorted(found, key=lambda at: found[at].of_weaker.overall.z):
            found = found | {hybrid: (each := self.by_model(row, hybrid, found[hybrid]))}
            if not each.is_accepted and hybrid not in required:
                return Ruling(row, each.verdict, found, needed)
        found = {at: each if each.is_accepted else each._replace(verdict=REQUIRED) for at, each in found.items()}
        return Ruling(row, "", found, needed)

    def ruling(self, row: Row) -> Ruling:
        needed = self._needed(row) if self._lead(row) >= self.least_gain else self.least_gain
        if self._lead(row) < max(needed, self.least_gain) and not self.stands_on_lengths(row):
            return Ruling(row, statistics.LITTLE_GAIN, needed=self.least_gain)
        if self._is_held_out():
            return Ruling(row, statistics.HELD_OUT)
        found = (
            self._ruling_on_evidence(row) if self.terms.rule.needs_evidence and row.size else Ruling(row, needed=needed)
        )
        is_out_of_reach = any(each.get(row.key, row) is None for each in (self.table.close, self.table.final))
        return found._replace(
            refusal=found.refusal or self.table.finest(row.key).flaw or statistics.TOO_COSTLY * is_out_of_reach
        )

    def described(self, row: Row, ruling: Ruling | None = None) -> Ruling:
        """The ruling on a candidate with a judgement of every reticulation, which refusing it may not have needed."""
        ruling = ruling or self.ruling(row)
        if ruling.judgements or not row.size:
            return ruling
        found = self.by_quartets(row)
        if self.weighs_gains and self.smaller and found:
            found = self._by_evidence(row, found)[1]
        is_kept = not self.terms.rule.needs_evidence
        kept = {
            at: each._replace(verdict=MODEL_ONLY) for at, each in found.items() if is_kept and each.verdict == TOO_WEAK
        }
        return ruling._replace(judgements=found | kept)
