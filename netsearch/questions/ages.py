"""How old is a reticulation? From the dated model of the trio that shows it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from netsearch.evidence.lengths import Lengths, widened_odds
from netsearch.evidence.trios import Forks, Trio, trios_of
from netsearch.graph.naming import is_from_outside, minor_edges
from netsearch.graph.wording import halves, lineage
from netsearch.network import Network
from netsearch.results.questions import Age
from netsearch.results.statistics import TREE

# Standard deviations in simulations: of the age's log odds, and of the age itself, which noise blurs near the present.
_MISFIT, _MISFIT_IF_UNEVEN, _BLUR = 0.35, 0.5, 0.05
_MISFIT_OF_SPLITS = 0.2  # of the logarithm of a split's height
_WIDEST = 0.7  # a wider interval says nothing
_SATURATED = 0.25  # substitutions a site between the parents, past which estimated lengths are too short
_LEAST_GAIN = 3.0  # log units: with less, the lengths show no second time at all

NO_LENGTHS = "the gene trees have no branch lengths"
UNTRUSTED = "the gene trees' branch lengths were not used"
SAMPLES = "each locus is a sample of trees, and those are not dated. One tree for each locus, with its lengths, can be"
NO_ROOT = "the network has no root"
_TANGLED = "other reticulations hide the heights of its parents"
_GHOST = "its donor was not sampled, so no distance shows when the two met"
_NO_RELATIVE = "no sampled species is nearer to one of its parents than the other parent is"
_TOO_FEW = "few loci have its parents and an outgroup"
_TOO_FAR = "its parents are so far apart that estimated lengths understate their split"
_AT_ODDS = "the lengths are at odds with the network"
_TOO_VAGUE = "the lengths leave most of the time since its parents split open"


class Clock(NamedTuple):
    """The `years` that one unit of branch length stands for, with the standard deviation of its logarithm."""

    years: float
    spread: float = 0.0


def between_sisters(network: Network, edge: int) -> str | None:
    """The reason, if a reticulation joins two branches that come from one fork."""
    above = network.edges_above[network.edges[edge].child]
    for fork, side in permutations(network.edges[each].parent for each in above):
        if [network.edges[each].parent for each in network.edges_above[side]] == [fork]:
            recipient = network.clusters[network.edges[edge].child]
            pair = (lineage(network, each) for each in (network.clusters[side] & ~recipient, recipient))
            return f"{' and '.join(pair)} are sisters, whose gene flow cannot be measured"
    return None


def _measuring(network: Network, clade: int, outgroup: int) -> Iterator[tuple[Trio, str]]:
    """The trios that may have a clade's split, each with its history. Those without gene flow come first."""
    forks, (one, other) = Forks(network, outgroup), halves(network, clade)
    inside = forks.trio(halves(network, one)[0], other) if one.bit_count() > 1 else None
    yield from ((each, TREE) for each in (inside, forks.trio(one, forks.above(clade) & ~clade)) if each)
    yield from (each for edge in minor_edges(network).values() for each in trios_of(network, edge, outgroup))


def _split_heights(lengths: Lengths, network: Network, clade: int) -> np.ndarray | None:
    """Draws of that of a clade of the major tree, if some trio has its split."""

    def is_split(group: int) -> bool:
        return not group & ~clade and all(group & half for half in halves(network, clade))

    for trio, history in _measuring(network, clade, lengths.loci.outgroup_cluster):
        is_young = is_split(trio.other | trio.sister)
        if (is_young or is_split(sum(trio))) and lengths.has_enough(trio):
            fitted = lengths.tree(trio) if history == TREE else lengths.flow(trio, history)
            draws = fitted.plausible(lengths.units)
            return np.asarray((draws.young if is_young else draws.old) * fitted.model.cells.unit)
    return None


def clock_of(lengths: Lengths, network: Network, clade: int, years: float) -> Clock | None:
    """From the age of a clade of the major tree."""
    if (heights := _split_heights(lengths, network, clade)) is None:
        return None
    return Clock(years / float(np.median(heights)), float(np.hypot(np.log(heights).std(), _MISFIT_OF_SPLITS)))


def _in_years(age: Age, split: np.ndarray, clock: Clock) -> Age:
    """`split` has draws of the height of the parents' split."""
    assert age.age is not None and age.interval
    middle, spread = float(np.median(split)) * clock.years, np.hypot(np.log(split).std(), _MISFIT_OF_SPLITS)
    reach, own = 1.96 * float(np.hypot(spread, clock.spread)), max(age.age, 1e-3)
    steps = (np.hypot(np.log(max(end, 1e-9) / own), reach) for end in age.interval)
    years, low, high = (float(f"{middle * own * np.exp(each):.3g}") for each in (0, -next(steps), next(steps)))
    return replace(age, years=years, years_interval=(low, high))


def age_of(tag: str, lengths: Lengths, network: Network, edge: int, clock: Clock | None) -> Age:
    """The age is that at which the nearer parent left its sampled relatives, so the reticulation may be younger."""
    if reason := between_sisters(network, edge) or (is_from_outside(network, edge) and _GHOST):
        return Age(tag, reason=reason)
    if not (found := trios_of(network, edge, lengths.loci.outgroup_cluster)):
        return Age(tag, reason=_TANGLED)
    if not lengths.has_enough((first := found[0])[0]):
        return Age(tag, reason=_TOO_FEW)
    fitted, unit = lengths.flow(*first), lengths.tree(first[0]).model.cells.unit
    if lengths.are_substitutions and 2 * unit * fitted.times.old > _SATURATED:
        return Age(tag, reason=_TOO_FAR)
    if fitted.value - lengths.tree(first[0]).value < _LEAST_GAIN:
        return Age(tag, reason=_AT_ODDS)
    own, draws = fitted.times, fitted.plausible(lengths.units)
    age, ages = (np.minimum(each.second[0], each.young) / each.old for each in (own, draws))
    return _aged(tag, float(age), ages, _MISFIT_IF_UNEVEN * (1 - lengths.trust(first[0])), draws.old * unit, clock)


def _aged(tag: str, age: float, draws: np.ndarray, by_rates: float, split: np.ndarray, clock: Clock | None) -> Age:
    blurred = np.clip(draws + np.random.default_rng(2).normal(0, _BLUR, len(draws)), 0, 1)
    low, high = widened_odds(blurred, _MISFIT + by_rates)
    if high - low > _WIDEST:
        return Age(tag, reason=_TOO_VAGUE)
    dated = Age(tag, round(age, 3), (round(low, 3), round(high, 3)))
    return _in_years(dated, split, clock) if clock else dated


def age_of_polyploidy(tag: str, lengths: Lengths, network: Network, subgenomes: list[int], clock: Clock | None) -> Age:
    """From the clusters of its `subgenomes`. It is no older than the youngest split of one from its relatives."""
    clades = sorted(network.major_clusters, key=int.bit_count)
    whole = next(each for each in clades if not sum(subgenomes) & ~each)
    if not (joined := [own for own in map(Forks(network, 0).above, subgenomes) if own != whole]):
        return Age(tag, reason=_NO_RELATIVE)
    split, *others = (_split_heights(lengths, network, each) for each in (whole, *joined))
    if split is None or not (heights := [each for each in others if each is not None]):
        return Age(tag, reason=_TOO_FEW)
    if lengths.are_substitutions and 2 * np.median(split) > _SATURATED:
        return Age(tag, reason=_TOO_FAR)
    draws = np.minimum(min(heights, key=np.median) / split[::-1], 1)
    return _aged(tag, float(np.median(draws)), draws, 0, split, clock)
