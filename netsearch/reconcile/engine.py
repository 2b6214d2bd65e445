"""Running the compiled traversal: its memory, its limits, and the tapes that it records."""

import copy
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.limits import MAX_LEAVES_SCORED
from netsearch.basics.phrases import counted
from netsearch.errors import LimitError
from netsearch.graph.wording import reticulation_name
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import block_entries, new_factors
from netsearch.reconcile.kernels.factors import BlockFull, Factors
from netsearch.reconcile.kernels.jit import compile_seconds
from netsearch.reconcile.kernels.monophyly import PolytomyTooComplex
from netsearch.reconcile.kernels.tables import TableFull, TooMuchWork, bytes_per_row
from netsearch.reconcile.kernels.tape import Tape, TapeFull, new_tape
from netsearch.reconcile.kernels.traversal import Job, traverse
from netsearch.reconcile.paths import new_outlook, with_own_scratch
from netsearch.reconcile.schedule import build_schedule, lineage_capacities
from netsearch.reconcile.scratch import FIRST_ROWS, LONGEST_TAPE, no_tape, scratch
from netsearch.reconcile.threads import check_wanted

BYTES_PER_OP = 20  # three operands and a coefficient
_SYMBOLS_PER_PART, _MOST_PARTS = 16_000, 4  # a part then takes tens of milliseconds, far more than handing it over
_WORK_PER_PART = 3_000_000  # where it is known: with less, the parts would repeat much of each other's work
_MANY_LINEAGES = 4  # with fewer below it, one reticulation is not to blame for the cost
_PATIENCE = 15.0  # seconds after which a user wonders whether a scoring will end
_FIRST_LINEAGES, _FEW_ENTRIES = 32, 1 << 20  # an edge's first room, unless room for all is this small
_BYTES_PER_ENTRY = 48  # a value and an adjoint, in a traversal, a part of it, and a replay
_FIRST_TAPE = 1 << 16  # operations
_FINER = 0.12  # a tolerance that also counts a state's future loses as much as one that does not, if it is this fine
_PROBED_TREES = 8
# Weighing shares ends the sharing within cycles, so it begins only when the work without it has passed so many times
# its own, for the trees that are done and for some more that fill the archive.
_WEIGHING_PAYS, _COLD_TREES, _COLD_SHARE = 1.3, 100, 0.25
_NEVER = 1 << 62
_OF_EACH_TREE = ("chosen", "tolerances", "scores", "losses")


