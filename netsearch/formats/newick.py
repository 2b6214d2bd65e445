"""The syntax of one Newick string: its brackets, and the text that follows each node."""

import math
import re
from typing import NamedTuple

from netsearch.basics.limits import MAX_LEAVES_READ, MAX_NESTING

# Groups repeat atomically, since before Python 3.11.5 a possessive repeat of a group can loop for ever.
COMMENT = r"\[(?>(?:[^\[\]]++|\[[^\[\]]*+\])*)\]"
# A quote opens only at the start of a name, so that O'Brien and 5'UTR need none.
QUOTED = r"""(?<![^\s(),=\]:;<{])(?:'(?>(?:[^'\n]|'')*)'|"(?>(?:[^"\n]|"")*)")"""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_BRACKETS = re.compile(r"([(),])")
_PIECE_AND_BRACKET = re.compile(rf"""((?>(?:[^(),'"\[]++|{QUOTED}|{COMMENT}|['"\[])*))([(),]|\Z)""")
_LABEL_PART = re.compile(rf"""({COMMENT})|({QUOTED})|(:)|([^\[\]:\s][^\[\]:]*+)|(\S)""")
_COMMENTS = re.compile(COMMENT)
_NUMBER = re.compile(NUMBER)
_SUPPORT_NOTE = re.compile(
    rf"""[&,:]\s*(?:posterior|prob|support|bootstrap|label|B)\s*=\s*"?([\d./eE+-]+)|^\[\s*({NUMBER})\s*\]$"""
)
_GAMMA_NOTE = re.compile(rf"[&,]\s*(?:gamma(?:_mean)?|phi)\s*=\s*({NUMBER})")
_NO_NUMBER = re.compile(r"[-+]?nan", re.IGNORECASE)  # what wASTRAL writes for a length that it has not
_HYBRID_TAG = re.compile(r"(.*?)##?((?:H|R|LGT|P)?\d+|(?<=^#)\w+)", re.DOTALL)


class NewickError(Exception):
    """A fault at `offset` in the string; the caller knows the file."""

    def __init__(self, offset: int, message: str, past_limit: bool = False) -> None:
        super().__init__(message)
        self.offset, self.past_limit = offset, past_limit


class Label(NamedTuple):
    name: str
    tag: str | None
    length: float | None
    support: float | None
    gamma: float | None


