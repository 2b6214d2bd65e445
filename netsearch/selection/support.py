"""Support: how often, in resamples of the loci, the rule would choose a network with each feature of the answer."""

from collections.abc import Callable, Hashable, Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from netsearch.assess.rell import RellBootstrap
from netsearch.criteria.base import ROUGH_LOSS
from netsearch.graph.naming import hybrid_tags
from netsearch.moves.displayed import inner_clusters
from netsearch.moves.edits import Move, apply
from netsearch.moves.kinds import FLIP
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.results import statistics
from netsearch.results.support import REJECTED, Inadmissible, Plausible, tested_clades
from netsearch.search.table import Row
from netsearch.selection.admissibility import Admissibility, Ruling, hybrids_of
from netsearch.selection.courses import courses, is_refuted_beside
from netsearch.selection.select import Selection, full_ruling
from netsearch.selection.terms import CLOSE, EVIDENCE, FIT, lead_of, measured

RIVAL = "rival"  # marks in the table a network that was proposed as one
_BATCH = 4  # of the runners-up whose fits give no values by locus. They are taken until a whole batch is far behind.
_MOST_TAKEN = 40  # more would only repeat the doubt
_FAR_BEHIND, _BY_CHANCE = 3.0, 0.001  # standard errors, and the chance of as many
_SMALL_LOSS = 20.0  # log units: a loss under this is measured on close fits
# The refused networks that still compete. A constraint is no support, nor are other species, nor lengths in doubt.
_STILL_COMPETE = ("", statistics.FORBIDDEN, statistics.WIDER_DATA, statistics.OTHER_COURSE)


class Entrant(NamedTuple):
    """A network, its lead over the answer in each locus, what the answer must gain over it, and its `ruling`."""

    row: Row
    per_locus: np.ndarray
    head_start: float = 0.0
    ruling: Ruling | None = None


class Contest(NamedTuple):
    """The answer first, then its `rivals` of like size, and the best `smaller` network.

    `removals` has for each reticulation the best network without it, and `reversals` that with it turned round.
    """

    test: Admissibility
    answer: Ruling
    rivals: list[Entrant]
    smaller: list[Entrant]
    removals: dict[int, Row]
    reversals: dict[int, Row]


def _by_locus(test: Admissibility, answer: Row, rows: list[Row]) -> list[Entrant]:
    """Fitted closely where the search's fits give no values by locus."""
    table, near = test.table, test.table.finest(answer.key).network
    measured(table, CLOSE, *(row.network for row in rows if row.per_locus is None), near=near)
    leads = ((row, lead_of(table, row.key, answer.key).per_locus) for row in rows)
    return [Entrant(row, lead) for row, lead in leads if lead is not None]


def is_close(units: Units, lead: np.ndarray) -> bool:
    """What only a few loci speak against is close, however much they say."""
    behind = -lead
    is_near = behind @ units.weights <= _FAR_BEHIND * np.sqrt(units.variance(behind)) + ROUGH_LOSS
    return bool(is_near or units.least_p(behind) >= _BY_CHANCE)


def _runners_up(test: Admissibility, answer: Row) -> Iterator[Entrant]:
    rows = [row for row in test.rows if (row.doubt is None or row.per_locus is not None) and row is not answer]
    is_sure = {row.key: row.per_locus is not None or (RIVAL, row.key) in test.table.done for row in rows}
    yield from _by_locus(test, answer, [row for row in rows if is_sure[row.key]])
    others = [row for row in rows if not is_sure[row.key]][:_MOST_TAKEN]
    batches = (_by_locus(test, answer, others[first : first + _BATCH]) for first in range(0, len(others), _BATCH))
    for batch in takewhile(lambda found: any(is_close(test.terms.units, each.per_locus) for each in found), batches):
        yield from batch


def _rivals(test: Admissibility, answer: Row) -> list[Entrant]:
    close = [each for each in _runners_up(test, answer) if is_close(test.terms.units, each.per_locus)]
    measured(test.table, EVIDENCE, *(each.row.network for each in close if each.row.size))
    better = test.rows[: test.rows.index(answer)]
    rulings = (full_ruling(test, each.row) if each.row in better else test.ruling(each.row) for each in close)
    return [
        each._replace(ruling=ruling)
        for each, ruling in zip(close, rulings)
        if ruling.refusal in _STILL_COMPETE and not is_refuted_beside(test, each.row, answer)
    ]


def _best_fitted(test: Admissibility, answer: Row, networks: dict[int, list[Network]]) -> dict[int, Row]:
    table, near = test.table, test.table.finest(answer.key).network
    measured(table, FIT, *(each for own in networks.values() for each in own), near=near)
    rows = {at: [table.rows[each.key] for each in own if each.key in table.rows] for at, own in networks.items()}
    best = {at: max(own, key=lambda row: row.value) for at, own in rows.items() if own}
    small = (row for row in best.values() if row.per_locus is not None and answer.value - row.value < _SMALL_LOSS)
    measured(table, CLOSE, *(row.network for row in small), near=near)
    return best


