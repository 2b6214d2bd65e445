"""Whether neighbouring loci are more alike than chance, as windows along a genome are, and blocks that hold that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.phrases import counted
from netsearch.formats.order import are_in_order, natural_order
from netsearch.loci import Loci
from netsearch.trees.branches import Spans, leaf_keys, sums_below

FEWEST_BLOCKS = 5  # fewer cannot tell how they vary
_AMPLE_BLOCKS = 30  # with fewer, a standard error is itself uncertain
_FEWEST_LOCI = 40  # fewer could show nothing
_CLADES = 30  # the most variable, by which blocks are judged
_RAREST = 10, 0.02  # loci, and a share of them: a rarer clade would meet itself by a few coincidences
_NEARLY_ALL = 0.9  # of the variance that the longest blocks show
_SURE, _MUCH = 5.0, 0.15  # standard errors, and the share by which linkage would raise a variance
_FADED = 0.2  # of the neighbours' excess: blocks of twice this distance hold nearly all of it
_SHORTEST_SERIES, _REPEATED = 20, 0.3  # loci, and the correlation with their repeats
_FAR_LONGER = 4  # times the blocks that the other chromosomes need
_FEW_RUNS = 15  # as many as four taxa have topologies


class _Clades(NamedTuple):
    """shown[clade, locus] for those that vary most, and how `usual` each locus's clades are on the whole."""

    shown: np.ndarray
    usual: np.ndarray

    @staticmethod
    def of(loci: Loci) -> "_Clades":
        nodes, trees = Spans.of(list(loci.trees)), loci.first_trees
        below = sums_below(nodes, leaf_keys(len(loci.individuals)))
        other_side = below[nodes.depth == 0][nodes.tree] - below
        is_inner = (nodes.stop - nodes.first > 1) & (nodes.depth > 0)
        keys, tree = (
            np.where(loci.unrooted[nodes.tree], np.minimum(below, other_side), below)[is_inner],
            nodes.tree[is_inner],
        )
        clade = np.unique(keys, return_inverse=True)[1]
        counts = np.bincount(clade, np.bincount(trees, minlength=len(loci.trees))[tree])
        variable = np.flatnonzero((counts > 0) & (counts < len(loci)))
        chosen = variable[np.argsort(np.abs(2 * counts[variable] - len(loci)), kind="stable")][:_CLADES]
        shown = np.array([np.isin(trees, tree[clade == each]) for each in chosen], float).reshape(-1, len(loci))
        return _Clades(shown, np.bincount(tree, counts[clade], len(loci.trees))[trees])

    def among(self, loci: np.ndarray) -> "_Clades":
        return _Clades(self.shown[:, loci], self.usual[loci])

    def leanings(self) -> np.ndarray:
        """Without what goes with being a usual tree, since loci that are sorted by their length differ in just that."""
        least, times = max(_RAREST[0], _RAREST[1] * len(self.usual)), self.shown.sum(axis=1)
        signs, usual = (
            _standardized(self.shown[np.minimum(times, len(self.usual) - times) >= least]),
            _standardized(self.usual[None]),
        )
        return _standardized(signs - signs @ usual.T @ usual)


