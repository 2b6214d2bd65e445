"""Choosing loci by their chromosome, by an interval, or by a column of their table."""

import operator
import re
from collections.abc import Callable, Sequence

from netsearch.basics.phrases import folded, some, suggestion
from netsearch.errors import InputError
from netsearch.formats.entries import Position
from netsearch.formats.tables import cell_number, is_missing

Positions = Sequence[Position | None]
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(r"(.*?)\s*(!=|==?|<=|>=|<|>)\s*(.*)", re.DOTALL)
_INTERVAL = re.compile(r"(.+):(\d[\d,]*)(?:-|\.\.)(\d[\d,]*)")


def column_of(positions: Positions, name: str, flag: str) -> list[str]:
    """Each locus's cell, which is empty if it has no value."""
    rows = [{"chromosome": each.chromosome or ""} | dict(each.cells) if each else {} for each in positions]
    headings = {folded(heading): heading for row in rows[:1] + rows[-1:] for heading in row}
    if not any(any(row.values()) for row in rows):
        raise InputError(f"{flag} {name}: the gene trees did not come from a table. Give one with that column.")
    if folded(name) not in headings:
        raise InputError(
            f"{flag} names {name}, which is no column of the table ({some(headings.values())})."
            f"{suggestion(name, headings.values())}"
        )
    cells = (row.get(headings[folded(name)], "") for row in rows)
    return ["" if is_missing(cell) else cell for cell in cells]


def _having(cells: list[str], values: list[str], condition: str) -> list[bool]:
    known, wanted = set(map(folded, cells)) - {""}, set(map(folded, values))
    if unknown := [each for each in values if folded(each) not in known]:
        raise InputError(f"--where {condition}: no locus has {unknown[0]!r} there.{suggestion(unknown[0], set(cells))}")
    return [folded(cell) in wanted for cell in cells]


def _compared(cells: list[str], sign: str, value: str, condition: str) -> list[bool]:
    if words := [each for each in [value or "nothing", *cells] if each and cell_number(each) is None]:
        raise InputError(f"--where {condition} compares numbers, and {words[0]} is none. Use = or != for words.")
    return [bool(cell) and _COMPARISONS[sign](cell_number(cell) or 0, cell_number(value) or 0) for cell in cells]


def _within(positions: Positions, interval: re.Match[str]) -> list[bool]:
    """A locus lies where its middle does."""
    first, last = (int(each.replace(",", "")) for each in interval.groups()[1:])
    are_on = _having(column_of(positions, "chromosome", "--where"), [interval[1]], interval[0])
    starts = (each and each.start is not None and (each.start + (each.end or each.start)) / 2 for each in positions)
    return [is_on and isinstance(at, float) and first <= at <= last for is_on, at in zip(are_on, starts)]


def _meeting(positions: Positions, condition: str) -> list[bool]:
    if interval := _INTERVAL.fullmatch(condition):
        return _within(positions, interval)
    parts = _CONDITION.fullmatch(condition)
    name, sign, value = parts.groups() if parts else ("chromosome", "=", condition)
    cells = column_of(positions, name or "chromosome", "--where")
    if sign in _COMPARISONS:
        return _compared(cells, sign, value, condition)
    return [each != (sign == "!=") for each in _having(cells, [each.strip() for each in value.split(",")], condition)]


def chosen(positions: Positions, conditions: str | Sequence[str]) -> list[bool]:
    """Whether each locus meets all the conditions."""
    given = [conditions] if isinstance(conditions, str) else conditions
    found = list(map(all, zip(*(_meeting(positions, each.strip()) for each in given))))
    if not any(found):
        raise InputError(f"--where {' and '.join(given)} leaves no locus. Widen it.")
    return found
