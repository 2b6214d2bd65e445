"""The one rule by which every reticulation is judged. docs/trust.md states it, and how its constants were set."""

from statistics import NormalDist
from typing import NamedTuple

from netsearch.assess.witnesses import Asymmetry, Testimony

CONFIRMED, MODEL_ONLY, TOO_WEAK = "confirmed", "model only", "too weak"
MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES, FADES = "mixed sample", "outgroup's place", "long branches", "fades"
ARTEFACTS = (MIXED_SAMPLE, OUTGROUP, LONG_BRANCHES, FADES)

_CHANCE = 0.04  # that some place reaches the threshold, by Bonferroni's bound; places overlap, so it is really less
_FITTED_GAIN = 3.0  # log units that a reticulation's further parameters gain by chance
_MISFIT = 0.12  # log units a locus that a false reticulation could gain if all edges were noise
_SATURATED = 0.4  # substitutions a site, from which estimated trees can lean wholly to one wrong topology
NEARER, NO_NEARER = 0.7, 0.9  # ratios of distances that convergent substitutions seldom give, and a true donor seldom
_TWINS_SHARE, _MOST_MIXED = 0.7, 0.25  # of the votes; and of the loci, past which a recent hybrid is likelier
_FADING_Z = 2.0  # standard errors by which the worse half must lead, while the better half stays under as many


class Gain(NamedTuple):
    """What an edge gains when gene tree error is allowed for, and the `loci` and share of noise that it rests on."""

    log_units: float
    loci: float
    noisy_edges: float

    def needed(self, threshold: float, bias: float = 0.0) -> float:
        return threshold**2 / 2 + _FITTED_GAIN + (_MISFIT * self.noisy_edges + bias) * self.loci


def threshold_for(species: int) -> float:
    """The z that the best of all the places for a reticulation seldom reaches by chance."""
    return round(NormalDist().inv_cdf(1 - _CHANCE / (species - 1) ** 2), 2)


def is_signal(testimony: Testimony, gain: Gain | None, threshold: float) -> bool:
    return testimony.overall.z >= threshold or bool(gain and gain.log_units >= gain.needed(threshold))


def _bias(distance: float) -> float:
    """How far the trees may lean by convergent substitutions. Those grow with both long branches, and hide the rest."""
    return min(1.0, (distance / _SATURATED) ** 3)


def _outlasts(asymmetry: Asymmetry | None, distance: float, threshold: float) -> bool:
    return bool(asymmetry and asymmetry.lean > 0 and asymmetry.z * (1 - _bias(distance) / asymmetry.lean) >= threshold)


def _fades(testimony: Testimony, threshold: float) -> bool:
    better, worse = testimony.halves or (0, 0)
    return better < _FADING_Z <= (worse - better) / 2**0.5 and worse >= threshold


def likelier_cause(testimony: Testimony, gamma: float, gain: Gain | None, threshold: float) -> str | None:
    """The artefact that could give a minor edge's signal, if any. Lengths only ever speak against gene flow."""
    if testimony.twins and testimony.twins.share >= _TWINS_SHARE and gamma < _MOST_MIXED:
        return MIXED_SAMPLE
    if _fades(testimony, threshold):
        return FADES
    furthest = max(testimony.span, testimony.remoteness)
    if (
        (not testimony.is_ghost and testimony.ratio is not None and testimony.ratio <= NEARER)
        or _outlasts(testimony.overall, furthest, threshold)
        or _outlasts(testimony.ingroup, testimony.span, threshold)
        or (gain and gain.log_units >= gain.needed(threshold, _bias(furthest)))
    ):
        return None
    needs_outgroup = not testimony.ingroup or testimony.ingroup.z < threshold
    return OUTGROUP if needs_outgroup and testimony.remoteness > testimony.span else LONG_BRANCHES
