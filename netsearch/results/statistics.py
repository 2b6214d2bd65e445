"""A reticulation edge's test statistics, and the verdicts on them."""

from dataclasses import dataclass
from typing import NamedTuple


class Asymmetry(NamedTuple):
    """`z` is standard normal without gene flow. `lean` is the votes' sum as a share of the sum of their sizes.

    Uneven rates alone could give a lean of `by_rates`.
    """

    z: float
    lean: float = 1.0
    by_rates: float = 0.0


class Twins(NamedTuple):
    """Two individuals that are all but identical in some loci, and how much of a signal those loci are.

    That `share` is of the votes, or of the loci that took the edge if that is more.
    """

    individuals: tuple[str, str]
    loci: tuple[str, ...]
    share: float
    of_all_loci: float = 0.0


# The histories of two sisters A and B and a third taxon C: none, C into B, B into C, a ghost into A, between A and B.
TREE, INFLOW, OUTFLOW, GHOST, SISTERS = "tree", "inflow", "outflow", "ghost", "sisters"
TOPOLOGIES, LENGTHS, BOTH = "topologies", "lengths", "both"
CLEAR_LEAD, _CLEAR_Z = 5.0, 2.5


def is_clear(log_units: float, z: float) -> bool:
    """Of a lead for one direction, in the topologies or in the lengths."""
    return log_units >= CLEAR_LEAD and z >= _CLEAR_Z


class Course(NamedTuple):
    """By how many log units, and standard errors, the lengths put an edge's `own` history behind the `best`.

    Under its own they give it a `share`, with a 95% `interval`.
    """

    own: str
    best: str
    deficit: float
    z: float
    share: float
    interval: tuple[float, float]

    @property
    def is_refuted(self) -> bool:
        return is_clear(self.deficit, self.z)


@dataclass(frozen=True)
class Divergence:
    """How many loci have each divergence of the `third` from the `sister`, and from the `other`, between `bounds`.

    Without gene flow the two would be alike. Divergence is 1 for the usual locus of the other.
    """

    other: tuple[str, ...]
    sister: tuple[str, ...]
    third: tuple[str, ...]
    bounds: tuple[float, ...]
    from_sister: tuple[float, ...]
    from_other: tuple[float, ...]


class EdgeStatistics(NamedTuple):
    """The asymmetry `overall`, in the quartets that lack the outgroup, and in the better and worse half of the loci.

    `ratio` is the distance from recipient to donor in the loci that vote most, over that in the others. `span` is the
    recipient's distance from the further of its two donors, and `remoteness` that of the outgroup from the rest. Those
    two are in substitutions a site, and 0 if the trees do not have lengths in those.
    If lengths count, the votes are
    weighted, the overall z is the mirror test's where that is higher, and `plain_z` is that of the topologies alone.
    A convergence in base composition could give the share `by_composition` of the signal.
    """

    overall: Asymmetry
    ingroup: Asymmetry | None = None
    halves: tuple[float, float] | None = None
    is_ghost: bool = False
    ratio: float | None = None
    span: float = 0.0
    remoteness: float = 0.0
    twins: Twins | None = None
    plain_z: float | None = None
    by_composition: float = 0.0

    def carrier(self, threshold: float) -> str:
        if self.plain_z is None or self.overall.z < threshold:
            return TOPOLOGIES
        return LENGTHS if self.plain_z < threshold else BOTH if self.overall.z > self.plain_z else TOPOLOGIES


CONFIRMED, MODEL_ONLY, TOO_WEAK = "confirmed", "model only", "too weak"
REQUIRED = "required"
MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES = "mixed sample", "outgroup's place", "long branches"
COMPOSITION = "base composition"
ARTEFACTS = (MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES, COMPOSITION)


FITTED_GAIN = 3.0  # log units that a reticulation's further parameters gain by chance
_MISFIT = 0.12  # log units a locus that a false reticulation could gain if all edges were noise


class Gain(NamedTuple):
    """What an edge gains when gene tree error is allowed for, and the `loci` and share of noise that it rests on."""

    log_units: float
    loci: float
    noisy_edges: float

    def needed(self, threshold: float, bias: float = 0.0) -> float:
        """To stand without the quartets."""
        return by_chance(threshold) + (_MISFIT * self.noisy_edges + bias) * self.loci

    def needed_with(self, z: float, threshold: float) -> float:
        """Quartets that confirm an edge rule out random error, which leaves only chance."""
        return by_chance(threshold) if z >= threshold else self.needed(threshold)


def by_chance(threshold: float) -> float:
    return threshold**2 / 2 + FITTED_GAIN


# Why a network is refused, where it is not for the verdict on one of its reticulations.
VANISHED, FORBIDDEN, TOO_COSTLY, UNJUDGED = "vanished edge", "constraints", "too costly", "not judged"
LITTLE_GAIN, HELD_OUT = "gains too little", "held-out loci"
OTHER_COURSE, WIDER_DATA = "branch lengths", "other species"


class Judgement(NamedTuple):
    """The verdict on a reticulation, with the statistics of its minor edge and of the one that shows less.

    `gain` is what it gains, if that was needed. `event_z` is the z of whichever placement of its event confirmed it.
    A major edge that the backbone needs is not in doubt, so there is nothing `of_major`.
    """

    verdict: str
    of_minor: EdgeStatistics
    of_weaker: EdgeStatistics
    gain: Gain | None = None
    event_z: float | None = None
    of_major: EdgeStatistics | None = None

    @property
    def is_accepted(self) -> bool:
        return self.verdict in (CONFIRMED, MODEL_ONLY, REQUIRED)

    @property
    def is_artefact(self) -> bool:
        return self.verdict in ARTEFACTS
