"""Running the compiled traversal: its memory, its limits, and the tapes that it records."""

import copy
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.limits import MAX_LEAVES_SCORED
from netsearch.basics.phrases import counted
from netsearch.errors import LimitError
from netsearch.graph.wording import reticulation_name
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import block_entries, new_factors
from netsearch.reconcile.kernels.archive import Archive, new_archive
from netsearch.reconcile.kernels.factors import BlockFull, Factors
from netsearch.reconcile.kernels.gene_tree import GeneTree, new_gene_tree
from netsearch.reconcile.kernels.jit import compile_seconds
from netsearch.reconcile.kernels.masks import mask_dtype
from netsearch.reconcile.kernels.monophyly import Monophyly, PolytomyTooComplex, new_monophyly
from netsearch.reconcile.kernels.tables import TableFull, Tables, TooMuchWork, bytes_per_row, new_tables
from netsearch.reconcile.kernels.tape import Tape, TapeFull, new_tape
from netsearch.reconcile.kernels.traversal import Job, traverse
from netsearch.reconcile.schedule import build_schedule, lineage_capacities
from netsearch.reconcile.threads import check_wanted

BYTES_PER_OP = 20  # three operands and a coefficient
_SYMBOLS_PER_PART, _MOST_PARTS = 16_000, 4  # a part then takes tens of milliseconds, far more than handing it over
_MANY_LINEAGES = 4  # with fewer below it, one reticulation is not to blame for the cost
_PATIENCE = 15.0  # seconds after which a user wonders whether a scoring will end
_FIRST_ROWS = 1 << 13  # enough for most networks, and small enough for the processor's cache
_FIRST_LINEAGES, _FEW_ENTRIES = 32, 1 << 20  # an edge's first room, unless room for all is this small
_BYTES_PER_ENTRY = 48  # a value and an adjoint, in a traversal, a part of it, and a replay
_FIRST_TAPE, _LONGEST_TAPE = 1 << 16, 1 << 20  # operations; a tape is the unit that is kept or recorded again


@dataclass(frozen=True)
class Budget:
    """Bytes for one gene tree's tables, bytes for the tapes that are kept, and multiply-adds for all the trees.

    Past `patience` multiply-adds a printed score takes a wider bound. No result depends on `threads`. Unless the engine
    `shares` what gene trees have in common, each is worked out alone.
    """

    table_bytes: int = 1 << 30
    tape_bytes: int = 1 << 29
    work: int = 1 << 62
    patience: int = 20_000_000_000  # about ten minutes
    threads: int = 1
    shares: bool = True


class TooCostly(LimitError):
    """A network cannot be scored within the budget."""


class Chunk(NamedTuple):
    """The tape of the chosen trees first:stop."""

    first: int
    stop: int
    tape: Tape


class _Scratch(threading.local):
    """Tables are kept between networks, because fresh memory costs a page fault for every 4 kB."""

    def __init__(self) -> None:
        self.tables: dict[np.dtype, Tables] = {}
        self.archives: dict[np.dtype, Archive] = {}
        self.parts: dict[tuple[int, int, int], tuple[GeneTree, Monophyly]] = {}
        self.tape = new_tape(_LONGEST_TAPE, 0)


_scratch = _Scratch()


@cache
def _no_tape() -> Tape:
    return new_tape(0, 0)


