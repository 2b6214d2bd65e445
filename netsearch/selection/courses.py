"""Topologies can hardly tell inflow, outflow and a ghost apart. Where they cannot, the lengths refuse a placement."""

import math
from collections.abc import Iterator

from netsearch.results.statistics import Course, is_clear
from netsearch.search.table import Row
from netsearch.selection.admissibility import Admissibility, Ruling, recipient_of
from netsearch.selection.readings import SAME_EVENT, same_events
from netsearch.selection.terms import COURSES, lead_of, measured

_CLOSE_CALL = 2.0  # log units
_TIE = 1.0  # log units
SAME_FIT = 0.1  # log units


def courses(test: Admissibility, row: Row) -> dict[int, Course]:
    if not (test.terms.has_lengths and test.terms.is_close and test.terms.rule.needs_evidence and row.size):
        return {}
    found: dict[int, Course] = measured(test.table, COURSES, row.network)[0]
    return found


def _in_other_directions(test: Admissibility, row: Row, other: Row) -> Iterator[tuple[Course, Course]]:
    """Of the events that both have. Near a share of a half, one history on two trios has two recipients."""
    own, theirs = courses(test, row), courses(test, other)
    same = same_events(test.evidence(row), test.evidence(other), SAME_EVENT) if own and theirs else {}
    for at, to in ((at, to) for at, to in same.items() if at in own and to in theirs):
        if own[at].own != theirs[to].own or not recipient_of(row, at) & recipient_of(other, to):
            yield own[at], theirs[to]


def topologies_are_clear(lead: float, standard_error: float) -> bool:
    return is_clear(lead, lead / max(standard_error, SAME_FIT))


def breaks_tie(by_lengths: float, by_topologies: float) -> bool:
    """Whether a lead in the lengths outweighs one of the topologies the other way, which all but tie."""
    return by_topologies < _TIE and by_lengths > max(_CLOSE_CALL * by_topologies, SAME_FIT)


def _lead(test: Admissibility, row: Row, other: Row) -> float:
    """Of the topologies, if they cannot tell the two apart, and else endless."""
    lead = lead_of(test.table, row.key, other.key)
    if lead.per_locus is None:
        return math.inf
    error = math.sqrt(test.terms.units.variance(lead.per_locus))
    return math.inf if topologies_are_clear(lead.total, error) else lead.total


def _is_better(test: Admissibility, other: Row, row: Row, lead: float) -> bool:
    """The lengths must be clear, unless the topologies all but tie."""
    pairs = list(_in_other_directions(test, row, other))
    gains = [own.deficit - theirs.deficit for own, theirs in pairs]
    is_ahead = any(
        breaks_tie(gain, lead) or (own.is_refuted and gain >= _CLOSE_CALL) for gain, (own, _) in zip(gains, pairs)
    )
    return is_ahead and min(gains) > -_CLOSE_CALL


def lengths_prefer_another(test: Admissibility, own: Ruling) -> bool:
    """Whether an admissible rival, which the topologies cannot tell from a candidate, has a likelier direction."""
    doubted = [each for each in courses(test, own.row).values() if each.deficit > SAME_FIT]
    reach = math.inf if any(each.is_refuted for each in doubted) else _TIE
    leads = ((row, _lead(test, own.row, row)) for row in test.rows[test.rows.index(own.row) + 1 :] if doubted)
    return any(
        lead < reach and not test.ruling(row).refusal and _is_better(test, row, own.row, lead) for row, lead in leads
    )


def is_refuted_beside(test: Admissibility, rival: Row, answer: Row) -> bool:
    """Whether the lengths are so clearly for the answer that a rival wins no resample."""
    pairs = _in_other_directions(test, rival, answer)
    return any(own.is_refuted and theirs.deficit < _CLOSE_CALL for own, theirs in pairs)