@dataclass(frozen=True)
class Budget:
    """Bytes for one gene tree's tables, bytes for the tapes that are kept, and multiply-adds for all the trees.

    Past `patience` multiply-adds a printed score takes a wider bound. No result depends on `threads`. Unless the engine
    `shares` what gene trees have in common, each is worked out alone, and with no estimate of its future.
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

    @property
    def last_node(self) -> int:
        return int(self.tape.results[self.stop - self.first - 1])


class Traversal:
    """One network, in one arithmetic and at fixed parameters, ready to take the gene trees `chosen`.

    `tolerance` is one for all of those, or one for each. A traversal that `foresees` also prunes by estimates of the
    future, in probabilities alone. It loses about as much with less work, but knows no bound on its loss.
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
        foresees: bool = False,
    ) -> None:
        self.leaves, foresees = loci.most_leaves, foresees and budget.shares
        if self.leaves > MAX_LEAVES_SCORED:
            raise LimitError(
                f"A gene tree has {self.leaves:,} leaves, and the limit for scoring is {MAX_LEAVES_SCORED:,}. "
                "Keep fewer with --taxa."
            )
        self.network, self.mode, self.budget = network, mode, budget
        self.capacities = lineage_capacities(network, loci)
        self.chosen = np.arange(loci.topologies.size) if chosen is None else chosen
        self.scores, self.losses = np.zeros((2, len(self.chosen)))
        self.tolerances = self.scores + tolerance * (_FINER if foresees else 1)
        self.topologies, self.started, self.share_of_time = loci.topologies, math.inf, 1
        self.compiled_before = 0.0
        self.schedule = build_schedule(network, self.capacities)
        # The work is allowed tree by tree, so that a hopeless network is given up early.
        limits, steps = (budget.work // 5, budget.work // max(len(self.chosen), 1)), self.schedule.steps
        arrays = self.chosen, self.tolerances, self.scores, self.losses
        self.job = Job(*limits, len(steps), steps, *self.topologies, *arrays, budget.shares, foresees, _NEVER)
        self.outlook = new_outlook(network, self.schedule.splits if foresees else [], vector, self.leaves)
        self.work = self.reached = self.widest_table = 0
        self._make_room(self.leaves if block_entries(self.capacities) <= _FEW_ENTRIES else _FIRST_LINEAGES, vector)
        self._is_settled, self._weighed_work = False, 0
        if foresees:
            self._weighed_work = self._probe()

    def _probe(self) -> int:
        """The work for each of a few trees, if the shares are weighed."""
        probe = self._part(slice(None, None, math.ceil(len(self.chosen) / _PROBED_TREES)))
        probe.job = probe.job._replace(weighs_from=0)
        probe.run()
        return probe.work // len(probe.chosen)

    def _part(self, trees: slice) -> "Traversal":
        """With consecutive trees, it fills in this traversal's scores."""
        part, own = copy.copy(self), ("sizes", "values", "adjoints", "row")
        arrays: dict[str, Any] = {name: np.ascontiguousarray(getattr(self, name)[trees]) for name in _OF_EACH_TREE}
        vars(part).update(arrays, job=self.job._replace(**arrays), work=0, reached=0)
        part.factors = self.factors._replace(**{name: getattr(self.factors, name).copy() for name in own})
        part.outlook = with_own_scratch(self.outlook)
        return part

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
        count = (
            self._weighed_work * len(self.chosen) // _WORK_PER_PART
            if self.job.foresees
            else symbols // _SYMBOLS_PER_PART
        )
        count, parts = int(np.clip(count, 1, min(_MOST_PARTS, max(len(self.chosen) - first, 1)))), list[Traversal]()
        for start, stop in pairwise(np.linspace(first, len(self.chosen), count + 1).astype(int).tolist()):
            part = self._part(slice(start, stop))
            part.budget = replace(self.budget, tape_bytes=self.budget.tape_bytes // count)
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
        self._advance(no_tape(), first, stop)
        return self.scores[first:stop]

    def record(self, first: int = 0, for_thinning: bool = False) -> Iterator[Chunk]:
        """Score the chosen trees from `first` on, and yield their tapes, in which each tree stands alone.

        In one that is `for_thinning` they use each other's nodes, and it lasts only until the next.
        """
        self._settle_room()
        capacity, trees = LONGEST_TAPE if for_thinning else _FIRST_TAPE, len(self.chosen)
        while first < trees:
            room = capacity, min(trees - first, capacity)
            tape = scratch.tape(*room, is_thinned=False) if for_thinning else new_tape(*room)
            stop = self._advance(tape, first, first + len(tape.results), for_thinning)
            if stop > first:
                yield Chunk(first, stop, tape)
            elif capacity * BYTES_PER_OP >= self.budget.table_bytes:
                raise self._too_costly(len(self.schedule.nodes) - 1)
            if stop - first < 16 or capacity < LONGEST_TAPE:
                capacity = min(4 * capacity, max(self.budget.table_bytes // BYTES_PER_OP + 1, _FIRST_TAPE))
            first = stop

    def _advance(self, tape: Tape, first: int, stop: int, shares: bool = True) -> int:
        """Returns the tree reached, which is short of `stop` only if the tape is full."""
        tree, rows, leaves, edges = first, FIRST_ROWS, self.leaves, len(self.network.edges)
        most_rows = max(FIRST_ROWS, self.budget.table_bytes // bytes_per_row(leaves))
        archive, gene_tree = (
            scratch.archive(leaves, edges),
            scratch.gene_tree(leaves, len(self.network.taxa), self.mode),
        )
        while tree < stop:
            check_wanted()
            job = self._limited_job(tree)._replace(shares=shares and self.job.shares)
            tables = scratch.tables(self.mode, rows, most_rows, leaves, edges)
            now = tables.now[0]
            now["tree"], now["work"], now["finished_work"] = tree, self.work, self.work
            now["widest"] = self.widest_table
            try:
                traverse(job, archive, tables, *gene_tree, self.factors, self.outlook, tape, first, stop)
            except TapeFull:
                stop = int(now["tree"])
            except TableFull:
                if tables.capacity >= most_rows:
                    self._weigh_or_give_up(int(now["tree"]), int(now["step"]))
                rows = 4 * tables.capacity
            except BlockFull:
                assert not tape.capacity
                self._make_room(2 * self._room, self.factors.parameters)
            except TooMuchWork:
                self._weigh_or_give_up(int(now["tree"]), int(now["step"]))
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

    def _could_weigh(self, tree: int) -> bool:
        return bool(self._weighed_work and self.network.reticulations and tree < self.job.weighs_from)

    def _limited_job(self, tree: int) -> Job:
        """Until the shares are weighed, the work is held to what makes that worth while."""
        if not self._could_weigh(tree) or self.job.weighs_from != _NEVER:
            return self.job
        each, cold = int(_WEIGHING_PAYS * self._weighed_work), min(_COLD_TREES, 1 + _COLD_SHARE * len(self.chosen))
        return self.job._replace(
            first_work=min(self.job.first_work, int(cold * each)), work_per_tree=min(self.job.work_per_tree, each)
        )

    def _weigh_or_give_up(self, tree: int, step: int) -> None:
        if not self._could_weigh(tree):
            raise self._too_costly(step) from None
        self.job = self.job._replace(weighs_from=tree)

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
