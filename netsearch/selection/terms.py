"""The terms on which the answer is chosen, and the measures that choosing may ask for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics.fingerprints import fingerprint
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.search.constraints import Constraints
from netsearch.search.table import Row, Table
from netsearch.selection.rules import Rule
from netsearch.selection.settings import Pairs

# Each is the name of the table's field that holds it.
FIT, CLOSE, FINAL, GUARDED, EVIDENCE = "rows", "close", "final", "guarded", "evidence"
COURSES, HELD_OUT_T, PARAMETERS, SURROGATE_GAIN = "courses", "held_out", "parameters", "surrogate_gain"
Z_BEYOND = "z_beyond"


class Incumbent(NamedTuple):
    """A region's start, which more species have shaped. A rival must lead it by so many standard errors."""

    key: int
    lead: float


@dataclass(frozen=True)
class Terms:
    """An answer has at `most` so many reticulations. `threshold` is the z that the rule asks for.

    `noisy_edges` is their share if the criterion allows for gene tree error. With `hope`, gains and squared z count
    that many times. A choice that `is_close` tells near ties apart, and one for print wants the `top` best of each
    size fitted in full. One that `waits` stops at the first thing that it needs, and any other does without.
    """

    rule: Rule
    threshold: float
    most: int
    constraints: Constraints
    units: Units
    noisy_edges: float | None
    incumbent: Incumbent | None = None
    mixed: Pairs = ()
    has_lengths: bool = False
    hope: float = 1.0
    is_close: bool = False
    top: int = 0
    waits: bool = True

    @property
    def weighs_gains(self) -> bool:
        return self.rule.needs_evidence and bool(self.rule.penalty)

    @property
    def fewest(self) -> int:
        return max(self.constraints.fewest, len(self.constraints.trusted))


class Need(NamedTuple):
    """`near` is a fitted network from whose parameters a fit may start, or the one that a z is beyond."""

    measure: str
    network: Network
    near: Network | None = None

    @property
    def key(self) -> int:
        if self.near and self.measure == Z_BEYOND:
            return fingerprint([self.network.key, self.near.key])
        return self.network.key


class Pending(Exception):
    """Nothing more can be said of a network until these have been measured."""

    def __init__(self, needs: list[Need]) -> None:
        super().__init__()
        self.needs = needs


def _is_known(table: Table, measure: str, key: int) -> bool:
    if measure == FIT:
        return (key in table.rows and table.rows[key].doubt is None) or (FIT, key) in table.done
    return key in getattr(table, measure)


def measured(table: Table, measure: str, *networks: Network, near: Network | None = None) -> list[Any]:
    """That measure of each network, or None where it was too costly."""
    asked = [Need(measure, each, near) for each in networks]
    if needs := [each for each in asked if not _is_known(table, measure, each.key)]:
        raise Pending(needs)
    return [getattr(table, measure).get(each.key) for each in asked]


class Lead(NamedTuple):
    """By how much one network is ahead of another, in all and in each locus if that is known."""

    total: float
    per_locus: np.ndarray | None


def lead_of(table: Table, one: int, other: int) -> Lead:
    """On the finest footing that both have, since a finer fit of either alone would favour it."""
    pairs: list[tuple[Row, Row]] = [
        (own, theirs)
        for each in (table.final, table.close, table.rows)
        if (own := each.get(one)) and (theirs := each.get(other))
    ]
    by_locus = (a.per_locus - b.per_locus for a, b in pairs if a.per_locus is not None and b.per_locus is not None)
    return Lead(pairs[0][0].value - pairs[0][1].value, next(by_locus, None))
