"""The criterion `ml`: the probability of the gene trees' topologies."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from netsearch.criteria.approximate import Fitter
from netsearch.criteria.base import Criterion, Exact, Interval, LocusRows, Scored, Screen, Words, rounded
from netsearch.criteria.precision import BLURRED, CLOSE, FINAL, LOOSE, PROFILE
from netsearch.criteria.profiles import Profile, Sandwich
from netsearch.criteria.rootings import LikelyRootings
from netsearch.criteria.screening import Places, Posterior
from netsearch.graph.naming import minor_edges
from netsearch.loci import Loci
from netsearch.moves.semidirected import rerooted
from netsearch.network import Network
from netsearch.reconcile.certified import locus_logs
from netsearch.reconcile.confounding import confounded
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.kernels.usage import EXPECTED, SOME
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.posterior import locus_usage
from netsearch.reconcile.resampling import Units
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.reconcile.start import fitted_starting_tree
from netsearch.reconcile.subsets import Subsets

_NEUTRAL_LENGTH = 1.5
_SETTLED = 0.5  # a final fit is recorded again until it gains less than this
_WORK_OF_A_MOMENT = 30_000_000  # a run that must stop takes a wider bound past this work


class Likelihood(Fitter, Criterion):
    name, is_likelihood, default_rule = "ml", True, "evidence"
    words = Words(
        "log-likelihood",
        "maximum likelihood under the multispecies network coalescent, computed with ancestral configurations "
        "(Yu and Nakhleh 2012)",
    )
    final, _FITTED = FINAL, ("_scouts",)
    layout, reweighted = Criterion.layout, Criterion.reweighted

    @property
    def scored_loci(self) -> Loci:
        """The trees that the engine scores."""
        return self.loci

    @property
    def kinds(self) -> np.ndarray:
        """Each locus's place among the `scored_loci`."""
        return np.arange(len(self.loci))

    @property
    def is_misspecified(self) -> bool:
        """Whether the likelihood is known to be only roughly that of the data."""
        return self.loci.blocks is not None

    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        fit = self.sound_fit(network, neighbour, budget, BLURRED)
        return Scored(fit.value, fit.network, fit.work, per_locus=fit.logs)

    def fits_from(self, starts: Sequence[Network], budget: Budget) -> list[Scored]:
        """One recording serves all, since it is made where no edge is long and no parent is favoured."""
        layout = self.layout(starts[0])
        vectors = [self.layout(each).vector() for each in starts]
        neutral = vectors[0].copy()
        neutral[layout.lengths], neutral[layout.gammas] = np.minimum(neutral[layout.lengths], _NEUTRAL_LENGTH), 0.5
        shared = self.recorded(layout, [neutral], budget, BLURRED)
        moved = (
            shared._replace(vector=each, information=layout.rescaled(shared.information, neutral, each))
            for each in vectors
        )
        return [Scored(fit.value, fit.network) for fit in (self.improved(each, BLURRED) for each in moved)]

    @cached_property
    def _pilot(self) -> Network:
        return fitted_starting_tree(self.loci.species, self.subtrees, self.subtrees.count(self.surrogate_loci))

    @cached_property
    def _rootings(self) -> LikelyRootings:
        return LikelyRootings(self.scored_loci, self._pilot)

    def fitted_loci(self, network: Network) -> Loci:
        """The trees that a fit scores."""
        return self._rootings.likely(network) if self.loci.unrooted.any() else self.scored_loci

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return Recording(network, self.fitted_loci(network), reference, budget, *pruning)

    def sampled(self, kept: np.ndarray) -> Self:
        other = super().sampled(kept)
        other.__dict__["_pilot"] = self._pilot
        return other

    def _root_place(self, network: Network) -> int:
        return self._rootings.place(network) if self.loci.unrooted.any() else 0

    def _posterior(self, root_place: int) -> Posterior:
        tree = rerooted(self._rootings.pilot, root_place) if self.loci.unrooted.any() else self._pilot
        fit = self.approximate_fit(tree, None, Budget(), LOOSE)
        return Posterior(fit.network, Subsets(fit.recording.mixture(fit.vector).rooted_trees()), self.kinds)

    def screen(self) -> Screen:
        return Places(self, self._root_place, self._posterior).estimate

    def optimize(self, network: Network, budget: Budget) -> Network:
        layout = self.layout(network)
        first = self.recorded(layout, [layout.vector()], budget, self.final)
        return rounded(self.settled(first, budget, self.final, _SETTLED).network)

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        logs, bounds = locus_logs(network, self.fitted_loci(network) if tolerance else self.loci, budget, tolerance)
        return Exact(float(logs @ self.loci.weights), logs, float(bounds.max()))

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        final = rounded(network)
        return final, self.score(final, replace(budget, patience=_WORK_OF_A_MOMENT))

    def capacities(self, network: Network) -> list[int]:
        return lineage_capacities(network, self.loci)

    def parameters(self, network: Network) -> int:
        return super().parameters(network) - confounded(network, self.loci)

    def gamma_interval(self, network: Network, edge: int, budget: Budget) -> Interval:
        _, layout, best, free, information, recording = self.approximate_fit(network, None, budget, PROFILE)
        profile = Profile(recording.evaluate, layout, best, free, information, self.longest, PROFILE.enough)
        sandwich = Sandwich(recording.locus_logs, Units(self.loci), 1.0) if self.is_misspecified else None
        found = profile.interval(edge, sandwich)
        recording.release()  # scipy's root finder leaves a cycle, which would hold the tapes of every reticulation
        return found

    def by_locus(self, network: Network, near: Network | None, budget: Budget) -> tuple[Network, np.ndarray]:
        fit = self.approximate_fit(network, near, budget, CLOSE)
        return rounded(fit.network), fit.logs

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
