"""The three criteria behind one protocol. In the search a higher value is always better."""

import copy
from typing import NamedTuple, Protocol

import numpy as np

from netsearch.errors import InputError
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.certified import locus_logs
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.mixture import is_plain
from netsearch.reconcile.parameters import MAX_LENGTH, free_parameters, parameter_vector, with_vector
from netsearch.reconcile.parsimony import cost_traversal, locus_costs, with_estimated_gammas
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.reconcile.triples import (
    count_triples,
    locus_pseudo_logs,
    record_network,
    require_rooted,
    triple_capacities,
)
from netsearch.search.fitting import maximize

_DECIMALS = 6
_FIRST_LAP = 32
_HOPELESS = 2.5  # standard errors by which a candidate must trail its rival to be dropped from a race


class Scored(NamedTuple):
    """A network with its value, or None for one that was given up. `tag` is for the one who asked."""

    value: float
    network: Network | None
    tag: int = 0


class Exact(NamedTuple):
    """A score as users see it, each locus's part in it, and the most by which a part may be too low."""

    score: float
    per_locus: np.ndarray
    bound: float = 0.0


class Criterion(Protocol):
    name: str
    sign: int
    cheap: bool

    def fit(self, network: Network, like: Network | None, rival: Scored | None, budget: Budget) -> Scored:
        """A quick value for the search, tagged with the work done. `like` is a fitted neighbour."""

    def optimize(self, network: Network, budget: Budget) -> Network:
        """The network with its parameters fitted in full, and rounded as they will be printed."""

    def score(self, network: Network, budget: Budget) -> Exact:
        """The score at the network's own parameters."""

    def parameters(self, network: Network) -> int:
        """How many lengths and probabilities can be estimated."""


def scattered(count: int) -> np.ndarray:
    """Keys by which to order items so that any first few come from all over the list."""
    return np.arange(count) * 0.6180339887 % 1


def rounded(network: Network) -> Network:
    lengths = [None if edge.length is None else round(edge.length, _DECIMALS) for edge in network.edges]
    gammas = [None if edge.gamma is None else round(edge.gamma, _DECIMALS) for edge in network.edges]
    for first, second in (network.edges_above[node] for node in network.hybrid_nodes):
        if (gamma := gammas[first]) is not None:
            gammas[second] = round(1 - gamma, _DECIMALS)
    return network.with_parameters(lengths, gammas)


def _borrowed(network: Network, like: Network) -> np.ndarray:
    """The network's parameters, replaced by those of `like` on the edges that have the same taxa at both ends."""

    def ends(of: Network, edge: int) -> tuple[int, ...]:
        return tuple(value for node in of.edges[edge][:2] for value in (of.clusters[node], len(of.edges_above[node])))

    known = {ends(like, index): edge for index, edge in enumerate(like.edges)}
    vector, edges = parameter_vector(network), len(network.edges)
    for index, edge in enumerate(network.edges):
        twin = known.get(ends(network, index))
        if twin is None and edge.child < len(network.taxa):
            twin = like.edges[edge.child]
        if twin and twin.length is not None:
            vector[index] = twin.length
    for first, second in (network.edges_above[node] for node in network.hybrid_nodes):
        twins = known.get(ends(network, first)), known.get(ends(network, second))
        if twins[0] and twins[1] and twins[0].gamma is not None:
            vector[edges + first], vector[edges + second] = twins[0].gamma, 1 - twins[0].gamma
    return vector


def cautious(vector: np.ndarray, longest: float) -> np.ndarray:
    """Parameters at which to prune: away from the bounds, where states that the fit may need would vanish."""
    edges = len(vector) // 2
    return np.concatenate([np.clip(vector[:edges], 0.1, longest), np.clip(vector[edges:], 0.1, 0.9)])


class _Fit(NamedTuple):
    value: float
    vector: np.ndarray
    free: np.ndarray
    information: np.ndarray
    recording: Recording


