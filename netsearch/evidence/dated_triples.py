"""The likelihood of a triple's topology, inner edge and tips, under a dated tree and its three ways to gene flow.

A locus follows one of two dated trees, and its two times of coalescence are integrated on a grid. The roots of its
lengths have normal errors, and an inner edge that its error takes below zero shows as another topology. The loci are
counted in cells, so a fit costs the same for any number of them. docs/method.md has the model.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from netsearch.evidence.paths import QuartetLengths
from netsearch.noise.strength import quantiles
from netsearch.reconcile.kernels.normal_cells import fill_normal_cells
from netsearch.reconcile.resampling import Units
from netsearch.results.statistics import GHOST, INFLOW, OUTFLOW, SISTERS, TREE

# Finer in the tails, which would otherwise pass for a ghost.
_CUTS = np.array([0, 0.03, 0.1, 0.25, 0.45, 0.65, 0.82, 0.93, 0.98, 0.997, 1])
_SHARES, _MIDDLES = np.diff(_CUTS), (_CUTS[1:] + _CUTS[:-1]) / 2
_WAITS = -np.diff(np.append((1 - _CUTS[:-1]) * (1 - np.log(1 - _CUTS[:-1])), 0)) / _SHARES
_FIRST, _LAST = np.divmod(np.arange(len(_SHARES) ** 2), len(_SHARES))  # each genealogy's two waits
_BOTH_SHARES = _SHARES[_FIRST] * _SHARES[_LAST]
_TIP_CELLS = [0.005, 0.015, 0.035, 0.07, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98]
_INNER_CELLS = [0.08, 0.18, 0.3, 0.45, 0.6, 0.75, 0.86, 0.94, 0.98]
_ODD = 0.003  # the share of the loci that may be anywhere
_LEAST_NOISE = np.array([1e-3, 2e-3])[:, None, None]  # the grid is no finer
_START = np.array([-0.4, 0.5, -1.2, -4.5, -5.0, -1.8, 0.0])
_BOUNDS = [(-5, 2), (-5, 6), (-6, 2), (-9, 0), (-9, 0), (-5, 1), (-5, 4)]
_SHARE = 5  # its place among the parameters
_DRAWS, _VAGUE = 2000, 0.25  # a parameter that the loci leave open gets this precision
_STEP = 1e-7  # for the slopes of the grid, which is cheap beside the cells
_STEPS = _STEP * np.eye(len(_START), len(_START) + 1, 1)[..., None]


class Cells(NamedTuple):
    """`cell[draw, locus]` is a place in a table of topologies, inner edges and mean tips, or -1.

    Lengths are in `unit`, and the two kinds of `bounds` are their roots. An unresolved locus has a fourth topology.
    """

    cell: np.ndarray
    inner_bounds: np.ndarray
    tip_bounds: np.ndarray
    unit: float

    @property
    def shape(self) -> tuple[int, int, int]:
        return 4, len(self.inner_bounds) - 1, len(self.tip_bounds) - 1

    def counts(self, weights: np.ndarray) -> np.ndarray:
        """An unresolved locus counts a third for each topology."""
        each = np.broadcast_to(weights / len(self.cell), self.cell.shape)[self.cell >= 0]
        table = np.bincount(self.cell[self.cell >= 0], each, np.prod(self.shape)).reshape(self.shape)
        return np.asarray(table[:3] + table[3] / 3)

    def by_locus(self, table: np.ndarray) -> np.ndarray:
        """Each locus's mean over its draws of a value for each cell."""
        values = np.append(np.concatenate([table, table.mean(axis=0, keepdims=True)]), 0)
        return np.asarray(values[self.cell].mean(axis=0))


