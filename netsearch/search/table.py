"""The table of candidates: every network that a run has met, and all that has been measured of each.

It is plain data, so that a checkpoint can hold it.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netsearch.criteria.base import HOPELESS, Scored
from netsearch.graph.naming import Event, donor_cluster
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network
from netsearch.results.score import Score
from netsearch.results.statistics import Course


def networks_of(results: Iterable[Any]) -> list[Network]:
    return [result.network for result in results if result.network]


@dataclass(frozen=True, eq=False)
class Row:
    """A fit of a network, which is rooted as the search has it, with the work of one scoring.

    If it has a `doubt` its value is only an estimate, with about that standard error, made `beside` the network with
    that key. A `flaw` says why it may not be chosen whatever its evidence. A final fit has the score that is `printed`.
    """

    network: Network
    value: float
    work: int = 0
    per_locus: np.ndarray | None = None
    doubt: float | None = None
    flaw: str = ""
    printed: Score | None = None
    beside: int = 0

    @cached_property
    def key(self) -> int:
        return self.network.key

    @cached_property
    def size(self) -> int:
        return self.network.reticulations

    @property
    def at_best(self) -> float:
        """What a fit could make of it."""
        return self.value + (0 if self.doubt is None else HOPELESS * self.doubt)

    @property
    def scored(self) -> Scored:
        return Scored(self.value, self.network, self.work)


class Guarded(NamedTuple):
    """Each locus's value if the trees that are taken as true may have errors, and the share of their noisy edges."""

    per_locus: np.ndarray
    noisy_edges: float


@dataclass
class Table:
    """All is by the networks' keys. `rows` are the search's fits and estimates. The fields from `close` to `evidence`
    are finer measures of a few, with None for one that was too costly; `selection/measures.py` makes them.

    `seen` also has the networks that lost too clearly for an estimate, `done` the steps taken from each, and
    `failed_moves` the signatures of moves that gained nothing. The climb is complete below `searched_below`
    reticulations, and builds on no network that is `passed_over`.
    """

    rows: dict[int, Row] = field(default_factory=dict)
    close: dict[int, Row | None] = field(default_factory=dict)
    final: dict[int, Row | None] = field(default_factory=dict)
    guarded: dict[int, Guarded | None] = field(default_factory=dict)
    held_out: dict[int, float] = field(default_factory=dict)
    parameters: dict[int, int] = field(default_factory=dict)
    surrogate_gain: dict[int, float] = field(default_factory=dict)
    courses: dict[int, dict[int, Course]] = field(default_factory=dict)
    z_beyond: dict[int, float] = field(default_factory=dict)
    evidence: dict[int, Any] = field(default_factory=dict)  # quick to make again, so never stored
    too_costly: set[int] = field(default_factory=set)
    seen: set[int] = field(default_factory=set)
    done: set[tuple[str, int]] = field(default_factory=set)
    failed_moves: set[int] = field(default_factory=set)
    passed_over: set[int] = field(default_factory=set)
    searched_below: int = 0
    rounds: int = 0

    def copy(self) -> "Table":
        return Table(*(copy(getattr(self, each.name)) for each in fields(self)))

    def claim(self, step: str, networks: Iterable[Network]) -> list[Network]:
        """Those of the networks that have not had a step, which now counts as done for them."""
        claimed = {each.key: each for each in networks if (step, each.key) not in self.done}
        self.done.update((step, key) for key in claimed)
        return list(claimed.values())

    def finest(self, key: int) -> Row:
        return self.final.get(key) or self.close.get(key) or self.rows[key]

    def has_loci_of(self, key: int) -> bool:
        """Whether a network has a value for each locus, or at least an estimate of it."""
        return key in self.rows and self.rows[key].per_locus is not None

    def of_size(self, count: int) -> list[Row]:
        """The best first. Ties stay in their order of discovery."""
        return sorted((row for row in self.rows.values() if row.size == count), key=lambda row: -row.value)

    def ranked(self, count: int) -> list[Row]:
        """Those that are fitted and have no flaw."""
        return [row for row in self.of_size(count) if row.doubt is None and not row.flaw]

    def best(self, count: int) -> Row | None:
        return next(iter(self.ranked(count)), None)

    def in_the_running(self, count: int) -> list[Row]:
        return [row for row in self.ranked(count) if row.key not in self.passed_over]

    @property
    def largest(self) -> int:
        return max((row.size for row in self.rows.values()), default=0)

    @property
    def best_by_reticulations(self) -> list[Row]:
        return [best for count in range(self.largest + 1) if (best := self.best(count))]

    @property
    def work(self) -> int:
        """Of scoring the costliest of the best networks."""
        return max((best.work for best in self.best_by_reticulations), default=0)

    def leaders(self, count: int, most: int) -> list[Network]:
        """The best is fitted, and the others may have estimates."""
        first = self.in_the_running(count)[:1]
        others = (row for row in self.of_size(count) if not (row.flaw or row.key in self.passed_over))
        return networks_of(_leading([*first, *others], most))

    def has_had(self, step: str, row: Row) -> bool:
        """Whether a network with its reticulations has."""
        done = (each for each in self.of_size(row.size) if (step, each.key) in self.done)
        return any(_events(each.network) == _events(row.network) for each in done)


def _leading(ranked: list[Row], most: int) -> list[Row]:
    """The best network of each of the best few sets of reticulations."""
    found: dict[object, Row] = {}
    for row in ranked:
        found.setdefault(_events(row.network) or row.key, row)
        if len(found) == most:
            break
    return list(found.values())


def _events(network: Network) -> frozenset[Event]:
    """By all the taxa below each end, so that the probabilities do not matter."""
    clusters, edges = network.clusters, reticulation_edges(network)
    return frozenset(Event(clusters[network.edges[e].child], donor_cluster(network, e, clusters)) for e in edges)
