"""The names of species as a journal prints them."""

from collections.abc import Mapping
from typing import NamedTuple


class Run(NamedTuple):
    text: str
    is_italic: bool


def runs_of(taxon: str, display_names: Mapping[str, str] | None = None) -> list[Run]:
    """All in italics and without underscores, unless a display name has *asterisks* round the part in italics."""
    given = display_names or {}
    species, slash, subgenome = (taxon, "", "") if taxon in given else taxon.partition("/")
    if species not in given:
        return [Run(taxon.replace("_", " ").strip() or taxon, True)]
    parts = (given[species] + slash + subgenome).split("*")
    return [Run(text, len(parts) == 1 or at % 2 == 1) for at, text in enumerate(parts) if text]
