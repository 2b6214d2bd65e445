"""Whether the chromosomes agree.

Lineage sorting may be faster on one, but it leaves a quartet's two rarer topologies as even as elsewhere. Another
history does not. A chromosome is set against the scatter of the others, which holds their linkage and their diversity.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsearch.evidence.asymmetry import leaves_of, sampled_quartets
from netsearch.loci import Loci
from netsearch.reconcile.shown_quartets import shown_in_blocks
from netsearch.results.parts import CHROMOSOMES, Disagreement

_CHANCE = 0.01  # that any chromosome is named if all are alike
_FEWEST_LOCI = 20  # a smaller scaffold only counts among the rest
_LEAST_EXCESS = 0.05  # of the loci: less would change no answer
_MOST_APART = 1 / 3  # of the loci: more are no exception, and stay in
_PIECES = 24  # into which the other chromosomes are cut at least, to show their scatter
_KEPT, _MEAN_OF_KEPT = 0.75, 0.3685  # the smaller squares, which no second odd one is among, and their mean if normal
_MOST_CELLS = 20_000_000  # trees times quartets


def chromosomes_of(loci: Loci) -> np.ndarray:
    """Each locus's, or an empty text."""
    return np.array([(each and each.chromosome) or "" for each in loci.positions] or [""] * len(loci))


def large_chromosomes(loci: Loci) -> list[str]:
    return [name for name, count in Counter(chromosomes_of(loci).tolist()).items() if name and count >= _FEWEST_LOCI]


class _Pieces(NamedTuple):
    """counts[piece, topology, quartet] for stretches of the `chromosomes`."""

    chromosomes: np.ndarray
    counts: np.ndarray
    quartets: np.ndarray


def _pieces(loci: Loci, large: list[str]) -> _Pieces:
    from scipy.sparse import csc_array

    names, each = chromosomes_of(loci), math.ceil(_PIECES / (len(large) - 1))
    starts, piece = np.array([(own and own.start) or 0 for own in loci.positions]), np.zeros(len(loci), int)
    groups = [*large, ""]
    for at, name in enumerate(groups):
        own = np.flatnonzero(names == name if name else ~np.isin(names, large))
        piece[own[np.argsort(starts[own], kind="stable")]] = at * each + np.arange(len(own)) * each // max(len(own), 1)
    row, column, share = loci.samples
    weights = csc_array((share * loci.weights[row], (piece[row], column)), (len(groups) * each, len(loci.trees)))
    quartets, first = sampled_quartets(len(leaves_of(loci)), max(1, _MOST_CELLS // len(loci.trees))), 0
    counts = np.zeros((weights.shape[0], 3 * len(quartets)))
    for shown in shown_in_blocks(loci.trees, len(loci.individuals), quartets):
        counts += weights[:, first : first + len(shown)] @ shown.reshape(len(shown), -1)
        first += len(shown)
    is_used = counts.any(axis=1)
    return _Pieces(np.repeat(groups, each)[is_used], counts[is_used].reshape(is_used.sum(), 3, -1), quartets)


class _Departure(NamedTuple):
    z: float
    excess: float
    name: str
    quartet: int


def _departure(pieces: _Pieces, name: str, rarer: np.ndarray) -> _Departure:
    """In the quartet that shows most. `rarer` has the two rarer topologies of each."""
    one, other = np.take_along_axis(pieces.counts, rarer[None], axis=1).transpose(1, 0, 2)
    votes, voters, loci = one - other, one + other, np.maximum(pieces.counts.sum(axis=1), 1e-9)
    own, rest = pieces.chromosomes == name, pieces.chromosomes != name
    (mean, spread, size), (usual, usual_spread, usual_size) = (
        (votes[each].sum(axis=0) / size, (voters[each].sum(axis=0) + 1) / (size + 1), size)
        for each in (own, rest)
        for size in [loci[each].sum(axis=0)]
    )
    middle = np.median(votes[rest] / loci[rest], axis=0)
    squares = np.sort((votes[rest] - middle * loci[rest]) ** 2 / (loci[rest] * usual_spread), axis=0)
    scatter = squares[: math.ceil(_KEPT * len(squares))].mean(axis=0) / _MEAN_OF_KEPT
    variance = np.maximum(spread, usual_spread) / size + usual_spread / usual_size
    excess = np.minimum(np.abs(mean - usual), np.abs(mean - middle))
    z = excess / np.sqrt(variance * np.maximum(scatter, max(scatter.mean(), 1))) * (excess >= _LEAST_EXCESS)
    return _Departure(float(z.max()), float(excess[z.argmax()]), name, int(z.argmax()))


def _in_words(loci: Loci, pieces: _Pieces, found: _Departure, rarer: np.ndarray) -> str:
    leaves, own = pieces.quartets[found.quartet].tolist(), pieces.chromosomes == found.name
    is_outside = [*(loci.outgroup_cluster >> each & 1 for each in loci.species_of), 2]

    def joined(topology: int) -> str:
        pair = [leaves[0], leaves[topology + 1]]
        pair = min(pair, sorted({*leaves} - {*pair}), key=lambda both: max(is_outside[each] for each in both))
        return " with ".join([*loci.individuals, "the root"][each] for each in pair)

    first, second = rarer[:, found.quartet].tolist()
    here, there = (pieces.counts[each, :, found.quartet].sum(axis=0) for each in (own, ~own))
    return (
        f"On {found.name}, {here[first]:,.0f} loci join {joined(first)} and {here[second]:,.0f} join {joined(second)}. "
        f"On the others, {there[first]:,.0f} and {there[second]:,.0f} do."
    )


def odd_chromosomes(loci: Loci) -> Iterator[Disagreement]:
    """The oddest first, each against those that are left."""
    from scipy.special import stdtr

    if len(large := large_chromosomes(loci)) < 2 or len(leaves_of(loci)) < 4:
        return
    pieces, names, apart = _pieces(loci, large), chromosomes_of(loci), 0.0
    tests = 2 * len(large) * len(pieces.quartets)
    share = {name: float(loci.weights @ (names == name) / loci.weights.sum()) for name in large}
    while large[1:]:
        rarer = np.argsort(pieces.counts.sum(axis=0), axis=0, kind="stable")[:2]
        suspects = large if large[2:] else [min(large, key=share.__getitem__)]
        found = max(_departure(pieces, name, rarer) for name in suspects)
        if (p_value := tests * float(stdtr(2 * len(pieces.counts), -found.z))) > _CHANCE:
            return
        apart += share[found.name]
        figures = round(found.excess, 4), round(found.z, 2), float(f"{p_value:.3g}")
        what = _in_words(loci, pieces, found, rarer)
        yield Disagreement(CHROMOSOMES, (found.name,), what, *figures, left_out=apart <= _MOST_APART)
        large.remove(found.name)
        is_left = pieces.chromosomes != found.name
        pieces = _Pieces(pieces.chromosomes[is_left], pieces.counts[is_left], pieces.quartets)
