"""Which loci introgressed: the posterior use of each reticulation edge."""

import numpy as np

from netsearch.basics import messages
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import split_blocks, with_room
from netsearch.reconcile.certified import CERTIFIED, printable_logs
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.usage import edge_usage
from netsearch.reconcile.kernels.weights import LINEAR, LOG, LOG_FLOOR
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.threads import on_threads

_LEAST_SHARE = 1e-12  # of a locus, for a rooting to count: posteriors are printed to ten digits


def locus_usage(network: Network, loci: Loci, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    """Each locus's log-probability, and usage[locus, reticulation, edge] = (expected lineages, probability of some)."""
    (logs, bounds), tolerance = printable_logs(network, loci, budget)
    mixture = Mixture(loci, logs)
    if (bound := mixture.locus_means(np.expm1(bounds), unsigned=True).max()) > CERTIFIED:
        messages.UNCERTIFIED.say(bound=bound)
    counts = np.abs(mixture.topology_weights()) > _LEAST_SHARE * loci.weights.min()
    usage = np.zeros((len(logs), network.reticulations, 2, 2))

    def fill(part: Traversal) -> None:
        for first, stop, tape in part.record():
            shares = np.zeros((stop - first, *usage.shape[1:]))
            edge_usage(tape, with_room(part.factors, int(tape.results.max())), split_blocks(network), shares)
            usage[part.chosen[first:stop]] = shares

    for mode, chosen in (
        (LINEAR, np.flatnonzero(counts & (logs > LOG_FLOOR))),
        (LOG, np.flatnonzero(counts & (logs <= LOG_FLOOR))),
    ):
        if len(chosen) and network.reticulations:
            traversal = Traversal(network, loci, mode, parameter_vector(network), budget, tolerance, chosen)
            on_threads(fill, traversal.parts(), budget.threads)
    by_locus = np.zeros((len(loci), *usage.shape[1:]))
    for index in np.ndindex(usage.shape[1:]):
        by_locus[:, *index] = mixture.locus_means(usage[:, *index])
    return mixture.locus_logs, by_locus