def relative_rates(height: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """From the distance to the outer taxon, as far as the heights go with that."""
    logs, heights = np.log(reach + 1e-3 * np.median(reach) + 1e-30), np.log(height + 0.05 * np.median(height) + 1e-30)
    logs -= np.median(logs)
    slope = np.cov(logs, heights)[0, 1] / max(float(logs.var()), 1e-12)
    return np.asarray(np.exp(np.clip(slope, 0, 1) * logs))


def cells_of(draws: Sequence[QuartetLengths], weights: np.ndarray) -> Cells:
    vote, inner, _, height, reach, *_ = (np.array(each, float) for each in zip(*draws))
    is_known = ~np.isnan(height)
    vote, inner, height, own = (
        vote[is_known],
        inner[is_known],
        height[is_known],
        np.broadcast_to(weights, vote.shape)[is_known],
    )
    rates = relative_rates(height, reach[is_known])
    unit = quantiles(height / rates, own, [0.5])[0] or 1.0
    # Not the height, whose error is partly the inner edge's. Taken for independent, that turns inflow into outflow.
    inner, tips = (np.round(np.sqrt(np.maximum(each, 0) / rates / unit), 6) for each in (inner, height - 2 * inner / 3))
    inner_bounds = np.unique([0, *quantiles(np.where(inner > 0, inner, np.nan), own, _INNER_CELLS), np.inf])
    tip_bounds = np.unique([-np.inf, *quantiles(tips, own, _TIP_CELLS), np.inf])
    found = Cells(np.full(is_known.shape, -1), inner_bounds, tip_bounds, unit)
    places = (
        np.searchsorted(bounds, each, "right") - 1 for bounds, each in ((inner_bounds, inner), (tip_bounds, tips))
    )
    found.cell[is_known] = np.ravel_multi_index((np.where(inner > 0, vote % 3, 3).astype(int), *places), found.shape)
    return found


class Times(NamedTuple):
    """The sisters split at `young`, and from the third at `old`. With gene flow a `share` of the loci has the `second`.

    `size` is the mean wait for two lineages to meet.
    """

    young: np.ndarray
    old: np.ndarray
    size: np.ndarray
    share: np.ndarray
    second: tuple[np.ndarray, np.ndarray]

    @staticmethod
    def of(vector: np.ndarray, history: str) -> "Times":
        old, size, (part, share, when) = np.exp(vector[0]), np.exp(vector[2]), 1 / (1 + np.exp(-vector[[1, 5, 6]]))
        young = old * part
        second = {INFLOW: (old * when, old), OUTFLOW: (young * when, young), GHOST: (old, old / when)}
        return Times(young, old, size, share * (history != TREE), second.get(history, (young * when, old)))


def _genealogies(share: np.ndarray, young: np.ndarray, old: np.ndarray, size: np.ndarray) -> np.ndarray:
    """[chance, first meeting, last meeting; vector; genealogy] in one dated tree. Early pairs meet before `old`."""
    early, chances = 1 - np.exp((young - old) / size), share * _BOTH_SHARES
    first, late = young - size * np.log(1 - early * _MIDDLES)[:, _FIRST], old + size * _WAITS[_FIRST] / 3
    wait = size * _WAITS[_LAST]
    return np.concatenate([[chances * early, first, old + wait], [chances * (1 - early), late, late + wait]], axis=2)


def _grid(vectors: np.ndarray, history: str) -> np.ndarray:
    """[chance, mean and spread of the inner edge, those of the mean tip; vector; genealogy]."""
    times, (count, spread) = Times.of(vectors, history), np.exp(vectors[3:5]) + _LEAST_NOISE
    trees = [(1 - times.share, (times.young, times.old)), (times.share, times.second)][: 1 + (history != TREE)]
    chance, first, last = np.concatenate([_genealogies(share, *splits, times.size) for share, splits in trees], axis=2)
    inner, tips = last - first, (2 * first + last) / 3
    return np.array([chance, *np.sqrt([inner, count + spread * inner, tips, (count + spread * tips) / 3])])


@cache
def _topologies(history: str, is_mirrored: bool) -> np.ndarray:
    """[genealogy, topology, error keeps the sign or not]: the chance that each is shown."""
    partner = [0, 0.5, 0.5] if is_mirrored else [0, 1, 0]
    joined = np.array([[1, 0, 0], [1 / 3] * 3, [1, 0, 0] if history == SISTERS else partner, [1 / 3] * 3])
    kept = np.repeat(joined[: 2 + 2 * (history != TREE)], len(_SHARES) ** 2, axis=0)
    return np.stack([kept, (1 - kept) / 2], axis=2)


def _normal_cells(bounds: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[chance, its slope by the mean, and by the spread; genealogy; cell]."""
    cells = np.empty((3, len(mean), len(bounds) - 1))
    fill_normal_cells(bounds, np.ascontiguousarray(mean), np.ascontiguousarray(spread), cells)
    return cells


class Model(NamedTuple):
    """One that `is_mirrored` gives half of its gene flow to either sister, and so is blind to which has it."""

    cells: Cells
    counts: np.ndarray
    history: str
    is_mirrored: bool = False

    def _evaluated(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance of each cell, and the slopes of the log-likelihood."""
        grid = _grid(vector[:, None, None] + _STEPS, self.history)
        chance, inner, inner_spread, tips, tip_spread = grid[:, 0]
        kept, turned = (_normal_cells(self.cells.inner_bounds, sign * inner, inner_spread) for sign in (1, -1))
        turned[1] *= -1
        inside, shown = np.stack([kept, turned], axis=2), _topologies(self.history, self.is_mirrored)
        across = (shown @ inside[0]).reshape(len(chance), -1)
        up = _normal_cells(self.cells.tip_bounds, tips, tip_spread)
        table = (1 - _ODD) * (across.T @ (up[0] * chance[:, None])) + _ODD / self.counts.size
        ratios = (1 - _ODD) * self.counts.reshape(table.shape) / table
        by_sign = shown.transpose(0, 2, 1) @ (up[0] @ ratios.T).reshape(len(chance), 3, -1)
        by_inner = np.einsum("kgsc,gsc->kg", inside, by_sign)
        by_tips = np.einsum("kgc,gc->kg", up[1:], across @ ratios)
        slopes = np.concatenate([by_inner[:1], by_inner[1:] * chance, by_tips * chance])
        changes = np.einsum("kg,kvg->v", slopes, grid[:, 1:] - grid[:, :1])
        return table.reshape(self.counts.shape), changes / _STEP

    def logs(self, vector: np.ndarray) -> np.ndarray:
        return np.log(self._evaluated(vector)[0])

    def value(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        table, slopes = self._evaluated(vector)
        return float(np.vdot(self.counts, np.log(table))), slopes

    def fit(self, start: np.ndarray = _START, held: Mapping[int, tuple[float, float]] | None = None) -> "Fitted":
        """Some parameters may be `held` within other bounds."""
        from scipy.optimize import fmin_l_bfgs_b

        scale = np.sqrt(self.counts.sum())

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = self.value(scaled / scale)
            return -value, -slopes / scale

        bounds = np.array([(held or {}).get(at, each) for at, each in enumerate(_BOUNDS)]) * scale
        enough = 1e-2 / (7 * scale**2) / np.finfo(float).eps
        best, value, _ = fmin_l_bfgs_b(loss, np.clip(start * scale, *bounds.T), bounds=bounds, factr=enough, maxiter=60)
        return Fitted(self, best / scale, -float(value))


class Fitted(NamedTuple):
    model: Model
    vector: np.ndarray
    value: float

    @property
    def times(self) -> Times:
        return Times.of(self.vector, self.model.history)

    @property
    def logs(self) -> np.ndarray:
        return self.model.logs(self.vector)

    def plausible(self, units: Units) -> Times:
        """Draws of the parameters, as the scatter of the units' slopes allows."""
        logs, steps = self.logs, _STEP * np.eye(len(self.vector))
        slopes = (
            np.array([self.model.cells.by_locus(self.model.logs(self.vector + each) - logs) for each in steps]) / _STEP
        )
        deviations = units.deviations(slopes)
        inverse = np.linalg.inv((slopes * units.weights) @ slopes.T + _VAGUE * np.eye(len(slopes)))
        covariance = inverse @ ((deviations * units.copies) @ deviations.T + _VAGUE * np.eye(len(slopes))) @ inverse
        vectors = np.random.default_rng(0).multivariate_normal(self.vector, covariance, _DRAWS, method="cholesky")
        return Times.of(vectors.T, self.model.history)

    def with_flow(self, history: str, is_mirrored: bool = False, least_share: float = 0.0) -> "Fitted":
        """From the fit of a tree."""
        held = {_SHARE: (np.log(least_share / (1 - least_share)), _BOUNDS[_SHARE][1])} if least_share else {}
        start = np.append(self.vector[:_SHARE], _START[_SHARE:])
        return self.model._replace(history=history, is_mirrored=is_mirrored).fit(start, held)
