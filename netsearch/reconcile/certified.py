"""The probabilities that are printed: exact, or pruned no further than can be certified."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget, TooCostly, Traversal
from netsearch.reconcile.kernels.weights import LINEAR, LOG, LOG_FLOOR
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.parameters import parameter_vector, require_parameters
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.reconcile.threads import on_threads

CERTIFIED = 1e-9  # the most by which a locus's log-probability may be too low
_FIRST_TOLERANCE = 1e-12  # a gene tree seldom drops a thousand states' worth, so one pass usually certifies it
_PROBED_TREES, _WORK_WORTH_SAVING = 8, 100_000_000  # the work of about a second
_WIDER_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8)  # for a network that cannot be certified, the loosest first
_WIDER_WORK = 0.25  # of the patience: where nine digits cannot be had, a few must do, and soon
_FIRST_OF_ROOTINGS = 0.01  # enough to show that most rootings are out of reach of the ninth digit
_NEARLY = 0.999  # a bound on a logarithm is a little wider on the probability
_MARGIN = 0.6  # the share of a limit at which a tolerance is aimed


class Certified(NamedTuple):
    """Log-probabilities, each short of the exact one by at most its bound."""

    logs: np.ndarray
    bounds: np.ndarray


def _begin(
    network: Network, loci: Loci, tolerance: float | np.ndarray, budget: Budget, chosen: np.ndarray | None
) -> Traversal:
    return Traversal(network, loci, LINEAR, parameter_vector(network), budget, tolerance, chosen).watched()


def _complete(linear: Traversal, loci: Loci) -> Certified:
    """Score the trees that are left, and do again in logarithms those that underflow."""
    on_threads(Traversal.run, linear.parts(linear.reached), linear.budget.threads)
    tiny = linear.scores <= LOG_FLOOR
    if tiny.any():
        vector = parameter_vector(linear.network)
        wide = Traversal(linear.network, loci, LOG, vector, linear.budget, linear.tolerances[tiny], linear.chosen[tiny])
        linear.scores[tiny], linear.losses[tiny] = wide.run(), wide.losses
    return Certified(linear.scores, linear.losses)


def pruned_logs(
    network: Network, loci: Loci, tolerance: float | np.ndarray, budget: Budget, chosen: np.ndarray | None = None
) -> Certified:
    """The topologies' log-probabilities at a pruning tolerance; 0 is exact."""
    return _complete(_begin(network, loci, tolerance, budget, chosen), loci)


def _loosen_if_costly(traversal: Traversal, limit: float) -> None:
    """A digit more can double the work, so the first trees of a costly network show how few will do."""
    trees = len(traversal.chosen)
    traversal.run(0, min(trees, _PROBED_TREES))
    worst = float(traversal.losses.max())
    if worst > 0 and traversal.work * trees > _WORK_WORTH_SAVING * traversal.reached:
        traversal.tolerances[traversal.reached :] = _MARGIN * limit * min(1, _FIRST_TOLERANCE / worst)


def _limits_by_share(loci: Loci, rough: Certified, limit: float) -> np.ndarray:
    """How far each topology may be off. A rooting that is far less likely than its tree's best may be far off."""
    rootings, logs = loci.rootings, rough.logs[loci.rootings.column]
    peaks = np.maximum.reduceat(logs, rootings.starts) - np.log(np.bincount(rootings.row, np.abs(rootings.weight)))
    # A later pass can only raise a probability, and by no more than its bound.
    allowed = np.minimum(peaks[rootings.row] - logs - rough.bounds[rootings.column] + np.log(limit), 600)
    limits = np.full(len(rough.logs), np.inf)
    np.minimum.at(limits, rootings.column, np.log1p(np.exp(allowed)))
    return limits


def topology_logs(network: Network, loci: Loci, budget: Budget) -> Certified:
    """The topologies' log-probabilities, such that no tree's sum over its rootings is off by more than `CERTIFIED`."""
    require_parameters(network, lineage_capacities(network, loci))
    if loci.unrooted.any():
        first = _begin(network, loci, _FIRST_OF_ROOTINGS, budget, None)
        found = _complete(first, loci)
        limits = _limits_by_share(loci, found, _MARGIN * CERTIFIED)
    else:
        first = _begin(network, loci, _FIRST_TOLERANCE, budget, None)
        _loosen_if_costly(first, CERTIFIED)
        found, limits = _complete(first, loci), np.full(loci.topologies.size, _NEARLY * CERTIFIED)
    (logs, bounds), tolerances = found, first.tolerances
    while (loose := bounds > limits).any():
        tolerances[loose] *= _MARGIN * limits[loose] / bounds[loose]
        logs[loose], bounds[loose] = pruned_logs(network, loci, tolerances[loose], budget, np.flatnonzero(loose))
    return Certified(logs, bounds)


def printable_logs(network: Network, loci: Loci, budget: Budget) -> tuple[Certified, float]:
    """`topology_logs` unless that is past the budget's memory or patience, and a tolerance that is about as tight."""
    try:
        return topology_logs(network, loci, replace(budget, work=min(budget.work, budget.patience))), _FIRST_TOLERANCE
    except TooCostly:
        tolerance = affordable_tolerance(network, loci, budget)
        return pruned_logs(network, loci, tolerance, budget), tolerance


def locus_logs(network: Network, loci: Loci, budget: Budget, tolerance: float | None = None) -> Certified:
    """Without a `tolerance`, no bound is over `CERTIFIED` unless that is past the budget's memory or patience."""
    topologies = (
        pruned_logs(network, loci, tolerance, budget) if tolerance else printable_logs(network, loci, budget)[0]
    )
    mixture = Mixture(loci, topologies.logs)
    return Certified(mixture.locus_logs, mixture.locus_means(np.expm1(topologies.bounds), unsigned=True))


def affordable_tolerance(network: Network, loci: Loci, budget: Budget) -> float:
    """The tightest of a few tolerances at which a sample of the trees costs little; otherwise the loosest."""
    sample = np.arange(0, loci.topologies.size, max(1, loci.topologies.size // _PROBED_TREES))
    brief = replace(budget, work=int(_WIDER_WORK * budget.patience * len(sample) / loci.topologies.size))
    for known, tighter in pairwise(_WIDER_TOLERANCES):
        try:
            pruned_logs(network, loci, tighter, brief, sample)
        except TooCostly:
            return known
    return _WIDER_TOLERANCES[-1]