class Likelihood:
    name, sign, cheap = "ml", 1, False
    _CONTENDS = 4.0  # log units within which a candidate is recorded again at its fitted parameters
    _PRUNED_LOSS = 1e-4  # the share of the score that loose pruning may hide
    _LOOSE, _CLOSE, _FINAL = Pruning(5e-3, 1e-5), Pruning(1e-4, 1e-7), Pruning(1e-5, 1e-9)

    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        self.loci, self.longest = loci, longest

    def _loose_fit(self, network: Network, like: Network | None, budget: Budget, to_reach: float = -np.inf) -> _Fit:
        starts = [parameter_vector(network)] + ([_borrowed(network, like)] if like else [])
        reference = cautious(np.min(starts, axis=0), 2.5)
        reference[len(network.edges) :] = cautious(starts[0], 0.1)[len(network.edges) :]
        recording = Recording(network, self.loci, reference, budget, *self._LOOSE)
        start = max(starts, key=lambda vector: recording.evaluate(vector)[0]) if like else starts[0]
        free = free_parameters(network, recording.capacities)
        information = rescaled(recording.information(reference), reference, start)
        value, vector = maximize(recording.evaluate, start, free, information, self.longest, 0.1, to_reach)
        return _Fit(value, vector, free, rescaled(information, start, vector), recording)

    def sketch(self, network: Network, like: Network | None, budget: Budget) -> tuple[Network, np.ndarray]:
        """The network after a loose fit, and the loci's rough log-probabilities."""
        fit = self._loose_fit(network, like, budget)
        return with_vector(network, fit.vector, fit.free), fit.recording.locus_logs(fit.vector)

    def fit(self, network: Network, like: Network | None, rival: Scored | None, budget: Budget) -> Scored:
        contender = rival.value - self._CONTENDS - self._PRUNED_LOSS * abs(rival.value) if rival else -np.inf
        value, vector, free, information, recording = self._loose_fit(network, like, budget, contender)
        work = recording.work
        if value > contender:
            del recording  # so that two tapes are never held at once
            recording = Recording(network, self.loci, cautious(vector, 4.0), budget, *self._CLOSE)
            value, vector = maximize(recording.evaluate, vector, free, information, self.longest, 0.005)
        return Scored(value, with_vector(network, vector, free), work)

    def optimize(self, network: Network, budget: Budget) -> Network:
        vector = parameter_vector(network)
        for _ in range(6):
            reference = cautious(vector, 4.0)
            recording = Recording(network, self.loci, reference, budget, *self._FINAL)
            free, information = free_parameters(network, recording.capacities), recording.information(reference)
            before = recording.evaluate(vector)[0]
            value, vector = maximize(
                recording.evaluate, vector, free, rescaled(information, reference, vector), self.longest, 1e-6
            )
            if value - before < 0.05:
                break
        return rounded(with_vector(network, vector, free))

    def score(self, network: Network, budget: Budget, tolerance: float | None = None) -> Exact:
        logs, bounds = locus_logs(network, self.loci, budget, tolerance)
        return Exact(float(logs @ self.loci.weights), logs, float(bounds.max()))

    def parameters(self, network: Network) -> int:
        return len(free_parameters(network, lineage_capacities(network, self.loci)))


def rescaled(information: np.ndarray, measured_at: np.ndarray, wanted_at: np.ndarray) -> np.ndarray:
    """The information about a length t falls off as exp(-t)."""
    edges = len(information) // 2
    return np.concatenate(
        [
            information[:edges] * np.exp(np.minimum(measured_at, 10) - np.minimum(wanted_at, 10))[:edges],
            information[edges:],
        ]
    )


