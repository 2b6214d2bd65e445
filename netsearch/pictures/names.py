"""The names of species as a journal prints them."""

from collections.abc import Mapping
from typing import NamedTuple

from netsearch.basics.limits import LONGEST_LABEL


class Run(NamedTuple):
    text: str
    is_italic: bool


def shortened(name: str, most: int = LONGEST_LABEL) -> str:
    """Without its middle, since names that differ mostly do so at an end."""
    kept = most // 2
    return name if len(name) <= most else f"{name[:kept]}\u2026{name[1 - kept :]}"


def runs_of(taxon: str, display_names: Mapping[str, str] | None = None) -> list[Run]:
    """All in italics and without underscores, unless a display name has *asterisks* round the part in italics."""
    given = display_names or {}
    species, slash, subgenome = (taxon, "", "") if taxon in given else taxon.partition("/")
    if species not in given:
        return [Run(shortened(taxon.replace("_", " ").strip() or taxon), True)]
    parts = shortened(given[species] + slash + subgenome).split("*")
    return [Run(text, len(parts) == 1 or at % 2 == 1) for at, text in enumerate(parts) if text]
