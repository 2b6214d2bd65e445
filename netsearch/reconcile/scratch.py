"""Each thread's memory for the kernels. It is kept between networks, because fresh memory costs a page fault for 4 kB.

But for the tables, which have a budget of their own, it stays within `limits.SCRATCH_BYTES`.
"""

import threading
from functools import cache

import numpy as np

from netsearch.reconcile.kernels.archive import Archive, new_archive
from netsearch.reconcile.kernels.gene_tree import GeneTree, new_gene_tree
from netsearch.reconcile.kernels.masks import mask_dtype
from netsearch.reconcile.kernels.monophyly import Monophyly, new_monophyly
from netsearch.reconcile.kernels.tables import Tables, new_tables
from netsearch.reconcile.kernels.tape import Tape, new_tape
from netsearch.reconcile.kernels.thinning import Thinning, new_thinning

FIRST_ROWS = 1 << 13  # enough for most networks, and small enough for the processor's cache
LONGEST_TAPE = 1 << 20  # operations; a tape is the unit that is thinned, and kept or recorded again
_MOST_NODES = 2 * LONGEST_TAPE  # with the factors


@cache
def no_tape() -> Tape:
    return new_tape(0, 0)


class _Scratch(threading.local):
    def __init__(self) -> None:
        self._tables: dict[np.dtype, Tables] = {}
        self._archives: dict[np.dtype, Archive] = {}
        self._gene_trees: dict[tuple[int, int, int], tuple[GeneTree, Monophyly]] = {}
        self._tapes: dict[bool, Tape] = {}
        self._thinning: Thinning | None = None

    def tables(self, mode: int, rows: int, most_rows: int, leaves: int, edges: int) -> Tables:
        """Of at least `rows` rows, but never past the most, so that what ran before changes no outcome."""
        masks = mask_dtype(leaves)
        tables = self._tables.get(masks)
        if tables is None or tables.capacity < min(rows, most_rows) or len(tables.first_case) <= edges:
            tables = None
            self._tables = {key: each for key, each in self._tables.items() if each.capacity <= FIRST_ROWS}
            tables = self._tables[masks] = new_tables(mode, min(rows, most_rows), leaves, 2 * edges)
        return Tables(mode, min(tables.capacity, most_rows), *tables[2:])

    def archive(self, leaves: int, edges: int) -> Archive:
        masks = mask_dtype(leaves)
        if masks not in self._archives or len(self._archives[masks].below) <= edges:
            self._archives[masks] = new_archive(leaves, 2 * edges)
        return self._archives[masks]

    def gene_tree(self, leaves: int, species: int, mode: int) -> tuple[GeneTree, Monophyly]:
        if (leaves, species, mode) not in self._gene_trees:
            self._gene_trees[leaves, species, mode] = new_gene_tree(leaves, species), new_monophyly(leaves, mode)
        return self._gene_trees[leaves, species, mode]

    def tape(self, capacity: int, trees: int, is_thinned: bool) -> Tape:
        """It lasts until the next of its kind."""
        if capacity > LONGEST_TAPE:
            return new_tape(capacity, trees)
        if is_thinned not in self._tapes:
            self._tapes[is_thinned] = new_tape(LONGEST_TAPE, 0)
        lasting = self._tapes[is_thinned]
        return new_tape(0, trees)._replace(
            capacity=capacity, operands=lasting.operands, coefficients=lasting.coefficients
        )

    def thinning(self, size: int) -> Thinning:
        if size > _MOST_NODES:
            return new_thinning(size)
        self._thinning = self._thinning or new_thinning(_MOST_NODES)
        return self._thinning


scratch = _Scratch()
