"""Printing. Standard output holds the result alone."""

import json
import sys
from collections.abc import Sequence
from typing import Any, TextIO


def say(text: str = "") -> None:
    print(text, file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(
    heading: Sequence[str], rows: Sequence[Sequence[str]], stream: TextIO, left: Sequence[int] = (0,)
) -> None:
    """No cell is wrapped or cut, so that a network can be copied from it."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for column, title in enumerate(heading):
        table.add_column(title, justify="left" if column in left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console = Console(file=stream, width=10**7, markup=False, highlight=False, emoji=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), file=stream)
