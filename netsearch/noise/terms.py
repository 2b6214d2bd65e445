"""The configurations of the gene trees as the terms of a sum, and how far such a sum may be from the whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci, SparseRows
from netsearch.noise.drawing import Draw
from netsearch.noise.faults import BAD_LOCUS, STRAY_ROOT, Fault
from netsearch.noise.soft_trees import SoftTree
from netsearch.reconcile.mixture import Coefficients, Mixture


class TreeDraws(NamedTuple):
    """The draws of one tree, as a `sound` locus and as a `faulty` one. It `can_have` a bad leaf, and a stray root."""

    tree: SoftTree
    faults: list[Fault]
    can_have: tuple[bool, bool]
    sound: list[Draw]
    faulty: list[Draw]

    def topology(self, draw: Draw) -> str:
        return (self.faults[draw.fault - 1].tree if draw.fault else self.tree).collapsed(draw.noise)


@dataclass(frozen=True, eq=False)
class ErrorSample:
    """`loci` has one locus for each `kind` of those `named`, whose trees are its configurations.

    `coefficients` has their weights, given the rates. For each configuration, `doubt` is the chance that it would
    not have been drawn, and `expected` its mass under the pilot if it has no fault.
    """

    named: Loci
    kind: np.ndarray
    loci: Loci
    coefficients: Coefficients
    doubt: np.ndarray
    expected: np.ndarray

    def reweighted(self, weights: np.ndarray) -> "ErrorSample":
        totals = np.bincount(self.kind, weights)
        kept, kind = totals[self.loci.samples.row] > 0, (np.cumsum(totals > 0) - 1)[self.kind[weights > 0]]
        coefficients = Coefficients(*(array[kept] for array in self.coefficients))
        loci = self.loci.reweighted(totals)
        return ErrorSample(
            self.named.reweighted(weights), kind, loci, coefficients, self.doubt[kept], self.expected[kept]
        )

    def at_rates(self, rates: np.ndarray) -> Loci:
        """The named loci, each as a sample of its configurations."""
        terms = np.split(np.arange(len(self.doubt)), self.loci.sample_starts[1:])
        rows = [terms[kind] for kind in self.kind.tolist()]
        locus, term = np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate(rows)
        samples = SparseRows(locus, self.loci.samples.column[term], np.exp(self.coefficients.logs(rates))[term])
        return replace(self.named, trees=self.loci.trees, unrooted=self.loci.unrooted, samples=samples)

    def sampling_error(self, mixture: Mixture) -> float:
        """The root mean square error of the total, from Hájek's estimate of the variance of each locus's sum.

        The logarithm of an unbiased sum is too low by half its variance, which adds up over the loci.
        """
        weights, locus = self.loci.weights, self.loci.samples.row
        shares = mixture.posteriors / weights[locus]
        found, due = (np.bincount(locus, self.doubt * each) for each in (shares * (self.expected > 0), self.expected))
        surprise = shares - self.expected * np.divide(found, due, out=np.zeros(len(due)), where=due > 0)[locus]
        variances = np.bincount(locus, self.doubt * surprise**2)
        return math.hypot(math.sqrt(weights**2 @ variances), weights @ variances / 2)


def _terms(draws: TreeDraws, fitted: list[int]) -> list[list[float]]:
    """A row for each draw: the log of its constant, its doubt, its expected mass, its hits and its misses."""
    can_be_bad, can_stray = draws.can_have
    faults, rows = [Fault(draws.tree, -1, 0.0), *draws.faults], []
    masks = [[fault.tree.mask_of([kind]) for kind in fitted] for fault in faults]
    most = max(draw.log_mass for draw in draws.sound)
    for noise, log_mass, log_weight, number in draws.sound + draws.faulty:
        tree, kind, log_fault, _ = faults[number]
        rows.append(
            [
                tree.log_share(noise) + log_weight + log_fault,
                -math.expm1(-log_weight),
                0 if number else math.exp(log_mass - most),
                *((mask & noise).bit_count() for mask in masks[number]),
                kind == BAD_LOCUS,
                kind == STRAY_ROOT,
                *((mask & ~noise).bit_count() for mask in masks[number]),
                can_be_bad and kind != BAD_LOCUS,
                can_stray and not number,
            ]
        )
    return rows


def error_sample(
    loci: Loci, draws: list[TreeDraws], tree_of: list[int], fitted: list[int], in_order: Callable[[str], str]
) -> ErrorSample:
    """`tree_of` has each locus's place among the draws, and `in_order` gives a topology as the loci would have it."""
    topologies = [[in_order(each.topology(draw)) for draw in each.sound + each.faulty] for each in draws]
    table, kind = np.array([row for each in draws for row in _terms(each, fitted)], float), np.array(tree_of)
    coefficients = Coefficients(table[:, 0].copy(), *map(np.ascontiguousarray, np.hsplit(table[:, 3:], 2)))
    kinds = loci.of_topologies([row[0] for row in topologies])
    kinds = replace(
        kinds, weights=np.bincount(kind, loci.weights), unrooted=np.array([each.tree.unrooted for each in draws])
    )
    return ErrorSample(loci, kind, kinds.with_trees(topologies), coefficients, table[:, 1].copy(), table[:, 2].copy())
