"""The excess of sharing between each two branches, which is what the heat map of a scan shows."""

from statistics import NormalDist

import numpy as np

from netsearch.moves.displayed import major_tree
from netsearch.network import Network, with_clades
from netsearch.reconcile.schedule import membership
from netsearch.regions.scan import ForkVotes
from netsearch.regions.study import Study
from netsearch.report.answers import Sharing

_CHANCE = 0.05  # that any pair reaches the threshold, by Bonferroni's bound


def sharing_of(study: Study, votes: ForkVotes) -> Sharing:
    """A branch's excess with another is the share of the quartets that join it to that, less those of its sister."""
    network, tree = votes.network, major_tree(votes.network)
    node_of = {cluster: node for node, cluster in reversed(list(enumerate(network.major_clusters)))}
    columns, own_node = [node_of[each] for each in tree.clusters], {own: at for at, own in enumerate(tree.clusters)}
    inside, below = membership(tree).astype(np.float32), membership(network)
    counts = study.voters.quartets(network, votes.forks, inside)
    excess, z = np.full((2, len(columns), len(columns)), np.nan, np.float32)
    for row, fork in enumerate(votes.forks):
        is_tested = (inside @ below[fork] == 0) & (counts[row] > 0)
        shares = votes.sums[row, columns] / np.where(is_tested, counts[row], np.nan)
        for sign, edge in zip((-1, 1), network.edges_below[fork]):
            branch = own_node[network.major_clusters[network.edges[edge].child]]
            excess[branch], z[branch] = sign * shares, np.where(is_tested, sign * votes.z[row, columns], np.nan)
    pairs = int(np.isfinite(z).sum())
    threshold = round(NormalDist().inv_cdf(1 - _CHANCE / max(pairs, 1)), 2)
    return Sharing(with_clades(tree, study.loci.clades), excess, z, pairs, threshold)


def sharing_left(study: Study, network: Network) -> Sharing:
    """What a binary network does not explain."""
    return sharing_of(study, ForkVotes.of(study.voters, network))
