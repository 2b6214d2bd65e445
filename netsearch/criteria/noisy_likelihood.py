"""The criterion `ml` for estimated gene trees, whose edges may be noise. docs/method.md has the model."""

import copy
import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from netsearch.criteria.base import Exact, LocusRows, Scored, Trial
from netsearch.criteria.laps import Course, UnrootedCourse
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.precision import LOOSE, Precision
from netsearch.criteria.rootings import LikelyRootings
from netsearch.criteria.sketching import Sketcher
from netsearch.errors import InputError
from netsearch.loci import Loci, scattered
from netsearch.network import Network
from netsearch.noise.pilot import Pilot
from netsearch.noise.rates import EdgeClass, TreeError
from netsearch.noise.readings import Readings, choose_readings
from netsearch.noise.strength import Strengths
from netsearch.reconcile.certified import Certified, locus_logs
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.mixture import Mixture, fitted_rates
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.triples import Triples
from netsearch.start import fitted_starting_tree, starting_tree

_PILOT_LOCI = 300  # they give a species tree's lengths to about a tenth, which is enough to rank readings
_PILOT_WEAKEST = 0.3  # edges weaker than this are left out of the pilot's fit, where they would shorten every length
_PILOT_LENGTHS = (0.05, 3.0)  # a longer edge would make the pilot too sure that what crosses it is noise
_DECIMALS = 6
_PATIENCE = 600_000_000  # the choice of readings blurs a score far more than a wider bound does
# Discordant gene tree edges are short, so more of them are noise than of the others, and what is left looks more
# concordant than the truth. The excess grows with the share of noise, and in simulations levels off here.
_MOST_STRETCH = 0.15


def _as_rooted(loci: Loci) -> Loci:
    return loci.with_shapes(loci.trees, np.zeros(len(loci.trees), bool)) if loci.unrooted.any() else loci


def _oriented(strengths: Strengths) -> Strengths:
    """Unrooted trees written from a likely root, since the pilot scores each reading at that root alone."""
    loci = strengths.loci
    if not loci.unrooted.any():
        return strengths
    quartets = Quartets(strengths.collapsed(strengths.is_zero))
    tree = fitted_starting_tree(loci.species, quartets, quartets.counts)
    rootings = LikelyRootings(loci, tree)
    return Strengths(loci.with_shapes(rootings.likeliest(rootings.place(tree)), loci.unrooted))


def _pilot(strengths: Strengths, resolved: Loci, budget: Budget) -> Pilot:
    resolved, triples = _as_rooted(resolved), Triples(resolved)
    firm = _as_rooted(strengths.collapsed(strengths.strength < _PILOT_WEAKEST))
    # The sample goes by the trees and not by their places, so that the order of the loci changes nothing.
    ordered = np.argsort([firm.trees[tree] for tree in firm.samples.column], kind="stable")
    chosen = np.isin(np.arange(len(firm)), ordered[np.argsort(scattered(len(firm)))[:_PILOT_LOCI]])
    sample = Sketcher(firm.reweighted(firm.weights * chosen))
    tree = sample.sketch(starting_tree(firm.species, triples, triples.count(resolved)), None, budget, LOOSE).network
    lengths = [round(float(np.clip(edge.length or 0, *_PILOT_LENGTHS)), 2) for edge in tree.edges]
    return Pilot(tree.with_parameters(lengths, [None] * len(lengths)), resolved, budget)


def _scaled(network: Network, factor: float) -> Network:
    lengths = [edge.length and edge.length * factor for edge in network.edges]
    return network.with_parameters(lengths, [edge.gamma for edge in network.edges])


def _median(values: np.ndarray) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None


