"""NEXUS: its blocks and statements, and the trees among them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from netsearch.formats.entries import Entry, tagged_entry
from netsearch.formats.newick import COMMENT, QUOTED, unquoted
from netsearch.formats.text import Source

_HEADER = re.compile(r"^\s*+(?:#NEXUS|begin\s+(?:trees|taxa|networks)\s*;)", re.IGNORECASE | re.MULTILINE)
_SKIPPED = re.compile(rf"(?>(?:[\s;]++|{COMMENT}|#NEXUS)*)", re.IGNORECASE)
_STATEMENT = re.compile(rf"""(?>(?:[^;'"\[]++|{COMMENT}|{QUOTED}|['"\[])*)""")
_SCRIPT_STATEMENT = re.compile(rf"""(?>(?:[^;'"\[<]++|{COMMENT}|{QUOTED}|<[^<>]*+>|['"\[<])*)""")
_KEYWORD = re.compile(r"\w*")
_BLANKS = rf"(?>(?:\s|{COMMENT})*)"
_TREE_HEAD = re.compile(rf"""\w+(?>(?:\s|\*|{COMMENT})*)({QUOTED}|[^=\[(]*+){_BLANKS}={_BLANKS}""")
_WORDS = re.compile(rf"{COMMENT}|({QUOTED}|[^\s,\[]+|,)")


class Statement(NamedTuple):
    block: str
    keyword: str
    start: int
    stop: int


def is_nexus(source: Source) -> bool:
    return _HEADER.search(source.text[:4096]) is not None


def statements(source: Source) -> Iterator[Statement]:
    """The statements inside blocks, with lower-case block names and keywords."""
    text, block = source.text, ""
    header = _HEADER.search(text[:4096])
    position = header.start() if header else 0
    while (position := _SKIPPED.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        stop = (_SCRIPT_STATEMENT if block == "phylonet" else _STATEMENT).match(text, position).end()  # type: ignore[union-attr]
        keyword = _KEYWORD.match(text, position)[0].lower()  # type: ignore[index]
        if keyword == "begin" or not block:
            opening = re.search(r"\bbegin\s+(\w+)\s*$", " ".join(words(text[position:stop])), re.IGNORECASE)
            block = opening[1].lower() if opening else ""
            if not opening and keyword in ("tree", "utree", "network"):
                raise source.error(
                    position, f'this {keyword} stands outside any block. Put "begin {keyword.lstrip("u")}s;" above it.'
                )
        elif keyword in ("end", "endblock"):
            block = ""
        else:
            yield Statement(block, keyword, position, stop)
        position = stop


def words(text: str) -> list[str]:
    return [word for word in _WORDS.findall(text) if word]


def nexus_entries(source: Source, block: str) -> Iterator[Entry]:
    """The trees of every "trees" block, or the networks of every "networks" block."""
    translation: dict[str, str] | None = None
    for statement in statements(source):
        if statement.block == block and statement.keyword == "translate":
            translation = translation_in(source, statement)
        elif statement.block == block and statement.keyword in ("tree", "utree", "network"):
            head = _TREE_HEAD.match(source.text, statement.start, statement.stop)
            if not head or source.text[head.end() : head.end() + 1] != "(":
                raise source.error(
                    statement.start, f'expected "{statement.keyword} NAME = (...);". Mend or remove this line.'
                )
            entry = tagged_entry(source, head.end(), statement.stop, unquoted(head[1].strip()), head[0], translation)
            yield entry._replace(rooted=False) if statement.keyword == "utree" else entry
        elif statement.block == block and statement.keyword not in ("title", "link", "properties", "dimensions"):
            raise source.error(
                statement.start, f'this is not a statement of a {block} block. A tree is written "tree NAME = (...);".'
            )


def translation_in(source: Source, statement: Statement) -> dict[str, str]:
    table: dict[str, str] = {}
    pair: list[str] = []
    for word in [*words(source.text[statement.start : statement.stop])[1:], ","]:
        if word != ",":
            pair.append(unquoted(word))
        elif pair:
            if len(pair) != 2 or pair[0] in table:
                raise source.error(
                    statement.start,
                    f'"{" ".join(pair[:6])}" in the translate table is not a new number and one name. '
                    "Put commas between entries and quotes round names with spaces.",
                )
            table[pair[0]], pair = pair[1], []
    return table
