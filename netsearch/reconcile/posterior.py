"""Which loci introgressed: the posterior use of each reticulation edge."""

import numpy as np

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.blocks import split_blocks, with_room
from netsearch.reconcile.certified import topology_logs
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.usage import edge_usage
from netsearch.reconcile.kernels.weights import LINEAR, LOG, LOG_FLOOR
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.parameters import parameter_vector

_TOLERANCE = 1e-12  # posteriors are printed to ten digits


def locus_usage(network: Network, loci: Loci, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    """Each locus's log-probability, and usage[locus, reticulation, edge] = (expected lineages, probability of some)."""
    logs = topology_logs(network, loci, budget).logs
    usage = np.zeros((len(logs), network.reticulations, 2, 2))
    for mode, chosen in ((LINEAR, np.flatnonzero(logs > LOG_FLOOR)), (LOG, np.flatnonzero(logs <= LOG_FLOOR))):
        traversal = Traversal(network, loci, mode, parameter_vector(network), budget, _TOLERANCE, chosen)
        for first, stop, tape in traversal.record():
            shares = np.zeros((stop - first, *usage.shape[1:]))
            edge_usage(tape, with_room(traversal.factors, int(tape.results.max())), split_blocks(network), shares)
            usage[chosen[first:stop]] = shares
    mixture = Mixture(loci, logs)
    by_locus = np.zeros((len(loci), *usage.shape[1:]))
    for index in np.ndindex(usage.shape[1:]):
        by_locus[:, *index] = mixture.locus_means(usage[:, *index])
    return mixture.locus_logs, by_locus
