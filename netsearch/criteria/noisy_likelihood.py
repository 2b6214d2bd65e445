"""The criterion `ml` for estimated gene trees, whose edges may be noise. docs/method.md has the model."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netsearch.criteria.approximate import Fitter
from netsearch.criteria.base import Exact, LocusRows, Scored, rounded
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.precision import BLURRED, LOOSE, Precision
from netsearch.criteria.rootings import LikelyRootings
from netsearch.errors import InputError
from netsearch.loci import Loci, scattered
from netsearch.network import Network
from netsearch.noise.labels import nameless
from netsearch.noise.pilot import Pilot
from netsearch.noise.rates import EdgeClass, TreeError
from netsearch.noise.sampling import sample_configurations
from netsearch.noise.strength import Strengths, quantiles
from netsearch.noise.terms import ErrorSample
from netsearch.reconcile.certified import foreseen_logs, pruned_logs
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.mixture import Mixture, fitted_rates
from netsearch.reconcile.parameters import require_parameters
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.resampling import Units
from netsearch.reconcile.start import fitted_starting_tree, starting_tree
from netsearch.reconcile.triples import Triples

_PILOT_TREES = 300  # they give a species tree's lengths to about a tenth, which is enough to rank configurations
_PILOT_WEAKEST = 0.3  # edges weaker than this are left out of the pilot's fit, where they would shorten every length
_PILOT_LENGTHS = (0.05, 3.0)  # a longer edge would make the pilot too sure that what crosses it is noise
_DECIMALS = 6
_TOLERANCE, _AT_LOCI = 1e-3, 300  # pruning then loses under a log unit; with more loci it is as much tighter
_CLOSE_CALL = 0.5  # standard errors over the loci, by which the few configurations misjudge two networks by chance
# They also lean to the pilot tree, and more loci do not lessen that: by so many log units a locus, or standard errors.
_LEAN, _MOST_LEAN = 0.015, 3.0
_SAME = 0.5  # log units: networks that differ by no more than this are all but tied on any configurations


def _as_rooted(loci: Loci) -> Loci:
    return loci.with_topologies(loci.trees, np.zeros(len(loci.trees), bool)) if loci.unrooted.any() else loci


def oriented(strengths: Strengths) -> Strengths:
    """Unrooted trees written from a likely root, since the pilot scores each configuration at that root alone."""
    loci = strengths.loci
    if not loci.unrooted.any():
        return strengths
    quartets = Quartets(strengths.collapsed(strengths.is_zero))
    tree = fitted_starting_tree(loci.species, quartets, quartets.counts)
    rootings = LikelyRootings(loci, tree)
    return Strengths(loci.with_topologies(rootings.likeliest(rootings.place(tree)), loci.unrooted))


def _pilot(strengths: Strengths, resolved: Loci, budget: Budget) -> Pilot:
    resolved, triples = _as_rooted(resolved), Triples(resolved)
    firm = _as_rooted(strengths.collapsed(strengths.strength < _PILOT_WEAKEST))
    # The sample goes by the distinct trees, so that neither the order of the loci nor the form of weights matters.
    ordered = np.argsort(firm.trees)[np.argsort(scattered(len(firm.trees)))[:_PILOT_TREES]]
    sample = Fitter(firm.reweighted(firm.weights * np.isin(firm.samples.column, ordered)))
    # How a shared tape is thinned depends a little on the order of its trees.
    start = starting_tree(firm.species, triples, triples.count(resolved))
    tree = sample.approximate_fit(start, None, replace(budget, shares=False), LOOSE).network
    lengths = [round(float(np.clip(edge.length or 0, *_PILOT_LENGTHS)), 2) for edge in tree.edges]
    return Pilot(tree.with_parameters(lengths, [None] * len(lengths)), resolved, budget)


def _edge_classes(strengths: Strengths) -> list[EdgeClass]:
    classes, found = strengths.classes(), []
    for each in (classes == kind for kind in np.unique(classes)):
        medians = (quantiles(values[each], strengths.weights[each], [0.5]) for values in strengths.measures[2:4])
        support, length = (next(iter(median), None) for median in medians)
        found.append(EdgeClass(max(1, round(strengths.weights[each].sum())), support, length, 1.0))
    return found


class _Sum(NamedTuple):
    exact: Exact
    rates: np.ndarray
    error: float


class _ByKind(Recording):
    """Loci of one kind are scored once."""

    def __init__(
        self, network: Network, loci: Loci, start: np.ndarray, budget: Budget, pruning: Pruning, of: ErrorSample
    ):
        super().__init__(network, loci, start, budget, *pruning, of.coefficients)
        self.kind = of.kind

    def locus_logs(self, vector: np.ndarray) -> np.ndarray:
        return np.asarray(super().locus_logs(vector)[self.kind])


class _OnSample(Likelihood):
    """The likelihood on one choice of configurations."""

    first_rates: np.ndarray

    def __init__(self, loci: Loci, longest: float, configurations: ErrorSample, first_rates: np.ndarray) -> None:
        super().__init__(loci, longest)
        self.sample, self.first_rates = configurations, first_rates

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * min(1, _AT_LOCI / float(self.loci.weights.sum()))

    def fitted(self, start: Network, budget: Budget) -> Network:
        precision = Precision(Pruning(2 * self.tolerance, self.tolerance / 250), 4.0, 0.002)
        return rounded(self.approximate_fit(start, None, budget, precision).network)

    @property
    def scored_loci(self) -> Loci:
        return self.sample.loci

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return _ByKind(network, self.fitted_loci(network), reference, budget, pruning, self.sample)

    def _mixed(self, loci: Loci, logs: np.ndarray) -> tuple[Mixture, np.ndarray]:
        rates = np.round(fitted_rates(loci, logs, self.sample.coefficients, self.first_rates), _DECIMALS)
        return Mixture(loci, logs, self.sample.coefficients.logs(rates)), rates

    def foreseen(self, network: Network, budget: Budget) -> np.ndarray:
        """The loci's log-probabilities as `summed` has them, for a comparison that needs no bound."""
        mixture, _ = self._mixed(self.scored_loci, foreseen_logs(network, self.scored_loci, self.tolerance, budget))
        return np.asarray(mixture.locus_logs[self.sample.kind])

    def summed(self, network: Network, budget: Budget, tolerance: float | None = None) -> _Sum:
        """The rates are fitted to the network as it stands. With a `tolerance` the likely rootings must do."""
        loci = self.fitted_loci(network) if tolerance else self.scored_loci
        require_parameters(network, self.capacities(network))
        topologies = pruned_logs(network, loci, tolerance or self.tolerance, budget)
        mixture, rates = self._mixed(loci, topologies.logs)
        bound = float(mixture.locus_means(np.expm1(topologies.bounds), unsigned=True).max())
        exact = Exact(float(mixture.locus_logs @ loci.weights), mixture.locus_logs[self.sample.kind], bound)
        return _Sum(exact, rates, self.sample.sampling_error(mixture))


