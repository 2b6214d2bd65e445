"""The support and length of the gene trees' edges. Only some runs need them, so they are read on demand."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsearch import shapes
from netsearch.formats.entries import Entry
from netsearch.formats.newick import parse_label, parse_nodes, support_of
from netsearch.loci import Loci

_SOME_VALUE = re.compile(r"[:\[]|\)\s*[^\s,);]")  # a tree with none need not be read again
_CLOCK_SPREAD = 0.01  # of a tree's height: what rounding may do to the depths of a dated tree's leaves


class EdgeMeasures(NamedTuple):
    """A row for each inner edge, locus by locus. `node` numbers the opening brackets of the locus's shape.

    An edge at a root with two children has no row, since the root is taken as given. A value that is absent is NaN.
    The last two fields are shares of the trees: those whose leaves are level, and those with three children at the top.
    """

    locus: np.ndarray
    node: np.ndarray
    support: np.ndarray
    length: np.ndarray
    dated: float
    three_way: float


class _Written(NamedTuple):
    """`splits` has each edge's support and length, by the individuals on the side without the first."""

    splits: dict[int, tuple[float, float]]
    is_dated: bool
    is_three_way: bool


@lru_cache(maxsize=1 << 12)
def _name_and_support(head: str) -> tuple[str, float | None]:
    label = parse_label(head)
    return f"{label.name}#{label.tag}" if label.tag else label.name, support_of(label)


def _label(piece: str) -> tuple[str, float | None, float | None]:
    """The name, support and length. The usual label is cut at its colon, which is far quicker than parsing it."""
    head, _, tail = piece.partition(":")
    if tail.replace(".", "", 1).isdecimal() and "[" not in head and "'" not in head and '"' not in head:
        return *_name_and_support(head), float(tail)
    label = parse_label(piece)
    return f"{label.name}#{label.tag}" if label.tag else label.name, support_of(label), label.length


def _far_side(clade: int, everyone: int) -> int:
    return everyone ^ clade if clade & everyone & -everyone else clade


def _read(entry: Entry, bit_of: dict[str, int]) -> _Written:
    arities, pieces = parse_nodes(entry.text)
    translate, edges = (entry.translation or {}).get, []
    stack: list[tuple[int, float, float]] = []  # the individuals below, and the least and greatest depth of a leaf
    for arity, piece in zip(arities, pieces):
        name, support, length = _label(piece)
        clade, nearest, furthest = bit_of.get(translate(name, name), 0), 0.0, 0.0
        if arity:
            clades, nears, fars = zip(*stack[-arity:])
            del stack[-arity:]
            clade, nearest, furthest = sum(clades), min(nears), max(fars)
            edges.append((clade, math.nan if support is None else support, math.nan if length is None else length))
        stack.append((clade, nearest + (length or 0), furthest + (length or 0)))
    splits: dict[int, tuple[float, float]] = {}
    for below, support, length in edges[:-1]:
        side = _far_side(below, clade)
        # Dropping a leaf or the root makes one edge of two.
        splits[side] = (
            (np.fmax(support, splits[side][0]), length + splits[side][1]) if side in splits else (support, length)
        )
    return _Written(splits, furthest - nearest < _CLOCK_SPREAD * furthest, arities[-1] > 2)


def _inner_edges(shape: str, unrooted: bool) -> list[tuple[int, int]]:
    """Each edge's node and split. Of the two edges at a root with two children, an unrooted tree has one."""
    clades: list[int] = []
    stack: list[int] = []
    at_root = []
    for symbol in shape:
        if symbol == "(":
            at_root += [len(clades)] * (len(stack) == 1)
            stack.append(len(clades))
            clades.append(0)
        elif stack:
            below = clades[stack.pop()] if symbol == ")" else 1 << ord(symbol) - shapes.FIRST_LEAF
            if stack:
                clades[stack[-1]] |= below
    skipped = (at_root[:1] if unrooted else at_root) if len(shapes.children_of(shape)) == 2 else []
    return [(node, _far_side(clades[node], clades[0])) for node in range(1, len(clades)) if node not in skipped]


def edge_measures(loci: Loci) -> EdgeMeasures:
    """For a locus that is a sample of trees, or that was simulated here, there are edges but no values."""
    bit_of = {name: 1 << index for index, name in enumerate(loci.individuals)}
    inner = [_inner_edges(shape, unrooted) for shape, unrooted in zip(loci.trees, loci.unrooted.tolist())]
    rows: list[tuple[float, ...]] = []
    dated = three_way = 0
    for locus, tree in enumerate(loci.first_trees.tolist()):
        entry = loci.written[locus] if loci.written else None
        written = _read(entry, bit_of) if entry and _SOME_VALUE.search(entry.text) else _Written({}, False, False)
        dated, three_way = dated + written.is_dated, three_way + written.is_three_way
        rows += [(locus, node, *written.splits.get(split, (math.nan, math.nan))) for node, split in inner[tree]]
    loci_of, nodes, support, length = np.array(rows).reshape(-1, 4).T
    loci_of = loci_of.astype(np.int64)
    return EdgeMeasures(
        loci_of,
        nodes.astype(np.int64),
        _on_one_scale(loci_of, support),
        length,
        dated / len(loci),
        three_way / len(loci),
    )


def _on_one_scale(locus: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Where some trees have percentages and others fractions, all become percentages."""
    if not (support > 1).any():
        return support
    has_percentages = np.bincount(locus, support > 1)[locus] > 0
    has_fractions = np.bincount(locus, support % 1 > 0)[locus] > 0
    return np.where(has_fractions & ~has_percentages, 100 * support, support)