def _standardized(rows: np.ndarray) -> np.ndarray:
    """Those that vary, with mean 0 and a sum of squares of 1."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.asarray(centred[norms[:, 0] > 1e-6] / norms[norms[:, 0] > 1e-6])


class _Correlations(NamedTuple):
    """Of loci at each distance in the input, and the standard deviation that one pair of unlinked loci would give."""

    at: np.ndarray
    spread: float

    @staticmethod
    def of(signs: np.ndarray) -> "_Correlations":
        clades, count = max(len(signs), 1), signs.shape[1]
        power = (np.abs(np.fft.rfft(signs, 2 * count)) ** 2).sum(axis=0) / clades
        sums = np.fft.irfft(power, 2 * count)[:count]
        return _Correlations(sums * count / (count - np.arange(count)), float(np.linalg.norm(signs @ signs.T)) / clades)

    def period(self) -> int | None:
        """The number of loci after which the series starts again, as in a file that was joined to itself."""
        count = len(self.at)
        lags = np.arange(_SHORTEST_SERIES // 10, count - max(_SHORTEST_SERIES, count // 5) + 1)
        rises = self.at[lags] - np.maximum(self.at[lags // 2], 0)
        z = rises * np.sqrt(count - lags) / max(self.spread, 1e-9)
        lag, is_sure = int(lags[z.argmax()]), z.max() > 1.5 * _SURE
        least = _NEARLY_ALL if self.reach() else _REPEATED  # linked loci are alike at some distance by chance
        return lag if is_sure and lag >= _SHORTEST_SERIES and self.at[lag] > least else None

    def reach(self) -> int | None:
        """The distance at which the likeness of neighbours has faded; None if they are like others.

        It is set against that of loci far apart, since batches of loci may differ without being linked.
        """
        count = len(self.at)
        excess = self.at - max(float(self.at[count // 10 : count // 5].mean()), 0)
        for width in (each for each in (1, 4, 16, 64) if each == 1 or 50 * each <= count):
            near = float(excess[1 : width + 1].mean())
            if near > max(_SURE * self.spread / np.sqrt(count * width), _MUCH / (2 * width)):
                distances = (1 << power for power in range(1, count.bit_length()))
                return next(
                    each for each in distances if 10 * each > count or excess[each : 2 * each].mean() <= _FADED * near
                )
        return None


def _is_sorted(loci: Loci, clades: _Clades, order: np.ndarray) -> bool:
    """By text or by topology. On a chromosome a topology comes back, and how long it lasts is a matter of chance."""
    trees, usual = loci.first_trees[order], clades.usual[order]
    starts = np.flatnonzero(np.diff(trees, prepend=-1))
    texts = [loci.trees[tree] for tree in trees[starts].tolist()]
    if are_in_order(list(zip(texts, texts[1:]))):
        return True
    if len(starts) > len(set(texts)):
        return False
    ranks = _standardized(np.array([usual[starts], np.log(np.diff(starts, append=len(trees)))]))
    return len(starts) <= _FEW_RUNS or (len(ranks) == 2 and ranks[0] @ ranks[1] * np.sqrt(len(starts)) > 2)


def _has_positions(loci: Loci) -> bool:
    return any(each and (each.chromosome is not None or each.start is not None) for each in loci.positions)


class _Order(NamedTuple):
    """For each locus, the number of its chromosome and its rank along that."""

    chromosome: np.ndarray
    rank: np.ndarray

    @staticmethod
    def in_genome(loci: Loci) -> "_Order":
        names = [(each and each.chromosome) or "" for each in loci.positions]
        chromosome = np.unique(names, return_inverse=True)[1]
        order = np.lexsort((np.array([(each and each.start) or 0 for each in loci.positions]), chromosome))
        return _Order(chromosome, np.argsort(order) - np.searchsorted(chromosome[order], chromosome))

    def among(self, loci: np.ndarray) -> "_Order":
        return _Order(self.chromosome[loci], self.rank[loci])

    def blocks(self, size: int | np.ndarray) -> np.ndarray:
        """`size` is one for all the loci, or each one's."""
        return np.unique(self.chromosome * len(self.rank) + self.rank // size, return_inverse=True)[1]

    def variance(self, signs: np.ndarray, size: int | np.ndarray) -> float:
        """Of the clades' counts, as blocks show it, over what unlinked loci would have."""
        blocks = self.blocks(size)
        return float(sum((np.bincount(blocks, row) ** 2).sum() for row in signs) / max(len(signs), 1))

    def ample_size(self, signs: np.ndarray) -> int:
        """Twice the shortest blocks that show nearly as much variance as any do, of which there are enough."""
        counts = {1 << power: self.blocks(1 << power).max() + 1 for power in range(len(self.rank).bit_length())}
        sizes = [size for size, count in counts.items() if size == 1 or (count >= _AMPLE_BLOCKS and len(signs))]
        variances = {size: self.variance(signs, size) for size in sizes}
        # Few blocks give a variance that is often high by chance, so each counts one standard error lower.
        most = max(variances[size] / (1 + np.sqrt(2 / counts[size])) for size in sizes)
        size = next(size for size in sizes if variances[size] >= _NEARLY_ALL * most)
        return size if size == 1 else min(2 * size, max(sizes))


def _in_blocks(loci: Loci, order: _Order, size: int | np.ndarray, signs: np.ndarray, message: messages.Message) -> Loci:
    blocks, unlinked = order.blocks(size), len(loci) / max(order.variance(signs, size), 1)
    remark = message(blocks=counted(blocks.max() + 1, "block"), size=int(np.median(size)), unlinked=unlinked)
    return replace(loci, blocks=blocks).remarked(remark)


def _genome_sizes(order: _Order, shown: np.ndarray) -> np.ndarray:
    """For each locus. A chromosome with a long tract has its own, so that it does not set that of all the others."""
    sizes, left = np.ones(len(order.rank), int), np.ones(len(order.rank), bool)
    sizes[:] = size = order.ample_size(signs := _standardized(shown))
    while size >= _FAR_LONGER:
        blocks = order.among(left).blocks(size)
        squares = sum(np.bincount(blocks, row) ** 2 for row in signs)
        left = left & (order.chromosome != order.chromosome[left][np.argmax(blocks == np.argmax(squares))])
        if 2 * left.sum() < len(left):
            break
        needed = order.among(left).ample_size(signs := _standardized(shown[:, left]))
        if _FAR_LONGER * needed > min(size, left.sum() / _AMPLE_BLOCKS):  # too few loci could show no long blocks
            break
        sizes[left] = size = needed
    return sizes


def _in_genome_blocks(loci: Loci) -> Loci:
    order, shown = _Order.in_genome(loci), _Clades.of(loci).shown
    if (sizes := _genome_sizes(order, shown)).max() == 1:
        return loci.remarked(messages.UNLINKED())
    return _in_blocks(loci, order, sizes, _standardized(shown), messages.GENOME_BLOCKS)


def _along(loci: Loci, clades: _Clades, rank: np.ndarray) -> Loci | None:
    """In blocks of neighbours by `rank`, if those are alike, and enough so to raise a variance."""
    correlations = _Correlations.of(clades.among(np.unique(rank, return_index=True)[1]).leanings())
    if not (reach := correlations.reach()):
        return None
    order, signs = _Order(np.zeros_like(rank), rank), _standardized(clades.shown)
    fewest = FEWEST_BLOCKS if correlations.at[1] > _MUCH else _AMPLE_BLOCKS  # a faint likeness is not worth the power
    size = min(max(2 * reach, order.ample_size(signs)), max(len(correlations.at) // fewest, 2))
    return _in_blocks(loci, order, size, signs, messages.ORDER_BLOCKS) if order.variance(signs, size) > 1 else None


def _in_blocks_of_input(loci: Loci) -> Loci:
    """Windows that were written as they were finished may still have their order in their names."""
    clades, rank = _Clades.of(loci), np.arange(len(loci))
    by_name = np.array(sorted(range(len(loci)), key=lambda at: natural_order(loci.names[at])))
    ranks = [] if (by_name == rank).all() or _is_sorted(loci, clades, by_name) else [np.argsort(by_name)]
    if not (loci.is_sorted or _is_sorted(loci, clades, rank)):
        if period := _Correlations.of(clades.leanings()).period():
            loci = replace(loci, blocks=rank % period).remarked(messages.SERIES_REPEATS(period=period))
        ranks = [rank % period] if period else [rank, *ranks]
    return next((found for each in ranks if (found := _along(loci, clades, each)) is not None), loci)


def in_needed_blocks(loci: Loci) -> Loci:
    """By their positions, or else by their order or their names. The pieces of a family are a block already."""
    if loci.blocks is not None:
        return loci
    if _has_positions(loci):
        return _in_genome_blocks(loci)
    is_series = len(loci) >= _FEWEST_LOCI and np.ptp(loci.weights) == 0  # and no list of topologies with their counts
    return _in_blocks_of_input(loci) if is_series else loci
