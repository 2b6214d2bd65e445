"""Tables as people and spreadsheets save them: any usual separator, under a title, with decimal commas."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from netsearch.formats.newick import NUMBER, unquoted
from netsearch.formats.text import Source

_LINES_ABOVE = 30  # of titles and comments, before a heading
_SEPARATORS = "\t;,| "
_LINE = re.compile(r"^.*\S.*$", re.MULTILINE)
_NUMBER = re.compile(NUMBER)


class Row(NamedTuple):
    """`start` is the place of its line in the text."""

    start: int
    cells: list[str]


def split_line(line: str, separator: str) -> list[str]:
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [unquoted(cell.strip()).strip() for cell in cells]


def filled_lines(source: Source) -> Iterator[tuple[str, str]]:
    """Each line with its place, but for comments, a spreadsheet's empty rows, and its note of the separator."""
    for number, line in enumerate(source.text.split("\n"), 1):
        if line.strip(_SEPARATORS + '"\r') and not line.lstrip().startswith(("#", "sep=")):
            yield f"{source.name}, line {number}", line


def cells_of(line: str) -> tuple[list[str], str]:
    """The cells that are not empty, by the likeliest separator, and that separator."""
    separator = next((each for each in "\t,;" if each in line.strip()), " ")
    return list(filter(None, split_line(line, separator))), separator


def rows_from(source: Source, start: int, separator: str) -> Iterator[Row]:
    """Without the empty rows and the comments."""
    for line in _LINE.finditer(source.text, start):
        if any(cells := split_line(line[0], separator)) and not cells[0].startswith("#"):
            yield Row(line.start(), cells)


def find_row(source: Source, is_wanted: Callable[[list[str]], bool]) -> tuple[Row, str] | None:
    """The first row near the top that is wanted, and the separator by which it is."""
    for line in islice(_LINE.finditer(source.text), _LINES_ABOVE):
        for separator in _SEPARATORS * ("((" not in line[0]):
            if separator in line[0] and is_wanted(cells := split_line(line[0], separator)):
                return Row(line.start(), cells), separator
    return None


def cell_number(cell: str) -> float | None:
    """A comma is the decimal sign, and a percentage is a share."""
    text = cell.removesuffix("%").strip().replace(",", ".")
    return float(text) / (100 if cell.endswith("%") else 1) if _NUMBER.fullmatch(text) else None
