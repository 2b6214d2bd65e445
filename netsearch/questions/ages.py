"""How old is a reticulation? From the mean distances between species, which no choice among the loci can bias.

Two lineages meet, on average, one coalescent unit above the node where they first can. So a pair's mean height is that
of those nodes, weighted by the inheritance probabilities, and least squares gives each node's height from the pairs'.
"""

from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from netsearch.graph.naming import is_from_outside
from netsearch.graph.wording import lineage
from netsearch.moves.semidirected import root_sides
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.resampling import Units
from netsearch.results.questions import Age, Interval
from netsearch.trees.branches import sums_above

_DRAWS = 400
_MOST_RETICULATIONS = 8  # among the few taxa: each doubles the displayed trees
_MEASURABLE = 3.0  # coalescent units: topologies hardly tell a longer edge from an endless one
_LEAST_MEASURED = 0.3  # coalescent units in all, from which the length of one in substitutions is told
_SIZE_SPREAD, _RATE_SPREAD = 0.35, 0.2  # of the logarithms of an ancestor's population size, and of its rate
_WIDEST = 0.7  # a wider interval says nothing
_SATURATED = 0.25  # substitutions a site between the parents, past which estimated lengths are too short
_HIDDEN = 6.0  # times the height of the split: the most of an old branch's length that later substitutions may hide
_DATED = 0.9  # of the trees

NO_LENGTHS = "the gene trees have no branch lengths"
SAMPLES = "each locus is a sample of trees, and those are not dated. One tree for each locus, with its lengths, can be"
NO_ROOT = "the network has no root"
TANGLED = "other reticulations hide the heights of its parents"
_GHOST = "its donor was not sampled, so no distance shows when the two met"
_NO_REFERENCE = "no outgroup lies outside its parents, against which their rates could be measured"
_TOO_FAR = "its parents are so far apart that estimated lengths understate their split"
_AT_ODDS = "the lengths are at odds with the network"
_TOO_VAGUE = "the lengths leave most of the time since its parents split open"


def between_sisters(network: Network, edge: int) -> str | None:
    """The reason, if a reticulation joins two branches that come from one fork."""
    above = network.edges_above[network.edges[edge].child]
    for fork, side in permutations(network.edges[each].parent for each in above):
        if [network.edges[each].parent for each in network.edges_above[side]] == [fork]:
            recipient = network.clusters[network.edges[edge].child]
            pair = (lineage(network, each) for each in (network.clusters[side] & ~recipient, recipient))
            return f"{' and '.join(pair)} are sisters, whose gene flow cannot be measured"
    return None


def _members(strengths: Strengths, cluster: int) -> np.ndarray:
    return np.array([cluster >> species & 1 for species in strengths.loci.species_of], bool)


def _depths(strengths: Strengths, species: list[int], outside: int) -> np.ndarray:
    """depths[species, locus]: the distance from the taxa `outside`, or without those from the root as written."""
    branches = strengths.loci.branches
    assert branches
    if outside:
        return np.array(
            [branches.distances(_members(strengths, 1 << each), _members(strengths, outside)) for each in species]
        )
    sums, counts = np.zeros((2, len(strengths.loci.species), len(branches.sizes)))
    places = (
        np.array(strengths.loci.species_of)[branches.leaves],
        np.repeat(np.arange(len(branches.sizes)), branches.sizes),
    )
    np.add.at(sums, places, sums_above(branches, np.nan_to_num(branches.length)))
    np.add.at(counts, places, 1)
    return (sums / np.where(counts, counts, np.nan))[species]


def _resampled_means(values: np.ndarray, units: Units) -> np.ndarray:
    """means[draw, row] over the loci that have each row, the first of them with the loci as they are."""
    is_known = ~np.isnan(values)
    totals = np.maximum(is_known @ units.weights, 1e-9)[:, None]
    means = np.nan_to_num(values) @ units.weights / totals[:, 0]
    scatter = units.resampled_deviations(np.nan_to_num(values - means[:, None]) / totals, _DRAWS)
    return np.asarray(means + np.vstack([np.zeros(len(means)), scatter]))


