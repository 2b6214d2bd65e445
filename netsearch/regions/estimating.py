"""Estimating the score of a whole network from parts of it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from netsearch.loci import scattered_ranks
from netsearch.regions.planning import Planner, Region, own_edges
from netsearch.regions.study import Study
from netsearch.search.problem import task
from netsearch.search.runner import JournalRunner

_LOCI_OF_A_PART = 100
_LARGE_TILE, _SMALL_TILE, _SUBSET = 13, 7, 14  # taxa


class Estimate(NamedTuple):
    score: float
    error: float


def _part_score(study: Study, region: Region, number: int) -> float:
    """On a sample of the loci, which `number` chooses, and scaled to all of them."""
    weights, (loci, tells) = study.loci.weights, study.subsets.of(region.tips, 1)
    places = scattered_ranks(len(weights))
    sampled = weights * ((places - number * _LOCI_OF_A_PART) % len(weights) < _LOCI_OF_A_PART)
    if not sampled[tells].any():
        return 0.0
    criterion = study.error_model_of(loci.reweighted(sampled[tells])).criterion(study.longest, study.budget)
    value = criterion.fit(region.start, None, None, study.budget).value
    return criterion.sign * value * float(weights.sum() / sampled.sum())


def _scores(runner: JournalRunner, parts: list[tuple[Region, int]]) -> np.ndarray:
    named = {f"part {at} {each.start.key}": task(_part_score, each, number) for at, (each, number) in enumerate(parts)}
    return np.array(runner.once(named))


def _sampling_error(totals: np.ndarray) -> float:
    """Of their mean, and widened so that twice as much holds the truth as often for a few of them as for many."""
    if len(totals) < 2:
        return abs(float(totals[0]))
    return float(totals.std(ddof=1) / math.sqrt(len(totals)) * stdtrit(len(totals) - 1, 0.975) / 2)


def _tiling(planner: Planner, edges: set[int], taxa: int) -> list[tuple[Region, set[int]]]:
    wanted, tiles = set(edges), []
    while wanted:
        leaves = planner.tile(min(wanted), wanted, taxa, 0)
        own = {min(wanted), *wanted.intersection(planner.skeleton(leaves).plain_edges)}
        tiles.append((planner.region(leaves), own))
        wanted -= own
    return tiles


def _by_tiles(planner: Planner, runner: JournalRunner, samples: int) -> Estimate:
    """The tiles of the network add up, but for what the gene trees do across their borders.

    That is measured by cutting tiles into smaller ones. Tiles without reticulations stand for all. The error is that of
    the sample, and all of the correction for the borders.
    """
    network = planner.network
    inner = {at for at, edge in enumerate(network.edges) if edge.child >= len(network.taxa) and edge.gamma is None}
    plain = inner.difference(*(own_edges(network, hybrid) for hybrid in network.hybrid_nodes))
    tiles = _tiling(planner, plain or inner, _LARGE_TILE)
    tiles = [each for each in tiles if not each[0].start.reticulations] or tiles
    edges = np.array([len(own) for _, own in tiles])
    # Each is drawn in proportion to its edges.
    drawn = np.unique(np.searchsorted(np.cumsum(edges), (np.arange(samples) + 0.5) * edges.sum() / samples))
    pieces = [[region for region, _ in _tiling(planner, tiles[at][1], _SMALL_TILE)] for at in drawn]
    parts = [(tiles[at][0], number) for number, at in enumerate(drawn)]
    large, small = np.split(
        _scores(runner, parts + [(each, number) for number, own in enumerate(pieces) for each in own]), [len(drawn)]
    )
    borders = (large.sum() - small.sum()) / max(len(small) - len(large), 1) * (len(inner) / edges.mean() - 1)
    per_edge = large.sum() / edges[drawn].sum()
    totals = len(inner) * (per_edge + (large - per_edge * edges[drawn]) / edges[drawn].mean())
    return Estimate(float(totals.mean() + borders), math.hypot(_sampling_error(totals), borders))


def _by_subsets(study: Study, planner: Planner, runner: JournalRunner, samples: int, taxa: int) -> Estimate:
    """A pseudo-likelihood is a sum over all sets of so many `taxa`, which random subsets of the species sample."""
    generator, species = np.random.default_rng(0), len(study.loci.species)
    subsets = (sorted(generator.choice(species, _SUBSET, replace=False).tolist()) for _ in range(3 * samples))
    regions = (
        planner.region(sum(1 << leaf for leaf in own))._replace(tips=tuple((leaf,) for leaf in own)) for own in subsets
    )
    sets = np.poly(-np.bincount(study.loci.species_of).astype(float))[taxa]
    totals = _scores(runner, [(each, number) for number, each in enumerate(regions)]) * sets / math.comb(_SUBSET, taxa)
    return Estimate(float(totals.mean()), _sampling_error(totals))


def estimated_score(study: Study, planner: Planner, runner: JournalRunner, samples: int) -> Estimate:
    if taxa := study.kind.subtree_taxa:
        return _by_subsets(study, planner, runner, samples, taxa)
    return _by_tiles(planner, runner, samples)
