"""The counts that a paper prints: gene concordance factors (Minh et al. 2020), and the three topologies of a trio."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from netsearch.evidence.asymmetry import MOST_QUARTETS
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import made_binary
from netsearch.moves.semidirected import unrooted
from netsearch.network import Network
from netsearch.reconcile.shown_quartets import shown_in_blocks
from netsearch.results.parts import Concordance, Trio
from netsearch.trees.branches import Spans, leaf_keys, sums_below

Groups = Mapping[str, np.ndarray]  # whether each locus is in each


def _tree_weights(loci: Loci, groups: Groups) -> dict[str | None, np.ndarray]:
    """Of all the loci, and of each group."""
    by_group = {name: (loci.weights * each)[loci.samples.row] * loci.samples.weight for name, each in groups.items()}
    own = {name: np.bincount(loci.samples.column, each, len(loci.trees)) for name, each in by_group.items()}
    return {None: loci.tree_weights} | own  # type: ignore[operator,return-value]


class _Splits:
    """The clades of the gene trees. A set of a tree's leaves goes by the sum of their keys."""

    def __init__(self, loci: Loci, tree: Network) -> None:
        nodes, keys = Spans.of(list(loci.trees)), leaf_keys(len(loci.individuals) + len(loci.trees))
        self._salts, self._unrooted = keys[len(loci.individuals) :], loci.unrooted
        self._known = np.sort(sums_below(nodes, keys) + self._salts[nodes.tree])
        self.sums = np.zeros((tree.root + 1, len(loci.trees)), np.uint64)
        trees = np.repeat(np.arange(len(loci.trees)), (nodes.stop - nodes.first)[nodes.depth == 0])
        np.add.at(self.sums, (np.array(loci.species_of)[nodes.leaves], trees), keys[nodes.leaves])
        for edge in tree.edges:
            self.sums[edge.parent] += self.sums[edge.child]

    def _has_clade(self, sums: np.ndarray) -> np.ndarray:
        wanted = sums + self._salts
        return np.asarray(self._known[np.searchsorted(self._known, wanted) % len(self._known)] == wanted)

    def joins(self, one: int, other: int) -> np.ndarray:
        """Whether each gene tree has just the taxa below two nodes on one side of an edge."""
        sums = self.sums[one] + self.sums[other]
        return np.asarray(self._has_clade(sums) | (self._unrooted & self._has_clade(self.sums[-1] - sums)))

    def are_decisive(self, nodes: list[int]) -> np.ndarray:
        """A root stands for the taxa on the fourth side."""
        has_others = self.sums[-1] != self.sums[nodes].sum(axis=0)
        return np.asarray(self.sums[nodes].all(axis=0) & (has_others | ~self._unrooted))


def concordance_of(loci: Loci, network: Network, groups: Groups) -> Iterator[Concordance]:
    """For each inner branch of the major tree, but one that rooting on the outgroup puts into every tree."""
    given = major_tree(network)
    tree = unrooted(made_binary(given)) if loci.are_mostly_unrooted else made_binary(given)
    splits, weights, everyone = _Splits(loci, tree), _tree_weights(loci, groups), tree.clusters[-1]
    sides = {*given.clusters, *(everyone & ~each for each in given.clusters if loci.are_mostly_unrooted)}
    imposed = everyone & ~loci.outgroup_cluster if loci.outgroup_cluster.bit_count() == 1 else None
    for parent, node, *_ in tree.edges:
        if node < len(tree.taxa) or tree.clusters[node] not in sides or tree.clusters[node] == imposed:
            continue
        one, other = (tree.edges[edge].child for edge in tree.edges_below[node])
        sister = next(each for edge in tree.edges_below[parent] if (each := tree.edges[edge].child) != node)
        decisive, pairs = splits.are_decisive([one, other, sister]), ((one, other), (one, sister), (other, sister))
        shown = np.array([decisive, *(decisive & splits.joins(*pair) for pair in pairs)])
        clade, first, second = (tree.names(tree.clusters[left] | tree.clusters[right]) for left, right in pairs)
        for part, own in weights.items():
            loci_seen, concordant, *rest = np.round(shown @ own, 6).tolist()
            gcf = round(100 * concordant / loci_seen, 2) if loci_seen else None
            yield Concordance(clade, gcf, loci_seen, concordant, (first, second), (rest[0], rest[1]), part)


def trio_counts(loci: Loci, members: Mapping[str, Sequence[int]], groups: Groups) -> Iterator[Trio]:
    """`members` has the individuals of three groups, and of a fourth unless the root stands for that.

    A locus with several individuals of a group is shared among the topologies that they show.
    """
    sides = [*members.values(), [len(loci.individuals)]][:4]
    if math.prod(map(len, sides)) <= MOST_QUARTETS:
        quartets = np.array(list(product(*sides)))
    else:
        generator = np.random.default_rng(0)
        quartets = np.column_stack([generator.choice(each, MOST_QUARTETS) for each in sides])
    shown = np.concatenate([each.sum(axis=2) for each in shown_in_blocks(loci.trees, len(loci.individuals), quartets)])
    shares = shown / np.maximum(shown.sum(axis=1, keepdims=True), 1) * (~loci.unrooted | (len(members) > 3))[:, None]
    for part, weights in _tree_weights(loci, groups).items():
        first, second, third = np.round(weights @ shares, 2).tolist()
        yield Trio(tuple(members), (first, second, third), part)
