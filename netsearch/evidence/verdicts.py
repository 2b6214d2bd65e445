"""The one rule by which every reticulation is judged. docs/trust.md states it, and how its constants were set."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist

from netsearch.results.statistics import (
    COMPOSITION,
    LONG_BRANCHES,
    MIXED_SAMPLE,
    OUTGROUP,
    Asymmetry,
    EdgeStatistics,
    Gain,
    Twins,
)
from netsearch.results.support import Taxa

_CHANCE = 0.04  # that some place reaches the threshold, by Bonferroni's bound; places overlap, so it is really less
_CHANCE_ALONE = 0.005
ALONE = 0.6  # more than the threshold: about the z of `_CHANCE_ALONE`
SURE = 1.5  # times the threshold: no search finds such a z by chance, so the likelihood need not second it
# Substitutions a site, from which estimated trees can lean wholly one wrong way.
_LONG_SPAN, _REMOTE = 0.25, 0.35
_IF_UNMOVED = 1.5  # times as long do the branches count, where the distances speak against gene flow
_SLIGHT = 0.2  # a bias that could give no more of a signal than this is no account of it
NEARER, NO_NEARER = 0.7, 0.9  # ratios of distances that convergent substitutions seldom give, and a true donor seldom
_NEARER_BY_RATES = 0.4  # slow lineages that a fast one has left together can look this near
_TWINS_SHARE, _MOST_MIXED = 0.7, 0.25  # of the signal; and of the loci, past which a recent hybrid is likelier
_RIDGE = 3.0  # topologies that clear this threshold measure a share, however many places were tried
FORESEEN = 2.33  # the 1% point, for an edge that was named in advance


def threshold_for(species: int, is_alone: bool) -> float:
    """The z that the best of all the places for a reticulation seldom reaches by chance.

    It `is_alone` if no score or held-out loci must agree with it.
    """
    return round(NormalDist().inv_cdf(1 - (_CHANCE_ALONE if is_alone else _CHANCE) / (species - 1) ** 2), 2)


def stands_on_lengths(statistics: EdgeStatistics, threshold: float) -> bool:
    """Whether the lengths show an edge so much better than the topologies that no gain of those can be asked."""
    return statistics.plain_z is not None and statistics.plain_z < threshold + ALONE <= statistics.overall.z


def _bias(span: float, remoteness: float = 0.0) -> float:
    """How far the trees may lean by convergent substitutions. The benchmark shows little, and then suddenly much."""
    return min(1.0, max(span / _LONG_SPAN, remoteness / _REMOTE) ** 4)


def _left_of(asymmetry: Asymmetry, bias: float) -> float:
    """Its z, less what the bias could give."""
    if asymmetry.z <= 0 or bias <= _SLIGHT * asymmetry.lean:
        return asymmetry.z
    return asymmetry.z * (1 - bias / max(asymmetry.lean, 1e-9))


def _outlasts(asymmetry: Asymmetry | None, bias: float, threshold: float) -> bool:
    return asymmetry is not None and _left_of(asymmetry, bias) >= threshold


def agreement(is_ghost: bool, ratio: float | None) -> int:
    """1 if distances vouch for an edge, and -1 if they speak against it.

    A sampled donor should be nearer in the loci that it gave. A ghost should put its recipient further from its own
    relatives, but so does a sampled donor.
    """
    if ratio is None:
        return 0
    return -(ratio < 1 / NO_NEARER) if is_ghost else (ratio <= NEARER) - (ratio > NO_NEARER)


def may_be_more_bias(ratio: float | None, set_aside: Iterable[str | None]) -> bool:
    """Trees that have given one signal by convergence may give another, unless its loci bring its ends nearer."""
    return (ratio or 0) > NO_NEARER and not {LONG_BRANCHES, OUTGROUP, COMPOSITION}.isdisjoint(set_aside)


def _is_vouched_for(statistics: EdgeStatistics) -> bool:
    by_rates = min(1.0, statistics.overall.by_rates / max(statistics.overall.lean, 1e-9))
    nearer = NEARER - (NEARER - _NEARER_BY_RATES) * by_rates
    return agreement(statistics.is_ghost, statistics.ratio) > 0 and (statistics.ratio or 0) <= nearer


def _biases(statistics: EdgeStatistics) -> tuple[float, float]:
    """Of the quartets without the outgroup, and of all."""
    factor = _IF_UNMOVED if agreement(statistics.is_ghost, statistics.ratio) < 0 else 1
    span, remoteness = factor * statistics.span, factor * statistics.remoteness
    within = max(_bias(span), statistics.ingroup.by_rates if statistics.ingroup else 0.0)
    return within, max(_bias(span, remoteness), statistics.overall.by_rates)


def unbiased_z(statistics: EdgeStatistics, gain: Gain | None, may_be_biased: bool) -> float:
    """For one edge that was named in advance: what is left of its z once errors have taken all that they could.

    The gain must agree. Where the quartets cannot see the edge it stands in, less all that errors could give.
    """
    within, overall = _biases(statistics) if may_be_biased and not _is_vouched_for(statistics) else (0.0, 0.0)
    views = ((statistics.overall, overall), (statistics.ingroup, within))
    z = max(_left_of(each, bias) for each, bias in views if each)
    gain = None if stands_on_lengths(statistics, FORESEEN) else gain
    z = min(z, statistics.overall.z, math.sqrt(2 * max(gain.log_units, 0)) if gain else math.inf)
    surplus = gain.log_units - gain.needed(0, overall) if gain else 0.0
    return max(z, math.sqrt(2 * surplus)) if surplus > 0 else z


def joins_the_same(ends: Sequence[Taxa], others: Iterable[Sequence[Taxa]]) -> bool:
    """Whether each of two ends overlaps one end of another edge, in either direction."""
    either_way = (order for pair in others for order in (pair, pair[::-1]))
    return any(all({*one} & {*other} for one, other in zip(ends, each)) for each in either_way)


def lies_between(ends: Sequence[Taxa], others: Sequence[Taxa]) -> bool:
    """Whether both ends of an edge are on the tree's path from one end of another edge to its other."""
    return all(sum({*other} <= {*end} for other in others) == 1 for end in ends)


