"""The criterion `ml` for estimated gene trees, whose edges may be noise. docs/method.md has the model."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netsearch.criteria.approximate import Fitter
from netsearch.criteria.base import Criterion, Exact, LocusRows, rounded
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.precision import LOOSE, Precision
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
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget, TooCostly
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.mixture import Mixture, fitted_rates
from netsearch.reconcile.parameters import require_parameters
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.start import fitted_starting_tree, starting_tree
from netsearch.reconcile.triples import Triples

_PILOT_TREES = 300  # they give a species tree's lengths to about a tenth, which is enough to rank configurations
_PILOT_WEAKEST = 0.3  # edges weaker than this are left out of the pilot's fit, where they would shorten every length
_PILOT_LENGTHS = (0.05, 3.0)  # a longer edge would make the pilot too sure that what crosses it is noise
_DECIMALS = 6
_TOLERANCE, _AT_LOCI = 1e-3, 300  # pruning then loses under a log unit; with more loci it is as much tighter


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


class NoisyLikelihood(Likelihood):
    """Every network is fitted, ranked and printed on one sample of each locus's configurations."""

    words = Likelihood.words._replace(
        method=f"{Likelihood.words.method}, allowing each gene tree edge to be noise at a rate fitted for its support "
        "and length"
    )
    first_rates: np.ndarray
    most_species = 40  # past this the sample of errors is too thin to be worth its cost

    def __init__(self, strengths: Strengths, longest: float, budget: Budget, width: int | None = None) -> None:
        loci = strengths.loci
        if loci.are_samples:
            raise InputError(
                "--tree-error fit needs one tree for each locus; a sample of trees shows its own doubt. "
                "Give each locus's best tree, or use --tree-error none."
            )
        super().__init__(replace(loci, branches=None), longest)
        self._resolved, self.edge_classes = strengths.collapsed(strengths.is_zero), _edge_classes(strengths)
        anonymous, old_leaf = nameless(loci)
        strengths = oriented(Strengths(anonymous))
        pilot = _pilot(strengths, strengths.collapsed(strengths.is_zero), budget)
        self.choice = sample_configurations(strengths, pilot, self.loci, old_leaf, width)
        self.first_rates = self.choice.first_rates
        self.rough_noisy_edges = self._tree_error(self.first_rates).noisy_edges

    @property
    def sample(self) -> ErrorSample:
        return self.choice.sample

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * min(1, _AT_LOCI / float(self.loci.weights.sum()))

    @property
    def scored_loci(self) -> Loci:
        return self.sample.loci

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return _ByKind(network, self.fitted_loci(network), reference, budget, pruning, self.sample)

    def summed(self, network: Network, budget: Budget, tolerance: float | None = None) -> _Sum:
        """The rates are fitted to the network as it stands. With a `tolerance` the likely rootings must do."""
        loci = self.fitted_loci(network) if tolerance else self.scored_loci
        require_parameters(network, self.capacities(network))
        topologies = pruned_logs(network, loci, tolerance or self.tolerance, budget)
        rates = np.round(fitted_rates(loci, topologies.logs, self.sample.coefficients, self.first_rates), _DECIMALS)
        mixture = Mixture(loci, topologies.logs, self.sample.coefficients.logs(rates))
        bound = float(mixture.locus_means(np.expm1(topologies.bounds), unsigned=True).max())
        exact = Exact(float(mixture.locus_logs @ loci.weights), mixture.locus_logs[self.sample.kind], bound)
        return _Sum(exact, rates, self.sample.sampling_error(mixture))

    @property
    def surrogate_loci(self) -> Loci:
        return self._resolved

    @property
    def is_misspecified(self) -> bool:
        return True

    def reweighted(self, weights: np.ndarray) -> Self:
        other = self.held_to(self._floors)
        for name in ("subtrees", "_pilot", "_rootings"):
            other.__dict__.pop(name, None)
        other.loci, other._resolved = self.loci.reweighted(weights), self._resolved.reweighted(weights)
        other.choice = self.choice.reweighted(weights)
        return other

    @property
    def kinds(self) -> np.ndarray:
        return self.sample.kind

    def optimize(self, network: Network, budget: Budget) -> Network:
        layout, pruning = self.layout(network), Pruning(2 * self.tolerance, self.tolerance / 250)
        precision = Precision(pruning, 4.0, 0.002)
        return rounded(
            self.settled(self.recorded(layout, [layout.vector()], budget, precision), budget, precision).network
        )

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        found = self.summed(network, budget, tolerance)
        return found.exact._replace(tree_error=self._tree_error(found.rates, round(found.error, 2)))

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        final = rounded(network)
        return final, self.score(final, budget, LOOSE.pruning.tolerance)

    def by_locus(self, network: Network, near: Network | None, budget: Budget) -> tuple[Network, np.ndarray]:
        return Criterion.by_locus(self, network, near, budget)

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
        exact, rates, _ = self.summed(network, budget)
        traced = Likelihood(self.sample.at_rates(rates)).trace(network, budget)
        rows = [row | {"log_probability": log} for row, log in zip(traced.rows, exact.per_locus.tolist())]
        return traced._replace(rows=rows)

    def score_as_true(self, network: Network, budget: Budget) -> float | None:
        try:
            return Likelihood(self.loci).score(network, budget).score
        except TooCostly:
            return None