def _meetings(network: Network, pairs: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """For each displayed tree, the reticulation edges that it keeps, and the node at which each pair meets."""
    kept, nodes = list(product(*(network.edges_above[node] for node in network.hybrid_nodes))), []
    for edges in kept:
        clusters = [1 << leaf for leaf in range(len(network.taxa))] + [0] * (network.root + 1 - len(network.taxa))
        for index, edge in enumerate(network.edges):
            clusters[edge.parent] |= clusters[edge.child] if edge.gamma is None or index in edges else 0
        nodes.append(
            [next(at for at, own in enumerate(clusters) if own >> one & own >> other & 1) for one, other in pairs]
        )
    return np.array(kept), np.array(nodes)


def _ancestors(network: Network, node: int) -> set[int]:
    parents = (network.edges[edge].parent for edge in network.edges_above[node])
    return {node}.union(*(_ancestors(network, each) for each in parents))


class _Heights(NamedTuple):
    """heights[draw, node] in a lineage of the usual rate, NaN where the pairs leave it open, and how the rates vary."""

    heights: np.ndarray
    rate_spread: float


def _node_heights(strengths: Strengths, network: Network, edge: int, gammas: np.ndarray, outside: int) -> _Heights:
    """`gammas` are the edge's, for each draw. Two lineages' excess depths are taken from their distance."""
    loci, recipient = strengths.loci, network.clusters[network.edges[edge].child]
    assert loci.branches
    species = [each for each in range(len(network.taxa)) if not outside >> each & 1]
    depths = dict(zip(species, _depths(strengths, species, outside)))
    pairs = [(one, other) for one, other in combinations(species, 2) if not recipient >> one & recipient >> other & 1]
    apart = np.array([loci.branches.distances(*(_members(strengths, 1 << each) for each in pair)) for pair in pairs])
    known = np.array(list(depths.values()))
    usual = np.nansum(known, axis=0) / np.maximum((~np.isnan(known)).sum(axis=0), 1)
    rows = (apart - [depths[one] + depths[other] - 2 * usual for one, other in pairs]) / 2
    is_seen = ~np.isnan(rows).all(axis=1)
    means = _resampled_means(np.vstack([rows[is_seen], known - usual]), Units(loci))
    (kept, nodes), partner = _meetings(network, pairs), sum(network.edges_above[network.edges[edge].child]) - edge
    shares, heights = np.array([each.gamma or 0.0 for each in network.edges]), []
    for gamma, own in zip(gammas, means[:, : is_seen.sum()]):
        shares[[edge, partner]], design = (gamma, 1 - gamma), np.zeros((len(pairs), network.root + 1))
        np.add.at(design, (np.arange(len(pairs)), nodes), shares[kept].prod(axis=1)[:, None])
        inverse = np.linalg.pinv(design[is_seen], 1e-6)
        heights.append(np.where(np.diag(inverse @ design[is_seen]) > 1 - 1e-6, inverse @ own, np.nan))
    return _Heights(np.array(heights), float(np.std(means[0, is_seen.sum() :]) / np.nanmax([*heights[0], 1e-12])))


def _coalescent_unit(network: Network, heights: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """For each draw, in the units of the heights. It comes from the edges that have a length in both units."""
    edges = [each for each in network.edges if each.length and np.isfinite(heights[0, list(each.ends)]).all()]
    rises = np.array([heights[:, each.parent] - heights[:, each.child] for each in edges]).reshape(-1, len(heights))
    lengths = np.array([each.length for each in edges])
    if (measured := lengths[lengths < _MEASURABLE].sum()) >= _LEAST_MEASURED:
        factors = generator.lognormal(0, np.hypot(_SIZE_SPREAD, 0.1 / measured), len(heights))
        return np.asarray(np.maximum(rises[lengths < _MEASURABLE].sum(axis=0), 0) / measured * factors)
    most = np.min([*rises[lengths >= _MEASURABLE] / _MEASURABLE, np.nanmin(heights, axis=1)], axis=0)
    return np.asarray(np.maximum(most, 0) * generator.random(len(heights)))


def _reference(strengths: Strengths, network: Network, split: int) -> int | None:
    """The taxa against which rates are measured: none where the roots as written will do, and None if nothing will."""
    loci, measures = strengths.loci, strengths.measures
    if measures.dated > _DATED or not (loci.outgroup or loci.unrooted.any() or measures.three_way > 1 - _DATED):
        return 0
    outside = (side for side in root_sides(network) if not side & network.clusters[split])
    return next(outside, None) if len(root_sides(network)) == 2 else None


def age_of(tag: str, strengths: Strengths, network: Network, edge: int, interval: Interval) -> Age:
    """`network` has lengths in coalescent units, and `interval` is that of the inheritance probability of its `edge`.

    The age is that at which the nearer parent left its sampled relatives, so the reticulation itself may be younger.
    """
    parents = [network.edges[each].parent for each in network.edges_above[network.edges[edge].child]]
    split, generator = min(set.intersection(*(_ancestors(network, each) for each in parents))), np.random.default_rng(0)
    if not (strengths.has_lengths and strengths.loci.branches):
        return Age(tag, reason=NO_LENGTHS)
    if is_from_outside(network, edge):
        return Age(tag, reason=_GHOST)
    if (outside := _reference(strengths, network, split)) is None:
        return Age(tag, reason=_NO_REFERENCE)
    if network.reticulations > _MOST_RETICULATIONS:
        return Age(tag, reason=TANGLED)
    gamma, steps = network.edges[edge].gamma or 0.0, np.append(0, generator.standard_normal(_DRAWS)) / 1.96
    gammas = np.clip(gamma + steps * np.where(steps < 0, gamma - interval[0], interval[1] - gamma), 0.005, 0.995)
    heights, rate_spread = _node_heights(strengths, network, edge, gammas, outside)
    if np.isnan(heights[0, [split, *parents]]).any():
        return Age(tag, reason=TANGLED)
    if strengths.in_substitutions and 2 * heights[0, split] > _SATURATED:
        return Age(tag, reason=_TOO_FAR)
    parent = heights[:, parents].min(axis=1)
    since = np.maximum(parent - _coalescent_unit(network, heights, generator), 0)
    before = np.maximum(heights[:, split] - parent, 0) * generator.lognormal(
        0, np.hypot(_RATE_SPREAD, rate_spread), len(since)
    )
    before *= 1 + strengths.in_substitutions * _HIDDEN * heights[0, split] * generator.random(len(since))
    ages = np.nan_to_num(since / np.maximum(since + before, 1e-300))
    low, middle, high = np.round(np.quantile(ages, [0.025, 0.5, 0.975]), 3).tolist()
    if high == 0 or middle == 1:
        return Age(tag, reason=_AT_ODDS)
    return Age(tag, middle, (low, high)) if high - low <= _WIDEST else Age(tag, reason=_TOO_VAGUE)
