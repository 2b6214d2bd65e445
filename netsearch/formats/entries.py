"""Finding the trees in a text file, among titles, names and comments."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from netsearch.basics.limits import MAX_TREE_CHARACTERS
from netsearch.errors import InputError, LimitError, NetsearchError
from netsearch.formats.newick import COMMENT, NUMBER, QUOTED, NewickError, unquoted
from netsearch.formats.tables import cell_number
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
_OF_SIMULATORS = re.compile(r"//.*|segsites: *\d+|positions:.*|time:.*|[01]+")  # what ms writes around its trees
_MOST_TITLES = 30
_SPAN = re.compile(r"t([\d.]+)\^([\d.]+)")
_REGION = re.compile(r"(\S+):(\d{1,12})(?:-|\.\.)(\d{1,12})")
_EMPTY_TREE = re.compile(r"\(\s*\)[\s:.\d]*")


class Position(NamedTuple):
    """Where a locus stands in its table, from 1, and in the genome as far as the table says.

    `cells` pair each heading with the row's cell. The `others` are the headings that mean nothing to the reader.
    BED and tskit are known to be among those whose `start` `counts_from_zero`.
    """

    row: int
    chromosome: str | None = None
    start: float | None = None
    end: float | None = None
    cells: tuple[tuple[str, str], ...] = ()
    others: tuple[str, ...] = ()
    counts_from_zero: bool = False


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


class Words(NamedTuple):
    """A line of text that is no tree, and its place."""

    start: int
    text: str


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


def plain_pieces(source: Source) -> Iterator[Entry | Words]:
    """The trees of a file that is not NEXUS, and the text between them."""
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
            is_missing = NO_TREE.search(words) and len(words.split()) < 5 and not words.startswith("#")
            is_cell = is_missing and text[start : start + 1] == ";"
            end = start if is_cell else len(text) if (line_end := text.find("\n", start)) < 0 else line_end
            if is_missing:
                yield Entry(source, position, position)
            elif words.strip(',\t"') and not words.startswith("#"):
                yield Words(position, text[position:end].strip(' ,;\t"'))
            above, position = before * (not words), end
            continue
        if ")" in _HIDDEN.sub("", words):
            raise source.error(
                position, 'a ")" comes before the first "(". Check that the start of the tree is not cut off.'
            )
        position = tree_end(text, start)
        name = unquoted(re.sub(r"^tree\s+(?=\S.*=$)", "", words, flags=re.IGNORECASE).rstrip("=:,\t ")) if words else ""
        yield tagged_entry(source, start, position, name, above + before)
        above, found = "", True


def plain_entries(source: Source) -> tuple[list[Entry], list[Words]]:
    """The trees, and the titles above and below them. A line above each tree is its name."""
    entries, above = list[Entry](), [list[Words]()]
    for piece in plain_pieces(source):
        if isinstance(piece, Entry):
            entries.append(piece)
            above.append([])
        else:
            above[-1].append(piece)
    if any(each.text.startswith("//") for each in above[0]):
        above = [[each for each in own if not _OF_SIMULATORS.fullmatch(each.text)] for own in above]
    lines = [own[-1].text for own in above[:-1] if own]
    if lines and len(lines) == len(entries) and (len(set(lines)) > 1 or lines[0].startswith(">")):
        names = (own.pop().text.lstrip("> ").rstrip(":") for own in above[:-1])
        entries = [entry._replace(name=entry.name or name) for entry, name in zip(entries, names)]
    titles, known = above[0] + above[-1] * bool(entries), {each.text for each in above[0]}
    strays = [each for own in above[1:-1] for each in own if each.text not in known] + titles[_MOST_TITLES:]
    strays += [each for each in above[-1] if re.match(r"[\d.]+$|\S+:[\d.]+[,;]|[^\s,]+,[^\s,]+,", each.text)]
    if strays and entries:
        raise source.error(
            strays[0].start,
            f'"{strays[0].text[:40]}" is no tree, and may be a name, a count or a place that would be lost. Write a '
            "name or a count before its tree, on the same line. To pass a line over, put # before it.",
        )
    return entries, titles


def with_named_places(entries: list[Entry], chromosome: str) -> list[Entry]:
    """If every name is a place: tskit's t0^10999 on some `chromosome`, or chr1:1-10999."""
    if all(spans := [_SPAN.fullmatch(entry.name) for entry in entries]):
        places = [(chromosome, *span.groups()) for span in filter(None, spans)]
    elif all(regions := [_REGION.fullmatch(entry.name) for entry in entries]):
        places = [region.groups() for region in filter(None, regions)]
    else:
        return entries
    return [
        entry._replace(position=Position(row, name, cell_number(start), cell_number(end), counts_from_zero=all(spans)))
        for row, (entry, (name, start, end)) in enumerate(zip(entries, places), 1)
    ]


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