class NoisyLikelihood(_OnSample):
    """A search runs on a few configurations of each locus. What is printed, and any close call, rests on many."""

    words = Likelihood.words._replace(
        method=f"{Likelihood.words.method}, allowing each gene tree edge to be noise at a rate fitted for its support "
        "and length"
    )

    most_species = 40  # past this the sample of errors is too thin to be worth its cost
    _best_in_full: tuple[Network, np.ndarray] | None = None
    _FITTED = ("_best_logs", "in_full", "_best_in_full")

    def __init__(self, strengths: Strengths, longest: float, budget: Budget, width: int | None = None) -> None:
        loci = strengths.loci
        if loci.are_samples:
            raise InputError(
                "--tree-error fit needs one tree for each locus; a sample of trees shows its own doubt. "
                "Give each locus's best tree, or use --tree-error none."
            )
        self._resolved, self.edge_classes = strengths.collapsed(strengths.is_zero), _edge_classes(strengths)
        anonymous, old_leaf = nameless(loci)
        strengths = oriented(Strengths(anonymous))
        pilot = _pilot(strengths, strengths.collapsed(strengths.is_zero), budget)
        self.choice = sample_configurations(strengths, pilot, replace(loci, branches=None), old_leaf, width)
        super().__init__(replace(loci, branches=None), longest, self.choice.few, self.choice.first_rates)
        self.rough_noisy_edges = self._tree_error(self.first_rates).noisy_edges

    @cached_property
    def in_full(self) -> _OnSample:
        return _OnSample(self.loci, self.longest, self.choice.many, self.first_rates).held_to(self._floors)

    @property
    def surrogate_loci(self) -> Loci:
        return self._resolved

    @property
    def is_misspecified(self) -> bool:
        return True

    def reweighted(self, weights: np.ndarray) -> Self:
        other = self.held_to(self._floors)
        for name in ("subtrees", "_pilot", "_rootings", "rungs"):
            other.__dict__.pop(name, None)
        other.loci, other._resolved = self.loci.reweighted(weights), self._resolved.reweighted(weights)
        other.choice = self.choice.reweighted(weights)
        other.sample = other.choice.few
        return other

    @property
    def rough_loci(self) -> Loci:
        return self.choice.one_each

    def optimize(self, network: Network, budget: Budget) -> Network:
        start = self.approximate_fit(network, None, budget, LOOSE).network
        return self.in_full.fitted(start, budget)

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        """With a `tolerance` the few configurations must do.

        The spread of a sample understates its error, by about as much as the few configurations show beside the many.
        """
        few = self.summed(network, budget, tolerance)
        many = few if tolerance else self.in_full.summed(network, budget)
        understated = max(1, (many.exact.score - few.exact.score) / few.error) if few.error else 1
        return many.exact._replace(tree_error=self._tree_error(many.rates, round(many.error * understated, 2)))

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        final = rounded(network)
        return final, self.score(final, budget, LOOSE.pruning.tolerance)

    def quick_logs(self, network: Network, budget: Budget) -> np.ndarray:
        """The loci's log-probabilities after a fit on the few configurations."""
        return self.approximate_fit(network, None, budget, BLURRED).logs

    def by_locus(self, network: Network, best: Scored | None, budget: Budget) -> tuple[Network, np.ndarray]:
        fitted = rounded(self.approximate_fit(network, best.network if best else None, budget, LOOSE).network)
        return fitted, self.in_full.summed(fitted, budget).exact.per_locus

    def _in_full(self, best: Network, budget: Budget) -> np.ndarray:
        if self._best_in_full is None or self._best_in_full[0] != best:
            self._best_in_full = best, self.in_full.foreseen(best, budget)
        return self._best_in_full[1]

    def rival_by_locus(self, network: Network, best: Scored | None, budget: Budget) -> tuple[Network, np.ndarray]:
        if best is None or best.network is None:
            return network, self._in_full(network, budget)
        fitted, logs = super().rival_by_locus(network, best, budget)
        gains, units = logs - self.logs_of_best(best.network, budget).close, Units(self.loci)
        error = np.sqrt(units.variance(gains))
        doubt = np.clip(_LEAN * units.weights.sum(), _CLOSE_CALL * error, _MOST_LEAN * error)
        if gains @ units.weights < -doubt or error < _SAME:
            return fitted, self._in_full(best.network, budget) + gains
        fitted = rounded(self.in_full.approximate_fit(fitted, None, budget, BLURRED).network)
        return fitted, self.in_full.foreseen(fitted, budget)

    @cached_property
    def _has_faults(self) -> np.ndarray:
        """Whether any tree is large enough to have a bad leaf, and a stray root."""
        return np.asarray(self.sample.coefficients.misses[:, -2:].any(axis=0))

    def parameters(self, network: Network) -> int:
        return super().parameters(network) - int((~self._has_faults).sum())

    def _tree_error(self, rates: np.ndarray, sampling_error: float = 0.0) -> TreeError:
        fitted = dict(zip(self.choice.fitted_classes, rates.tolist()))
        classes = [each._replace(rate=fitted.get(kind, 1.0)) for kind, each in enumerate(self.edge_classes)]
        noisy = sum(each.edges * each.rate for each in classes) / max(1, sum(each.edges for each in classes))
        bad_loci, stray_roots = (rates[-2:] * self._has_faults).tolist()
        return TreeError(round(noisy, _DECIMALS), bad_loci, classes, stray_roots, sampling_error)

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        """The loci's probabilities are those of the score, and their histories those of the few configurations."""
        exact, rates, _ = self.in_full.summed(network, budget)
        traced = Likelihood(self.sample.at_rates(rates)).trace(network, budget)
        rows = [row | {"log_probability": log} for row, log in zip(traced.rows, exact.per_locus.tolist())]
        return traced._replace(rows=rows)

    def score_as_true(self, network: Network, budget: Budget) -> float | None:
        try:
            return Likelihood(self.loci).score(network, budget).score
        except TooCostly:
            return None
