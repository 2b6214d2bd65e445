"""BUCKy's summary of a posterior sample, as mbsum writes it: a translate table, and each topology with its count."""

import re

from netsearch.formats.entries import Entry
from netsearch.formats.nexus import Statement, translation_in
from netsearch.formats.tables import filled_lines
from netsearch.formats.text import Source
from netsearch.formats.tree_tables import with_counts

_TRANSLATE = re.compile(r"\s*+(translate\s[^;]*);", re.IGNORECASE)
_TREE = re.compile(r"\s*(\(.*\));?[ \t]*(\S*)\s*")


def is_mbsum(source: Source) -> bool:
    return _TRANSLATE.match(source.text) is not None


def mbsum_entries(source: Source) -> list[Entry]:
    table = _TRANSLATE.match(source.text)
    assert table
    translation, entries, counts = translation_in(source, Statement("", "translate", *table.span(1))), [], []
    for line in (each for each in filled_lines(source) if each.start() >= table.end()):
        if not (tree := _TREE.fullmatch(source.text, *line.span())):
            raise source.error(line.start(), "in mbsum's format a line has a tree and then its count. Mend this one.")
        entries.append(Entry(source, *tree.span(1), translation=translation))
        counts.append(tree[2] or "1")
    return with_counts(entries, counts)