def _reversed(test: Admissibility, network: Network, node: int) -> list[Network]:
    turned = apply(network, Move(FLIP, network.major_and_minor(node)[1]))
    rooted = turned and (test.terms.constraints.rooted(turned) or turned)
    return [rooted] if rooted and rooted.key != network.key else []


def contest_of(selection: Selection) -> Contest:
    """It raises `Pending` for what the table lacks. Concordance factors have no loci, and so no entrants."""
    answer = selection.answer
    assert answer
    test, row = selection.by_size[answer.row.size], answer.row
    network = test.table.finest(row.key).network
    judged = {at: node for at, node in hybrids_of(network).items() if at in test.evidence(row).readings}
    removals = _best_fitted(test, row, {at: test.removals(row, at) for at in judged})
    reversals = _best_fitted(test, row, {at: _reversed(test, network, node) for at, node in judged.items()})
    for shown in selection.by_size.values():  # a result tells of the best of each size, whatever the rule
        if shown.leader:
            shown.described(shown.leader)
    answer, _ = test.described(row, answer), courses(test, row)
    if test.terms.units.is_table:
        return Contest(test, answer, [], [], removals, reversals)
    _by_locus(test, row, list(removals.values()))
    smaller = [
        each._replace(head_start=answer.needed)
        for each in _by_locus(test, row, [test.smaller.row] if test.smaller else [])
    ]
    measured(test.table, EVIDENCE, *(each.row.network for each in smaller if each.row.size))
    first = Entrant(row, np.zeros(len(test.terms.units.weights)), ruling=answer)
    return Contest(test, answer, [first, *_rivals(test, row)], smaller, removals, reversals)


def resampled(contest: Contest, entrants: list[Entrant]) -> RellBootstrap:
    rell = RellBootstrap(np.array([each.per_locus for each in entrants]), contest.test.terms.units, merges_ties=True)
    rell.head_starts = np.array([each.head_start for each in entrants])
    return rell


def _version_of(clade: int, best: Network, other: Network) -> Hashable:
    """The clades of another major tree that cannot stand with one of the answer's."""
    sides = inner_clusters(other)
    if clade in sides:
        return ()
    everyone = other.clusters[-1]
    clashing = (
        each
        for each in sides
        if each & clade and each & ~clade and clade & ~each and (best.is_rooted or each | clade != everyone)
    )
    return (clade, *sorted(clashing))


def clade_support(contest: Contest, presented: list[Network], outgroup: int) -> dict[tuple[str, ...], float]:
    """`presented` are the networks of the rivals and of the smaller one, as users see them."""
    best, rell = presented[0], resampled(contest, contest.rivals + contest.smaller)
    shares = {
        clade: rell.shares([_version_of(clade, best, each) for each in presented])
        for clade in tested_clades(best, outgroup)
    }
    return {best.names(clade): round(found[()], 1) for clade, found in shares.items()}


def plausible(contest: Contest, presented: list[Network]) -> tuple[Plausible, ...]:
    """The answer, and the admissible rivals that cannot be rejected."""
    kept = [at for at, each in enumerate(contest.rivals) if each.ruling and not each.ruling.refusal]
    rell, table, found = resampled(contest, [contest.rivals[at] for at in kept]), contest.test.table, []
    wins = rell.wins(list(range(len(kept))))
    for place, (at, tested) in enumerate(zip(kept, rell.sh_tests())):
        each, is_tied = contest.rivals[at], place > 0 and rell.twin[place] == 0
        behind, error = (
            lead_of(table, contest.answer.row.key, each.row.key).total,
            np.sqrt(rell.units.variance(each.per_locus)),
        )
        if tested.p_value > REJECTED or not place:
            figures = (
                round(behind, 2) + 0.0,
                round(float(error), 2),
                round(tested.p_value, 4),
                round(100 * float(wins[place]), 1),
            )
            found.append(Plausible(presented[at], *figures, is_tied, estimated=each.row.doubt is not None))
    return found[0], *sorted(found[1:], key=lambda each: (each.difference, str(each.network)))


def outscoring(selection: Selection, present: Callable[[Row], Network]) -> tuple[Inadmissible, ...]:
    """Every candidate that scores better than the answer, the best first."""
    assert selection.answer
    found, table = [], selection.by_size[selection.answer.row.size].table
    for row, refusal, judgements, _ in selection.refused:
        if (behind := round(lead_of(table, selection.answer.row.key, row.key).total, 2)) < 0:
            tags = {row.network.node_keys[node]: tag for node, tag in hybrid_tags(row.network).items()}
            name = next((tags[at] for at, each in judgements.items() if each.verdict == refusal), None)
            found.append(Inadmissible(present(row), behind, row.doubt is not None, refusal, name))
    return tuple(sorted(found, key=lambda each: each.difference))
