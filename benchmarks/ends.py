"""Which of a large true network's reticulations are clear, and whether a result has both their ends right."""

import json
from functools import reduce
from operator import or_
from pathlib import Path
from typing import NamedTuple

import netsearch
from benchmarks.sequences import OUTGROUP
from netsearch import Network
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.precision import LOOSE
from netsearch.graph.naming import donor_cluster
from netsearch.moves.displayed import clades_of, inner_clusters, major_tree
from netsearch.moves.edits import without
from netsearch.network import restrict
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.subsets import Subsets
from netsearch.regions.planning import Planner

_SMALL_CLADE = 8


class Tally(NamedTuple):
    """Of the `clear` ones, how many are `right` at both ends. A `false` one stands for no true reticulation at all."""

    clear: int
    right: int
    reported: int
    reported_right: int
    false: int


def losses(folder: Path, truth: Network) -> list[float]:
    """For each true reticulation, the log units a locus that the true trees of the taxa around it lose without it."""
    kept = folder / "losses.json"
    if not kept.exists():
        loci = netsearch.read_gene_trees(folder / "true_genes.nwk")
        planner, subsets, found = (
            Planner(truth, range(len(truth.taxa)), truth.cluster_of([OUTGROUP])),
            Subsets(loci),
            [],
        )
        for hybrid in truth.hybrid_nodes:
            skeleton = planner.skeleton(planner.around_reticulation(hybrid))
            part = skeleton.part
            likelihood = Likelihood(subsets.of([[leaf] for leaf in skeleton.nodes[: len(part.taxa)]], 1)[0])
            edges = part.edges_above[skeleton.nodes.index(hybrid)] if hybrid in skeleton.nodes else []
            networks = [part, *(without(part, edge) for edge in edges)]
            scores = [likelihood.approximate_fit(each, None, Budget(), LOOSE).value for each in networks]
            found.append((scores[0] - max(scores[1:] or scores)) / len(loci))
        kept.write_text(json.dumps(found))
    return json.loads(kept.read_text())


def _ends(network: Network, hybrid: int) -> tuple[int, list[int]]:
    """The recipient, and the donors with the minor one last."""
    return network.clusters[hybrid], [donor_cluster(network, edge) for edge in network.major_and_minor(hybrid)]


def tally(found: Network, truth: Network, clear: list[bool]) -> Tally:
    """A donor is named by its clade less the other hybrids, whose major parent is open near a share of a half."""
    reported, true = ([_ends(each, node) for node in each.hybrid_nodes] for each in (found, truth))

    def is_same(one: int, other: int) -> bool:
        mixed = 0
        for recipient, _ in reported + true:
            mixed |= recipient * bool(one & ~recipient and other & ~recipient)
        return one & ~mixed == other & ~mixed and bool(one & other)

    def is_right(own: tuple[int, list[int]], wanted: tuple[int, list[int]]) -> bool:
        return is_same(own[0], wanted[0]) and any(is_same(donor, wanted[1][1]) for donor in own[1])

    def is_akin(own: tuple[int, list[int]], wanted: tuple[int, list[int]]) -> bool:
        is_reversed = any(own[0] & donor for donor in wanted[1]) and any(wanted[0] & donor for donor in own[1])
        return is_reversed or bool(own[0] & wanted[0] and any(one & other for one in own[1] for other in wanted[1]))

    unused, false = list(true), 0
    for own in sorted(reported, key=lambda own: not any(is_right(own, each) for each in true)):
        matches = [each for each in unused if is_right(own, each)] or [each for each in unused if is_akin(own, each)]
        false += not matches
        unused = [each for each in unused if each not in matches[:1]]
    right = [any(is_right(own, each) for own in reported) for each in true]
    return Tally(sum(clear), sum(one and other for one, other in zip(right, clear)), len(reported), sum(right), false)


def wrong_clades(found: Network, truth: Network) -> int:
    """In the major tree, on the taxa that descend from no small true hybrid, since either parent would do for those."""
    mixed = (truth.clusters[node] for node in truth.hybrid_nodes if truth.clusters[node].bit_count() < _SMALL_CLADE)
    kept = truth.names(~reduce(or_, mixed, 0))
    return len(set(inner_clusters(restrict(major_tree(found), kept))) - clades_of(restrict(truth, kept)))
