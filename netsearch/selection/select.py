"""The one function that chooses the answer: the best-scoring candidate of the table that is admissible.

It fits nothing. Where a contender is only roughly fitted or lacks evidence, it says what it needs.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from netsearch.criteria.base import ROUGH_LOSS
from netsearch.network import Network
from netsearch.results import statistics
from netsearch.search.table import Row, Table
from netsearch.selection.admissibility import Admissibility, Ruling
from netsearch.selection.courses import lengths_prefer_another
from netsearch.selection.terms import CLOSE, FINAL, FIT, Need, Pending, Terms, lead_of, measured


class Selection(NamedTuple):
    """The `answer` stands once there are no `needs`. `refused` are the rulings on the candidates that were passed over.

    `by_size` has the test of admissibility for each number of reticulations that was reached.
    """

    answer: Ruling | None
    refused: list[Ruling]
    by_size: dict[int, Admissibility]
    needs: list[Need]


def _yields_to_incumbent(test: Admissibility, row: Row) -> bool:
    table, incumbent = test.table, test.terms.incumbent
    held = next((each for each in test.rows if incumbent and each.key == incumbent.key != row.key), None)
    if not (incumbent and held) or test.ruling(held).refusal:
        return False
    if math.isinf(incumbent.lead) or not all(
        measured(table, CLOSE if test.terms.is_close else FIT, row.network, held.network)
    ):
        return True
    lead = lead_of(table, row.key, held.key)
    error = 0.0 if lead.per_locus is None else math.sqrt(test.terms.units.variance(lead.per_locus))
    return lead.total < max(incumbent.lead * error, ROUGH_LOSS / 10)


def full_ruling(test: Admissibility, row: Row) -> Ruling:
    """A candidate that passes is fitted, since an estimate may not be chosen."""
    found = test.ruling(row)
    if not found.refusal and not measured(test.table, FIT, row.network)[0]:
        return found._replace(refusal=statistics.TOO_COSTLY)
    if not found.refusal and lengths_prefer_another(test, found):
        return found._replace(refusal=statistics.OTHER_COURSE)
    if not found.refusal and _yields_to_incumbent(test, row):
        return found._replace(refusal=statistics.WIDER_DATA)
    return found


def _rulings(test: Admissibility) -> Iterator[Ruling]:
    """From the best candidate of a size down to the first that is admissible."""
    for row in test.rows:
        try:
            yield (found := full_ruling(test, row))
        except Pending:
            if test.terms.waits:
                raise
            yield (found := Ruling(row, statistics.UNJUDGED))
        if not found.refusal:
            return


def _settle_contenders(test: Admissibility, answer: Row) -> None:
    """Whatever could overtake the answer on a finer footing gets that footing."""
    table, network = test.table, test.table.finest(answer.key).network

    def behind(row: Row) -> float:
        return table.rows[answer.key].value - row.value

    later = test.rows[test.rows.index(answer) + 1 :]
    measured(table, FIT, *(row.network for row in later if row.at_best > table.rows[answer.key].value), near=network)
    near = [row for row in later if row.doubt is None and behind(row) < ROUGH_LOSS * (row.per_locus is not None)]
    measured(table, CLOSE, network, *(row.network for row in near if not test.ruling(row).refusal))


def _to_print(table: Table, size: int, count: int) -> list[Network]:
    rows = sorted(table.of_size(size), key=lambda row: (row.doubt is not None, -table.finest(row.key).value))
    usable = [row for row in rows if not table.finest(row.key).flaw and table.final.get(row.key, row)]
    return [table.finest(row.key).network for row in usable[:count]]


def best_printed(table: Table, size: int, count: int) -> list[Row]:
    """The best few of a size, admissible or not, fitted in full. One that cannot be gives way to the next."""
    return sorted(measured(table, FINAL, *_to_print(table, size, count)), key=lambda row: -row.value)


def select(table: Table, terms: Terms) -> Selection:
    """Every reticulation must gain, so the best admissible network of the largest size is the best of all."""
    answer, refused, by_size = None, list[Ruling](), dict[int, Admissibility]()
    try:
        for size in range(min(terms.fewest, table.largest), min(terms.most, table.largest) + 1):
            by_size[size] = Admissibility(table, terms, size, answer)
            for found in _rulings(by_size[size]):
                answer, refused = (answer, [*refused, found]) if found.refusal else (found, refused)
        if answer and terms.is_close:
            _settle_contenders(by_size[answer.row.size], answer.row)
            printed = (each for size in range(table.largest, -1, -1) for each in _to_print(table, size, terms.top))
            measured(table, FINAL, table.finest(answer.row.key).network, *printed)
    except Pending as pending:
        return Selection(answer, refused, by_size, pending.needs)
    return Selection(answer, refused, by_size, [])