def _twins_of(statistics: EdgeStatistics) -> Twins | None:
    """Two samples that are all but identical in the loci which give most of the signal."""
    return statistics.twins if statistics.twins and statistics.twins.share >= _TWINS_SHARE else None


def rare_twins_of(statistics: EdgeStatistics) -> Twins | None:
    """If those loci are as few as a mixed sample's, whatever share the topologies give the edge."""
    return twins if (twins := _twins_of(statistics)) and twins.of_all_loci < _MOST_MIXED else None


def is_rest_of_mixed(ends: Sequence[Taxa], gamma: float, mixed: Iterable[Sequence[Taxa]]) -> bool:
    """Some loci of a mixed sample are not alike enough to be left out, and they still join its two species."""
    return gamma < _MOST_MIXED and joins_the_same(ends, mixed)


def likelier_cause(statistics: EdgeStatistics, gamma: float, gain: Gain | None, threshold: float) -> str | None:
    """The artefact that could give a minor edge's signal, if any.

    One that stands on lengths has a `gamma` on a ridge, and the same lengths cannot vouch for it too.
    """
    on_lengths = stands_on_lengths(statistics, threshold)
    may_be_rare = gamma < _MOST_MIXED or stands_on_lengths(statistics, min(threshold, _RIDGE))
    if _twins_of(statistics) and may_be_rare:
        return MIXED_SAMPLE
    if statistics.by_composition > _SLIGHT and statistics.overall.z * (1 - statistics.by_composition) < threshold:
        return COMPOSITION
    if _is_vouched_for(statistics) and not on_lengths:
        return None
    within, overall = _biases(statistics)
    if (
        _outlasts(statistics.overall, overall, threshold)
        or _outlasts(statistics.ingroup, within, threshold)
        or (gain and gain.log_units >= gain.needed(threshold, overall))
    ):
        return None
    needs_outgroup = not statistics.ingroup or statistics.ingroup.z < threshold
    is_remote = _bias(0, statistics.remoteness) >= max(_bias(statistics.span), statistics.overall.by_rates)
    return OUTGROUP if needs_outgroup and is_remote else LONG_BRANCHES


def suspected(
    of_minor: EdgeStatistics, of_major: EdgeStatistics | None, gamma: float, gain: Gain | None, threshold: float
) -> tuple[str, EdgeStatistics] | None:
    """An artefact that could give either edge of a reticulation, with that edge's statistics.

    The minor edge may be the tree's own, since an artefact's share is often on a ridge. The major one has too many
    loci for a mixed sample.
    """
    edges = filter(None, (of_minor, of_major and of_major._replace(twins=None)))
    return next(((cause, each) for each in edges if (cause := likelier_cause(each, gamma, gain, threshold))), None)