class _Stretched(Recording):
    """A recording in which the gene trees see every length times a factor."""

    def __init__(
        self,
        factors: np.ndarray,
        network: Network,
        loci: Loci,
        readings: Readings,
        reference: np.ndarray,
        budget: Budget,
        pruning: Pruning,
    ) -> None:
        super().__init__(network, loci, reference * factors, budget, *pruning, readings.coefficients)
        self.factors = factors

    def evaluate(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = super().evaluate(vector * self.factors)
        return value, gradient * self.factors

    def information(self, vector: np.ndarray) -> np.ndarray:
        return super().information(vector * self.factors) * self.factors**2

    def locus_logs(self, vector: np.ndarray) -> np.ndarray:
        return super().locus_logs(vector * self.factors)


class NoisyLikelihood(Likelihood):
    words = Likelihood.words._replace(
        method=f"{Likelihood.words.method}, allowing each gene tree edge to be noise at a rate fitted for its support "
        "and length"
    )

    final = Precision(Pruning(1e-4, 1e-7), 4.0, 1e-4)  # the choice of readings blurs the score by far more

    def __init__(self, strengths: Strengths, longest: float, budget: Budget, width: int | None = None) -> None:
        loci = strengths.loci
        if len(loci.samples.row) > len(loci):
            raise InputError(
                "--tree-error fit needs one tree for each locus; a sample of trees shows its own doubt. "
                "Give each locus's best tree, or use --tree-error none."
            )
        super().__init__(replace(loci, branches=None), longest)
        strengths = _oriented(strengths)
        self._resolved = strengths.collapsed(strengths.is_zero)
        self.readings = choose_readings(strengths, _pilot(strengths, self._resolved, budget), width)
        classes, measures = strengths.classes(), strengths.measures
        self.edge_classes = [
            EdgeClass(int(each.sum()), _median(measures.support[each]), _median(measures.length[each]), 1.0)
            for each in (classes == kind for kind in np.unique(classes))
        ]
        self.stretch = 1.0
        self.rough_noisy_edges = self._tree_error(self.readings.first_rates).noisy_edges
        self.stretch = round(1 + min(self.rough_noisy_edges, _MOST_STRETCH), 2)
        self._digest = hashlib.sha256(loci.digest.encode() + classes.tobytes()).hexdigest()

    @property
    def digest(self) -> str:
        return self._digest

    @property
    def guide_loci(self) -> Loci:
        return self._resolved

    @property
    def scored_loci(self) -> Loci:
        return self.readings.loci

    @property
    def is_misspecified(self) -> bool:
        return True

    def reweighted(self, weights: np.ndarray) -> Self:
        other = copy.copy(self)
        for name in ("subtrees", "_pilot", "_rootings", "_course", "_best_logs"):
            other.__dict__.pop(name, None)
        other.loci, other._resolved = self.loci.reweighted(weights), self._resolved.reweighted(weights)
        other.readings = self.readings.reweighted(weights)
        return other

    def layout(self, network: Network) -> Layout:
        return Layout(network, self.readings.first_rates)

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        factors = np.ones(len(reference))
        factors[self.layout(network).lengths] = self.stretch
        return _Stretched(factors, network, self.fitted_loci(network), self.readings, reference, budget, pruning)

    @cached_property
    def _course(self) -> Course | UnrootedCourse:
        """The laps have one reading for each locus, and only what comes through them is fitted on all."""
        loci, longest = self.readings.one_each, self.longest * self.stretch
        if loci.unrooted.any():
            return UnrootedCourse(LikelyRootings(loci, self._pilot), longest)
        return Course(Sketcher(loci, longest))

    def trial(
        self, lap: int, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget
    ) -> Trial:
        near, to_beat = (each and _scaled(each, self.stretch) for each in (neighbour, best.network if best else None))
        found = self._course.trial(self.laps[lap], network, near, to_beat, budget)
        return found._replace(network=_scaled(found.network, 1 / self.stretch))

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        """The rates are fitted to the network as it stands."""
        readings, rates = self.readings, self.readings.first_rates
        loci = self.fitted_loci(network) if tolerance else readings.loci

        def mixed(topologies: Certified) -> Mixture:
            nonlocal rates
            rates = np.round(fitted_rates(loci, topologies.logs, readings.coefficients, rates), _DECIMALS)
            return Mixture(loci, topologies.logs, readings.coefficients.logs(rates))

        brief = replace(budget, patience=min(budget.patience, _PATIENCE))
        logs, bounds = locus_logs(_scaled(network, self.stretch), loci, brief, tolerance, mixed)
        return Exact(float(logs @ self.loci.weights), logs, float(bounds.max()), self._tree_error(rates))

    def _tree_error(self, rates: np.ndarray) -> TreeError:
        fitted = dict(zip(self.readings.fitted_classes, rates.tolist()))
        classes = [each._replace(rate=fitted.get(kind, 1.0)) for kind, each in enumerate(self.edge_classes)]
        noisy = sum(each.edges * each.rate for each in classes) / max(1, sum(each.edges for each in classes))
        return TreeError(round(noisy, _DECIMALS), float(rates[-1]), self.stretch, classes)

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        error = self.score(network, budget).tree_error
        assert error
        rates = [*(error.rates[kind].rate for kind in self.readings.fitted_classes), error.bad_loci]
        return Likelihood(self.readings.at_rates(np.array(rates))).trace(_scaled(network, self.stretch), budget)

    def score_as_true(self, network: Network, budget: Budget) -> float | None:
        try:
            return Likelihood(self.loci).score(network, budget).score
        except TooCostly:
            return None