class PseudoLikelihood:
    name, sign, cheap = "mpl", 1, False

    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        require_rooted(loci, "The pseudo-likelihood")
        self.loci, self.longest = loci, longest
        self.counts = count_triples(loci.topologies, loci.topology_weights, len(loci.species))

    def without(self, left_out: np.ndarray) -> "PseudoLikelihood":
        """The criterion for the other loci. Only those `left_out` are counted, which is quicker if they are few."""
        weights, rest = self.loci.weights, copy.copy(self)
        rest.loci = self.loci.reweighted(weights * ~left_out)
        counts = self.counts - PseudoLikelihood(self.loci.reweighted(weights * left_out)).counts
        rest.counts = np.maximum(counts, 0)  # thirds may round to just under 0
        return rest

    def fit(self, network: Network, like: Network | None, rival: Scored | None, budget: Budget) -> Scored:
        recording = record_network(network).observe(self.counts)
        value, vector = recording.quick_fit(300, 1e-3, longest=self.longest)
        return Scored(value, with_vector(network, vector, recording.free))

    def optimize(self, network: Network, budget: Budget) -> Network:
        recording = record_network(network).observe(self.counts)
        _, vector = recording.quick_fit(300, 1e-3, longest=self.longest)
        _, vector = maximize(recording.evaluate, vector, recording.free, recording.information, self.longest, 1e-7)
        return rounded(with_vector(network, vector, recording.free))

    def score(self, network: Network, budget: Budget) -> Exact:
        logs = locus_pseudo_logs(network, self.loci)
        return Exact(float(logs @ self.loci.weights), logs)

    def parameters(self, network: Network) -> int:
        return len(free_parameters(network, triple_capacities(network)))


class Parsimony:
    name, sign, cheap = "mp", -1, True

    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        self.loci = loci
        self._rival: tuple[int, np.ndarray] | None = None

    def fit(self, network: Network, like: Network | None, rival: Scored | None, budget: Budget) -> Scored:
        """The candidate races its rival through the gene trees, and is given up once it is clearly behind."""
        if not (rival and rival.network and is_plain(self.loci)):
            return Scored(-round(self.score(network, budget).score, 9), network)
        # Common topologies go first, and the rest in an order unrelated to their place in the genome.
        weights = self.loci.topology_weights
        order = np.lexsort((scattered(len(weights)), -weights))
        cached = self._rival
        if cached is None or cached[0] != rival.network.key:
            unlimited = Budget(budget.table_bytes)
            cached = self._rival = rival.network.key, cost_traversal(rival.network, self.loci, unlimited, order).run()
        traversal, done = cost_traversal(network, self.loci, budget, order), 0
        while done < len(order):
            lap = min(len(order), max(_FIRST_LAP, 2 * done))
            traversal.run(done, lap)
            behind, done = traversal.scores[:lap] - cached[1][:lap], lap
            if done < len(order) and behind @ weights[order[:lap]] > _HOPELESS * np.sqrt(
                behind**2 @ weights[order[:lap]] * weights.min()
            ):
                return Scored(-np.inf, None)
        return Scored(-round(float(traversal.scores @ weights[order]), 9), network, traversal.work)

    def optimize(self, network: Network, budget: Budget) -> Network:
        return rounded(with_estimated_gammas(network, self.loci, budget))

    def score(self, network: Network, budget: Budget) -> Exact:
        costs = locus_costs(network, self.loci, budget)
        return Exact(float(costs @ self.loci.weights), costs)

    def parameters(self, network: Network) -> int:
        return network.reticulations


def criterion_name(name: str) -> str:
    canonical = {"parsimony": "mp"}.get(name.lower(), name.lower())
    if canonical not in ("ml", "mp", "mpl"):
        raise InputError(
            f"There is no criterion {name}. Choose ml (likelihood), mp (parsimony) or mpl (pseudo-likelihood)."
        )
    return canonical


def make_criterion(name: str, loci: Loci, longest: float = MAX_LENGTH) -> Criterion:
    if not 0.01 <= longest <= 100:
        raise InputError(f"--max-length must be from 0.01 to 100 coalescent units, not {longest:g}.")
    kinds: dict[str, type[Likelihood | Parsimony | PseudoLikelihood]] = {
        "ml": Likelihood,
        "mp": Parsimony,
        "mpl": PseudoLikelihood,
    }
    return kinds[criterion_name(name)](loci, longest)
