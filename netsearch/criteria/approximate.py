"""Fitting a network's parameters on one recording of the likelihood."""

from typing import NamedTuple, Self

import numpy as np

from netsearch.basics.limits import MAX_LENGTH
from netsearch.criteria.fitting import borrowed_vector, maximize
from netsearch.criteria.precision import Precision
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.parameters import Layout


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

    def approximate_fit(
        self,
        network: Network,
        neighbour: Network | None,
        budget: Budget,
        precision: Precision,
        to_beat: float = -np.inf,
    ) -> Fit:
        """Fit from the network's own parameters or from its neighbour's, whichever are better."""
        layout = self.layout(network)
        starts = [layout.vector()] + ([borrowed_vector(layout, layout.vector(), neighbour)] if neighbour else [])
        return self.improved(self.recorded(layout, starts, budget, precision), precision, to_beat)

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

    def improved(self, fit: Fit, precision: Precision, to_beat: float = -np.inf) -> Fit:
        _, layout, start, free, information, recording = fit
        value, vector = maximize(
            recording.evaluate, layout, start, free, information, self.longest, precision.enough, to_beat
        )
        return Fit(value, layout, vector, free, layout.rescaled(information, start, vector), recording)

    def again(self, fit: Fit, budget: Budget, precision: Precision) -> Fit:
        """Record anew where a fit ended."""
        fit.recording.release()  # so that two tapes are never held at once
        return self.recorded(fit.layout, [fit.vector], budget, precision)
