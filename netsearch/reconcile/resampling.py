"""The independent units of the data, on which every resample, fold, standard error and z rests.

A unit is a block of neighbouring loci if there are blocks. Otherwise a locus is as many units as its weight rounds to,
and at least one, which share its weight.
"""

from functools import lru_cache

import numpy as np

from netsearch.loci import Loci

_MOST_LISTED = 2_000_000  # units that are dealt out one by one; more would fill the memory
_MANY_KINDS = 500  # with this many different units a resampled sum is as good as normal
_FEW_UNITS = 1000  # one table of draws then serves every region of a study
_DECIMALS = 9


@lru_cache(maxsize=1)
def _times_drawn(units: int, replicates: int) -> np.ndarray:
    drawn = np.random.default_rng(0).integers(units, size=(replicates, units)) + units * np.arange(replicates)[:, None]
    return np.bincount(drawn.reshape(-1), minlength=drawn.size).reshape(drawn.shape).astype(float)


class Units:
    """Units come in groups of equal ones: a group is a block, or a locus. `copies` has the units in each."""

    def __init__(self, loci: Loci) -> None:
        self.weights, self.has_blocks, self.is_table = loci.weights, loci.blocks is not None, bool(loci.table)
        if loci.blocks is None:
            self.group_of = np.arange(len(loci))
            self.copies = np.maximum(np.rint(loci.weights), 1).astype(np.int64)
        else:
            self.group_of = np.unique(loci.blocks, return_inverse=True)[1]
            self.copies = np.ones(self.group_of.max() + 1, np.int64)
        self.count = int(self.copies.sum())
        self.weight_in_unit = loci.weights / self.copies[self.group_of]

    @property
    def tag(self) -> str:
        """For the names of stored results, which must not be reused when the units change."""
        return "" if self.count == len(self.weights) == len(self.copies) else f" in {self.count} units"

    def _weights_of(self, copies: np.ndarray) -> np.ndarray:
        return self.weight_in_unit * copies[self.group_of]

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """The loci's weights in one bootstrap resample."""
        return self._weights_of(generator.multinomial(self.count, self.copies / self.count))

    def parts(self, count: int, seed: int) -> list[np.ndarray]:
        """The loci's weights in each of some random parts of like size."""
        generator = np.random.default_rng([seed, count])
        if self.count > _MOST_LISTED:
            return list(map(self._weights_of, generator.multinomial(self.copies, np.full(count, 1 / count)).T))
        part, group = generator.permutation(self.count) % count, np.repeat(np.arange(len(self.copies)), self.copies)
        return [self._weights_of(np.bincount(group[part == each], minlength=len(self.copies))) for each in range(count)]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From values for the loci, along the last axis, to those for one unit of each group."""
        weighted = values * self.weight_in_unit
        if not self.has_blocks:
            return weighted
        order = np.argsort(self.group_of, kind="stable")
        return np.add.reduceat(weighted[..., order], np.flatnonzero(np.diff(self.group_of[order], prepend=-1)), axis=-1)

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """`sums`, less what the mean would give."""
        return self.sums(values - np.expand_dims(values @ self.weights / self.weights.sum(), -1))

    def variance(self, values: np.ndarray) -> np.ndarray:
        """Of the weighted total, along the last axis."""
        return self.deviations(values) ** 2 @ self.copies * self.count / max(self.count - 1, 1)

    def inflation(self, values: np.ndarray) -> float:
        """How many times the variance of a total is what independent loci would give it; at least 1."""
        alone = float((values - values @ self.weights / self.weights.sum()) ** 2 @ self.weights)
        return max(1.0, float(self.variance(values)) / alone) if self.has_blocks and alone else 1.0

    def least_p(self, values: np.ndarray) -> float:
        """The chance that all the units that carry a total would lean one way: no test of it can be surer."""
        sizes = np.abs(self.sums(values))
        return 0.5 ** float((sizes @ self.copies) ** 2 / (sizes**2 @ self.copies)) if sizes.any() else 1.0

    def z(self, votes: np.ndarray) -> float:
        """A total in standard errors, if each unit's vote has the mean 0."""
        sums = self.sums(votes)
        spread = np.sqrt(sums**2 @ self.copies)
        return float(sums @ self.copies / spread) if spread else 0.0

    def resampled_deviations(self, values: np.ndarray, replicates: int) -> np.ndarray:
        """A row for each resample: how far each row of `values` totals from its own total.

        The draws depend on neither a seed nor the order of the loci.
        """
        kinds, kind_of = np.unique(np.round(self.deviations(values), _DECIMALS).T, axis=0, return_inverse=True)
        copies, generator = np.bincount(kind_of.reshape(-1), self.copies), np.random.default_rng(0)
        if len(kinds) <= _MANY_KINDS and self.count <= _FEW_UNITS:
            return np.asarray(_times_drawn(self.count, replicates) @ np.repeat(kinds, copies.astype(int), axis=0))
        if len(kinds) <= _MANY_KINDS:
            return generator.multinomial(self.count, copies / self.count, replicates) @ kinds
        factor = np.linalg.qr(kinds * np.sqrt(copies)[:, None], mode="r")
        return generator.standard_normal((replicates, len(factor))) @ factor