def unquoted(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
        return word[1:-1].replace(2 * word[0], word[0])
    return word


def _split(text: str) -> tuple[list[str], list[str]]:
    """The pieces of text between brackets and commas, and the bracket or comma after each."""
    if "[" in text or "'" in text or '"' in text:
        found = _PIECE_AND_BRACKET.findall(text)
        if len(found) > 1 and not found[-2][1]:
            found.pop()
        return [piece for piece, _ in found], [bracket for _, bracket in found]
    parts = _BRACKETS.split(text)
    return parts[0::2], [*parts[1::2], ""]


def parse_nodes(text: str) -> tuple[list[int], list[str]]:
    """The nodes in postorder: how many children each has, and its label as written."""
    if len(text) > 2 * MAX_NESTING and text.count("(") + text.count(",") > 40 * MAX_LEAVES_READ:
        raise NewickError(0, f"this tree is past the limit of {MAX_LEAVES_READ:,} leaves.", True)
    pieces, brackets = _split(text)
    arities: list[int] = []
    labels: list[str] = []
    stack: list[int] = []
    siblings = closed = 0
    for piece, bracket in zip(pieces, brackets):
        if bracket == "(":
            if closed or (piece and _COMMENTS.sub("", piece).strip()):
                break
            stack.append(siblings)
            siblings = 0
            continue
        if not stack and bracket:
            break
        arities.append(closed)
        labels.append(piece)
        if bracket == ")":
            closed, siblings = siblings + 1, stack.pop()
        else:
            closed, siblings = 0, siblings + 1
    else:
        if not stack and (len(arities) < MAX_NESTING or _bracket_fault(pieces, brackets) is None):
            return arities, labels
    raise _bracket_fault(pieces, brackets) or NewickError(0, "this is not Newick.")


def _bracket_fault(pieces: list[str], brackets: list[str]) -> NewickError | None:
    opened: list[int] = []
    offset, previous, leaves = 0, "", 1
    for piece, bracket in zip(pieces, brackets):
        offset += len(piece)
        if bracket == "(":
            if previous == ")" or _COMMENTS.sub("", piece).strip():
                return NewickError(
                    offset,
                    "a comma or semicolon is missing before this bracket. If it is part of a name, quote the name.",
                )
            opened.append(offset)
        elif bracket and not opened:
            return NewickError(
                offset, f'this "{bracket}" lies outside the tree: a "(" is missing before it, or a ")" is one too many.'
            )
        elif bracket == ")":
            opened.pop()
        leaves += bracket == ","
        if len(opened) > MAX_NESTING:
            return NewickError(offset, f"brackets are nested past the limit of {MAX_NESTING:,}.", True)
        if leaves > MAX_LEAVES_READ:
            return NewickError(
                offset, f"this tree is past the limit of {MAX_LEAVES_READ:,} leaves. Prune it first.", True
            )
        offset, previous = offset + 1, bracket
    return (
        NewickError(opened[-1], 'this "(" is never closed. Add the missing ")", or check that the file is complete.')
        if opened
        else None
    )


def node_offset(text: str, node: int) -> int:
    """Where the label of the node with this postorder number starts."""
    offset = 0
    for piece, bracket in zip(*_split(text)):
        if bracket != "(":
            if not node:
                return offset + len(piece) - len(piece.lstrip())
            node -= 1
        offset += len(piece) + 1
    return 0


def number(text: str, what: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise NewickError(
            0,
            f'"{text[:40]}" is not a number, but stands where {what} belongs. Quote a name that has a ":".',
        )
    return value


def _last_number(text: str) -> float | None:
    """IQ-TREE writes SH-aLRT/aBayes/UFBoot, or some of those, and the last counts."""
    last = text.rpartition("/")[2].strip().removesuffix("%")
    return float(last) if _NUMBER.fullmatch(last) else None


def parse_label(piece: str) -> Label:
    """Read `name#tag[comments]:length:support:gamma`, of which any part may be absent."""
    name, bare, fields, support, gamma = "", "", [], None, None
    for comment, in_quotes, colon, word, stray in _LABEL_PART.findall(piece.replace("\n", "")):
        if comment:
            if note := _SUPPORT_NOTE.search(comment):
                support = _last_number(note[1] or note[2])
            if note := _GAMMA_NOTE.search(comment):
                gamma = float(note[1])
        elif stray or word[:1] in ("'", '"'):
            raise NewickError(0, f"the {stray or word[0]} here has no partner. Close the quote or the comment.")
        elif colon:
            fields.append("")
        elif fields:
            fields[-1] += (word or in_quotes).strip()
        else:
            name, bare = name + unquoted(in_quotes), bare + word
    tagged = _HYBRID_TAG.fullmatch(bare.strip()) if "#" in bare else None
    if name and (tagged[1] if tagged else bare).strip():
        raise NewickError(0, f'"{bare.strip()[:40]}" follows a quoted name. Add a comma, or put it inside the quotes.')
    name = name or (tagged[1] if tagged else bare).strip()
    if len(fields) > 3:
        raise NewickError(0, "there are more colons here than in name:length:support:probability.")
    length, field_support, field_gamma = [*fields, "", "", ""][:3]
    length = "" if _NO_NUMBER.fullmatch(length) else length
    if field_support:
        support = number(field_support.rpartition("/")[2], "a support value")
    return Label(
        name=name,
        tag=tagged[2] if tagged else None,
        length=number(length, "a branch length") if length else None,
        support=support,
        gamma=number(field_gamma, "an inheritance probability") if field_gamma else gamma,
    )


def support_of(label: Label) -> float | None:
    """An inner node's support, wherever its program wrote it."""
    return _last_number(label.name) if label.support is None else label.support
