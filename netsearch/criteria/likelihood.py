"""The criterion `ml`: the probability of the gene trees' topologies."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsearch.criteria.base import Criterion, Exact, Interval, LocusRows, Scored, Words, rounded
from netsearch.criteria.fitting import borrowed_vector, maximize
from netsearch.criteria.profiles import Profile, Spread
from netsearch.criteria.racing import Race
from netsearch.graph.naming import minor_edges
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.certified import locus_logs
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.kernels.usage import EXPECTED, SOME
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.posterior import locus_usage
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.resampling import Units


class Precision(NamedTuple):
    """How a recording is pruned, the longest length at which it is made, and the gain at which its fit stops."""

    pruning: Pruning
    longest: float
    enough: float


_LOOSE = Precision(Pruning(5e-3, 1e-5), 2.5, 0.1)  # for every candidate; it loses about 0.001 a gene tree
_CLOSE = Precision(Pruning(1e-4, 1e-7), 4.0, 0.005)  # for those that contend for the lead
_FINAL = Precision(Pruning(1e-5, 1e-9), 4.0, 1e-6)  # for parameters that are printed
_PROFILE = Precision(Pruning(1e-6, 1e-9), 2.0, 0.003)  # a profile moves far from where it was recorded
_CONTENDS = 4.0  # log units within which a candidate is recorded again at its fitted parameters
_PRUNED_LOSS = 1e-4  # the share of the score that loose pruning may hide
_MOST_RECORDINGS, _SETTLED = 6, 0.05  # a final fit is recorded again until it gains less than this
_WORK_OF_A_MOMENT, _HASTY_TOLERANCE = 30_000_000, 1e-4  # a run that must stop takes a wider bound past this work
_ROUGH_TOLERANCE = 1e-3  # it loses a few tenths of a log unit in a thousand loci
_MANY_SYMBOLS = 40_000  # in the distinct gene trees: a search then takes several seconds


class _Fit(NamedTuple):
    value: float
    vector: np.ndarray
    free: np.ndarray
    information: np.ndarray
    recording: Recording


def _contender(best: Scored | None) -> float:
    """The loose value above which a candidate is fitted again, more closely."""
    return best.value - _CONTENDS - _PRUNED_LOSS * abs(best.value) if best else -np.inf


class Likelihood(Criterion):
    name, is_likelihood, default_rule, rule_in_doubt = "ml", True, "bic", "evidence"
    words = Words(
        "log-likelihood",
        "maximum likelihood under the multispecies network coalescent, computed with ancestral configurations "
        "(Yu and Nakhleh 2012)",
    )

    final = _FINAL

    @property
    def scored_loci(self) -> Loci:
        """The trees that the engine scores."""
        return self.loci

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return Recording(network, self.loci, reference, budget, *pruning)

    def _loose_fit(self, network: Network, neighbour: Network | None, budget: Budget, to_beat: float = -np.inf) -> _Fit:
        layout = self.layout(network)
        starts = [layout.vector()] + ([borrowed_vector(layout, layout.vector(), neighbour)] if neighbour else [])
        reference = starts[0].copy()
        reference[layout.lengths] = np.min(starts, axis=0)[layout.lengths]
        reference = layout.cautious(reference, _LOOSE.longest)
        recording = self.record(network, reference, budget, _LOOSE.pruning)
        start = max(starts, key=lambda vector: recording.evaluate(vector)[0]) if neighbour else starts[0]
        free = layout.free(recording.capacities)
        information = layout.rescaled(recording.information(reference), reference, start)
        value, vector = maximize(
            recording.evaluate, layout, start, free, information, self.longest, _LOOSE.enough, to_beat
        )
        return _Fit(value, vector, free, layout.rescaled(information, start, vector), recording)

    def sketch(
        self, network: Network, neighbour: Network | None, budget: Budget, to_beat: float = -np.inf
    ) -> tuple[Network, np.ndarray]:
        """The network after a loose fit, and the loci's rough log-probabilities."""
        fit = self._loose_fit(network, neighbour, budget, to_beat)
        return self.layout(network).network(fit.vector, fit.free), fit.recording.locus_logs(fit.vector)

    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        contender = _contender(best)
        fit = self._loose_fit(network, neighbour, budget, contender)
        work = fit.recording.work
        if fit.value > contender:
            fit = self._closer(network, fit, budget)
        return Scored(fit.value, self.layout(network).network(fit.vector, fit.free), work)

    def _closer(self, network: Network, loose: _Fit, budget: Budget) -> _Fit:
        layout, (_, vector, free, information, earlier) = self.layout(network), loose
        earlier.release()  # so that two tapes are never held at once
        recording = self.record(network, layout.cautious(vector, _CLOSE.longest), budget, _CLOSE.pruning)
        value, vector = maximize(recording.evaluate, layout, vector, free, information, self.longest, _CLOSE.enough)
        return _Fit(value, vector, free, information, recording)

    @cached_property
    def _race(self) -> Race:
        return Race(self)

    def far_behind(self, network: Network, neighbour: Network | None, to_beat: Scored, budget: Budget) -> Scored | None:
        return self._race.loser(network, neighbour, to_beat, budget)

    def _recorded(self, network: Network, vector: np.ndarray, precision: Precision, budget: Budget) -> _Fit:
        layout = self.layout(network)
        reference = layout.cautious(vector, precision.longest)
        recording = self.record(network, reference, budget, precision.pruning)
        information = layout.rescaled(recording.information(reference), reference, vector)
        return _Fit(recording.evaluate(vector)[0], vector, layout.free(recording.capacities), information, recording)

    def optimize(self, network: Network, budget: Budget) -> Network:
        layout = self.layout(network)
        vector = layout.vector()
        for _ in range(_MOST_RECORDINGS):
            before, _, free, information, recording = self._recorded(network, vector, self.final, budget)
            value, vector = maximize(
                recording.evaluate, layout, vector, free, information, self.longest, self.final.enough
            )
            if value - before < _SETTLED:
                break
        return rounded(layout.network(vector, free))

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        logs, bounds = locus_logs(network, self.loci, budget, tolerance)
        return Exact(float(logs @ self.loci.weights), logs, float(bounds.max()))

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        final = rounded(network)
        try:
            return final, self.score(final, replace(budget, work=_WORK_OF_A_MOMENT))
        except TooCostly:
            return final, self.score(final, budget, _HASTY_TOLERANCE)

    def capacities(self, network: Network) -> list[int]:
        return lineage_capacities(network, self.loci)

    def is_slow(self) -> bool:
        return bool(self.scored_loci.topologies.starts[-1] > _MANY_SYMBOLS)

    @property
    def is_misspecified(self) -> bool:
        """Whether the likelihood is known to be only roughly that of the data."""
        return self.loci.blocks is not None

    def gamma_interval(self, network: Network, edge: int, budget: Budget) -> Interval:
        layout = self.layout(network)
        _, best, free, information, recording = self._recorded(network, layout.vector(), _PROFILE, budget)
        if len(layout.first_rates):
            best = maximize(recording.evaluate, layout, best, free, information, self.longest, _PROFILE.enough)[1]
        profile = Profile(recording.evaluate, layout, best, free, information, self.longest, _PROFILE.enough)
        return profile.interval(
            edge, Spread(recording.locus_logs, Units(self.loci), 1.0) if self.is_misspecified else None
        )

    def by_locus(self, network: Network, best: Scored | None, budget: Budget) -> tuple[Network, np.ndarray]:
        fit = self._loose_fit(network, best.network if best else None, budget)
        if fit.value > _contender(best):
            fit = self._closer(network, fit, budget)
        return rounded(self.layout(network).network(fit.vector, fit.free)), fit.recording.locus_logs(fit.vector)

    def roughly_by_locus(self, network: Network, budget: Budget) -> tuple[Network, np.ndarray]:
        return rounded(network), self.score(network, budget, _ROUGH_TOLERANCE).per_locus

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        logs, usage = locus_usage(network, self.loci, budget)
        columns = {}
        for tag, edge in minor_edges(network).items():
            hybrid = network.edges[edge].child
            side = network.edges_above[hybrid].index(edge)
            columns[tag] = usage[:, network.hybrid_nodes.index(hybrid), side].tolist()
        rows = [
            {
                "log_probability": log,
                "p_minor": {tag: column[locus][SOME] for tag, column in columns.items()},
                "minor_lineages": {tag: column[locus][EXPECTED] for tag, column in columns.items()},
            }
            for locus, log in enumerate(logs.tolist())
        ]
        return LocusRows(self.name, rows, "p_minor", "the posterior probability that some lineage took")
