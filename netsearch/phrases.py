"""Small pieces of text for messages and for Newick."""

import difflib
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
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require_known(
    names: Sequence[str], known: Collection[str], option: str, where: str, hint: Callable[[], str] = str
) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option} names {name}, which is not in {where}.{hint() or suggestion(name, known)}")


def quoted(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def group(taxa: Sequence[str]) -> str:
    if len(taxa) < 2:
        return taxa[0] if taxa else "a lineage with no other sampled descendant"
    return f"the ancestor of {some(taxa, 5)}"
