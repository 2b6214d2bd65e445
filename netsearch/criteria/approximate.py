"""Fitting a network's parameters on one recording of the likelihood."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netsearch.basics.limits import MAX_LENGTH
from netsearch.criteria.fitting import borrowed_vector, maximize
from netsearch.criteria.precision import HASTY, Precision
from netsearch.loci import Loci, scattered_ranks
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.parameters import Layout

_FAR, _MOST_RECORDINGS = 50.0, 6  # log units
_SCOUTS, _SCOUTS_PAY, _LEAVES_WORTH_SCOUTS = 60, 4, 8000  # loci; among so many times more; with so many leaves in all


class Fit(NamedTuple):
    value: float
    layout: Layout
    vector: np.ndarray
    free: np.ndarray
    information: np.ndarray
    recording: Recording

    @property
    def network(self) -> Network:
        return self.layout.network(self.vector, self.free)

    @property
    def logs(self) -> np.ndarray:
        return self.recording.locus_logs(self.vector)

    @property
    def work(self) -> int:
        return self.recording.work


def _gain(first: Fit, fit: Fit) -> float:
    start, rates = first.vector.copy(), first.layout.rates
    start[rates] = fit.vector[rates]  # no network carries these, so they always start afar
    return fit.value - first.recording.value(start)


class Fitter:
    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        self.loci, self.longest = loci, longest

    def reweighted(self, weights: np.ndarray) -> Self:
        return type(self)(self.loci.reweighted(weights), self.longest)

    def sampled(self, kept: np.ndarray) -> Self:
        """The like for some of the loci."""
        return self.reweighted(self.loci.weights * kept)

    def layout(self, network: Network) -> Layout:
        return Layout(network)

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return Recording(network, self.loci, reference, budget, *pruning)

    def approximate_fit(self, network: Network, neighbour: Network | None, budget: Budget, precision: Precision) -> Fit:
        """Fit from the network's own parameters or from its neighbour's, whichever are better."""
        return self.improved(self._begun(network, neighbour, budget, precision), precision)

    def _begun(self, network: Network, neighbour: Network | None, budget: Budget, precision: Precision) -> Fit:
        layout = self.layout(network)
        starts = [layout.vector()] + ([borrowed_vector(layout, layout.vector(), neighbour)] if neighbour else [])
        return self.recorded(layout, starts, budget, precision)

    def sound_fit(self, network: Network, neighbour: Network | None, budget: Budget, precision: Precision) -> Fit:
        """`approximate_fit`, which ends near where it was pruned. Far from there a recording understates the value."""
        if len(self.loci) < _SCOUTS_PAY * _SCOUTS or len(self.loci) * self.loci.most_leaves < _LEAVES_WORTH_SCOUTS:
            return self.settled(self._begun(network, neighbour, budget, precision), budget, precision)
        few = replace(budget, work=int(2 * budget.work * _SCOUTS / len(self.loci)))
        first = self._scouts._begun(network, neighbour, few, HASTY)
        fit, start, layout = self._scouts.improved(first, HASTY), first.vector.copy(), self.layout(network)
        if (gain := _gain(first, fit)) <= len(fit.free):  # any fit to a few loci gains about half of that
            return self.settled(self.recorded(layout, [start], budget, precision), budget, precision)
        if gain > _FAR:
            fit = self._scouts.settled(self._scouts.again(fit, few, HASTY), few, HASTY)
        longest = np.maximum(start[layout.lengths], HASTY.longest)
        start[layout.lengths] = np.minimum(fit.vector[layout.lengths], longest)
        start[layout.gammas] = fit.vector[layout.gammas]
        return self.improved(self.recorded(layout, [start], budget, precision), precision)

    @cached_property
    def _scouts(self) -> Self:
        """A few of the loci, which cheaply bring a fit near its end."""
        return self.sampled(scattered_ranks(len(self.loci)) < _SCOUTS)

    def settled(self, first: Fit, budget: Budget, precision: Precision, far: float = _FAR) -> Fit:
        """A fit that has gained more than is `far` is recorded again where it ended."""
        fit = self.improved(first, precision)
        for _ in range(_MOST_RECORDINGS - 1):
            if _gain(first, fit) < far:
                break
            fit = self.improved(first := self.again(fit, budget, precision), precision)
        return fit

    def recorded(self, layout: Layout, starts: list[np.ndarray], budget: Budget, precision: Precision) -> Fit:
        """The best of some starts, not yet fitted, so that its value is unknown."""
        assert isinstance(layout.graph, Network)
        reference = starts[0].copy()
        reference[layout.lengths] = np.min(starts, axis=0)[layout.lengths]
        reference = layout.cautious(reference, precision.longest)
        recording = self.record(layout.graph, reference, budget, precision.pruning)
        start = max(starts, key=recording.value) if starts[1:] else starts[0]
        information = layout.rescaled(recording.information(reference), reference, start)
        return Fit(np.nan, layout, start, layout.free(recording.capacities), information, recording)

    def improved(self, fit: Fit, precision: Precision) -> Fit:
        _, layout, start, free, information, recording = fit
        value, vector = maximize(recording.evaluate, layout, start, free, information, self.longest, precision.enough)
        return Fit(value, layout, vector, free, layout.rescaled(information, start, vector), recording)

    def again(self, fit: Fit, budget: Budget, precision: Precision) -> Fit:
        """Record anew where a fit ended."""
        fit.recording.release()  # so that two tapes are never held at once
        return self.recorded(fit.layout, [fit.vector], budget, precision)
