"""Refusing a network whose lengths are substitutions, which as coalescent units would give a meaningless score."""

from statistics import median

import numpy as np

from netsearch.formats.network_files import units_error
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.trees.branches import Spans, leaf_keys, sums_below

_SUBSTITUTIONS = 0.02  # if no inner edge is much longer than this, nearly every gene tree would be random
_LIKE_GENE_TREES = 3.0  # times their total length


def _agree_too_well(loci: Loci) -> bool:
    """Whether some clade of several species is in clearly more than half of the trees, which such edges cannot give."""
    nodes = Spans.of(list(loci.trees))
    below = sums_below(nodes, leaf_keys(len(loci.individuals)))
    sizes, species = nodes.stop - nodes.first, np.array(loci.species_of)[nodes.leaves]
    is_clade = (sizes < sizes[nodes.depth == 0][nodes.tree] - loci.unrooted[nodes.tree]) & (
        species[nodes.first] != species[nodes.stop - 1]
    )
    counts = np.bincount(np.unique(below[is_clade], return_inverse=True)[1], loci.tree_weights[nodes.tree[is_clade]])
    return bool(counts.max(initial=0) > loci.weights.sum() / 2 + 1.5 * np.sqrt(loci.weights.sum()))


def require_coalescent_units(networks: list[Network], strengths: Strengths) -> None:
    loci, branches = strengths.loci, strengths.loci.branches
    for number, network in enumerate(networks, 1):
        lengths = [edge.length for edge in network.edges]
        inner = list(filter(None, lengths[len(network.taxa) :]))
        is_short = bool(inner) and median(inner) < _SUBSTITUTIONS and max(inner) < 10 * _SUBSTITUTIONS
        if branches and strengths.in_substitutions:
            totals = np.bincount(branches.locus, np.nan_to_num(branches.length))
            is_like = all(lengths) and sum(filter(None, lengths)) < _LIKE_GENE_TREES * np.median(totals[totals > 0])
            is_wrong = is_short or is_like
        else:
            is_wrong = is_short and not loci.table and _agree_too_well(loci)
        if is_wrong:
            where = f"Network {number}" if networks[1:] else "The network"
            raise units_error(where, "has lengths so short that they seem to be substitutions, and")
