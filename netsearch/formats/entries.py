"""Finding the trees in a text file, among titles, names and comments."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from netsearch.basics.limits import MAX_TREE_CHARACTERS
from netsearch.errors import InputError, LimitError, NetsearchError
from netsearch.formats.newick import COMMENT, NUMBER, QUOTED, NewickError, unquoted
from netsearch.formats.text import Source

_BLANK = re.compile(r"[\s;]*+")
_BEFORE_TREE = re.compile(rf"""(?>(?:[^(\n'"\[;]++|{COMMENT}|{QUOTED}|['"\[])*)""")
_TO_LINE_END = re.compile(rf"""(?>(?:[^;\n'"\[]++|{COMMENT}|{QUOTED}|['"\[])*)""")
_ROOT_LABEL_REST = re.compile(r"[^;(),]{0,200};")
_HIDDEN = re.compile(f"{COMMENT}|{QUOTED}")
_COMMENTS = re.compile(COMMENT)
_WEIGHT = re.compile(r"\[&W\s*([^\]]*)\]", re.IGNORECASE)
_ROOTING = re.compile(r"\[&([RU])\]", re.IGNORECASE)
NO_TREE = re.compile(r"""(?:^|[\s,;"])(?:NA|N/A|NaN|None|null|failed|-)[\s,;"]*$""", re.IGNORECASE)
_EMPTY_TREE = re.compile(r"\(\s*\)[\s:.\d]*")


class Position(NamedTuple):
    """Where a locus stands in its table, from 1, and in the genome as far as the table says.

    `cells` pair each heading with the row's cell. The `others` are the headings that mean nothing to the reader.
    """

    row: int
    chromosome: str | None = None
    start: float | None = None
    end: float | None = None
    cells: tuple[tuple[str, str], ...] = ()
    others: tuple[str, ...] = ()


class Entry(NamedTuple):
    """One tree or network: source.text[start:stop], and what was said about it.

    It is `renamed` if its leaves were given other names. One that is empty keeps the place of a locus with no tree.
    One that was cut from a gene `family` has its number. `labels` are as in `Loci`.
    """

    source: Source
    start: int
    stop: int
    name: str = ""
    weight: float = 1.0
    rooted: bool | None = None
    translation: Mapping[str, str] | None = None
    renamed: str | None = None
    position: Position | None = None
    family: int | None = None
    labels: tuple[tuple[str, str, int], ...] = ()

    @property
    def is_empty(self) -> bool:
        return self.start == self.stop or bool(_EMPTY_TREE.fullmatch(self.source.text, self.start, self.stop))

    @property
    def text(self) -> str:
        if self.renamed:
            return self.renamed
        if self.stop - self.start > MAX_TREE_CHARACTERS:
            raise LimitError(
                f"{self.source.place(self.start)}: this tree is past the limit of {MAX_TREE_CHARACTERS:,} characters."
            )
        return self.source.text[self.start : self.stop]

    def error(self, fault: NewickError, offset: int = 0) -> NetsearchError:
        kind = LimitError if fault.past_limit else InputError
        return kind(f"{self.source.place(self.start + offset + fault.offset)}: {fault}")


def tagged_entry(
    source: Source, start: int, stop: int, name: str, before: str, translation: Mapping[str, str] | None = None
) -> Entry:
    """An entry with the [&W], [&R] and [&U] found in the text `before` it."""
    if "[" not in before:
        return Entry(source, start, stop, name, translation=translation)
    weight, rooting = _WEIGHT.search(before), _ROOTING.search(before)
    value = 1.0
    if weight:
        parts = weight[1].strip().split("/")
        numbers = [float(part) for part in parts if re.fullmatch(NUMBER, part.strip())]
        if len(numbers) != len(parts) or len(parts) > 2 or not all(0 <= n < 1e15 for n in numbers) or 0 in numbers[1:]:
            raise source.error(start, f"the weight {weight[0]} is not a number from 0 up, such as 0.5 or 1/3.")
        value = numbers[0] / numbers[1] if len(numbers) == 2 else numbers[0]
    return Entry(source, start, stop, name, value, rooting[1] in "rR" if rooting else None, translation)


def tree_end(text: str, start: int) -> int:
    """A tree ends at its semicolon or, lacking one, at the end of the line on which its brackets balance."""
    position, depth = start, 0
    while True:
        stop = _TO_LINE_END.match(text, position).end()  # type: ignore[union-attr]
        if stop == len(text) or text[stop] == ";":
            return stop
        line = _HIDDEN.sub("", text[position:stop])
        depth += line.count("(") - line.count(")")
        if depth <= 0:
            rest = _ROOT_LABEL_REST.match(text, stop)
            return rest.end() - 1 if rest else stop
        position = stop + 1


def plain_entries(source: Source, passed_over: list[int]) -> Iterator[Entry]:
    """The trees of a file that is not NEXUS. `passed_over` gets the places of the lines that are only text."""
    text, position, above, found = source.text, 0, "", False
    while (position := _BLANK.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        start = _BEFORE_TREE.match(text, position).end()  # type: ignore[union-attr]
        before = text[position:start]
        words = _COMMENTS.sub("", before).strip() if before else ""
        if text[start : start + 1] != "(" or (words and _is_prose(text, words, start, found)):
            if not words.startswith("#") and (found or text[start : start + 1] == ";") and re.search(r"\)|^\[", words):
                raise source.error(
                    position, 'this looks like part of a tree, but no "(" opens it. Check that the file is complete.'
                )
            if NO_TREE.search(words) and len(words.split()) < 5 and not words.startswith("#"):
                yield Entry(source, position, position)
            elif words and words != "//":
                passed_over.append(position)
            above = before if not words or words.startswith(">") else ""
            line_end = text.find("\n", start)
            position = len(text) if line_end < 0 else line_end
            continue
        if ")" in _HIDDEN.sub("", words):
            raise source.error(
                position, 'a ")" comes before the first "(". Check that the start of the tree is not cut off.'
            )
        if above.startswith(">") and not words:
            words = above[1:].strip()
            passed_over.pop()
        position = tree_end(text, start)
        name = unquoted(re.sub(r"^tree\s+(?=\S.*=$)", "", words, flags=re.IGNORECASE).rstrip("=:,\t ")) if words else ""
        yield tagged_entry(source, start, position, name, above + before)
        above, found = "", True


def _is_prose(text: str, words: str, start: int, after_a_tree: bool) -> bool:
    """Whether a line with a bracket in it is a comment, or a title such as "Gene trees (IQ-TREE, 2024)"."""
    if words.startswith("#"):
        return True
    stop = _TO_LINE_END.match(text, start).end()  # type: ignore[union-attr]
    line = text[start:stop]
    nested = re.search(r"\([^)]*\(", line)
    return (
        not after_a_tree
        and text[stop : stop + 1] != ";"
        and not nested
        and line.count("(") == line.count(")")
        and not re.search(r":\s*\d.*,", line)
    )
