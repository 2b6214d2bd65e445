"""A reticulation edge's test statistics, and the verdicts on them."""

from typing import NamedTuple


class Asymmetry(NamedTuple):
    """`z` is standard normal without gene flow. `lean` is the votes' sum as a share of the sum of their sizes."""

    z: float
    lean: float = 1.0


class Twins(NamedTuple):
    """Two individuals that are all but identical in some loci, and how much of a signal those loci are.

    That `share` is of the votes, or of the loci that took the edge if that is more.
    """

    individuals: tuple[str, str]
    loci: tuple[str, ...]
    share: float


class EdgeStatistics(NamedTuple):
    """The asymmetry `overall`, in the quartets that lack the outgroup, and in the better and worse half of the loci.

    `ratio` is the distance from recipient to donor in the loci that vote most, over that in the others. `span` is the
    recipient's distance from the further of its two donors, and `remoteness` that of the outgroup from the rest. Those
    two are in substitutions a site, and 0 if the trees do not have lengths in those. `stretch` is the ratio with each
    locus scaled by its distance to the outgroup, which no gene flow within the ingroup moves. `rate_gap` is how
    many more substitutions the fastest species at the reticulation has than the slowest.
    """

    overall: Asymmetry
    ingroup: Asymmetry | None = None
    halves: tuple[float, float] | None = None
    is_ghost: bool = False
    ratio: float | None = None
    span: float = 0.0
    remoteness: float = 0.0
    twins: Twins | None = None
    stretch: float | None = None
    rate_gap: float = 0.0


CONFIRMED, MODEL_ONLY, TOO_WEAK = "confirmed", "model only", "too weak"
REQUIRED = "required"
MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES, FADES = "mixed sample", "outgroup's place", "long branches", "fades"
ARTEFACTS = (MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES, FADES)


_FITTED_GAIN = 3.0  # log units that a reticulation's further parameters gain by chance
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
    return threshold**2 / 2 + _FITTED_GAIN


# Why a network is refused, where it is not for the verdict on one of its reticulations.
VANISHED, FORBIDDEN, TOO_COSTLY, UNJUDGED = "vanished edge", "constraints", "too costly", "not judged"
LITTLE_GAIN, HELD_OUT = "gains too little", "held-out loci"
DISTANCES, WIDER_DATA = "distances", "other species"


class Judgement(NamedTuple):
    """The verdict on a reticulation, with the statistics of its minor edge and of the one that shows less.

    `gain` is what it gains, if that was needed. `event_z` is the z of whichever placement of its event confirmed it.
    """

    verdict: str
    of_minor: EdgeStatistics
    of_weaker: EdgeStatistics
    gain: Gain | None = None
    event_z: float | None = None

    @property
    def is_accepted(self) -> bool:
        return self.verdict in (CONFIRMED, MODEL_ONLY, REQUIRED)

    @property
    def is_artefact(self) -> bool:
        return self.verdict in ARTEFACTS
