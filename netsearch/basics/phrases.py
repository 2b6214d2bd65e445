"""Small pieces of text for messages and for Newick."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence

from netsearch.errors import InputError

_PLAIN_NAME = re.compile(r"""[^\s()\[\]:;,'"#=]+""")


def suggestion(name: str, known: Iterable[str]) -> str:
    by_folded = {folded(other): other for other in sorted(known, reverse=True)}
    nearest = difflib.get_close_matches(folded(name), by_folded, 1, 0.4)
    return f" The nearest name is {by_folded[nearest[0]]}." if nearest else ""


def folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def some(names: Iterable[str], most: int = 6) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def listed(items: Iterable[str], separator: str = ",") -> str:
    """As in a sentence: A, B and C."""
    *others, last = items
    return f"{f'{separator} '.join(others)}{separator * (separator != ',')} and {last}" if others else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require_known(
    names: Sequence[str], known: Collection[str], option: str, where: str, hint: Callable[[], str] = str
) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option} names {name}, which is not in {where}.{hint() or suggestion(name, known)}")


def readable(text: str) -> str:
    """The bytes of a file's name that are not UTF-8 are taken as Latin-1."""
    return text if text.isascii() else re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


def quoted(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def whole_percent(support: float) -> int:
    """Rounded down, so that none seems to reach a bar that it misses."""
    return math.floor(support + 0.05)
