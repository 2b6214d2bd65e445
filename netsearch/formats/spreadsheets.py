"""Tables for users, in which their own text stays text when a spreadsheet opens them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    rf"[=+\-@\t].*|[\d\s.,:/%eE+-]*\d[\d\s.,:/%-]*|(\d+[-/ ]?)?({_MONTHS})[a-z]{{0,6}}[-/ ]?\d*|true|false",
    re.IGNORECASE | re.DOTALL,
)


class Numeral(str):
    """A number that is already written as it should be."""


def _cell(value: str | float | None) -> str:
    """A leading apostrophe keeps a cell text. Plain counting numbers survive without one."""
    if not isinstance(value, str):
        return "" if value is None else f"{value:.{15 if isinstance(value, int) else 10}g}"
    is_safe = isinstance(value, Numeral) or not _NOT_TEXT.fullmatch(value) or re.fullmatch(r"[1-9]\d{0,10}", value)
    return value if is_safe else f"'{value}"


def tsv_text(heading: Iterable[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in (heading, *rows))
    return text.getvalue()
