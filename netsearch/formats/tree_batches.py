"""Reading many gene trees on several cores, with the same outcome as on one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from netsearch.basics.cores import in_parts, is_spread
from netsearch.basics.limits import MAX_NAMES
from netsearch.errors import NetsearchError
from netsearch.formats.branch_values import Measured
from netsearch.formats.entries import Entry
from netsearch.formats.text import Source
from netsearch.formats.tree_topologies import EdgeCounts, TopologyReader
from netsearch.trees import compact

Parsed = tuple[str, int, Measured]
_Text = tuple[str, Mapping[str, str] | None, bool]


class _Row(NamedTuple):
    """A tree of a batch. The last three say how many of the batch's names and values it and those before it have."""

    topology: str
    root_children: int
    as_written: str
    names: int
    lengths: int
    supports: int


class _Batch(NamedTuple):
    """Trees whose leaves are numbered by its own `names`. A few long arrays travel faster than many short ones."""

    rows: list[tuple]
    names: list[str]
    lengths: np.ndarray
    supports: np.ndarray
    edges: EdgeCounts
    first_on_scale: dict[str, int]


def _read_batch(blank: TopologyReader, texts: Sequence[_Text]) -> _Batch | int:
    """If any tree has a fault, only the number of trees: it takes the whole file to say where the fault lies."""
    reader, rows, values, lengths, supports = blank.blank(), list[tuple](), list[Measured](), 0, 0
    entries = [Entry(Source("", text), 0, len(text), translation=translation) for text, translation, _ in texts]
    for entry, (*_, with_values) in zip(entries, texts):
        try:
            topology, root_children, own = reader.read(entry, with_values)
        except NetsearchError:
            return len(texts)
        lengths, supports = lengths + len(own.lengths), supports + len(own.supports)
        rows.append((topology, root_children, own.topology, len(reader.names), lengths, supports))
        values.append(own)
    _, *columns = zip(*values)
    firsts = {scale: entries.index(entry) for scale, entry in reader.first_on_scale.items()}
    return _Batch(rows, reader.names, np.concatenate(columns[0]), np.concatenate(columns[1]), reader.edges, firsts)


def _adopted(reader: TopologyReader, batch: _Batch, entries: Sequence[Entry]) -> Iterator[Parsed]:
    """The reader learns each name at the tree that first has it."""
    reader.edges.update(batch.edges)
    for scale, place in batch.first_on_scale.items():
        reader.first_on_scale.setdefault(scale, entries[place])
    symbols, before = list(map(chr, range(compact.FIRST_LEAF))), _Row("", 0, "", 0, 0, 0)
    for row in map(_Row._make, batch.rows):
        symbols += map(reader.symbol_of, batch.names[before.names : row.names])
        values = batch.lengths[before.lengths : row.lengths], batch.supports[before.supports : row.supports]
        yield row.topology.translate(symbols), row.root_children, Measured(row.as_written.translate(symbols), *values)
        before = row


def read_all(reader: TopologyReader, trees: Sequence[tuple[Entry, bool]]) -> Iterator[Parsed]:
    """What `reader.read` gives for each pair of arguments in turn."""
    leaves, done = sum(entry.source.text.count(",", entry.start, entry.stop) for entry, _ in trees), 0
    batches: Iterator[_Batch | int] = iter([len(trees)])
    if is_spread(leaves):
        texts = [(entry.text, entry.translation, with_values) for entry, with_values in trees]
        batches = in_parts(partial(_read_batch, reader.blank()), texts, leaves)
    for batch in batches:
        own = trees[done : (done := done + (batch if isinstance(batch, int) else len(batch.rows)))]
        if isinstance(batch, int) or len({*reader.names, *batch.names}) > MAX_NAMES:
            yield from (reader.read(*each) for each in own)
        else:
            yield from _adopted(reader, batch, [entry for entry, _ in own])