class Traversal:
    """One network, in one arithmetic and at fixed parameters, ready to take the gene trees `chosen`.

    `tolerance` is one for all of those, or one for each.
    """

    def __init__(
        self,
        network: Network,
        loci: Loci,
        mode: int,
        vector: np.ndarray,
        budget: Budget,
        tolerance: float | np.ndarray = 0.0,
        chosen: np.ndarray | None = None,
    ) -> None:
        self.leaves = loci.most_leaves
        if self.leaves > MAX_LEAVES_SCORED:
            raise LimitError(
                f"A gene tree has {self.leaves:,} leaves, and the limit for scoring is {MAX_LEAVES_SCORED:,}. "
                "Keep fewer with --taxa."
            )
        self.network, self.mode, self.budget = network, mode, budget
        self.capacities = lineage_capacities(network, loci)
        self.chosen = np.arange(loci.topologies.size) if chosen is None else chosen
        self.scores, self.losses = np.zeros((2, len(self.chosen)))
        self.tolerances = self.scores + tolerance
        self.topologies, self.started, self.share_of_time = loci.topologies, math.inf, 1
        self.compiled_before = 0.0
        self.schedule = build_schedule(network, self.capacities)
        # The work is allowed tree by tree, so that a hopeless network is given up early.
        limits, steps = (budget.work // 5, budget.work // max(len(self.chosen), 1)), self.schedule.steps
        self.job = Job(
            *limits, len(steps), steps, *self.topologies, self.chosen, self.tolerances, self.scores, self.losses
        )
        self.work = self.reached = self.widest_table = 0
        self._make_room(self.leaves if block_entries(self.capacities) <= _FEW_ENTRIES else _FIRST_LINEAGES, vector)
        self._is_settled = False

    def _make_room(self, lineages: int, vector: np.ndarray) -> None:
        """For so many lineages on an edge. Of a thousand leaves below it, seldom ten are still apart."""
        self._room, room = lineages, [min(most, lineages) for most in self.capacities]
        if block_entries(room) > max(_FEW_ENTRIES, self.budget.table_bytes // _BYTES_PER_ENTRY):
            raise self._too_costly(0)
        self.factors: Factors = new_factors(self.network, room, vector, self.mode)

    def _settle_room(self) -> None:
        """A tape names its factors by their places, so those must be final before the first is recorded."""
        if self._room < self.leaves and not self._is_settled:
            work = self.work
            self.run()
            self._make_room(max(self._room, 2 * int(self.factors.sizes.max())), self.factors.parameters)
            self.work, self.reached = work, 0
        self._is_settled = True

    def parts(self, first: int = 0) -> list["Traversal"]:
        """The trees from `first` on in a few fixed blocks, for threads. They fill in this traversal's scores."""
        symbols = np.diff(self.topologies.starts)[self.chosen[first:]].sum()
        count, parts = int(np.clip(symbols // _SYMBOLS_PER_PART, 1, _MOST_PARTS)), list[Traversal]()
        for start, stop in pairwise(np.linspace(first, len(self.chosen), count + 1).astype(int).tolist()):
            part = copy.copy(self)
            part.chosen = self.chosen[start:stop]
            part.scores, part.losses = self.scores[start:stop], self.losses[start:stop]
            part.job = self.job._replace(
                chosen=part.chosen, tolerances=self.tolerances[start:stop], scores=part.scores, losses=part.losses
            )
            part.budget, part.work, part.reached = (
                replace(self.budget, tape_bytes=self.budget.tape_bytes // count),
                0,
                0,
            )
            own = ("sizes", "values", "adjoints", "row")
            part.factors = self.factors._replace(**{name: getattr(self.factors, name).copy() for name in own})
            part.started = math.inf if parts else self.started
            part.share_of_time = math.ceil(count / self.budget.threads)
            parts.append(part)
        return parts

    def watched(self) -> "Traversal":
        """From now on, say so if the trees will take long."""
        self.started, self.compiled_before = time.monotonic(), compile_seconds()
        return self

    def run(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Score the chosen trees first:stop without recording."""
        stop = len(self.chosen) if stop is None else stop
        self._advance(_no_tape(), first, stop)
        return self.scores[first:stop]

    def record(self, first: int = 0, for_thinning: bool = False) -> Iterator[Chunk]:
        """Score the chosen trees from `first` on, and yield their tapes, in which each tree stands alone.

        In one that is `for_thinning` they use each other's nodes, and it lasts only until the next.
        """
        self._settle_room()
        capacity, trees = _LONGEST_TAPE if for_thinning else _FIRST_TAPE, len(self.chosen)
        while first < trees:
            tape = new_tape(capacity, min(trees - first, capacity))
            if for_thinning and capacity <= _LONGEST_TAPE:
                tape = tape._replace(operands=_scratch.tape.operands, coefficients=_scratch.tape.coefficients)
            stop = self._advance(tape, first, first + len(tape.results), for_thinning)
            if stop > first:
                yield Chunk(first, stop, tape)
            elif capacity * BYTES_PER_OP >= self.budget.table_bytes:
                raise self._too_costly(len(self.schedule.nodes) - 1)
            if stop - first < 16 or capacity < _LONGEST_TAPE:
                capacity = min(4 * capacity, max(self.budget.table_bytes // BYTES_PER_OP + 1, _FIRST_TAPE))
            first = stop

    def _advance(self, tape: Tape, first: int, stop: int, for_thinning: bool = False) -> int:
        """Returns the tree reached, which is short of `stop` only if the tape is full."""
        parts_key = (self.leaves, len(self.network.taxa), self.mode)
        if parts_key not in _scratch.parts:
            _scratch.parts[parts_key] = new_gene_tree(*parts_key[:2]), new_monophyly(self.leaves, self.mode)
        shares = self.budget.shares and (for_thinning or not tape.capacity)
        job, archive = self.job._replace(shares=shares, numbers_on=for_thinning), self._archive()
        tree, rows = first, _FIRST_ROWS
        while tree < stop:
            check_wanted()
            tables = self._tables(rows)
            now = tables.now[0]
            now["tree"], now["work"], now["finished_work"] = tree, self.work, self.work
            now["widest"] = self.widest_table
            try:
                traverse(job, archive, tables, *_scratch.parts[parts_key], self.factors, tape, first, stop)
            except TapeFull:
                stop = int(now["tree"])
            except TableFull:
                if tables.capacity >= self._most_rows():
                    raise self._too_costly(int(now["step"])) from None
                rows = 4 * tables.capacity
            except BlockFull:
                assert not tape.capacity
                self._make_room(2 * self._room, self.factors.parameters)
            except TooMuchWork:
                raise self._too_costly(int(now["step"])) from None
            except PolytomyTooComplex:
                raise LimitError(
                    "A gene tree has a polytomy with too many subtrees of different sizes to sum over. "
                    "Collapse fewer edges (--min-support, --min-length), or use --criterion mp or mpl."
                ) from None
            finally:
                tree, self.reached, self.work = int(now["tree"]), int(now["tree"]), int(now["finished_work"])
                self.widest_table = int(now["widest"])
            self._foretell()
        return tree

    def _archive(self) -> Archive:
        masks, edges = mask_dtype(self.leaves), len(self.network.edges)
        if masks not in _scratch.archives or len(_scratch.archives[masks].below) <= edges:
            _scratch.archives[masks] = new_archive(self.leaves, 2 * edges)
        return _scratch.archives[masks]

    def _most_rows(self) -> int:
        return max(_FIRST_ROWS, self.budget.table_bytes // bytes_per_row(self.leaves))

    def _tables(self, rows: int) -> Tables:
        """Tables of at least `rows` rows, but never past the budget, so that what ran before changes no outcome."""
        masks, most, edges = mask_dtype(self.leaves), self._most_rows(), len(self.network.edges)
        tables = _scratch.tables.get(masks)
        if tables is None or tables.capacity < min(rows, most) or len(tables.first_case) <= edges:
            tables = None
            _scratch.tables = {key: each for key, each in _scratch.tables.items() if each.capacity <= _FIRST_ROWS}
            tables = _scratch.tables[masks] = new_tables(self.mode, min(rows, most), self.leaves, 2 * edges)
        return Tables(self.mode, min(tables.capacity, most), *tables[2:])

    def _cause(self, step: int) -> str:
        network, passed = self.network, set(self.schedule.nodes[: step + 1])
        lineages = {
            node: self.capacities[network.edges_above[node][0]] for node in passed.intersection(network.hybrid_nodes)
        }
        if not lineages:
            return "too many lineages stay uncoalesced on its edges"
        worst = max(sorted(lineages), key=lineages.__getitem__)
        name = reticulation_name(network, worst)
        if lineages[worst] < _MANY_LINEAGES:
            return f"many lineages stay uncoalesced in the cycles of reticulations such as {name}"
        return f"up to {lineages[worst]} lineages can split at reticulation {name}"

    def _too_costly(self, step: int) -> TooCostly:
        return TooCostly(
            f"This network is too costly to score within the memory budget: {self._cause(step)}. Raise --max-memory, "
            "keep fewer taxa below that point with --taxa, or use --criterion mpl, which has no such limit."
        )

    def _foretell(self) -> None:
        """Say once how long a slow scoring will take, so that nobody waits in the dark."""
        spent = time.monotonic() - self.started - (compile_seconds() - self.compiled_before)
        left = spent * (self.share_of_time * len(self.chosen) - self.reached) / max(self.reached, 1)
        if spent > _PATIENCE and left > 4 * _PATIENCE:
            self.started = math.inf
            minutes = counted(math.ceil(left / 60), "more minute")
            messages.SLOW_SCORING.say(minutes=minutes, cause=self._cause(len(self.schedule.nodes)))
